//! A session starts at login, and lives for as long as its refresh token keeps rotating.

use std::sync::Arc;

use domain_core::TenantId;
use domain_core::identity::{LoginOrigin, User};
use sqlx::types::Json;
use uuid::Uuid;

use crate::tokens::Claims;
use crate::{ACCESS_SECONDS, Auth, Caller, Error, Login, REFRESH_SECONDS, Result};

/// A client whose answer was lost sends the same token again. Later than this, it is taken for a
/// thief.
const REPEAT_SECONDS: f64 = 60.0;

/// The session of a refresh token that has just been used.
#[derive(sqlx::FromRow)]
struct Refreshed {
    tenant_id: Uuid,
    user_id: Uuid,
    generation: i32,
    origin: Option<Json<LoginOrigin>>,
    reused: bool,
}

impl Auth {
    pub(crate) async fn open_session(
        &self,
        tenant_id: TenantId,
        user: Arc<User>,
        origin: Option<LoginOrigin>,
    ) -> Result<Login> {
        let session = Uuid::new_v4();
        sqlx::query(
            "with session as (insert into auth.sessions values ($1, $2, $3, $4, null, $5))
             insert into auth.refresh_tokens (session_id, number) values ($1, 1)",
        )
        .bind(session)
        .bind(tenant_id.0)
        .bind(user.id.0)
        .bind(user.generation)
        .bind(origin.map(Json))
        .execute(self.pool())
        .await?;
        self.issue(tenant_id, user, origin, session, 1)
    }

    /// Trades a refresh token for its successor. Reusing one ends the whole session.
    pub async fn refresh(&self, refresh_token: &str) -> Result<Login> {
        let (session, number) = self
            .keys
            .read_refresh(refresh_token)
            .ok_or(Error::InvalidToken)?;
        let used: Option<Refreshed> = sqlx::query_as(
            "with used as (
                 update auth.refresh_tokens t set used_at = coalesce(used_at, now()) from auth.sessions s
                 where s.id = t.session_id and s.id = $1 and t.number = $2 and s.revoked_at is null
                   and (t.used_at is not null or t.issued_at > now() - make_interval(secs => $3))
                 returning s.tenant_id, s.user_id, s.generation, s.origin, t.used_at < now() - make_interval(secs => $4) as reused
             ), successor as (
                 insert into auth.refresh_tokens (session_id, number)
                 select $1, $2 + 1 from used where not reused on conflict do nothing
             )
             select * from used",
        )
        .bind(session)
        .bind(number)
        .bind(REFRESH_SECONDS as f64)
        .bind(REPEAT_SECONDS)
        .fetch_optional(self.pool())
        .await?;
        let Refreshed {
            tenant_id,
            user_id,
            generation,
            origin,
            reused,
        } = used.ok_or(Error::InvalidToken)?;
        if reused {
            tracing::warn!(
                %session,
                %user_id,
                "a refresh token was reused; its session is revoked"
            );
            self.revoke(session).await?;
        }
        let user = self
            .commands
            .current::<User>(tenant_id.into(), user_id.into())
            .await?;
        if reused || !user.is_active || user.generation != generation {
            return Err(Error::InvalidToken);
        }
        let origin = origin.map(|Json(origin)| origin);
        self.issue(tenant_id.into(), user, origin, session, number + 1)
    }

    /// Ends the caller's session: at once on this node, and on the others at their next poll.
    pub async fn logout(&self, caller: &Caller) -> Result<()> {
        self.revoke(caller.claims.sid).await
    }

    async fn revoke(&self, session: Uuid) -> Result<()> {
        let revoke = sqlx::query(
            "update auth.sessions set revoked_at = now() where id = $1 and revoked_at is null",
        );
        revoke.bind(session).execute(self.pool()).await?;
        self.revocations.add(session);
        Ok(())
    }

    fn issue(
        &self,
        tenant_id: TenantId,
        user: Arc<User>,
        origin: Option<LoginOrigin>,
        sid: Uuid,
        number: i32,
    ) -> Result<Login> {
        let iat = chrono::Utc::now().timestamp();
        let claims = Claims {
            sub: user.id,
            tenant_id,
            sid,
            generation: user.generation,
            origin,
            iat,
            exp: iat + ACCESS_SECONDS,
        };
        let access_token = self.keys.access(&claims)?;
        let refresh_token = self.keys.refresh(sid, number);
        Ok(Login {
            caller: Caller {
                tenant_id,
                user,
                claims,
            },
            access_token,
            refresh_token,
        })
    }
}
