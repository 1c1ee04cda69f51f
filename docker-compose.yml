# A PostgreSQL with PostGIS for topostore, reachable from this machine only:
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

volumes:
  data:
