//! Firebase Cloud Messaging's HTTP v1 API, with a service account's OAuth tokens.

use std::time::{Duration, Instant};

use ring::rand::SystemRandom;
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::pki_types::pem::PemObject;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Mutex;

use super::{Delivery, Notification, jwt};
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
    /// With the time to renew it.
    token: Mutex<Option<(String, Instant)>>,
}

impl Fcm {
    /// `key_file` is the JSON that the Firebase console gives.
    pub fn new(url: &str, key_file: impl std::io::Read, timeout: Duration) -> Result<Self, String> {
        let account: ServiceAccount =
            serde_json::from_reader(key_file).map_err(|error| error.to_string())?;
        let key = PrivatePkcs8KeyDer::from_pem_slice(account.private_key.as_bytes()).ok();
        let key = key
            .and_then(|key| RsaKeyPair::from_pkcs8(key.secret_pkcs8_der()).ok())
            .ok_or("its private_key is not an RSA key")?;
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
        #[derive(Deserialize)]
        struct Granted {
            access_token: String,
            expires_in: u32,
        }
        let mut held = self.token.lock().await;
        if let Some((token, _)) = held.as_ref().filter(|(_, until)| Instant::now() < *until) {
            return Ok(token.clone());
        }
        let ServiceAccount {
            client_email,
            token_uri,
            ..
        } = &self.account;
        let now = chrono::Utc::now().timestamp();
        let claims = json!({"iss": client_email, "scope": SCOPE, "aud": token_uri, "iat": now, "exp": now + 3600});
        let assertion = jwt("RS256", claims, |message| {
            let mut signature = vec![0; self.key.public().modulus_len()];
            self.key
                .sign(
                    &RSA_PKCS1_SHA256,
                    &SystemRandom::new(),
                    message,
                    &mut signature,
                )
                .ok()
                .map(|()| signature)
        })?;
        let form = [
            ("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
            ("assertion", &assertion),
        ];
        let granted = self
            .provider
            .json(|http| http.post(token_uri).form(&form))
            .await;
        let Granted {
            access_token,
            expires_in,
        } = granted.map_err(|error| self.provider.unavailable(error))?;
        *held = Some((
            access_token.clone(),
            Instant::now() + Duration::from_secs(expires_in.into()).mul_f64(0.9),
        ));
        Ok(access_token)
    }

    pub(super) async fn send(
        &self,
        token: &str,
        note: &Notification,
        life: Duration,
        is_urgent: bool,
    ) -> Result<Delivery> {
        let expiry = (chrono::Utc::now() + life).timestamp().to_string();
        let message = json!({"message": {
            "token": token,
            "notification": {"title": note.title, "body": note.body},
            "data": {"url": note.url},
            "android": {
                "ttl": format!("{}s", life.as_secs()),
                "priority": if is_urgent { "HIGH" } else { "NORMAL" },
                "notification": {"tag": note.tag},
            },
            "apns": {"headers": {"apns-expiration": expiry, "apns-collapse-id": note.tag}},
        }});
        let access_token = self.access_token().await?;
        match self
            .provider
            .send(|http| {
                http.post(&self.url)
                    .bearer_auth(&access_token)
                    .json(&message)
            })
            .await
        {
            // A bare 404 is a wrong project, which says nothing of the token.
            Err(Error::Declined { body, .. }) if is_unregistered(&body) => Ok(Delivery::Gone),
            Err(error @ Error::Declined { status: 401, .. }) => {
                self.token.lock().await.take();
                Err(self.provider.unavailable(error))
            }
            outcome => outcome.map(|_| Delivery::Accepted),
        }
    }
}

fn is_unregistered(body: &serde_json::Value) -> bool {
    body["error"]["details"]
        .as_array()
        .is_some_and(|details| details.iter().any(|it| it["errorCode"] == "UNREGISTERED"))
}
