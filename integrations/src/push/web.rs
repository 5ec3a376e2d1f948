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

use super::{Delivery, Notification, jwt};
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
        let key = SecretKey::from_slice(&secret).ok().and_then(|key| {
            let public = key.public_key().to_encoded_point(false);
            let algorithm = &ECDSA_P256_SHA256_FIXED_SIGNING;
            EcdsaKeyPair::from_private_key_and_public_key(
                algorithm,
                &secret,
                public.as_bytes(),
                &SystemRandom::new(),
            )
            .ok()
        });
        let key = key.ok_or(event_store::Error::Crypto)?;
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
        self.read(subscription).map(drop)
    }

    fn read(
        &self,
        Subscription { endpoint, keys }: &Subscription,
    ) -> Result<(Url, PublicKey, [u8; 16]), Refusal> {
        let bytes = |text: &str| {
            BASE64_URL_SAFE_NO_PAD
                .decode(
                    text.trim_end_matches('=')
                        .replace('+', "-")
                        .replace('/', "_"),
                )
                .ok()
        };
        let wrong =
            |field, message| Refusal::invalid(format_args!("subscription.{field}"), message);
        Ok((
            at_service(endpoint, &self.services)
                .ok_or_else(|| wrong("endpoint", "is not at a known push service"))?,
            bytes(&keys.p256dh)
                .and_then(|key| PublicKey::from_sec1_bytes(&key).ok())
                .ok_or_else(|| wrong("keys.p256dh", "must be a P-256 key, in Base64"))?,
            bytes(&keys.auth)
                .and_then(|auth| auth.try_into().ok())
                .ok_or_else(|| wrong("keys.auth", "must be 16 bytes, in Base64"))?,
        ))
    }

    pub(super) async fn send(
        &self,
        to: &Subscription,
        note: &Notification,
        life: Duration,
        is_urgent: bool,
    ) -> Result<Delivery> {
        // The list of services may have shrunk since it was checked.
        let Ok((endpoint, key, auth)) = self.read(to) else {
            return Ok(Delivery::Gone);
        };
        let body = web_push_native::encrypt(serde_json::to_vec(note)?, &key, &auth.into())
            .map_err(|_| event_store::Error::Crypto)?;
        let expiry = chrono::Utc::now().timestamp() + 12 * 3600;
        let claims = json!({"aud": endpoint.origin().ascii_serialization(), "exp": expiry, "sub": self.subject});
        let token = jwt("ES256", claims, |message| {
            self.key.sign(&SystemRandom::new(), message).ok()
        })?;
        let post = |http: &reqwest::Client| {
            http.post(endpoint.clone())
                .header(
                    "Authorization",
                    format!("vapid t={token}, k={}", self.public_key()),
                )
                .header("Content-Encoding", "aes128gcm")
                .header("Content-Type", "application/octet-stream")
                .header("TTL", life.as_secs())
                .header("Topic", &note.tag)
                .header("Urgency", if is_urgent { "high" } else { "normal" })
                .body(body.clone())
        };
        match self.provider.send(post).await {
            Err(Error::Declined {
                status: 404 | 410, ..
            }) => Ok(Delivery::Gone),
            outcome => outcome.map(|_| Delivery::Accepted),
        }
    }
}

/// A service is an origin, whose host may start with `*.`.
fn at_service(endpoint: &str, services: &[Url]) -> Option<Url> {
    let url = Url::parse(endpoint)
        .ok()
        .filter(|url| endpoint.len() <= MAX_ENDPOINT_BYTES && !url.authority().contains('@'))?;
    let is_at = |service: &Url| {
        let (wanted, host) = service.host_str().zip(url.host_str())?;
        let is_host = wanted
            .strip_prefix('*')
            .filter(|it| it.starts_with('.'))
            .map_or(wanted == host, |end| host.ends_with(end));
        (is_host && (service.scheme(), service.port()) == (url.scheme(), url.port())).then_some(())
    };
    services.iter().find_map(is_at).map(|()| url.clone())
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
            endpoints
                .split_whitespace()
                .for_each(|it| assert_eq!(at_service(it, &services).is_some(), is_taken, "{it}"));
        }
    }
}
