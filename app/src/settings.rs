//! Settings, which all come from environment variables. `docs/settings.md` lists them.

use std::collections::HashMap;
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use ipnet::IpNet;

use crate::{files, secrets};

#[derive(Clone)]
pub struct Env(HashMap<String, String>);

impl Env {
    pub fn of_process() -> Self {
        let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            name.into_string().ok().zip(value.into_string().ok())
        };
        Self(std::env::vars_os().filter_map(text).collect())
    }

    /// For commands that work on a deployment. With no `DATABASE_URL`, that is the default dev stack if it runs,
    /// and else the one that the Debian package set up, for a user who may read its settings.
    pub fn of_deployment() -> Self {
        let env = Self::of_process();
        if env.get("DATABASE_URL").is_some() {
            return env;
        }
        let found = crate::dev::running(None)
            .ok()
            .or_else(|| std::fs::read_to_string("/etc/bitacora/env").ok());
        env.with(&found.unwrap_or_default())
    }

    /// Overridden by `KEY=value` lines.
    pub fn with(mut self, lines: &str) -> Self {
        self.0.extend(
            lines
                .lines()
                .filter_map(|line| line.split_once('='))
                .map(|(name, value)| (name.into(), value.into())),
        );
        self
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0
            .get(name)
            .map(|value| value.trim())
            .filter(|value| !value.is_empty())
    }

    pub fn require(&self, name: &str) -> Result<&str> {
        self.get(name).with_context(|| format!("{name} is not set"))
    }

    pub fn number(&self, name: &str, default: u32) -> Result<u32> {
        let parse = |text: &str| text.parse().ok().filter(|number| *number > 0);
        self.get(name)
            .map_or(Some(default), parse)
            .with_context(|| format!("{name} must be a whole number above zero"))
    }

    pub fn seconds(&self, name: &str, default: u32) -> Result<Duration> {
        Ok(Duration::from_secs(self.number(name, default)?.into()))
    }

    fn list<T>(
        &self,
        name: &str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>> {
        let items = self
            .get(name)
            .unwrap_or_default()
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty());
        items
            .map(|item| parse(item).ok_or_else(|| anyhow!("{name}: {item:?} is not {expected}")))
            .collect()
    }

    pub fn checkpoint_period(&self) -> Result<Duration> {
        self.seconds("CHECKPOINT_SECONDS", 3600)
    }

    pub async fn nats(&self) -> Result<async_nats::Client> {
        let file = |name| {
            self.get(name)
                .map(|path| {
                    files::open(path.as_ref())
                        .context(name)
                        .map(|_| PathBuf::from(path))
                })
                .transpose()
        };
        let mut options = async_nats::ConnectOptions::new();
        if let Some(authorities) = file("NATS_CA_FILE")? {
            options = options.add_root_certificates(authorities).require_tls(true);
        }
        if let Some(certificate) = file("NATS_CERT_FILE")? {
            let key = file("NATS_KEY_FILE")?.context("NATS_CERT_FILE needs NATS_KEY_FILE")?;
            options = options
                .add_client_certificate(certificate, key)
                .require_tls(true);
        }
        let client = event_store::nats::connect_with(options, self.require("NATS_URL")?).await;
        client.map_err(|error| anyhow!("NATS_URL is not usable: {error}"))
    }

    pub fn api(&self) -> Result<api::Settings> {
        let origin = |text: &str| {
            let origin = url::Url::parse(text)
                .ok()
                .filter(|url| url.has_host() && !text.contains('*'))?;
            matches!(origin.path(), "" | "/").then(|| {
                text.trim_end_matches('/')
                    .to_lowercase()
                    .parse::<axum::http::HeaderValue>()
                    .ok()
            })?
        };
        let network = |text: &str| {
            text.parse()
                .ok()
                .or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))
        };
        Ok(api::Settings {
            allowed_origins: self.list(
                "ALLOWED_ORIGINS",
                "an origin, such as https://pos.example.com",
                origin,
            )?,
            public_url: self
                .list(
                    "PUBLIC_URL",
                    "an origin, such as https://menu.example.com",
                    |url| origin(url).map(|_| url.trim_end_matches('/').into()),
                )?
                .pop(),
            trusted_proxies: self.list(
                "TRUSTED_PROXIES",
                "an address or a network, such as 10.0.0.0/8",
                network,
            )?,
            metrics_token: self.get("METRICS_TOKEN").map(Into::into),
            operator_token: self
                .get("OPERATOR_TOKEN")
                .map(|_| secrets::get(self, "OPERATOR_TOKEN").map(Into::into))
                .transpose()?,
            secure_cookies: self
                .get("SECURE_COOKIES")
                .map_or(Ok(true), str::parse)
                .context("SECURE_COOKIES")?,
            max_requests: self.number("MAX_REQUESTS", 1024)? as usize,
            max_requests_per_tenant: self.number("MAX_REQUESTS_PER_TENANT", 128)? as usize,
            request_timeout: self.seconds("REQUEST_TIMEOUT_SECONDS", 15)?,
        })
    }

    pub fn gateway(&self) -> Result<gateway::Limits> {
        Ok(gateway::Limits {
            sockets: self.number("MAX_SOCKETS", 20_000)? as usize,
            sockets_per_user: self.number("MAX_SOCKETS_PER_USER", 3)? as usize,
            origins: self.api()?.allowed_origins,
            queue_bytes: self.number("SOCKET_QUEUE_BYTES", 4 << 20)? as usize,
            heartbeat: self.seconds("SOCKET_HEARTBEAT_SECONDS", 20)?,
        })
    }
}
