//! Logging in by scanning a code that the office, or another system with an API key, has asked for.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use domain::identity::{ApiKey, Permission, Role, User, login_name};
use domain::{ApiKeyId, Refusal, TenantId, UserId};
use event_store::vault::random;
use event_store::{Scope, read};
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Auth, Caller, Error, Login, Result};

pub const QR_SECONDS: u32 = 120;

/// The bearer of a valid API key.
#[derive(Debug, Clone, Copy)]
pub struct Integration {
    tenant_id: TenantId,
    key_id: ApiKeyId,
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

impl Auth {
    /// A new key's secret. A request that may be retried gets the same one each time.
    pub fn api_secret(&self, retry: Option<&[&[u8]]>) -> Result<String> {
        Ok(format!(
            "bk_{}",
            hex::encode(retry.map_or_else(random, |parts| Ok(self.vault.fingerprint(parts)))?)
        ))
    }

    pub async fn integration(&self, secret: &str) -> Result<Integration> {
        let stream = read::claim(
            self.pool(),
            Scope::Deployment,
            &self.vault.claim_key(ApiKey::CLAIM, secret.trim()),
        )
        .await?;
        let (tenant_id, key_id) = stream
            .and_then(|it| Some((it.tenant_id.into(), it.uuid()?.into())))
            .ok_or(Error::InvalidApiKey)?;
        let is_revoked = self.current::<ApiKey>(tenant_id, key_id).await?.is_revoked;
        if is_revoked {
            Err(Error::InvalidApiKey)
        } else {
            Ok(Integration { tenant_id, key_id })
        }
    }

    fn sign_qr(&self, sid: Uuid, nonce: &str) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(self.vault.fingerprint(&[
            b"qr login",
            sid.as_bytes(),
            nonce.as_bytes(),
        ]))
    }

    pub async fn start_qr(&self, by: Integration, name: &str) -> Result<QrCode> {
        let unknown = || Refusal::not_found("user", "nombre_usuario");
        let stream = read::claim(
            self.pool(),
            Scope::Deployment,
            &self.vault.claim_key(User::LOGIN_CLAIM, &login_name(name)),
        )
        .await?;
        let user = self
            .current_user(
                &stream
                    .filter(|stream| stream.tenant_id == by.tenant_id.0)
                    .ok_or_else(unknown)?,
            )
            .await?;
        user.is_active.then_some(()).ok_or_else(unknown)?;
        self.issue_qr(by.tenant_id, &user, Some(by.key_id.0), None)
            .await
    }

    /// Whoever sees a code can log in with it. So a manager, who may not reset passwords, gets one only for a collector.
    pub async fn start_qr_for(&self, by: &Caller, user_id: UserId) -> Result<QrCode> {
        let user = self.current::<User>(by.tenant_id, user_id).await?;
        user.is_active
            .then_some(())
            .ok_or_else(|| Refusal::not_found("user", "id"))?;
        by.user.require_to_manage(&user.grants)?;
        if user.roles() != [Role::Collector] {
            by.user.require_somewhere(Permission::ResetPasswords)?;
        }
        self.issue_qr(by.tenant_id, &user, None, Some(by.user.id.0))
            .await
    }

    async fn issue_qr(
        &self,
        tenant: TenantId,
        user: &User,
        key: Option<Uuid>,
        by: Option<Uuid>,
    ) -> Result<QrCode> {
        user.require_unprivileged()?;
        let sid = Uuid::new_v4();
        let nonce = BASE64_URL_SAFE_NO_PAD.encode(random::<16>()?);
        let keep = sqlx::query(
            "insert into auth.qr_logins values ($1, $2, $3, $4, $5, now() + make_interval(secs => $6), null, $7)",
        );
        let keep = keep
            .bind(sid)
            .bind(tenant.0)
            .bind(user.id.0)
            .bind(user.generation)
            .bind(key);
        keep.bind(f64::from(QR_SECONDS))
            .bind(by)
            .execute(self.pool())
            .await?;
        Ok(QrCode {
            sid,
            sig: self.sign_qr(sid, &nonce),
            nonce,
        })
    }

    /// The key and the user are looked at again, since either may have changed since the code was made.
    pub async fn claim_qr(&self, code: &QrCode) -> Result<Login> {
        if !bool::from(
            code.sig
                .as_bytes()
                .ct_eq(self.sign_qr(code.sid, &code.nonce).as_bytes()),
        ) {
            return Err(Error::InvalidQrCode);
        }
        let claim = sqlx::query_as(
            "update auth.qr_logins set claimed_at = now() where id = $1 and claimed_at is null and expires_at > now()
             returning tenant_id, user_id, generation, api_key_id",
        );
        let claim: Option<(Uuid, Uuid, i32, Option<Uuid>)> =
            claim.bind(code.sid).fetch_optional(self.pool()).await?;
        let (tenant_id, user_id, generation, key_id) = claim.ok_or(Error::InvalidQrCode)?;
        let user = self
            .current::<User>(tenant_id.into(), user_id.into())
            .await?;
        let is_revoked = match key_id {
            Some(id) => {
                self.current::<ApiKey>(tenant_id.into(), id.into())
                    .await?
                    .is_revoked
            }
            None => false,
        };
        if is_revoked
            || !user.is_active
            || user.generation != generation
            || user.require_unprivileged().is_err()
        {
            return Err(Error::InvalidQrCode);
        }
        self.open_session(tenant_id.into(), user).await
    }

    pub async fn qr_status(&self, by: Integration, sid: Uuid) -> Result<QrStatus> {
        let sql = "select claimed_at is not null, expires_at <= now() from auth.qr_logins where id = $1 and tenant_id = $2";
        match sqlx::query_as(sql)
            .bind(sid)
            .bind(by.tenant_id.0)
            .fetch_optional(self.pool())
            .await?
        {
            Some((true, _)) => Ok(QrStatus::Claimed),
            Some((false, true)) => Ok(QrStatus::Expired),
            Some((false, false)) => Ok(QrStatus::Pending),
            None => Err(Refusal::not_found("login", "sid").into()),
        }
    }
}
