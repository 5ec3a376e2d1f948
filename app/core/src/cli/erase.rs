use anyhow::{Context, Result};
use commands_core::identity::{Erase, EraseOfKind, Erasure};
use commands_core::{Actor, Commands, Request};
use domain_core::identity::{User, login_name};
use event_store::{Scope, read, vault};
use sqlx::PgPool;
use uuid::Uuid;

use super::tenants;
use crate::Deployment;
use crate::database;
use crate::terminal::Output;

#[derive(clap::Args)]
pub struct Args {
    /// A person's id, email or username, or a stream's name, such as entry-ID.
    #[arg(required_unless_present = "list", requires = "tenant")]
    person: Option<String>,
    #[arg(long, value_name = "SLUG")]
    tenant: Option<String>,
    /// Print everyone who has been erased. With --json, that is the file that `restore --erasures` takes.
    #[arg(long, conflicts_with = "person")]
    list: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find_if(&pool, self.tenant.as_deref()).await?;
        let print = |it: Erasure| {
            self.output.print(
                &it,
                format!("{} of tenant {} is erased.", it.person_id, it.tenant_id),
            )
        };
        let (Some(person), Some(tenant_id)) = (&self.person, tenant) else {
            return all(&pool)
                .await?
                .filter(|it| tenant.is_none_or(|id| id == it.tenant_id))
                .try_for_each(print);
        };
        if let Some((kind, id)) = stream_name(deployment, person) {
            let command = EraseOfKind(kind.into());
            return print(deployment.execute(&pool, tenant_id, &command, &id).await?);
        }
        let person_id = find_person(deployment, &pool, tenant, person).await?;
        print(
            deployment
                .execute(&pool, tenant_id, &Erase { person_id }, &())
                .await?,
        )
    }
}

/// The two parts of `KIND-ID`.
fn stream_name<'a>(deployment: &Deployment, name: &'a str) -> Option<(&'a str, Uuid)> {
    let (kind, id) = name.split_once('-')?;
    deployment.registry().kind(kind)?;
    Some((kind, id.parse().ok()?))
}

pub async fn all(pool: &PgPool) -> Result<impl Iterator<Item = Erasure> + use<>> {
    Ok(vault::erased(pool)
        .await?
        .into_iter()
        .map(|(tenant_id, person_id)| Erasure {
            tenant_id,
            person_id,
        }))
}

pub async fn erase(
    commands: &Commands,
    &Erasure {
        tenant_id,
        person_id,
    }: &Erasure,
) -> commands_core::Result<bool> {
    Ok(!commands
        .execute(
            &Request::new(tenant_id.into(), Actor::Operator),
            &Erase { person_id },
            &(),
        )
        .await?
        .repeated)
}

/// A person's id, from their id or their email.
pub async fn find_person(
    deployment: &Deployment,
    pool: &PgPool,
    tenant: Option<Uuid>,
    name: &str,
) -> Result<Uuid> {
    if let Ok(id) = name.parse() {
        return Ok(id);
    }
    if let Some((_, id)) = stream_name(deployment, name) {
        return Ok(id);
    }
    let key = database::vault(deployment, pool)
        .await?
        .claim_key(User::LOGIN_CLAIM, &login_name(name));
    let stream = read::claim(pool, Scope::Deployment, &key).await?;
    let id = stream
        .filter(|stream| tenant.is_none_or(|id| id == stream.tenant_id))
        .and_then(|stream| stream.uuid());
    id.with_context(|| format!("nobody here has the id, email or username {name:?}"))
}
