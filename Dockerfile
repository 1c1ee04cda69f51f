FROM node:22-slim
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts && install -d -o node /reports
USER node
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
