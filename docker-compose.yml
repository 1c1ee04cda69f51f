# A PostgreSQL with PostGIS for topostore, reachable from this machine only, and the nightly audit:
#   docker compose up -d
#   export TOPOSTORE_DB=postgres://topostore:topostore@localhost/topostore
services:
  db:
    image: postgis/postgis:18-3.6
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

  # Audits every dataset each night, and leaves a page for each in the volume "reports".
  audit:
    build: .
    command: ["audit", "--schedule", "${AUDIT_SCHEDULE:-0 2 * * *}", "--report", "/reports/{dataset}.html"]
    environment:
      TOPOSTORE_DB: postgres://topostore:${POSTGRES_PASSWORD:-topostore}@db/topostore
      TOPOSTORE_WEBHOOK: ${TOPOSTORE_WEBHOOK:-}
      TZ: ${TZ:-UTC}
    volumes:
      - reports:/reports
    depends_on:
      db:
        condition: service_healthy
    restart: unless-stopped

volumes:
  data:
  reports:
