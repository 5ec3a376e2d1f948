//! `restore`: for good, or as a trial.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use commands_core::identity::Erasure;

use event_store::Position;
use replay_core::verify::{self, MissingBlob, Trust, Verdict};
use replay_core::{Step, analysts, backup_runs};
use serde_json::json;
use sqlx::{AssertSqlSafe, Executor, PgPool};

use super::backup::backups_in;
use super::{erase, proof};
use crate::database;
use crate::terminal::{Output, Progress};
use crate::{Deployment, Env};
use crate::{dump, files, secrets};

#[derive(clap::Args)]
pub struct Args {
    /// A backup, or a folder of `backup --dir`, to take its newest.
    file: PathBuf,
    /// Erase these people again, as `erase --list --json` printed them.
    #[arg(long, value_name = "FILE")]
    erasures: Option<PathBuf>,
    /// Only prove that it restores, in a scratch database beside the live one. The login needs CREATEDB.
    #[arg(long, conflicts_with = "erasures")]
    trial: bool,
    #[command(flatten)]
    output: Output,
}

/// A log whose events all verify.
#[derive(serde::Serialize)]
struct Restored {
    events: u64,
    position: Position,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    missing_blobs: Vec<MissingBlob>,
}

impl Restored {
    fn of(verdict: Verdict) -> Result<Self> {
        let restored = Self {
            events: verdict.events,
            position: verdict.last_position,
            missing_blobs: verdict.missing_blobs.clone(),
        };
        proof::require_sound_events(verdict)?;
        Ok(restored)
    }

    fn losses(&self) -> String {
        match self.missing_blobs.len() {
            0 => String::new(),
            count => format!(
                "\nBlobs that were already lost when it was made: {count}. Everything else opens."
            ),
        }
    }
}

/// Loads, migrates and verifies.
async fn fill(
    deployment: &Deployment,
    path: &Path,
    progress: &Progress,
) -> Result<(PgPool, Verdict)> {
    let path = if path.is_dir() {
        backups_in(path)?
            .pop()
            .context("that folder has no backup")?
    } else {
        path.into()
    };
    let file = files::open(&path)?;
    let pool = database::connect(deployment).await?;
    secrets::check(deployment, &["MASTER_KEY"])?;
    let sql = "select to_regnamespace('event_store') is not null";
    let has_log: bool = sqlx::query_scalar(sql).fetch_one(&pool).await?;
    if has_log {
        bail!(
            "this database already has a log. \
             Create an empty one, point DATABASE_URL at it, and start no server yet"
        );
    }
    dump::load(deployment, &pool, file, progress)
        .await
        .with_context(|| format!("nothing was restored from {}", path.display()))?;
    database::connect_migrated(deployment)
        .await
        .context("this is not a backup of Bitácora")?;
    let pool = deployment.migrate().await?;
    let verdict = verify::log(&pool, None, Trust::default(), &|step| progress.show(step)).await?;
    progress.show(Step::Waiting("finishing"));
    Ok((pool, verdict))
}

impl Args {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        if !self.trial {
            return self.restore(deployment).await;
        }
        let live = database::connect_migrated(deployment).await?;
        let outcome = self.try_beside(deployment, &live).await;
        let recorded = backup_runs::record(&live, "trial", outcome.is_ok()).await;
        outcome?;
        recorded.context("the trial passed, but was not recorded. Run `bitacora migrate`")
    }

    async fn try_beside(&self, deployment: &Deployment, live: &PgPool) -> Result<()> {
        let mut db = live.acquire().await?.detach();
        // One trial at a time, under one name, so that the next removes what an interrupted one
        // left.
        let claim =
            "select 'bitacora_trial_' || oid, pg_advisory_lock(hashtext('bitacora trial'))::text
                     from pg_database where datname = current_database()";
        let name: String = sqlx::query_scalar(claim).fetch_one(&mut db).await?;
        let discard = format!("drop database if exists {name} with (force)");
        let create = format!("create database {name} template template0");
        for sql in [discard.clone(), create] {
            db.execute(AssertSqlSafe(sql))
                .await
                .context("cannot make a scratch database")?;
        }
        let url = database::url(deployment)?;
        let separator = if url.contains('?') { '&' } else { '?' };
        let scratch =
            Env::clone(deployment).with(&format!("DATABASE_URL={url}{separator}dbname={name}"));
        let outcome = self.try_in(&deployment.with_env(scratch)).await;
        db.execute(AssertSqlSafe(discard)).await?;
        let restored = outcome?;
        let Restored {
            events, position, ..
        } = restored;
        let summary = format!(
            "The backup restores: {events} events verify, up to position {position}, \
             and MASTER_KEY opens it.{}",
            restored.losses()
        );
        self.output.print(&restored, summary)
    }

    async fn try_in(&self, scratch: &Deployment) -> Result<Restored> {
        let (pool, verdict) = fill(scratch, &self.file, &Progress::new()).await?;
        let vault = database::vault(scratch, &pool).await?;
        // Counting unwraps every stored key, which proves that the master key opens them all.
        vault.outdated_keys(false).await?;
        Restored::of(verdict)
    }

    async fn restore(&self, deployment: &Deployment) -> Result<()> {
        let erasures: Vec<Erasure> = match &self.erasures {
            Some(path) => files::json_values(path, "a list of erasures")?,
            None => vec![],
        };
        let progress = Progress::new();
        let (pool, verdict) = fill(deployment, &self.file, &progress).await?;

        let unfinished = "the data was loaded, but the restore is not finished. \
                          Drop the database, and restore again";
        let commands = deployment
            .commands(pool.clone())
            .await
            .context(unfinished)?;
        let epoch = commands.store().renew_epoch().await?.epoch;
        let mut erased = 0;
        for erasure in &erasures {
            let was_there = erase::erase(&commands, erasure).await.context(unfinished)?;
            erased += u32::from(was_there);
        }
        analysts::restore(&pool)
            .await
            .context("the data was restored, but not the analysts' logins")?;
        drop(progress);
        let restored =
            Restored::of(verdict).context("the data was restored, but must not be trusted")?;
        let Restored {
            events, position, ..
        } = restored;
        let mut summary = format!(
            "Restored and verified {events} events, up to position {position}. \
             People erased again: {erased}.{}",
            restored.losses()
        );
        if !erasures.is_empty() {
            summary +=
                "\nKeep that list of erasures. This database lists only those whose data it had.";
        }
        let mut json = json!(restored);
        json["epoch"] = json!(epoch);
        json["erased"] = json!(erased);
        self.output.print(&json, summary)
    }
}
