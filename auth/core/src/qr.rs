//! Logging in by scanning a code that the office, or another system with an API key, has asked for.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use commands_core::identity::{CodeIssued, IssueLoginCode};
use commands_core::{Actor, Request};
use domain_core::identity::{ApiKey, CodeIssuer, LoginOrigin, User};
use domain_core::{ApiKeyId, Refusal, TenantId, UserId};
use event_store::vault::random;
use event_store::{Scope, read};
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Auth, Caller, Error, Login, Result};

/// How long a code can be used.
pub const QR_SECONDS: u32 = 120;

/// The bearer of a valid API key.
#[derive(Debug, Clone, Copy)]
pub struct Integration {
    tenant_id: TenantId,
    key_id: ApiKeyId,
}

impl Integration {
    /// The tenant whose key it is.
    pub fn tenant_id(self) -> TenantId {
        self.tenant_id
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct QrCode {
    pub sid: Uuid,
    pub nonce: String,
    pub sig: String,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum QrStatus {
    Pending,
    Claimed,
    Expired,
}

/// A code that has just been used.
#[derive(sqlx::FromRow)]
struct Claimed {
    tenant_id: Uuid,
    user_id: Uuid,
    generation: i32,
    api_key_id: Option<Uuid>,
    issued_by: Option<Uuid>,
}

impl Auth {
    /// A new key's secret. A request that may be retried gets the same one each time.
    pub fn api_secret(&self, retry: Option<&[&[u8]]>) -> Result<String> {
        let secret = match retry {
            Some(parts) => self.vault().fingerprint(parts),
            None => random()?,
        };
        Ok(format!("bk_{}", hex::encode(secret)))
    }

    /// The bearer of an API key, unless it has been revoked.
    pub async fn integration(&self, secret: &str) -> Result<Integration> {
        let claim = self.vault().claim_key(ApiKey::CLAIM, secret.trim());
        let stream = read::claim(self.pool(), Scope::Deployment, &claim).await?;
        let stream = stream.ok_or(Error::InvalidApiKey)?;

        let tenant_id = stream.tenant_id.into();
        let key_id = stream.uuid().ok_or(Error::InvalidApiKey)?.into();
        let key = self.commands.current::<ApiKey>(tenant_id, key_id).await?;
        if key.is_revoked {
            return Err(Error::InvalidApiKey);
        }
        Ok(Integration { tenant_id, key_id })
    }

    /// A code for the user with this email or username, for another system to show.
    pub async fn start_qr(&self, by: Integration, name: &str) -> Result<QrCode> {
        let user_id = match self.find_user(name).await? {
            Some((tenant_id, user_id)) if tenant_id == by.tenant_id => user_id,
            _ => return Err(Refusal::not_found("user", "nombre_usuario").into()),
        };
        let request = Request::new(by.tenant_id, Actor::Provider);
        self.issue_qr(&request, user_id, Some(by.key_id)).await
    }

    /// A code for a user, for a manager or an admin to show.
    pub async fn start_qr_for(&self, by: &Caller, user_id: UserId) -> Result<QrCode> {
        self.issue_qr(&by.request(), user_id, None).await
    }

    /// The event comes first, so that there is no code without one.
    async fn issue_qr(
        &self,
        request: &Request,
        user_id: UserId,
        api_key: Option<ApiKeyId>,
    ) -> Result<QrCode> {
        let sid = Uuid::new_v4();
        let command = IssueLoginCode {
            code_id: sid,
            api_key,
        };
        let outcome = self.commands.execute(request, &command, &user_id).await?;
        let issued: CodeIssued =
            serde_json::from_slice(&outcome.body).map_err(commands_core::Error::from)?;

        let sql = "insert into auth.qr_logins \
                   values ($1, $2, $3, $4, $5, now() + make_interval(secs => $6), null, $7)";
        sqlx::query(sql)
            .bind(sid)
            .bind(request.tenant_id.0)
            .bind(user_id.0)
            .bind(issued.generation)
            .bind(api_key.map(Uuid::from))
            .bind(f64::from(QR_SECONDS))
            .bind(request.actor.id())
            .execute(self.pool())
            .await?;

        let nonce = BASE64_URL_SAFE_NO_PAD.encode(random::<16>()?);
        Ok(QrCode {
            sid,
            sig: self.sign_qr(sid, &nonce),
            nonce,
        })
    }

    fn sign_qr(&self, sid: Uuid, nonce: &str) -> String {
        let signature = self
            .vault()
            .fingerprint(&[b"qr login", sid.as_bytes(), nonce.as_bytes()]);
        BASE64_URL_SAFE_NO_PAD.encode(signature)
    }

    /// Logs in with a code. The key and the user are looked at again, since either may have changed
    /// since it was made.
    pub async fn claim_qr(&self, code: &QrCode) -> Result<Login> {
        let signature = self.sign_qr(code.sid, &code.nonce);
        if !bool::from(code.sig.as_bytes().ct_eq(signature.as_bytes())) {
            return Err(Error::InvalidQrCode);
        }

        let sql = "update auth.qr_logins set claimed_at = now()
                   where id = $1 and claimed_at is null and expires_at > now() returning *";
        let claimed: Option<Claimed> = sqlx::query_as(sql)
            .bind(code.sid)
            .fetch_optional(self.pool())
            .await?;
        let claimed = claimed.ok_or(Error::InvalidQrCode)?;
        let tenant_id = claimed.tenant_id.into();

        let issued_by = match claimed.api_key_id.map(ApiKeyId) {
            Some(key_id) => {
                let key = self.commands.current::<ApiKey>(tenant_id, key_id).await?;
                if key.is_revoked {
                    return Err(Error::InvalidQrCode);
                }
                CodeIssuer::ApiKeyId(key_id)
            }
            None => CodeIssuer::UserId(claimed.issued_by.unwrap_or_default().into()),
        };
        let user = self
            .commands
            .current::<User>(tenant_id, claimed.user_id.into())
            .await?;
        if !user.is_active
            || user.generation != claimed.generation
            || user.require_unprivileged().is_err()
        {
            return Err(Error::InvalidQrCode);
        }

        let origin = LoginOrigin::Code {
            code_id: code.sid,
            issued_by,
        };
        self.open_session(tenant_id, user, Some(origin)).await
    }

    /// Whether one of the tenant's codes has been used.
    pub async fn qr_status(&self, by: Integration, sid: Uuid) -> Result<QrStatus> {
        let sql = "select claimed_at is not null, expires_at <= now() from auth.qr_logins \
                   where id = $1 and tenant_id = $2";
        let found = sqlx::query_as(sql)
            .bind(sid)
            .bind(by.tenant_id.0)
            .fetch_optional(self.pool())
            .await?;
        match found {
            Some((true, _)) => Ok(QrStatus::Claimed),
            Some((false, true)) => Ok(QrStatus::Expired),
            Some((false, false)) => Ok(QrStatus::Pending),
            None => Err(Refusal::not_found("login", "sid").into()),
        }
    }
}
