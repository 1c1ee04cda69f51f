# topostore beside PostgreSQL with PostGIS, reachable from this machine only:
#   docker compose run --rm web user add NAME --role admin
#   docker compose up -d
# Then sign in at http://localhost:8080 with the token. For the command line:
#   export TOPOSTORE_DB=postgres://topostore:topostore@localhost/topostore
x-topostore: &topostore
  build: .
  environment:
    TOPOSTORE_DB: postgres://topostore:${POSTGRES_PASSWORD:-topostore}@db/topostore
    TOPOSTORE_WEBHOOK: ${TOPOSTORE_WEBHOOK:-}
    TOPOSTORE_OIDC_SECRET: ${TOPOSTORE_OIDC_SECRET:-}
    TZ: ${TZ:-UTC}
  depends_on:
    db:
      condition: service_healthy
  restart: unless-stopped

services:
  db:
    build:
      context: .
      target: db
    restart: unless-stopped
    environment:
      POSTGRES_USER: topostore
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-topostore}
      POSTGRES_DB: topostore
    ports:
      - "127.0.0.1:5432:5432"
    volumes:
      - data:/var/lib/postgresql
    shm_size: 512m
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "localhost", "-U", "topostore"]
      interval: 5s
      retries: 12

  # It does not start until there is a user.
  web:
    <<: *topostore
    command: ["serve", "--host", "0.0.0.0"]
    ports:
      - "127.0.0.1:8080:8080"
    stop_grace_period: 40s

  # Audits every dataset each night, and leaves a page for each in the volume "reports".
  audit:
    <<: *topostore
    command: ["audit", "--schedule", "${AUDIT_SCHEDULE:-0 2 * * *}", "--report", "/reports/{dataset}.html"]
    volumes:
      - reports:/reports

volumes:
  data:
  reports:
