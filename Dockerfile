FROM node:22-bookworm AS web
WORKDIR /src
COPY . .
RUN scripts/web

FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
ARG BITACORA_COMMIT
COPY --from=web /src/web/dist/apps web/dist/apps
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/src/target \
    cargo build --release --locked --package bitacora && cp target/release/bitacora /bitacora

FROM debian:trixie-slim
ARG BITACORA_COMMIT VERSION=dev SOURCE
LABEL org.opencontainers.image.title="Bitácora" org.opencontainers.image.licenses="Apache-2.0" \
      org.opencontainers.image.version=$VERSION org.opencontainers.image.revision=$BITACORA_COMMIT \
      org.opencontainers.image.source=$SOURCE
# curl is for health checks. The PostgreSQL client is for `backup` and `restore`, and matches compose.yaml's server.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --create-home bitacora \
    && install -d -m 700 -o bitacora /home/bitacora/backups
COPY --from=build /bitacora /usr/local/bin/bitacora
USER 10001
WORKDIR /home/bitacora
EXPOSE 8000
HEALTHCHECK --interval=5s --timeout=3s --start-period=60s CMD ["curl", "-fsS", "http://127.0.0.1:8000/health"]
ENTRYPOINT ["bitacora"]
CMD ["serve", "--listen", "0.0.0.0:8000"]
