use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use chrono::NaiveDate;
use commands::field::{NewVersion, Rehearse};
use domain::field::{Draft, Form};
use domain::{FormId, TenantId};
use projections::Reader;
use replay_tools::entries::{self, ExportOptions};
use replay_tools::{Step, hidden_names};
use serde::Deserialize;
use serde_json::{Value, json};
use spreadsheets::xlsform;
use sqlx::PgPool;

use app_core::Deployment;
use app_core::cli::tenants;
use app_core::database;
use app_core::files::{self, Out};
use app_core::terminal::{Output, Progress, printable, table};
use commands::Adapted;
use spreadsheets::read::MAX_FILE_BYTES;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Publish an XLSForm, as ODK and KoboToolbox use them.
    #[command(
        after_help = "Examples:\n  bitacora forms import survey.xlsx --dry-run\n  bitacora forms import survey.xlsx --tenant demo"
    )]
    Import(Import),
    /// List a tenant's published forms, with their SQL views.
    #[command(after_help = "Example:\n  bitacora forms list --tenant demo")]
    List {
        #[arg(long, value_name = "SLUG")]
        tenant: String,
        #[command(flatten)]
        output: Output,
    },
    /// Write a form's entries, with their personal answers.
    #[command(
        after_help = "Example:\n  bitacora forms export 'Muestreo de caña' --tenant demo --from 2026-03-01 --out march.xlsx"
    )]
    Export(Export),
}

#[derive(clap::Args)]
pub struct Import {
    file: PathBuf,
    #[arg(long, value_name = "SLUG", required_unless_present = "dry_run")]
    tenant: Option<String>,
    /// Publish it as the next version of this form.
    #[arg(long, value_name = "NAME|ID", requires = "tenant")]
    form: Option<String>,
    #[arg(long)]
    category: Option<String>,
    /// Only read and check it. With no tenant, it needs no database.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub struct Export {
    /// Its name or its id.
    form: String,
    #[arg(long, value_name = "SLUG")]
    tenant: String,
    /// Its ending gives the format: xlsx, csv, geojson, or zip, which has the attachments.
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The first day, on the device's clock.
    #[arg(long, value_name = "YYYY-MM-DD")]
    from: Option<NaiveDate>,
    /// The last day.
    #[arg(long, value_name = "YYYY-MM-DD")]
    to: Option<NaiveDate>,
    /// For CSV and GeoJSON: the repeat group whose rows to write, instead of the entries.
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
    /// Write CSV with semicolons and decimal commas.
    #[arg(long)]
    semicolons: bool,
    #[command(flatten)]
    output: Output,
}

pub fn stem(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

fn name(form: &Form) -> &str {
    form.versions.last().map_or("", |version| &version.name)
}

async fn published(pool: &PgPool, tenant: TenantId) -> Result<Vec<Arc<Form>>> {
    let mut db = pool.acquire().await?;
    let library = Reader::on(&mut db, tenant).library(Arc::default()).await?;
    let mut forms: Vec<_> = library
        .forms
        .values()
        .map(|form| form.state.clone())
        .collect();
    forms.retain(|form| !form.versions.is_empty());
    Ok(forms)
}

async fn find(pool: &PgPool, tenant: TenantId, wanted: &str) -> Result<FormId> {
    if let Ok(id) = wanted.parse() {
        return Ok(FormId(id));
    }
    let mut forms = published(pool, tenant).await?;
    forms.retain(|form| domain::plain(name(form)) == domain::plain(wanted));
    match forms.as_slice() {
        [form] => Ok(form.id),
        [] => bail!("there is no form {wanted:?}; `bitacora forms list` shows them"),
        _ => bail!(
            "several forms are called {wanted:?}; give the id that `bitacora forms list` shows"
        ),
    }
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        match self {
            Self::Import(import) => import.run(deployment).await,
            Self::Export(export) => export.run(deployment).await,
            Self::List { tenant, output } => list(deployment, &tenant, output).await,
        }
    }
}

