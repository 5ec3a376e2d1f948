//! Making and reading the two kinds of token. Nothing here knows whether one was revoked.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use domain_core::identity::LoginOrigin;
use domain_core::{TenantId, UserId};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use ring::hmac;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{Error, Result};

const VERIFIED_TOKENS: u64 = 10_000;
/// How long an access token lasts.
pub const ACCESS_SECONDS: i64 = 15 * 60;
/// How long an unused refresh token lasts.
pub const REFRESH_SECONDS: i64 = 7 * 24 * 3600;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Claims {
    pub sub: UserId,
    pub tenant_id: TenantId,
    /// The session.
    pub sid: Uuid,
    #[serde(rename = "gen")]
    pub generation: i32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<LoginOrigin>,
    pub iat: i64,
    pub exp: i64,
}

pub struct Keys {
    encoding: EncodingKey,
    decoding: DecodingKey,
    validation: Validation,
    refresh: hmac::Key,
    /// Tokens whose signature has been checked. Expiry and revocation are checked each time.
    verified: moka::sync::Cache<String, Claims>,
}

impl Keys {
    pub fn new(secret: &str) -> Result<Self> {
        let secret = secret.as_bytes();
        let unusable = |_| event_store::Error::Crypto;
        let mut validation = Validation::new(Algorithm::HS256);
        validation.leeway = 0;
        let refresh = hmac::sign(
            &hmac::Key::new(hmac::HMAC_SHA256, secret),
            b"refresh tokens",
        );
        Ok(Self {
            encoding: EncodingKey::from_secret(secret).map_err(unusable)?,
            decoding: DecodingKey::from_secret(secret).map_err(unusable)?,
            validation,
            verified: moka::sync::Cache::new(VERIFIED_TOKENS),
            refresh: hmac::Key::new(hmac::HMAC_SHA256, refresh.as_ref()),
        })
    }

    pub fn access(&self, claims: &Claims) -> Result<String> {
        let token = jsonwebtoken::encode(&Header::default(), claims, &self.encoding)
            .map_err(|_| event_store::Error::Crypto)?;
        Ok(token)
    }

    pub fn read_access(&self, token: &str) -> Result<Claims> {
        if let Some(claims) = self.verified.get(token) {
            return Ok(claims);
        }
        let claims = jsonwebtoken::decode(token, &self.decoding, &self.validation)
            .map_err(|_| Error::InvalidToken)?
            .claims;
        self.verified.insert(token.into(), claims);
        Ok(claims)
    }

    /// The same session and number always give the same token, so a successor can be given twice.
    pub fn refresh(&self, session: Uuid, number: i32) -> String {
        let name = format!("{}.{number}", session.simple());
        let tag = hmac::sign(&self.refresh, name.as_bytes());
        format!("{name}.{}", BASE64_URL_SAFE_NO_PAD.encode(tag))
    }

    pub fn read_refresh(&self, token: &str) -> Option<(Uuid, i32)> {
        let (name, tag) = token.rsplit_once('.')?;
        let tag = BASE64_URL_SAFE_NO_PAD.decode(tag).ok()?;
        hmac::verify(&self.refresh, name.as_bytes(), &tag).ok()?;
        let (session, number) = name.split_once('.')?;
        Some((session.parse().ok()?, number.parse().ok()?))
    }
}
