//! The machinery's own settings, checked and typed.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use axum::http::HeaderValue;
use ipnet::IpNet;

use crate::{Env, files, secrets};

pub fn checkpoint_period(env: &Env) -> Result<Duration> {
    env.seconds("CHECKPOINT_SECONDS", 3600)
}

/// The client connects in the background, and keeps trying.
pub async fn nats(env: &Env) -> Result<async_nats::Client> {
    let mut options = async_nats::ConnectOptions::new();
    if let Some(authorities) = readable_file(env, "NATS_CA_FILE")? {
        options = options.add_root_certificates(authorities).require_tls(true);
    }
    if let Some(certificate) = readable_file(env, "NATS_CERT_FILE")? {
        let key =
            readable_file(env, "NATS_KEY_FILE")?.context("NATS_CERT_FILE needs NATS_KEY_FILE")?;
        options = options
            .add_client_certificate(certificate, key)
            .require_tls(true);
    }
    let client = event_store::nats::connect_with(options, env.require("NATS_URL")?).await;
    client.map_err(|error| anyhow!("NATS_URL is not usable: {error}"))
}

pub fn api(env: &Env) -> Result<api_core::Settings> {
    let allowed_origins = allowed_origins(env)?;
    let mut public_urls = env.list(
        "PUBLIC_URL",
        "an origin, such as https://menu.example.com",
        public_url,
    )?;
    let trusted_proxies = env.list(
        "TRUSTED_PROXIES",
        "an address or a network, such as 10.0.0.0/8",
        network,
    )?;
    let operator_token = match env.get("OPERATOR_TOKEN") {
        Some(_) => Some(secrets::get(env, "OPERATOR_TOKEN")?.into()),
        None => None,
    };
    let secure_cookies = env.get("SECURE_COOKIES").unwrap_or("true");
    Ok(api_core::Settings {
        allowed_origins,
        public_url: public_urls.pop(),
        trusted_proxies,
        metrics_token: env.get("METRICS_TOKEN").map(Into::into),
        operator_token,
        secure_cookies: secure_cookies.parse().context("SECURE_COOKIES")?,
        max_requests: env.number("MAX_REQUESTS", 1024)? as usize,
        max_requests_per_tenant: env.number("MAX_REQUESTS_PER_TENANT", 128)? as usize,
        request_timeout: env.seconds("REQUEST_TIMEOUT_SECONDS", 15)?,
    })
}

pub fn gateway(env: &Env) -> Result<gateway_core::Limits> {
    Ok(gateway_core::Limits {
        sockets: env.number("MAX_SOCKETS", 20_000)? as usize,
        sockets_per_user: env.number("MAX_SOCKETS_PER_USER", 3)? as usize,
        origins: allowed_origins(env)?,
        queue_bytes: env.number("SOCKET_QUEUE_BYTES", 4 << 20)? as usize,
        heartbeat: env.seconds("SOCKET_HEARTBEAT_SECONDS", 20)?,
    })
}

fn readable_file(env: &Env, name: &'static str) -> Result<Option<PathBuf>> {
    let Some(path) = env.get(name) else {
        return Ok(None);
    };
    files::open(path.as_ref()).context(name)?;
    Ok(Some(path.into()))
}

fn allowed_origins(env: &Env) -> Result<Vec<HeaderValue>> {
    env.list(
        "ALLOWED_ORIGINS",
        "an origin, such as https://pos.example.com",
        origin,
    )
}

fn origin(text: &str) -> Option<HeaderValue> {
    let url = url::Url::parse(text).ok()?;
    if !url.has_host() || text.contains('*') || !matches!(url.path(), "" | "/") {
        return None;
    }
    text.trim_end_matches('/').to_lowercase().parse().ok()
}

fn public_url(text: &str) -> Option<String> {
    origin(text)?;
    Some(text.trim_end_matches('/').into())
}

fn network(text: &str) -> Option<IpNet> {
    match text.parse::<IpAddr>() {
        Ok(address) => Some(address.into()),
        Err(_) => text.parse().ok(),
    }
}
