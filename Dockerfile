# The database of docker-compose.yml. PostGIS's own image is for amd64 only. This is its base and its packages, which arm64 has too.
FROM postgres:18-trixie AS db
RUN apt-get update \
  && apt-get install --yes --no-install-recommends postgresql-18-postgis-3 postgresql-18-postgis-3-scripts \
  && rm -rf /var/lib/apt/lists/*

# topostore. As the last stage, it is what "docker build" makes.
FROM node:22-slim
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts && install -d -o node /reports
USER node
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
