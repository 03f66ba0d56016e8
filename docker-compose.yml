# Put the three secrets, and any other QUAYLIFE_ settings, in .env. Then:
#   docker compose up --build --detach --scale worker=2
name: quaylife

x-quaylife: &quaylife
  build: .
  init: true
  env_file:
    - path: .env
      required: false
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# The passwords stand in URLs, so they must be made of letters and digits.
x-addresses: &addresses
  QUAYLIFE_DATABASE_URL: postgresql://quaylife:${POSTGRES_PASSWORD:?set it to letters and digits}@postgres:5432/quaylife
  QUAYLIFE_BROKER_URL: redis://:${REDIS_PASSWORD:?set it to letters and digits}@redis:6379/0

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  api:
    <<: *quaylife
    depends_on: *after-migration
    environment:
      <<: *addresses
      QUAYLIFE_API_KEYS: ${QUAYLIFE_API_KEYS:?set it to one or more keys with commas between}
    ports:
      # Keys travel in the clear, so the API is published to this machine alone, for a TLS proxy.
      - "127.0.0.1:8000:8000"
    command: [quaylife, api, --host, 0.0.0.0, --port, "8000"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/health/ready', trust_env=False).raise_for_status()"]
      interval: 15s
      timeout: 10s
      start_period: 60s
    stop_grace_period: 30s

  worker:
    <<: *quaylife
    depends_on: *after-migration
    environment:
      <<: *addresses
      QUAYLIFE_WORKERS: ${QUAYLIFE_WORKERS:-2}
    command: [quaylife, worker]
    restart: unless-stopped
    healthcheck:
      test: [CMD, quaylife, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 60s
    stop_grace_period: 30s

  migrate:
    <<: *quaylife
    depends_on:
      postgres:
        condition: service_healthy
    environment: *addresses
    command: [quaylife, migrate]

  postgres:
    image: postgres:17-alpine
    volumes:
      - database:/var/lib/postgresql/data
    environment:
      POSTGRES_USER: quaylife
      POSTGRES_DB: quaylife
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to letters and digits}
    restart: unless-stopped
    healthcheck:
      # Over TCP, as the server that the image runs while it creates the database listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, quaylife]
      interval: 5s
      timeout: 5s
      retries: 12

  redis:
    image: redis:8.2-alpine
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it to letters and digits}
    # It keeps nothing on disk: the database is the record, and a lost message is sent again.
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?set it to letters and digits}"]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 5s
      retries: 12

volumes:
  database:
