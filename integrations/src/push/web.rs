//! Web Push: RFC 8030, encrypted as in RFC 8291, and signed as in RFC 8292 (VAPID).

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use domain::Refusal;
use event_store::Vault;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
use serde::{Deserialize, Serialize};
use serde_json::json;
use url::Url;
use utoipa::ToSchema;
use web_push_native::p256::elliptic_curve::sec1::ToEncodedPoint;
use web_push_native::p256::{PublicKey, SecretKey};

use super::message::Notification;
use super::{Delivery, jwt};
use crate::provider::Provider;
use crate::{Error, Result};

/// Those of Chrome, Firefox, Safari and Edge.
pub const KNOWN_SERVICES: &str = "https://fcm.googleapis.com,https://*.push.services.mozilla.com,https://*.push.apple.com,https://*.notify.windows.com";
const MAX_ENDPOINT_BYTES: usize = 2048;

/// As a browser's `PushSubscription.toJSON()` gives it.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Subscription {
    endpoint: String,
    keys: SubscriptionKeys,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct SubscriptionKeys {
    p256dh: String,
    auth: String,
}

/// A subscription that has been checked and decoded.
struct Recipient {
    endpoint: Url,
    public_key: PublicKey,
    auth_secret: [u8; 16],
}

pub struct WebPush {
    provider: Provider,
    key: EcdsaKeyPair,
    subject: String,
    services: Vec<Url>,
}

impl WebPush {
    /// The key comes from the vault, so every node has the same one, and a backup keeps it.
    pub fn new(
        vault: &Vault,
        subject: &str,
        services: Vec<Url>,
        timeout: Duration,
    ) -> Result<Self> {
        let secret = vault.fingerprint(&[b"vapid"]);
        let key = key_pair(&secret).ok_or(event_store::Error::Crypto)?;
        Ok(Self {
            provider: Provider::new("Web Push", timeout),
            key,
            subject: subject.into(),
            services,
        })
    }

    pub fn public_key(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(self.key.public_key())
    }

    pub fn check(&self, subscription: &Subscription) -> Result<(), Refusal> {
        self.recipient(subscription)?;
        Ok(())
    }

    fn recipient(&self, subscription: &Subscription) -> Result<Recipient, Refusal> {
        let invalid =
            |field, message| Refusal::invalid(format_args!("subscription.{field}"), message);

        let endpoint = parse_endpoint(&subscription.endpoint, &self.services)
            .ok_or_else(|| invalid("endpoint", "is not at a known push service"))?;
        let public_key = decode_base64(&subscription.keys.p256dh)
            .and_then(|bytes| PublicKey::from_sec1_bytes(&bytes).ok())
            .ok_or_else(|| invalid("keys.p256dh", "must be a P-256 key, in Base64"))?;
        let auth_secret = decode_base64(&subscription.keys.auth)
            .and_then(|bytes| bytes.try_into().ok())
            .ok_or_else(|| invalid("keys.auth", "must be 16 bytes, in Base64"))?;
        Ok(Recipient {
            endpoint,
            public_key,
            auth_secret,
        })
    }

    pub(super) async fn send(
        &self,
        subscription: &Subscription,
        notification: &Notification,
        ttl: Duration,
        is_urgent: bool,
    ) -> Result<Delivery> {
        // The list of services may have shrunk since it was checked.
        let Ok(recipient) = self.recipient(subscription) else {
            return Ok(Delivery::Gone);
        };
        let plaintext = serde_json::to_vec(notification)?;
        let auth_secret = recipient.auth_secret.into();
        let body = web_push_native::encrypt(plaintext, &recipient.public_key, &auth_secret)
            .map_err(|_| event_store::Error::Crypto)?;
        let authorization = self.authorization_for(&recipient.endpoint)?;

        let request = |http: &reqwest::Client| {
            http.post(recipient.endpoint.clone())
                .header("Authorization", &authorization)
                .header("Content-Encoding", "aes128gcm")
                .header("Content-Type", "application/octet-stream")
                .header("TTL", ttl.as_secs())
                .header("Topic", &notification.tag)
                .header("Urgency", if is_urgent { "high" } else { "normal" })
                .body(body.clone())
        };
        match self.provider.send(request).await {
            Ok(_) => Ok(Delivery::Accepted),
            Err(Error::Declined {
                status: 404 | 410, ..
            }) => Ok(Delivery::Gone),
            Err(error) => Err(error),
        }
    }

    fn authorization_for(&self, endpoint: &Url) -> Result<String> {
        let claims = json!({
            "aud": endpoint.origin().ascii_serialization(),
            "exp": chrono::Utc::now().timestamp() + 12 * 3600,
            "sub": self.subject,
        });
        let token = jwt::encode("ES256", claims, |message| {
            self.key.sign(&SystemRandom::new(), message).ok()
        })?;
        Ok(format!("vapid t={token}, k={}", self.public_key()))
    }
}

fn key_pair(secret: &[u8]) -> Option<EcdsaKeyPair> {
    let secret_key = SecretKey::from_slice(secret).ok()?;
    let public_key = secret_key.public_key().to_encoded_point(false);
    EcdsaKeyPair::from_private_key_and_public_key(
        &ECDSA_P256_SHA256_FIXED_SIGNING,
        secret,
        public_key.as_bytes(),
        &SystemRandom::new(),
    )
    .ok()
}

/// Takes the standard or the URL-safe alphabet, with or without padding.
fn decode_base64(text: &str) -> Option<Vec<u8>> {
    let url_safe = text
        .trim_end_matches('=')
        .replace('+', "-")
        .replace('/', "_");
    BASE64_URL_SAFE_NO_PAD.decode(url_safe).ok()
}

/// `None` unless it is at one of the services. A client chooses the endpoint, and the server will post to it.
fn parse_endpoint(endpoint: &str, services: &[Url]) -> Option<Url> {
    let url = Url::parse(endpoint).ok()?;
    let has_credentials = url.authority().contains('@');
    if endpoint.len() > MAX_ENDPOINT_BYTES || has_credentials {
        return None;
    }
    if !services.iter().any(|service| is_at_service(&url, service)) {
        return None;
    }
    Some(url)
}

/// A service is an origin, whose host may start with `*.`.
fn is_at_service(url: &Url, service: &Url) -> bool {
    if url.scheme() != service.scheme() || url.port() != service.port() {
        return false;
    }
    let (Some(host), Some(pattern)) = (url.host_str(), service.host_str()) else {
        return false;
    };
    match pattern.strip_prefix('*') {
        Some(suffix) if suffix.starts_with('.') => host.ends_with(suffix),
        _ => host == pattern,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_endpoint_at_a_known_service_is_taken() {
        let services: Vec<_> = KNOWN_SERVICES
            .split(',')
            .map(|it| it.parse().unwrap())
            .collect();
        let good = "https://fcm.googleapis.com/fcm/send/a https://updates.push.services.mozilla.com/wpush/v2/a
                    https://WEB.push.apple.com:443/a https://wns2-par02p.notify.windows.com/w/?token=a";
        let bad = r"http://fcm.googleapis.com/a https://fcm.googleapis.com:8443/a https://fcm.googleapis.com.example.com/a
                    https://fcm.googleapis.com@example.com/a https://a@fcm.googleapis.com/a https://notpush.apple.com/a
                    https://example.com/.push.apple.com https://example.com\.push.apple.com/ https://127.0.0.1/a file:///a a";
        for (endpoints, is_taken) in [(good, true), (bad, false)] {
            for endpoint in endpoints.split_whitespace() {
                let parsed = parse_endpoint(endpoint, &services);
                assert_eq!(parsed.is_some(), is_taken, "{endpoint}");
            }
        }
    }
}
