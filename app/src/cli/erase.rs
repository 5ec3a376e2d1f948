use anyhow::{Context, Result};
use commands::field::EraseEntry;
use commands::identity::{Erase, Erasure};
use commands::{Actor, Commands, Request};
use domain::identity::{User, login_name};
use event_store::{Scope, read, vault};
use sqlx::PgPool;
use uuid::Uuid;

use super::tenants;
use crate::database::{self, WriteSide};
use crate::settings::Env;
use crate::terminal::Output;

#[derive(clap::Args)]
pub struct Args {
    /// A person's id, email or username, or entry-ID.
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
    pub async fn run(self, env: &Env) -> Result<()> {
        let pool = database::connect_migrated(env).await?;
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
        if let Some(person_id) = person
            .strip_prefix("entry-")
            .and_then(|id| id.parse::<Uuid>().ok())
        {
            return print(
                WriteSide::open(env, pool)
                    .await?
                    .run(tenant_id, &EraseEntry {}, &person_id.into())
                    .await?,
            );
        }
        let erasure = Erasure {
            tenant_id,
            person_id: find_person(env, &pool, tenant, person).await?,
        };
        erase(&WriteSide::open(env, pool).await?.commands, &erasure).await?;
        print(erasure)
    }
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
) -> commands::Result<bool> {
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
    env: &Env,
    pool: &PgPool,
    tenant: Option<Uuid>,
    name: &str,
) -> Result<Uuid> {
    if let Ok(id) = name
        .trim_start_matches("user-")
        .trim_start_matches("customer-")
        .parse()
    {
        return Ok(id);
    }
    let key = database::vault(env, pool)
        .await?
        .claim_key(User::LOGIN_CLAIM, &login_name(name));
    let stream = read::claim(pool, Scope::Deployment, &key).await?;
    let id = stream
        .filter(|stream| tenant.is_none_or(|id| id == stream.tenant_id))
        .and_then(|stream| stream.uuid());
    id.with_context(|| format!("nobody here has the id, email or username {name:?}"))
}