async fn list(deployment: &Deployment, tenant: &str, output: Output) -> Result<()> {
    let pool = database::connect_migrated(deployment).await?;
    let tenant = TenantId(tenants::find(&pool, tenant).await?);
    let is_hidden = hidden_names::tenants(&pool).await?.contains(&tenant.0);

    let mut json = Vec::new();
    let mut rows = Vec::new();
    for form in published(&pool, tenant).await? {
        let layout = if is_hidden {
            form.opaque_layout(tenant)
        } else {
            form.layout(tenant)
        };
        let views: Vec<_> = layout.into_iter().flat_map(|table| table.views).collect();
        let versions = form.versions.len();
        json.push(json!({
            "id": form.id,
            "name": name(&form),
            "versions": versions,
            "is_retired": form.is_retired,
            "views": views,
        }));
        let retired = if form.is_retired { " (retired)" } else { "" };
        rows.push([
            format!("{}{retired}", name(&form)),
            form.id.to_string(),
            versions.to_string(),
            views.join(" "),
        ]);
    }
    output.print(&json, table(["NAME", "ID", "VERSIONS", "VIEWS"], rows))
}

impl Import {
    async fn run(self, deployment: &Deployment) -> Result<()> {
        let bytes = files::read_up_to(&self.file, MAX_FILE_BYTES)?;
        let import = xlsform::read(&bytes, &stem(&self.file));
        let mut import = import.with_context(|| self.file.display().to_string())?;
        import.form.category.clone_from(&self.category);

        let mut json = json!(import);
        let mut lines = Vec::new();
        for warning in &import.warnings {
            lines.push(printable(&format!("Warning: {warning}")));
        }
        let draft = import.form;
        let summary = printable(&format!(
            "{}: {} questions on {} pages.",
            draft.name,
            draft.field_count(),
            draft.pages.len()
        ));

        let mut outcome = "This is a preview; nothing was changed.".to_owned();
        if let Some(tenant) = &self.tenant {
            let tree = self.publish(deployment, tenant, draft).await?;
            if !self.dry_run {
                let id = &tree["id_formulario"];
                json["published"] =
                    json!({"id_formulario": id, "version_vigente": tree["version_vigente"]});
                outcome = format!("Published as form {}.", id.as_str().unwrap_or_default());
            }
        }
        lines.push(format!("{summary} {outcome}"));
        self.output.print(&json, lines.join("\n"))
    }

    /// Returns the form's tree. A dry run goes as far as that, and stores nothing.
    async fn publish(&self, deployment: &Deployment, tenant: &str, draft: Draft) -> Result<Value> {
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, tenant).await?;
        let form = match &self.form {
            Some(form) => Some(find(&pool, tenant.into(), form).await?),
            None => None,
        };

        let tree = if self.dry_run {
            let rehearse = Rehearse(draft);
            deployment
                .execute(&pool, tenant, &Adapted(&rehearse), &form)
                .await
        } else if let Some(form) = form {
            let version = NewVersion(draft);
            deployment
                .execute(&pool, tenant, &Adapted(&version), &form)
                .await
        } else {
            deployment
                .execute(&pool, tenant, &Adapted(&draft), &())
                .await
        };
        tree.context("nothing was published")
    }
}

impl Export {
    async fn run(self, deployment: &Deployment) -> Result<()> {
        let extension = self.out.extension().unwrap_or_default();
        let extension = json!(extension.to_string_lossy().to_lowercase());
        let Ok(format) = Deserialize::deserialize(extension) else {
            bail!("the file's name must end in .xlsx, .csv, .geojson or .zip");
        };
        let options = ExportOptions {
            format: Some(format),
            from: self.from,
            to: self.to,
            group: self.group,
            semicolons: Some(self.semicolons),
        };

        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, &self.tenant).await?.into();
        let vault = database::vault(deployment, &pool).await?;
        let form = find(&pool, tenant, &self.form).await?;

        let mut out = Out::to(Some(&self.out))?;
        let progress = Progress::new();
        let observer = |step: Step| progress.show(step);
        let (mut file, count) =
            entries::export((&pool, &vault), (tenant, form), &options, &observer).await?;
        std::io::copy(&mut file, &mut out)?;
        drop(progress);
        out.finish()?;

        let summary = format!("Wrote {count} entries.");
        self.output.print(&json!({"entries": count}), summary)
    }
}
