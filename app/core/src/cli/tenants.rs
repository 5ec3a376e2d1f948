//! `tenants`, and finding a tenant by what an operator typed.

use std::io::IsTerminal;

use anyhow::{Result, bail, ensure};
use commands_core::identity::{NewTenant, PasswordHash, ResetPassword};
use domain_core::Aggregate;
use domain_core::identity::Tenant;
use event_store::codec::Fold;
use event_store::{Event, Scope, read, select_events};
use serde_json::Value;
use sqlx::PgPool;
use uuid::Uuid;

use super::people;
use crate::Deployment;
use crate::database;
use crate::secrets;
use crate::terminal::{Output, table};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Create a tenant and its first admin. The password comes from BITACORA_ADMIN_PASSWORD, or a prompt.
    #[command(
        after_help = "Example:\n  bitacora tenants create --slug la-ceiba --name 'La Ceiba' --admin-email ana@example.com"
    )]
    Create {
        /// A short name, unique in the deployment.
        #[arg(long)]
        slug: String,
        #[arg(long)]
        name: String,
        #[arg(long, value_name = "EMAIL")]
        admin_email: String,
        #[arg(long, value_name = "NAME", default_value = "Admin")]
        admin_name: String,
        #[command(flatten)]
        output: Output,
    },
    /// Set someone's password, such as an admin's, which no other admin may. It comes as for `create`.
    #[command(
        after_help = "Example:\n  bitacora tenants reset-password --tenant la-ceiba ana@example.com"
    )]
    ResetPassword {
        /// Their id, email or username.
        person: String,
        #[arg(long, value_name = "SLUG")]
        tenant: String,
        #[command(flatten)]
        output: Output,
    },
    /// List the tenants.
    #[command(after_help = "Example:\n  bitacora tenants list --json")]
    List(Output),
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        match self {
            Self::Create {
                slug,
                name,
                admin_email,
                admin_name,
                output,
            } => {
                database::url(deployment)?;
                secrets::check(deployment, &["MASTER_KEY"])?;
                let tenant = NewTenant {
                    slug,
                    name,
                    admin_id: None,
                    admin_email,
                    admin_name,
                    admin_password: password()?,
                };
                let hash = PasswordHash(auth_core::hash_now(&tenant.admin_password)?);
                let pool = deployment.migrate().await?;
                let id = Uuid::now_v7();
                let created: Value = deployment.execute(&pool, id, &tenant, &hash).await?;
                let summary = format!(
                    "Created tenant {id}. {} can log in now.",
                    tenant.admin_email
                );
                output.print(&created, summary)
            }
            Self::ResetPassword {
                person,
                tenant,
                output,
            } => {
                let pool = database::connect_migrated(deployment).await?;
                let tenant = find(&pool, &tenant).await?;
                let user = people::find(deployment, &pool, Some(tenant), &person).await?;
                let reset = ResetPassword {
                    new_password: password()?,
                };
                let hash = PasswordHash(auth_core::hash_now(&reset.new_password)?);
                let answer: Value = deployment
                    .execute(&pool, tenant, &reset, &(user.into(), hash))
                    .await?;
                output.print(
                    &answer,
                    "The password is set, and their sessions have ended.",
                )
            }
            Self::List(output) => {
                let pool = database::connect_migrated(deployment).await?;
                let tenants = all(&pool).await?;
                let rows = tenants.iter().map(|tenant| {
                    [
                        tenant.slug.clone(),
                        tenant.id.to_string(),
                        tenant.name.clone(),
                    ]
                });
                output.print(&tenants, table(["SLUG", "ID", "NAME"], rows))
            }
        }
    }
}

fn password() -> Result<String> {
    if let Ok(password) = std::env::var("BITACORA_ADMIN_PASSWORD") {
        return Ok(password);
    }
    if !std::io::stdin().is_terminal() {
        bail!(
            "set BITACORA_ADMIN_PASSWORD, or run this in a terminal to be asked for the password"
        );
    }
    let password = rpassword::prompt_password("The admin's password: ")?;
    let repeated = rpassword::prompt_password("Again: ")?;
    ensure!(password == repeated, "the two passwords differ");
    Ok(password)
}

/// Every tenant, in order of slug. It reads the log, so it needs no read model.
pub async fn all(pool: &PgPool) -> Result<Vec<Tenant>> {
    let query = sqlx::query_as(select_events!(
        "join event_store.claims c using (tenant_id, stream) where c.scope = $1 and starts_with(c.key, $2)
         order by c.key, e.version"
    ));
    let events: Vec<Event> = query
        .bind(Uuid::nil())
        .bind(Tenant::slug_claim(""))
        .fetch_all(pool)
        .await?;
    let fold = Fold {
        upcasters: Tenant::UPCASTERS,
        apply: Tenant::apply,
    };
    events
        .chunk_by(|a, b| a.tenant_id == b.tenant_id)
        .map(|stream| Ok(fold.over(stream)?))
        .collect()
}

/// A tenant's id, from its slug or its id.
pub async fn find(pool: &PgPool, name: &str) -> Result<Uuid> {
    let claim = Tenant::slug_claim(name);
    if let Some(stream) = read::claim(pool, Scope::Deployment, &claim).await? {
        return Ok(stream.tenant_id);
    }
    for tenant in all(pool).await? {
        if name.parse() == Ok(tenant.id.0) {
            return Ok(tenant.id.0);
        }
    }
    bail!("there is no tenant {name:?}; `bitacora tenants list` shows them")
}

/// As [`find`], for an optional `--tenant`.
pub async fn find_if(pool: &PgPool, name: Option<&str>) -> Result<Option<Uuid>> {
    let Some(name) = name else { return Ok(None) };
    let id = find(pool, name).await?;
    Ok(Some(id))
}
