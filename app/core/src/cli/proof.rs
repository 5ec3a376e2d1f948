//! `log verify`, `log checkpoint` and `log export`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use event_store::Event;
use event_store::checkpoint::Checkpoint;
use futures_util::TryStreamExt;
use replay_core::bundle::{self, Bundle};
use replay_core::verify::{self, Trust, Verdict};
use sqlx::PgPool;

use super::tenants;
use crate::Env;
use crate::files::{self, Out};
use crate::terminal::{Output, Progress, note};
use crate::{database, secrets};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("signed").multiple(true))]
pub struct Verify {
    #[arg(long, value_name = "SLUG")]
    tenant: Option<String>,
    /// A checkpoint that you kept. It shows a cut tail or a rewritten chain. May be repeated.
    #[arg(long, value_name = "FILE", group = "signed")]
    checkpoint: Vec<PathBuf>,
    /// Verify a file from `log export`, with no database and no secret.
    #[arg(long, value_name = "FILE", group = "signed")]
    bundle: Option<PathBuf>,
    /// Accept only checkpoints that this key signed. May be repeated.
    #[arg(long, value_name = "HEX", requires = "signed", value_parser = public_key)]
    public_key: Vec<Vec<u8>>,
    #[command(flatten)]
    output: Output,
}

fn public_key(text: &str) -> Result<Vec<u8>, &'static str> {
    match hex::decode(text.trim()) {
        Ok(key) if key.len() == 32 => Ok(key),
        _ => Err("a public key is 64 hex digits"),
    }
}

/// Verifies a bundle while `visit` is shown its events.
pub fn read_bundle(
    path: &Path,
    tenant: Option<&str>,
    trust: Trust,
    mut visit: impl FnMut(Event) -> replay_core::Result<()>,
) -> Result<Verdict> {
    let file = files::open(path)?;
    let progress = Progress::new();
    let mut is_that_tenant = tenant.is_none();
    let visit = |event: Event| {
        // A tenant's first event creates it, and so has its slug and its id.
        if event.tenant_seq == 1
            && let Some(name) = tenant
        {
            let data: serde_json::Value = serde_json::from_str(&event.data)?;
            let name = name.to_lowercase();
            is_that_tenant = data["slug"] == name || data["tenant_id"] == name;
        }
        if is_that_tenant { visit(event) } else { Ok(()) }
    };
    let verdict = Bundle::open(file)
        .and_then(|bundle| verify::bundle(bundle, trust, &|step| progress.show(step), visit));
    let verdict = verdict.with_context(|| path.display().to_string())?;
    ensure!(
        is_that_tenant || !verdict.intact,
        "{} is another tenant's bundle",
        path.display()
    );
    Ok(verdict)
}

fn require_intact(verdict: Verdict) -> Result<()> {
    match verdict.fault {
        Some(fault) => Err(fault.into()),
        None => Ok(()),
    }
}

/// For work that can go on without some blobs. It names those, and fails on any other fault.
pub fn require_sound_events(verdict: Verdict) -> Result<()> {
    name_missing_blobs(&verdict);
    if verdict.lacks_only_blobs {
        return Ok(());
    }
    require_intact(verdict)
}

fn name_missing_blobs(verdict: &Verdict) {
    for blob in &verdict.missing_blobs {
        note(format_args!("warning: {blob}"));
    }
}

impl Verify {
    pub async fn run(self, env: &Env) -> Result<()> {
        let mut trust = Trust {
            checkpoints: vec![],
            public_keys: self.public_key,
        };
        for path in &self.checkpoint {
            let found: Vec<Checkpoint> = files::json_values(path, "a checkpoint")?;
            ensure!(
                !found.is_empty(),
                "{} is not a checkpoint: it is empty",
                path.display()
            );
            trust.checkpoints.extend(found);
        }
        let verdict = if let Some(path) = &self.bundle {
            read_bundle(path, self.tenant.as_deref(), trust, |_| Ok(()))?
        } else {
            let pool = database::connect_migrated(env).await?;
            let tenant = tenants::find_if(&pool, self.tenant.as_deref()).await?;
            let progress = Progress::new();
            verify::log(&pool, tenant, trust, &|step| progress.show(step)).await?
        };
        if verdict.intact || self.output.json {
            let mut summary = format!(
                "Intact: {} events, up to position {}.",
                verdict.events, verdict.last_position
            );
            for key in &verdict.signed_by {
                summary += &format!("\nIt agrees with what the key {key} signed.");
            }
            self.output.print(&verdict, summary)?;
        }
        name_missing_blobs(&verdict);
        require_intact(verdict)
    }
}

#[derive(clap::Args)]
pub struct Signed {
    #[arg(long, value_name = "SLUG")]
    tenant: String,
    /// The file to write, or - for standard output.
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    output: Output,
}

impl Signed {
    async fn sign(&self, env: &Env) -> Result<(PgPool, Checkpoint, Out)> {
        let pool = database::connect_migrated(env).await?;
        let signer = secrets::signer(env)?;
        let tenant_id = tenants::find(&pool, &self.tenant).await?;
        let checkpoint = signer.sign_head(&pool, tenant_id).await?;
        let out = Out::to(Some(&self.out))?;
        Ok((pool, checkpoint, out))
    }

    fn finish(&self, out: Out, checkpoint: &Checkpoint) -> Result<()> {
        let was_file = out.finish()?;
        if !was_file {
            return Ok(());
        }
        let summary = format!(
            "Wrote {}, which covers {} events, up to position {}.\nPublic key: {}",
            self.out.display(),
            checkpoint.tenant_seq,
            checkpoint.position,
            hex::encode(&checkpoint.public_key)
        );
        self.output.print(checkpoint, summary)
    }

    pub async fn checkpoint(self, env: &Env) -> Result<()> {
        let (_, checkpoint, mut out) = self.sign(env).await?;
        writeln!(out, "{}", serde_json::to_string(&checkpoint)?)?;
        self.finish(out, &checkpoint)
    }

    pub async fn export(self, env: &Env) -> Result<()> {
        let (pool, checkpoint, mut out) = self.sign(env).await?;
        let mut chunks = std::pin::pin!(bundle::export(pool, checkpoint.clone()));
        let progress = Progress::new();
        while let Some((bytes, done)) = chunks.try_next().await? {
            out.write_all(&bytes)?;
            progress.count(done, checkpoint.tenant_seq);
        }
        drop(progress);
        self.finish(out, &checkpoint)
    }
}
