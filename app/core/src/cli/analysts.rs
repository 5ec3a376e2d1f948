//! `analysts`: their logins, and what the catalog shows them of other tenants.

use anyhow::{Result, ensure};
use replay_core::analysts;
use replay_core::hidden_names::{self, Names};
use replay_core::rebuild::{self, Stale};
use serde_json::json;
use sqlx::PgPool;

use super::tenants;
use crate::Deployment;
use crate::database;
use crate::terminal::{Output, Progress, note, printable, table};

/// How many tenants the advice names.
const NAMED_TENANTS: usize = 10;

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
    /// Give a tenant's views and columns opaque names, since every login can list them. Queries must use the new names.
    #[command(after_help = "Example:\n  bitacora analysts hide-names --tenant demo")]
    HideNames(NamesArgs),
    /// Name a tenant's views and columns after its own words again.
    #[command(after_help = "Example:\n  bitacora analysts show-names --tenant demo")]
    ShowNames(NamesArgs),
}

#[derive(clap::Args)]
pub struct NamesArgs {
    #[arg(long, value_name = "SLUG")]
    tenant: String,
    #[command(flatten)]
    output: Output,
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
            } => grant(deployment, &pool, &tenant, login, max_seconds, output).await,
            Self::Revoke {
                login,
                tenant,
                output,
            } => revoke(&pool, login, tenant, output).await,
            Self::List(output) => list(&pool, output).await,
            Self::HideNames(args) => set_names(deployment, &pool, args, Names::Hidden).await,
            Self::ShowNames(args) => set_names(deployment, &pool, args, Names::Shown).await,
        }
    }
}

fn default_login(slug: &str) -> String {
    format!("analyst_{}", slug.to_lowercase().replace('-', "_"))
}

async fn grant(
    deployment: &Deployment,
    pool: &PgPool,
    tenant: &str,
    login: Option<String>,
    max_seconds: i32,
    output: Output,
) -> Result<()> {
    let tenant_id = tenants::find(pool, tenant).await?;
    let login = login.unwrap_or_else(|| default_login(tenant));
    let advice = advice_on_names(deployment, pool).await?;
    let (mut url, _) = database::url_without_password(deployment)?;
    let database: String = sqlx::query_scalar("select current_database()::text")
        .fetch_one(pool)
        .await?;
    url.set_path(&database);

    let password = analysts::grant(pool, tenant_id, &login, max_seconds).await?;
    // A URL with no host, as for a Unix socket, has no place for a user.
    if url.set_username(&login).is_err() || url.set_password(Some(&password)).is_err() {
        url.query_pairs_mut()
            .append_pair("user", &login)
            .append_pair("password", &password);
    }

    if let Some(advice) = advice {
        note(format!("Note: {advice}."));
    }
    let json = json!({"login": login, "password": password, "url": url.as_str()});
    let summary = format!(
        "{login} can now read {tenant}'s analytics. The password is shown only this once:\n{url}"
    );
    output.print(&json, summary)
}

async fn revoke(
    pool: &PgPool,
    login: Option<String>,
    tenant: Option<String>,
    output: Output,
) -> Result<()> {
    let mut logins = Vec::from_iter(login);
    if let Some(tenant) = tenant {
        let tenant_id = tenants::find(pool, &tenant).await?;
        for analyst in analysts::list(pool).await? {
            if analyst.tenant_id == tenant_id {
                logins.push(analyst.login);
            }
        }
    }
    ensure!(!logins.is_empty(), "this tenant has no analysts");

    for login in &logins {
        analysts::revoke(pool, login).await?;
    }
    let summary = format!("Revoked {}.", logins.join(", "));
    output.print(&json!({"revoked": logins}), summary)
}

async fn list(pool: &PgPool, output: Output) -> Result<()> {
    let all = analysts::list(pool).await?;
    let tenants = tenants::all(pool).await?;
    let mut rows = Vec::new();
    for analyst in &all {
        let tenant = tenants
            .iter()
            .find(|tenant| tenant.id.0 == analyst.tenant_id);
        let slug = tenant.map(|tenant| tenant.slug.clone()).unwrap_or_default();
        rows.push([analyst.login.clone(), slug, analyst.max_seconds.to_string()]);
    }
    output.print(&all, table(["LOGIN", "TENANT", "MAX SECONDS"], rows))
}

async fn set_names(
    deployment: &Deployment,
    pool: &PgPool,
    args: NamesArgs,
    names: Names,
) -> Result<()> {
    let NamesArgs { tenant, output } = args;
    let tenant_id = tenants::find(pool, &tenant).await?;
    let registry = deployment.registry();

    // An older release's read models have no opaque names.
    let progress = Progress::new();
    rebuild::bring_up_to_date(registry, pool, Stale::Outdated, &|step| progress.show(step)).await?;
    drop(progress);
    let dependents = hidden_names::set(registry, pool, tenant_id, names).await?;

    let is_hidden = names == Names::Hidden;
    if is_hidden && !dependents.is_empty() {
        note(format!(
            "Warning: these views are built on the tenant's, and keep working: {}. The catalog still has the names \
             that they were made with. To hide those, drop each one and create it again with neutral names.",
            printable(&dependents.join(", "))
        ));
    }
    let login = default_login(&tenant);
    if is_hidden
        && analysts::list(pool)
            .await?
            .iter()
            .any(|analyst| analyst.login == login)
    {
        note(format!(
            "Note: every login can see the name of the login {login}. `analysts grant --login` takes another."
        ));
    }

    let summary = match names {
        Names::Hidden => format!("The views of {tenant} have opaque names."),
        Names::Shown => format!(
            "The views of {tenant} are named after its own words, which every login can list."
        ),
    };
    let json =
        json!({"tenant_id": tenant_id, "is_hidden": is_hidden, "dependent_views": dependents});
    output.print(&json, summary)
}

/// What to tell an operator, if one tenant's analysts could list another's words.
pub(super) async fn advice_on_names(
    deployment: &Deployment,
    pool: &PgPool,
) -> Result<Option<String>> {
    let all = tenants::all(pool).await?;
    if all.len() < 2 || !deployment.registry().has_tenant_views() {
        return Ok(None);
    }
    let hidden = hidden_names::tenants(pool).await?;
    let mut exposed = Vec::new();
    for tenant in all {
        if !hidden.contains(&tenant.id.0) {
            exposed.push(tenant.slug);
        }
    }
    if exposed.is_empty() {
        return Ok(None);
    }

    let others = exposed.len().saturating_sub(NAMED_TENANTS);
    exposed.truncate(NAMED_TENANTS);
    let mut slugs = exposed.join(", ");
    if others > 0 {
        slugs += &format!(" and {others} more");
    }
    Ok(Some(format!(
        "any tenant's analyst can list the names of the views and columns of {slugs}. \
         `bitacora analysts hide-names --tenant SLUG` hides them"
    )))
}
