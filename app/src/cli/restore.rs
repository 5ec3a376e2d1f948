//! `restore`: for good, or as a trial.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use commands::identity::Erasure;
use domain::Refusal;
use replay_tools::verify::{self, Trust, Verdict};
use replay_tools::{Step, analysts, backup_runs};
use serde_json::json;
use sqlx::{AssertSqlSafe, Executor, PgPool};

use super::backup::backups_in;
use super::{erase, proof};
use crate::database::{self, WriteSide};
use crate::settings::Env;
use crate::terminal::{Output, Progress};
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

/// Loads, migrates and verifies.
async fn fill(env: &Env, path: &Path, progress: &Progress) -> Result<(PgPool, Verdict)> {
    let path = if path.is_dir() {
        backups_in(path)?
            .pop()
            .context("that folder has no backup")?
    } else {
        path.into()
    };
    let file = files::open(&path)?;
    let pool = database::connect(env).await?;
    secrets::check(env, &["MASTER_KEY"])?;
    if sqlx::query_scalar("select to_regnamespace('event_store') is not null")
        .fetch_one(&pool)
        .await?
    {
        bail!(
            "this database already has a log. Create an empty one, point DATABASE_URL at it, and start no server yet"
        );
    }
    dump::load(env, &pool, file, progress)
        .await
        .with_context(|| format!("nothing was restored from {}", path.display()))?;
    database::connect_migrated(env)
        .await
        .context("this is not a backup of Bitácora")?;
    let pool = database::migrate(env).await?;
    let verdict = verify::log(&pool, None, Trust::default(), &|step| progress.show(step)).await?;
    progress.show(Step::Waiting("finishing"));
    Ok((pool, verdict))
}

impl Args {
    pub async fn run(self, env: &Env) -> Result<()> {
        if !self.trial {
            return self.restore(env).await;
        }
        let live = database::connect_migrated(env).await?;
        let outcome = self.try_beside(env, &live).await;
        let recorded = backup_runs::record(&live, "trial", outcome.is_ok()).await;
        outcome
            .and(recorded.context("the trial passed, but was not recorded. Run `bitacora migrate`"))
    }

    async fn try_beside(&self, env: &Env, live: &PgPool) -> Result<()> {
        let mut db = live.acquire().await?.detach();
        // One trial at a time, under one name, so that the next removes what an interrupted one left.
        let claim =
            "select 'bitacora_trial_' || oid, pg_advisory_lock(hashtext('bitacora trial'))::text
                     from pg_database where datname = current_database()";
        let name: String = sqlx::query_scalar(claim).fetch_one(&mut db).await?;
        let discard = format!("drop database if exists {name} with (force)");
        for sql in [
            discard.clone(),
            format!("create database {name} template template0"),
        ] {
            db.execute(AssertSqlSafe(sql))
                .await
                .context("cannot make a scratch database")?;
        }
        let url = database::url(env)?;
        let env = env.clone().with(&format!(
            "DATABASE_URL={url}{}dbname={name}",
            if url.contains('?') { '&' } else { '?' }
        ));
        let trial = async {
            let (pool, verdict) = fill(&env, &self.file, &Progress::new()).await?;
            database::vault(&env, &pool)
                .await?
                .outdated_keys(false)
                .await?;
            let reached = (verdict.events, verdict.last_position);
            proof::require_intact(verdict).map(|()| reached)
        };
        let outcome = trial.await;
        db.execute(AssertSqlSafe(discard)).await?;
        let (events, position) = outcome?;
        let summary = format!(
            "The backup restores: {events} events verify, up to position {position}, and MASTER_KEY opens it."
        );
        self.output
            .print(&json!({"events": events, "position": position}), summary)
    }

    async fn restore(&self, env: &Env) -> Result<()> {
        let erasures = self
            .erasures
            .as_deref()
            .map(|path| files::json_values(path, "a list of erasures"));
        let (erasures, progress): (Vec<Erasure>, _) =
            (erasures.transpose()?.unwrap_or_default(), Progress::new());
        let (pool, verdict) = fill(env, &self.file, &progress).await?;
        let events = verdict.events;
        let position = verdict.last_position;
        let unfinished = "the data was loaded, but the restore is not finished. Drop the database, and restore again";
        let WriteSide {
            states, commands, ..
        } = WriteSide::open(env, pool.clone())
            .await
            .context(unfinished)?;
        let epoch = states.store().renew_epoch().await?.epoch;
        let mut erased = 0;
        for erasure in &erasures {
            match erase::erase(&commands, erasure).await {
                // Someone who came after the backup is not in it.
                Err(commands::Error::Refused(Refusal::NotFound { .. })) => {}
                outcome => erased += u32::from(outcome.context(unfinished)?),
            }
        }
        analysts::restore(&pool)
            .await
            .context("the data was restored, but not the analysts' logins")?;
        drop(progress);
        proof::require_intact(verdict).context("the data was restored, but must not be trusted")?;
        let summary = format!(
            "Restored and verified {events} events, up to position {position}. People erased again: {erased}."
        );
        self.output.print(
            &json!({"events": events, "position": position, "epoch": epoch, "erased": erased}),
            summary,
        )
    }
}
