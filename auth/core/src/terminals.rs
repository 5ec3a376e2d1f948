//! What devices say of themselves when they log in with a code. Like sessions, that is not history.

use domain_core::identity::User;
use domain_core::{Clearance, Personal, Refusal, TenantId, UserId, Viewer};
use secrets::Opener;
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Auth, Caller, Result};

/// A user's oldest terminal is forgotten when they have more.
const MAX_PER_USER: i64 = 20;
const MAX_INFO_BYTES: usize = 10_000;

/// One login of a device.
#[derive(Serialize, ToSchema)]
pub struct Terminal {
    /// A number, as text.
    pub id: String,
    /// Its user's username, or else their email.
    pub nombre_usuario: String,
    /// The `device_info` that it sent.
    pub terminal_info: Value,
}

/// A device's description, within the limit.
pub struct TerminalInfo(String);

impl TerminalInfo {
    /// Refuses one that is too long.
    pub fn new(info: Map<String, Value>) -> Result<Self, Refusal> {
        let json = Value::from(info).to_string();
        if json.len() > MAX_INFO_BYTES {
            return Err(Refusal::invalid(
                "device_info",
                format!("must be at most {MAX_INFO_BYTES} bytes"),
            ));
        }
        Ok(Self(json))
    }
}

impl Auth {
    /// Keeps a device's description under its user's key, so that erasing them erases it.
    pub async fn note_terminal(
        &self,
        caller: &Caller,
        TerminalInfo(json): &TerminalInfo,
    ) -> Result<()> {
        let tenant_id = caller.tenant_id.0;
        let user_id = caller.user.id.0;
        #[expect(
            clippy::disallowed_methods,
            reason = "it seals with the key of the device's own user"
        )]
        let mut keys = self.vault().keys(tenant_id, &[user_id]).await?;
        let key = keys.remove(&user_id).ok_or(Refusal::Erased)?;

        let sql = "with oldest as (
                       delete from auth.terminals where id in (
                           select id from auth.terminals where (tenant_id, user_id) = ($1, $2) order by id desc offset $4)
                   )
                   insert into auth.terminals (tenant_id, user_id, info) values ($1, $2, $3)";
        sqlx::query(sql)
            .bind(tenant_id)
            .bind(user_id)
            .bind(key.seal(json)?)
            .bind(MAX_PER_USER - 1)
            .execute(self.pool())
            .await?;
        Ok(())
    }

    /// One user's, or the whole tenant's, oldest first. The route decides who may see them.
    pub async fn terminals(
        &self,
        tenant_id: TenantId,
        user: Option<UserId>,
    ) -> Result<Vec<Terminal>> {
        let sql = "select id, user_id, info from auth.terminals where tenant_id = $1 and user_id = coalesce($2, user_id) order by id";
        let rows: Vec<(i64, Uuid, String)> = sqlx::query_as(sql)
            .bind(tenant_id.0)
            .bind(user.map(Uuid::from))
            .fetch_all(self.pool())
            .await?;

        let mut terminals = Vec::new();
        for (id, subject, sealed) in rows {
            let owner = self
                .commands
                .current::<User>(tenant_id, subject.into())
                .await?;
            let clearance = Clearance::of(&Viewer::Operator, &*owner);
            let login = owner
                .profile
                .username
                .as_ref()
                .unwrap_or(&owner.profile.email);
            let info = Personal { subject, sealed };
            let opened = Opener::new(self.vault(), tenant_id, &clearance)
                .values([login, &info])
                .await?;
            if let [Some(nombre_usuario), Some(json)] = opened {
                terminals.push(Terminal {
                    id: id.to_string(),
                    nombre_usuario,
                    terminal_info: json.parse().unwrap_or_default(),
                });
            }
        }
        Ok(terminals)
    }
}
