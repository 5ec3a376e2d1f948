FROM node:22-bookworm AS web
WORKDIR /src
COPY . .
RUN scripts/web

FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
COPY --from=web /src/web/dist/apps web/dist/apps
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/src/target \
    cargo build --release --locked --package bitacora && cp target/release/bitacora /bitacora

FROM debian:trixie-slim
# curl is for health checks. The PostgreSQL client is for `backup` and `restore`, and matches compose.yaml's server.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --create-home bitacora
COPY --from=build /bitacora /usr/local/bin/bitacora
USER bitacora
WORKDIR /home/bitacora
EXPOSE 8000
HEALTHCHECK --interval=5s --timeout=3s --start-period=60s CMD ["curl", "-fsS", "http://127.0.0.1:8000/health"]
ENTRYPOINT ["bitacora"]
CMD ["serve", "--listen", "0.0.0.0:8000"]
