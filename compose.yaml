# Every role as a service of its own. docs/deployment.md says how to make the .env file that this reads.
name: bitacora

x-role: &role
  image: ${BITACORA_IMAGE:-bitacora}
  build: .
  restart: unless-stopped
  # Longer than a node takes to answer its last requests and close its sockets.
  stop_grace_period: 45s
  environment:
    DATABASE_URL: postgres://bitacora:${POSTGRES_PASSWORD:?see docs/deployment.md}@postgres/bitacora
    NATS_URL: nats://bitacora:${NATS_PASSWORD:?see docs/deployment.md}@nats:4222
    # Only the proxy and this machine can reach a role.
    TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
  env_file:
    - path: .env
  healthcheck:
    test: [CMD, curl, -fsS, "http://127.0.0.1:8000/health/detailed"]
    interval: 5s
    timeout: 3s
    start_period: 60s
  depends_on:
    postgres: { condition: service_healthy }
    nats: { condition: service_healthy }

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    # Five roles, each with a pool of 16 and a writer, and room for the command line and analysts.
    command: [postgres, -c, max_connections=200]
    shm_size: 256mb
    environment:
      POSTGRES_USER: bitacora
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/deployment.md}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, because the server that first initializes the folder listens on a socket only.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, bitacora]
      interval: 2s
      retries: 30

  nats:
    image: nats:2.11-alpine
    restart: unless-stopped
    command: [--jetstream, --store_dir=/data, --http_port=8222, --user=bitacora, "--pass=${NATS_PASSWORD}"]
    volumes: ["nats:/data"]
    healthcheck:
      test: [CMD, wget, -qO-, "http://127.0.0.1:8222/healthz"]
      interval: 2s
      retries: 30

  api:
    <<: *role
    command: [serve, --listen=0.0.0.0:8000, --roles=api]
    ports: ["127.0.0.1:8000:8000"]

  gateway:
    <<: *role
    command: [serve, --listen=0.0.0.0:8000, --roles=gateway]
    ports: ["127.0.0.1:8001:8000"]

  relay:
    <<: *role
    command: [serve, --listen=0.0.0.0:8000, --roles=relay]

  projector:
    <<: *role
    command: [serve, --listen=0.0.0.0:8000, --roles=projector]

  reactor:
    <<: *role
    command: [serve, --listen=0.0.0.0:8000, --roles=reactor]

  backup:
    <<: *role
    entrypoint: [sh, -c]
    command:
      - |
        bitacora migrate || exit
        while true; do
          bitacora backup --dir backups --keep "$${BACKUP_KEEP:-14}" && bitacora restore --trial backups ||
            [ -z "$$ALERT_URL" ] || curl -fsS -m 30 --retry 5 -d "The backup or its trial restore failed." "$$ALERT_URL"
          sleep 1d
        done
    init: true
    healthcheck: { test: [CMD, "true"], interval: 5s }
    volumes: ["backups:/home/bitacora/backups"]

  proxy:
    image: caddy:2
    restart: unless-stopped
    environment:
      PUBLIC_URL: ${PUBLIC_URL:?see docs/deployment.md}
    ports: ["80:80", "443:443"]
    volumes: ["./deploy/Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]

volumes:
  backups:
  certificates:
  postgres:
  nats:
