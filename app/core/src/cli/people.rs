//! Finding a person by what an operator typed.

use anyhow::{Context, Result, bail};
use domain_core::identity::{User, login_name};
use event_store::{Scope, read};
use sqlx::PgPool;
use uuid::Uuid;

use crate::{Deployment, database};

/// A person's id, from their id, their stream's name, their email or their username.
pub async fn find(
    deployment: &Deployment,
    pool: &PgPool,
    tenant: Option<Uuid>,
    name: &str,
) -> Result<Uuid> {
    let by_id = name
        .parse()
        .ok()
        .or(stream_name(deployment, name).map(|(_, id)| id));
    let vault = match (database::vault(deployment, pool).await, by_id) {
        // An auditor has no master key, and so can give only an id.
        (Err(_), Some(id)) => return Ok(id),
        (vault, _) => vault?,
    };
    let key = vault.claim_key(User::LOGIN_CLAIM, &login_name(name));
    let stream = read::claim(pool, Scope::Deployment, &key).await?;
    let by_login = stream
        .filter(|stream| tenant.is_none_or(|id| id == stream.tenant_id))
        .and_then(|stream| stream.uuid());

    if let Some((user, named)) = by_login.zip(by_id)
        && user != named
    {
        bail!(
            "{name:?} is an id, and also the username of the user {user}. Give that user's id, or write the other id without its hyphens"
        );
    }
    by_id
        .or(by_login)
        .with_context(|| format!("nobody here has the id, email or username {name:?}"))
}

/// The two parts of `KIND-ID`, if the kind is known.
pub fn stream_name<'a>(deployment: &Deployment, name: &'a str) -> Option<(&'a str, Uuid)> {
    let (kind, id) = name.split_once('-')?;
    deployment.registry().kind(kind)?;
    Some((kind, id.parse().ok()?))
}
