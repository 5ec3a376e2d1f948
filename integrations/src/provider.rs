//! An HTTP client for one outside service, with a timeout, a limit on calls in progress, and a circuit breaker.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use moka::sync::Cache;
use reqwest::header::RETRY_AFTER;
use reqwest::{Client, RequestBuilder, Response};
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;

use crate::{Error, Result};

/// Half of a tenant's share of a node, so that its diners' waiting leaves room for its commands.
const MAX_CALLS: usize = 64;
const MAX_ANSWER_BYTES: usize = 8 << 20;
const FAILURES_TO_OPEN: u32 = 5;
const OPEN_FOR: Duration = Duration::from_secs(10);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(86_400);

pub struct Provider {
    name: &'static str,
    timeout: Duration,
    /// Made on first use: that reads the system's certificates, which an idle provider does not need.
    client: OnceLock<Result<Client, String>>,
    calls: Semaphore,
    /// By origin: its failures in a row, and the time of the last failure or trial.
    breakers: Cache<String, (u32, Instant)>,
}

impl Provider {
    pub fn new(name: &'static str, timeout: Duration) -> Self {
        Self {
            name,
            timeout,
            client: OnceLock::new(),
            calls: Semaphore::new(MAX_CALLS),
            breakers: Cache::new(1000),
        }
    }

    pub fn unavailable(&self, cause: impl ToString) -> Error {
        Error::Unavailable {
            provider: self.name,
            cause: cause.to_string(),
            retry_after: None,
        }
    }

    pub async fn json<T: DeserializeOwned>(
        &self,
        request: impl Fn(&Client) -> RequestBuilder,
    ) -> Result<T> {
        let body = self.send(request).await?;
        serde_json::from_slice(&body)
            .map_err(|error| self.unavailable(format_args!("an odd answer: {error}")))
    }

    /// Tries twice where the first try fails at once. Longer patience is a job's.
    pub async fn send(&self, request: impl Fn(&Client) -> RequestBuilder) -> Result<Vec<u8>> {
        let client = self.client.get_or_init(|| {
            #[expect(
                deprecated,
                reason = "PostgreSQL and NATS use ring too, and a second library would double the TLS code"
            )]
            let _ = rustls::crypto::ring::default_provider().install_default();
            let client = Client::builder().timeout(self.timeout).redirect(reqwest::redirect::Policy::none());
            client.user_agent(concat!("bitacora/", env!("CARGO_PKG_VERSION"))).build().map_err(describe)
        });
        let client = client.as_ref().map_err(|cause| self.unavailable(cause))?;
        let _turn = self
            .calls
            .try_acquire()
            .map_err(|_| self.unavailable("too many calls are waiting for it"))?;
        let started = Instant::now();
        match self.attempt(client, request(client)).await {
            Err(Error::Unavailable {
                retry_after: None, ..
            }) if started.elapsed() < self.timeout / 4 => {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(100..400))).await;
                self.attempt(client, request(client)).await
            }
            outcome => outcome,
        }
    }

    async fn attempt(&self, client: &Client, request: RequestBuilder) -> Result<Vec<u8>> {
        let provider = self.name;
        let request = request
            .build()
            .map_err(|error| self.unavailable(describe(error)))?;
        let origin = request.url().origin().ascii_serialization();
        let count = |outcome| {
            metrics::counter!("bitacora_provider_calls_total", "provider" => provider, "outcome" => outcome)
                .increment(1)
        };
        if let Some((failures @ FAILURES_TO_OPEN.., since)) = self.breakers.get(&origin) {
            if let retry_after @ Some(_) = OPEN_FOR.checked_sub(since.elapsed()) {
                count("skipped");
                return Err(Error::Unavailable {
                    provider,
                    cause: "it keeps failing".into(),
                    retry_after,
                });
            }
            // This call is the trial. The others go on failing at once.
            self.breakers
                .insert(origin.clone(), (failures, Instant::now()));
        }
        let answer = async { read(client.execute(request).await.map_err(describe)?).await }.await;
        if answer.as_ref().is_ok_and(|(status, ..)| *status < 500) {
            self.breakers.invalidate(&origin);
        } else {
            let failures = self
                .breakers
                .get(&origin)
                .map_or(0, |(failures, _)| failures);
            self.breakers
                .insert(origin, (failures.saturating_add(1), Instant::now()));
        }
        let outcome = answer.map_err(|cause| self.unavailable(cause)).and_then(
            |(status, retry_after, body)| match status {
                200..300 => Ok(body),
                408 | 409 | 423..=425 | 429 | 500.. => Err(Error::Unavailable {
                    provider,
                    cause: format!("it answered {status}"),
                    retry_after,
                }),
                _ => Err(Error::Declined {
                    provider,
                    status,
                    body: serde_json::from_slice(&body).unwrap_or_default(),
                }),
            },
        );
        count(match outcome {
            Ok(_) => "answered",
            Err(Error::Declined { .. }) => "declined",
            Err(_) => "failed",
        });
        outcome
    }
}

async fn read(mut response: Response) -> Result<(u16, Option<Duration>, Vec<u8>), String> {
    let wait = response
        .headers()
        .get(RETRY_AFTER)
        .and_then(|value| retry_after(value.to_str().ok()?));
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(describe)? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_ANSWER_BYTES {
            return Err("its answer is too long".into());
        }
    }
    Ok((response.status().as_u16(), wait, body))
}

fn retry_after(text: &str) -> Option<Duration> {
    let until = || {
        (chrono::DateTime::parse_from_rfc2822(text).ok()?.to_utc() - chrono::Utc::now())
            .to_std()
            .ok()
    };
    Some(
        text.trim()
            .parse()
            .ok()
            .map(Duration::from_secs)
            .or_else(until)?
            .min(LONGEST_RETRY_AFTER),
    )
}

/// The deepest cause. It leaves out the URL, which for a push subscription is a secret.
fn describe(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
        error.source()
    });
    causes.last().map(ToString::to_string).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_at_most_a_day() {
        assert_eq!(retry_after("120"), Some(Duration::from_secs(120)));
        assert_eq!(
            retry_after("Fri, 31 Dec 2100 23:59:59 GMT"),
            Some(LONGEST_RETRY_AFTER)
        );
        assert_eq!(
            ["Fri, 31 Dec 1999 23:59:59 GMT", "soon", "-1"].map(retry_after),
            [None; 3]
        );
    }
}
