mod migration;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use chrono::NaiveDate;
use commands::field::{ImportForm, KeepMedia, Rehearse};
use domain::field::Form;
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
    /// Write a form's latest version as an ODK XForm.
    #[command(
        after_help = "Examples:\n  bitacora forms xform 'Muestreo de caña' --tenant demo > muestreo.xml"
    )]
    Xform {
        /// Its name or its id.
        form: String,
        #[arg(long, value_name = "SLUG")]
        tenant: String,
    },
    /// Bring in the database of a Santa Ana forms server, with its ids. It can be run again.
    #[command(
        after_help = "Example:\n  bitacora forms migrate --from postgres://localhost/santa_ana --tenant demo --dry-run"
    )]
    Migrate(migration::Migrate),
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
    /// A folder with the pictures and sounds that its labels name.
    #[arg(long, value_name = "DIR")]
    media: Option<PathBuf>,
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
    /// Write CSV for programs, with every value exactly as it is. A spreadsheet may run a formula in it.
    #[arg(long)]
    exact: bool,
    /// Write choices as their labels, in one of the form's languages or `default`.
    #[arg(long, value_name = "LANGUAGE")]
    labels: Option<String>,
    /// Add a column for each choice of a multiple.
    #[arg(long)]
    split_choices: bool,
    /// Add columns for UTC offsets, GPS altitude and accuracy, WKT, flags and what was set aside.
    #[arg(long)]
    details: bool,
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
            Self::Xform { form, tenant } => xform(deployment, &tenant, &form).await,
            Self::Migrate(migrate) => migrate.run(deployment).await,
            Self::List { tenant, output } => list(deployment, &tenant, output).await,
        }
    }
}

async fn xform(deployment: &Deployment, tenant: &str, wanted: &str) -> Result<()> {
    let pool = database::connect_migrated(deployment).await?;
    let tenant = TenantId(tenants::find(&pool, tenant).await?);
    let id = find(&pool, tenant, wanted).await?;
    let forms = published(&pool, tenant).await?;
    let form = forms
        .iter()
        .find(|form| form.id == id)
        .context("there is no form with that id")?;
    let latest = form.versions.last().context("the form has no version")?;

    let mut out = Out::to(None)?;
    std::io::Write::write_all(&mut out, form.xform(latest).as_bytes())?;
    out.finish()?;
    Ok(())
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
        let form = self.form_so_far(deployment).await?;
        let import = xlsform::read_next_version(&bytes, &stem(&self.file), &form);
        let mut import = import.with_context(|| self.file.display().to_string())?;
        import.form.category.clone_from(&self.category);

        let mut json = json!(import);
        let mut lines = Vec::new();
        for warning in &import.warnings {
            lines.push(printable(&format!("Warning: {warning}")));
        }
        let mut media = Vec::new();
        if let Some(folder) = &self.media {
            for name in &import.media {
                match read_media(folder, name) {
                    Ok(file) => media.push(file),
                    Err(error) => lines.push(printable(&format!(
                        "Warning: {name} is not uploaded: {error:#}"
                    ))),
                }
            }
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
            let tree = self
                .publish(
                    deployment,
                    tenant,
                    ImportForm {
                        draft,
                        workbook: bytes,
                    },
                    media,
                )
                .await?;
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

    /// One with no versions, unless `--form` names one.
    async fn form_so_far(&self, deployment: &Deployment) -> Result<Arc<Form>> {
        let Some((tenant, form)) = self.tenant.as_ref().zip(self.form.as_ref()) else {
            return Ok(Arc::default());
        };
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, tenant).await?.into();
        let id = find(&pool, tenant, form).await?;
        Ok(deployment.commands(pool).await?.current(tenant, id).await?)
    }

    /// Returns the form's tree. A dry run goes as far as that, and stores nothing.
    async fn publish(
        &self,
        deployment: &Deployment,
        tenant: &str,
        import: ImportForm,
        media: Vec<KeepMedia>,
    ) -> Result<Value> {
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, tenant).await?;
        let form = match &self.form {
            Some(form) => Some(find(&pool, tenant.into(), form).await?),
            None => None,
        };

        if self.dry_run {
            let rehearse = Rehearse(import.draft);
            return deployment
                .execute(&pool, tenant, &Adapted(&rehearse), &form)
                .await;
        }

        let tree = deployment
            .execute(&pool, tenant, &Adapted(&import), &form)
            .await;
        let tree: Value = tree.context("nothing was published")?;
        let id = FormId::deserialize(&tree["id_formulario"])?;
        for file in media {
            let kept: Result<Value> = deployment
                .execute(&pool, tenant, &Adapted(&file), &id)
                .await;
            kept.with_context(|| {
                format!(
                    "the form was published as {id}, but {} was not uploaded",
                    file.name
                )
            })?;
        }
        Ok(tree)
    }
}

/// Only from the folder itself, whatever path a workbook names.
fn read_media(folder: &Path, name: &str) -> Result<KeepMedia> {
    if Path::new(name).file_name().is_none_or(|file| file != name) {
        bail!("its name has a folder in it");
    }
    let bytes = files::read_up_to(&folder.join(name), MAX_FILE_BYTES)?;
    if bytes.len() > MAX_FILE_BYTES {
        bail!("it is over {MAX_FILE_BYTES} bytes");
    }
    Ok(KeepMedia {
        name: name.into(),
        bytes,
    })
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
            exact: Some(self.exact),
            labels: self.labels,
            split_choices: Some(self.split_choices),
            details: Some(self.details),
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
