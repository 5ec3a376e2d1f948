//! Staff devices: what each last fetched, and its push token. Like sessions, they are not history.

use std::collections::BTreeMap;

use domain::identity::User;
use domain::restaurant::Language;
use domain::{
    Clearance, DatasetId, FormId, Personal, Refusal, TenantId, Timestamp, UserId, VersionId, Viewer,
};
use secrets::Opener;
use serde::{Deserialize, Serialize};
use sqlx::PgPool;
use sqlx::types::Json;
use utoipa::ToSchema;

use crate::{Auth, Caller, Result};

/// A user's oldest device is forgotten when they have more.
const MAX_DEVICES: i64 = 200;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Device {
    pub user_id: UserId,
    pub device_id: String,
    /// The version of each form that it last fetched.
    pub forms: BTreeMap<FormId, VersionId>,
    /// The same for each dataset, by `fuente_id`.
    pub datasets: BTreeMap<DatasetId, usize>,
    pub seen_at: Timestamp,
    pub platform: Option<String>,
    pub has_push_token: bool,
}

pub struct PushTarget {
    pub token: String,
    pub language: Language,
}

impl Auth {
    pub async fn note_fetch(
        &self,
        caller: &Caller,
        device: &str,
        forms: BTreeMap<FormId, VersionId>,
        datasets: BTreeMap<DatasetId, usize>,
    ) -> Result<()> {
        let note = sqlx::query(
            "with oldest as (
                 delete from auth.devices where (tenant_id, user_id) = ($1, $2) and device_id in (
                     select device_id from auth.devices where (tenant_id, user_id) = ($1, $2) and device_id <> $3
                     order by seen_at desc offset $6)
             )
             insert into auth.devices as d values ($1, $2, $3, $4, $5) on conflict (tenant_id, user_id, device_id)
             do update set forms = d.forms || $4, datasets = d.datasets || $5, seen_at = now()",
        );
        note.bind(caller.tenant_id.0)
            .bind(caller.user.id.0)
            .bind(device)
            .bind(Json(forms))
            .bind(Json(datasets))
            .bind(MAX_DEVICES - 1)
            .execute(self.pool())
            .await?;
        Ok(())
    }

    /// With no token, the device is no longer reminded.
    pub async fn set_push_token(
        &self,
        caller: &Caller,
        device: &str,
        platform: Option<&str>,
        token: Option<&str>,
        language: Option<Language>,
    ) -> Result<()> {
        let tenant_id = caller.tenant_id.0;
        let user_id = caller.user.id.0;
        #[expect(
            clippy::disallowed_methods,
            reason = "it seals with the key of the token's own user"
        )]
        let mut keys = self.vault().keys(tenant_id, &[user_id]).await?;
        let key = keys.remove(&user_id).ok_or(Refusal::Erased)?;
        // This makes room for it, if it is new.
        self.note_fetch(caller, device, BTreeMap::new(), BTreeMap::new())
            .await?;
        let mark = token.map(|token| self.push_mark(caller.tenant_id, token));
        let sealed_token = match token {
            Some(token) => Some(key.seal(token)?),
            None => None,
        };
        let set = sqlx::query(
            "with earlier as (
                 update auth.devices set push_token = null, push_mark = null
                 where push_mark = $6 and (user_id, device_id) <> ($2, $3)
             )
             insert into auth.devices (tenant_id, user_id, device_id, platform, push_token, push_mark, language)
             values ($1, $2, $3, $4, $5, $6, $7) on conflict (tenant_id, user_id, device_id)
             do update set platform = $4, push_token = $5, push_mark = $6, language = $7, seen_at = now()",
        );
        set.bind(tenant_id)
            .bind(user_id)
            .bind(device)
            .bind(platform)
            .bind(sealed_token)
            .bind(mark)
            .bind(language.map(|language| language.to_string()))
            .execute(self.pool())
            .await?;
        Ok(())
    }

    fn push_mark(&self, tenant: TenantId, token: &str) -> [u8; 32] {
        self.vault()
            .fingerprint(&[b"push token", tenant.0.as_bytes(), token.as_bytes()])
    }

    pub async fn forget_push_token(&self, tenant: TenantId, token: &str) -> Result<()> {
        let forget = sqlx::query(
            "update auth.devices set push_token = null, push_mark = null where push_mark = $1",
        );
        let mark = self.push_mark(tenant, token);
        forget.bind(mark).execute(self.pool()).await?;
        Ok(())
    }

    /// These users' devices that have a push token.
    pub async fn push_devices(
        &self,
        tenant: TenantId,
        users: &[UserId],
    ) -> Result<Vec<(UserId, String)>> {
        let sql = "select user_id, device_id from auth.devices \
                   where tenant_id = $1 and user_id = any($2) and push_token is not null";
        let user_ids: Vec<_> = users.iter().map(|user| user.0).collect();
        let rows = sqlx::query_as(sql)
            .bind(tenant.0)
            .bind(user_ids)
            .fetch_all(self.pool())
            .await?;
        let devices = rows
            .into_iter()
            .map(|(user, device)| (UserId(user), device))
            .collect();
        Ok(devices)
    }

    pub async fn push_target(
        &self,
        tenant: TenantId,
        user: UserId,
        device: &str,
    ) -> Result<Option<PushTarget>> {
        let sql = "select push_token, to_json(coalesce(language, 'es')) from auth.devices
                   where (tenant_id, user_id, device_id) = ($1, $2, $3) and push_token is not null";
        let found = sqlx::query_as(sql)
            .bind(tenant.0)
            .bind(user.0)
            .bind(device)
            .fetch_optional(self.pool())
            .await?;
        let Some((sealed, Json(language))): Option<(String, _)> = found else {
            return Ok(None);
        };
        // The notification is on its way to this user.
        let owner = self.current::<User>(tenant, user).await?;
        let clearance = Clearance::of(&Viewer::Staff(owner.clone()), &*owner);
        let opener = Opener::new(self.vault(), tenant, &clearance);
        let personal = Personal {
            subject: user.0,
            sealed,
        };
        let token = opener.value(&personal).await?;
        Ok(token.map(|token| PushTarget { token, language }))
    }

    /// One user's, or the whole tenant's.
    pub async fn terminals(
        &self,
        tenant: TenantId,
        user: Option<UserId>,
    ) -> Result<Vec<auth_core::terminals::Terminal>> {
        Ok(self.staff.terminals(tenant, user).await?)
    }

    /// The last seen come first.
    pub async fn devices(&self, tenant: TenantId) -> Result<Vec<Device>> {
        let sql = "select to_json(d) from (select *, push_token is not null as has_push_token from auth.devices) d
                   where tenant_id = $1 order by seen_at desc";
        let rows = sqlx::query_scalar(sql)
            .bind(tenant.0)
            .fetch_all(self.pool())
            .await?;
        Ok(rows.into_iter().map(|Json(device)| device).collect())
    }
}

/// Deletes the devices that have not been seen for a year.
pub async fn forget_old_devices(pool: &PgPool) -> sqlx::Result<()> {
    let sql = "delete from auth.devices where seen_at < now() - interval '1 year'";
    sqlx::query(sql).execute(pool).await?;
    Ok(())
}
