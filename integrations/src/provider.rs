//! An HTTP client for one outside service, with a timeout, a limit on calls in progress, and a circuit breaker.

mod breaker;

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};
use reqwest::header::RETRY_AFTER;
use reqwest::{Client, Request, RequestBuilder};
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;

use self::breaker::Breakers;
use crate::{Error, Result};

/// Half of the requests that a tenant may have in progress on a node, so that diners who wait for a provider
/// leave room for the tenant's commands.
const MAX_CALLS: usize = 64;
const MAX_ANSWER_BYTES: usize = 8 << 20;
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(86_400);

pub struct Provider {
    name: &'static str,
    timeout: Duration,
    /// Made on first use: that reads the system's certificates, which an idle provider does not need.
    client: OnceLock<Result<Client, String>>,
    calls: Semaphore,
    breakers: Breakers,
}

impl Provider {
    pub fn new(name: &'static str, timeout: Duration) -> Self {
        Self {
            name,
            timeout,
            client: OnceLock::new(),
            calls: Semaphore::new(MAX_CALLS),
            breakers: Breakers::new(),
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

    /// Tries a second time if the first try fails quickly. Further retries are left to the job queue.
    pub async fn send(&self, request: impl Fn(&Client) -> RequestBuilder) -> Result<Vec<u8>> {
        let client = self.client.get_or_init(|| build_client(self.timeout));
        let client = client.as_ref().map_err(|cause| self.unavailable(cause))?;
        let Ok(_permit) = self.calls.try_acquire() else {
            return Err(self.unavailable("too many calls are waiting for it"));
        };

        let started = Instant::now();
        let outcome = self.attempt(client, request(client)).await;
        let may_retry_now = matches!(
            outcome,
            Err(Error::Unavailable {
                retry_after: None,
                ..
            })
        );
        if may_retry_now && started.elapsed() < self.timeout / 4 {
            tokio::time::sleep(Duration::from_millis(fastrand::u64(100..400))).await;
            return self.attempt(client, request(client)).await;
        }
        outcome
    }

    async fn attempt(&self, client: &Client, request: RequestBuilder) -> Result<Vec<u8>> {
        let request = request
            .build()
            .map_err(|error| self.unavailable(root_cause(error)))?;
        let origin = request.url().origin().ascii_serialization();
        if let Err(remaining) = self.breakers.admit(&origin) {
            self.count_call("skipped");
            return Err(Error::Unavailable {
                provider: self.name,
                cause: "it keeps failing".into(),
                retry_after: Some(remaining),
            });
        }

        let answer = fetch(client, request).await;
        match &answer {
            Ok(answer) if answer.status < 500 => self.breakers.record_success(&origin),
            _ => self.breakers.record_failure(&origin),
        }

        let outcome = match answer {
            Ok(answer) => self.body_or_error(answer),
            Err(cause) => Err(self.unavailable(cause)),
        };
        self.count_call(match outcome {
            Ok(_) => "answered",
            Err(Error::Declined { .. }) => "declined",
            Err(_) => "failed",
        });
        outcome
    }

    fn body_or_error(&self, answer: Answer) -> Result<Vec<u8>> {
        let status = answer.status;
        match status {
            200..300 => Ok(answer.body),
            408 | 409 | 423..=425 | 429 | 500.. => Err(Error::Unavailable {
                provider: self.name,
                cause: format!("it answered {status}"),
                retry_after: answer.retry_after,
            }),
            _ => Err(Error::Declined {
                provider: self.name,
                status,
                body: serde_json::from_slice(&answer.body).unwrap_or_default(),
            }),
        }
    }

    fn count_call(&self, outcome: &'static str) {
        let counter = metrics::counter!(
            "bitacora_provider_calls_total",
            "provider" => self.name,
            "outcome" => outcome,
        );
        counter.increment(1);
    }
}

fn build_client(timeout: Duration) -> Result<Client, String> {
    #[expect(
        deprecated,
        reason = "PostgreSQL and NATS use ring too, and a second library would double the TLS code"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();

    Client::builder()
        .timeout(timeout)
        .redirect(reqwest::redirect::Policy::none())
        .user_agent(concat!("bitacora/", env!("CARGO_PKG_VERSION")))
        .build()
        .map_err(root_cause)
}

struct Answer {
    status: u16,
    retry_after: Option<Duration>,
    body: Vec<u8>,
}

async fn fetch(client: &Client, request: Request) -> Result<Answer, String> {
    let mut response = client.execute(request).await.map_err(root_cause)?;
    let header = response.headers().get(RETRY_AFTER);
    let retry_after = header.and_then(|value| retry_after(value.to_str().ok()?));

    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(root_cause)? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_ANSWER_BYTES {
            return Err("its answer is too long".into());
        }
    }
    Ok(Answer {
        status: response.status().as_u16(),
        retry_after,
        body,
    })
}

/// Reads a `Retry-After` header, which is a number of seconds or a date.
fn retry_after(text: &str) -> Option<Duration> {
    let wait = if let Ok(seconds) = text.trim().parse() {
        Duration::from_secs(seconds)
    } else {
        let date = DateTime::parse_from_rfc2822(text).ok()?;
        (date.to_utc() - Utc::now()).to_std().ok()?
    };
    Some(wait.min(LONGEST_RETRY_AFTER))
}

/// Leaves out the URL, which for a push subscription is a secret.
fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let mut cause: &dyn std::error::Error = &error;
    while let Some(source) = cause.source() {
        cause = source;
    }
    cause.to_string()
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
