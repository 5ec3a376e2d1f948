use anyhow::{Result, ensure};
use replay_core::analysts;
use serde_json::json;

use super::tenants;
use crate::Deployment;
use crate::database;
use crate::terminal::{Output, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a PostgreSQL login that reads one tenant's rows of the analytics views. Again, it sets a new password.
    #[command(after_help = "Example:\n  bitacora analysts grant --tenant demo --login marta")]
    Grant {
        #[arg(long, value_name = "SLUG")]
        tenant: String,
        /// [default: analyst_SLUG]
        #[arg(long, value_name = "NAME")]
        login: Option<String>,
        /// A transaction that lasts longer is ended.
        #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(i32).range(1..=86_400))]
        max_seconds: i32,
        #[command(flatten)]
        output: Output,
    },
    /// End a login and its open sessions, or all of a tenant's.
    #[command(after_help = "Example:\n  bitacora analysts revoke marta")]
    Revoke {
        #[arg(required_unless_present = "tenant", conflicts_with = "tenant")]
        login: Option<String>,
        #[arg(long, value_name = "SLUG")]
        tenant: Option<String>,
        #[command(flatten)]
        output: Output,
    },
    /// List the logins.
    #[command(after_help = "Example:\n  bitacora analysts list")]
    List(Output),
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let pool = database::connect_migrated(deployment).await?;
        match self {
            Self::Grant {
                tenant,
                login,
                max_seconds,
                output,
            } => {
                let tenant_id = tenants::find(&pool, &tenant).await?;
                let login = login.unwrap_or_else(|| {
                    format!("analyst_{}", tenant.to_lowercase().replace('-', "_"))
                });
                let mut url = database::url_without_password(deployment)?.0;
                let password = analysts::grant(&pool, tenant_id, &login, max_seconds).await?;
                let name: String = sqlx::query_scalar("select current_database()::text")
                    .fetch_one(&pool)
                    .await?;
                url.set_path(&name);
                if url
                    .set_username(&login)
                    .and(url.set_password(Some(&password)))
                    .is_err()
                {
                    url.query_pairs_mut()
                        .append_pair("user", &login)
                        .append_pair("password", &password);
                }
                let summary = format!(
                    "{login} can now read {tenant}'s analytics. The password is shown only this once:\n{url}"
                );
                output.print(
                    &json!({"login": login, "password": password, "url": url.as_str()}),
                    summary,
                )
            }
            Self::Revoke {
                login,
                tenant,
                output,
            } => {
                let tenant = tenants::find_if(&pool, tenant.as_deref()).await?;
                let of_tenant = analysts::list(&pool)
                    .await?
                    .into_iter()
                    .filter(|it| Some(it.tenant_id) == tenant);
                let logins: Vec<_> = of_tenant.map(|it| it.login).chain(login).collect();
                ensure!(!logins.is_empty(), "this tenant has no analysts");
                for login in &logins {
                    analysts::revoke(&pool, login).await?;
                }
                output.print(
                    &json!({"revoked": logins}),
                    format!("Revoked {}.", logins.join(", ")),
                )
            }
            Self::List(output) => {
                let (all, tenants) = (analysts::list(&pool).await?, tenants::all(&pool).await?);
                let slug = |id| {
                    tenants
                        .iter()
                        .find(|it| it.id.0 == id)
                        .map(|it| it.slug.clone())
                        .unwrap_or_default()
                };
                let rows = all.iter().map(|it| {
                    [
                        it.login.clone(),
                        slug(it.tenant_id),
                        it.max_seconds.to_string(),
                    ]
                });
                output.print(&all, table(["LOGIN", "TENANT", "MAX SECONDS"], rows))
            }
        }
    }
}
