use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use chrono::NaiveDate;
use commands::field::{NewVersion, Rehearse};
use domain::field::Form;
use domain::{FormId, TenantId};
use projections::Reader;
use replay_tools::entries::{self, ExportOptions};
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
    let library = Reader::on(&mut *pool.acquire().await?, tenant)
        .library(Arc::default())
        .await?;
    Ok(library
        .forms
        .values()
        .map(|form| form.state.clone())
        .filter(|form| !form.versions.is_empty())
        .collect())
}

async fn find(pool: &PgPool, tenant: TenantId, wanted: &str) -> Result<FormId> {
    if let Ok(id) = wanted.parse() {
        return Ok(FormId(id));
    }
    match &published(pool, tenant)
        .await?
        .iter()
        .filter(|form| domain::plain(name(form)) == domain::plain(wanted))
        .collect::<Vec<_>>()[..]
    {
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
            Self::List { tenant, output } => {
                let pool = database::connect_migrated(deployment).await?;
                let tenant = tenants::find(&pool, &tenant).await?.into();
                let mut json = Vec::new();
                let mut rows = Vec::new();
                for form in published(&pool, tenant).await? {
                    let (views, versions): (Vec<_>, _) = (
                        form.layout(tenant)
                            .into_iter()
                            .flat_map(|table| table.views)
                            .collect(),
                        form.versions.len(),
                    );
                    json.push(json!({"id": form.id, "name": name(&form), "versions": versions, "is_retired": form.is_retired, "views": views}));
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
        }
    }
}

impl Import {
    async fn run(self, deployment: &Deployment) -> Result<()> {
        let import = xlsform::read(
            &files::read_up_to(&self.file, MAX_FILE_BYTES)?,
            &stem(&self.file),
        );
        let mut import = import.with_context(|| self.file.display().to_string())?;
        import.form.category = self.category;
        let mut json = json!(import);
        let draft = import.form;
        let mut lines: Vec<_> = import
            .warnings
            .iter()
            .map(|warning| printable(&format!("Warning: {warning}")))
            .collect();
        let summary = printable(&format!(
            "{}: {} questions on {} pages.",
            draft.name,
            draft.field_count(),
            draft.pages.len()
        ));
        let mut outcome = "This is a preview; nothing was changed.".to_owned();
        if let Some(tenant) = &self.tenant {
            let pool = database::connect_migrated(deployment).await?;
            let tenant = tenants::find(&pool, tenant).await?;
            let form = if let Some(form) = &self.form {
                Some(find(&pool, tenant.into(), form).await?)
            } else {
                None
            };
            let tree: Result<Value> = match form {
                form if self.dry_run => {
                    deployment
                        .execute(&pool, tenant, &Adapted(&Rehearse(draft)), &form)
                        .await
                }
                Some(form) => {
                    deployment
                        .execute(&pool, tenant, &Adapted(&NewVersion(draft)), &form)
                        .await
                }
                None => {
                    deployment
                        .execute(&pool, tenant, &Adapted(&draft), &())
                        .await
                }
            };
            let tree = tree.context("nothing was published")?;
            if !self.dry_run {
                json["published"] = json!({"id_formulario": tree["id_formulario"], "version_vigente": tree["version_vigente"]});
                outcome = format!(
                    "Published as form {}.",
                    tree["id_formulario"].as_str().unwrap_or_default()
                );
            }
        }
        lines.push(format!("{summary} {outcome}"));
        self.output.print(&json, lines.join("\n"))
    }
}

impl Export {
    async fn run(self, deployment: &Deployment) -> Result<()> {
        let Self {
            form,
            tenant,
            out,
            from,
            to,
            group,
            semicolons,
            output,
        } = self;
        let ending = json!(
            out.extension()
                .unwrap_or_default()
                .to_string_lossy()
                .to_lowercase()
        );
        let format = Deserialize::deserialize(ending)
            .ok()
            .context("the file's name must end in .xlsx, .csv, .geojson or .zip")?;
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, &tenant).await?.into();
        let vault = database::vault(deployment, &pool).await?;
        let form = find(&pool, tenant, &form).await?;
        let mut out = Out::to(Some(&out))?;
        let progress = Progress::new();
        let options = ExportOptions {
            format: Some(format),
            from,
            to,
            group,
            semicolons: Some(semicolons),
        };
        let (mut file, count) =
            entries::export((&pool, &vault), (tenant, form), &options, &|step| {
                progress.show(step)
            })
            .await?;
        std::io::copy(&mut file, &mut out)?;
        drop(progress);
        out.finish()?;
        output.print(
            &json!({"entries": count}),
            format!("Wrote {count} entries."),
        )
    }
}
