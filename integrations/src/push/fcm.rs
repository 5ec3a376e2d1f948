//! Firebase Cloud Messaging's HTTP v1 API, with a service account's OAuth tokens.

use std::time::{Duration, Instant};

use ring::rand::SystemRandom;
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::pki_types::pem::PemObject;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Mutex;

use super::message::Notification;
use super::{Delivery, jwt};
use crate::provider::Provider;
use crate::{Error, Result};

const SCOPE: &str = "https://www.googleapis.com/auth/firebase.messaging";

#[derive(Deserialize)]
struct ServiceAccount {
    project_id: String,
    client_email: String,
    private_key: String,
    token_uri: String,
}

pub struct Fcm {
    provider: Provider,
    url: String,
    account: ServiceAccount,
    key: RsaKeyPair,
    token: Mutex<Option<AccessToken>>,
}

struct AccessToken {
    value: String,
    renew_at: Instant,
}

impl Fcm {
    /// `key_file` is the JSON that the Firebase console gives.
    pub fn new(url: &str, key_file: impl std::io::Read, timeout: Duration) -> Result<Self, String> {
        let account: ServiceAccount =
            serde_json::from_reader(key_file).map_err(|error| error.to_string())?;
        let key = read_rsa_key(&account.private_key).ok_or("its private_key is not an RSA key")?;
        let url = format!("{url}/v1/projects/{}/messages:send", account.project_id);
        Ok(Self {
            provider: Provider::new("FCM", timeout),
            url,
            account,
            key,
            token: Mutex::default(),
        })
    }

    async fn access_token(&self) -> Result<String> {
        // The lock is held during a renewal, so that concurrent sends share one.
        let mut cached = self.token.lock().await;
        if let Some(token) = &*cached
            && Instant::now() < token.renew_at
        {
            return Ok(token.value.clone());
        }

        let token = self.request_access_token().await?;
        let value = token.value.clone();
        *cached = Some(token);
        Ok(value)
    }

    /// The JWT bearer grant of RFC 7523.
    async fn request_access_token(&self) -> Result<AccessToken> {
        #[derive(Deserialize)]
        struct Grant {
            access_token: String,
            expires_in: u32,
        }

        let token_uri = &self.account.token_uri;
        let now = chrono::Utc::now().timestamp();
        let claims = json!({
            "iss": self.account.client_email,
            "scope": SCOPE,
            "aud": token_uri,
            "iat": now,
            "exp": now + 3600,
        });
        let assertion = jwt::encode("RS256", claims, |message| self.sign(message))?;
        let form = [
            ("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
            ("assertion", &assertion),
        ];

        let grant: Grant = self
            .provider
            .json(|http| http.post(token_uri).form(&form))
            .await
            .map_err(|error| self.provider.unavailable(error))?;
        let lifetime = Duration::from_secs(grant.expires_in.into());
        Ok(AccessToken {
            value: grant.access_token,
            renew_at: Instant::now() + lifetime.mul_f64(0.9),
        })
    }

    fn sign(&self, message: &[u8]) -> Option<Vec<u8>> {
        let random = SystemRandom::new();
        let mut signature = vec![0; self.key.public().modulus_len()];
        self.key
            .sign(&RSA_PKCS1_SHA256, &random, message, &mut signature)
            .ok()?;
        Some(signature)
    }

    pub(super) async fn send(
        &self,
        token: &str,
        notification: &Notification,
        ttl: Duration,
        is_urgent: bool,
    ) -> Result<Delivery> {
        let expiry = (chrono::Utc::now() + ttl).timestamp().to_string();
        let message = json!({"message": {
            "token": token,
            "notification": {"title": notification.title, "body": notification.body},
            "data": {"url": notification.url},
            "android": {
                "ttl": format!("{}s", ttl.as_secs()),
                "priority": if is_urgent { "HIGH" } else { "NORMAL" },
                "notification": {"tag": notification.tag},
            },
            "apns": {"headers": {"apns-expiration": expiry, "apns-collapse-id": notification.tag}},
        }});

        let access_token = self.access_token().await?;
        let request = |http: &reqwest::Client| {
            http.post(&self.url)
                .bearer_auth(&access_token)
                .json(&message)
        };
        match self.provider.send(request).await {
            Ok(_) => Ok(Delivery::Accepted),
            // A 404 alone is not enough, because a wrong project id gives one too.
            Err(Error::Declined { body, .. }) if is_unregistered(&body) => Ok(Delivery::Gone),
            Err(error @ Error::Declined { status: 401, .. }) => {
                *self.token.lock().await = None;
                Err(self.provider.unavailable(error))
            }
            Err(error) => Err(error),
        }
    }
}

fn read_rsa_key(pem: &str) -> Option<RsaKeyPair> {
    let der = PrivatePkcs8KeyDer::from_pem_slice(pem.as_bytes()).ok()?;
    RsaKeyPair::from_pkcs8(der.secret_pkcs8_der()).ok()
}

fn is_unregistered(body: &serde_json::Value) -> bool {
    let Some(details) = body["error"]["details"].as_array() else {
        return false;
    };
    details
        .iter()
        .any(|detail| detail["errorCode"] == "UNREGISTERED")
}
