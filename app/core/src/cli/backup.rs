//! `backup`: to a file, or into a folder that keeps the newest.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chrono::{NaiveDateTime, Utc};
use replay_core::backup_runs;
use serde_json::json;
use sqlx::PgPool;

use super::erase;
use crate::Env;
use crate::files::Out;
use crate::terminal::Output;
use crate::{database, dump};

const FILE_NAME: &str = "bitacora-%Y%m%dT%H%M%S%.3fZ.dump";

#[derive(clap::Args)]
pub struct Args {
    /// The file to write, or - for standard output.
    #[arg(long, value_name = "FILE", required_unless_present = "dir")]
    out: Option<PathBuf>,
    /// Write a dated file and erasures.jsonl in this folder, and then delete its oldest backups.
    #[arg(long, conflicts_with = "out")]
    dir: Option<PathBuf>,
    /// How many backups the folder keeps.
    #[arg(
        long,
        value_name = "COUNT",
        default_value = "14",
        conflicts_with = "out"
    )]
    keep: NonZeroUsize,
    #[command(flatten)]
    output: Output,
}

/// Those that `--dir` made, oldest first.
pub fn backups_in(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        std::fs::read_dir(dir).with_context(|| format!("cannot read {}", dir.display()))?;
    let mut found = Vec::new();
    for entry in entries.flatten() {
        let name = entry.file_name();
        if NaiveDateTime::parse_from_str(&name.to_string_lossy(), FILE_NAME).is_ok() {
            found.push(entry.path());
        }
    }
    found.sort();
    Ok(found)
}

impl Args {
    pub async fn run(self, env: &Env) -> Result<()> {
        let pool = database::connect_migrated(env).await?;
        let Some(dir) = &self.dir else {
            let path = self.out.clone().unwrap_or_default();
            return self.write(env, &pool, &path).await;
        };
        let outcome = self.add_to(env, &pool, dir).await;
        let recorded = backup_runs::record(&pool, "backup", outcome.is_ok()).await;
        outcome?;
        recorded.context("the backup was made, but not recorded. Run `bitacora migrate`")
    }

    async fn add_to(&self, env: &Env, pool: &PgPool, dir: &Path) -> Result<()> {
        let path = dir.join(Utc::now().format(FILE_NAME).to_string());
        self.write(env, pool, &path).await?;
        let mut list = Out::to(Some(&dir.join("erasures.jsonl")))?;
        for erasure in erase::all(pool).await? {
            writeln!(list, "{}", serde_json::to_string(&erasure)?)?;
        }
        list.finish()?;
        // A clock that was set back must not make the new one the first to go.
        let mut others = backups_in(dir)?;
        others.retain(|backup| *backup != path);
        for old in others.iter().rev().skip(self.keep.get() - 1) {
            std::fs::remove_file(old)
                .with_context(|| format!("cannot delete {}", old.display()))?;
        }
        Ok(())
    }

    async fn write(&self, env: &Env, pool: &PgPool, path: &Path) -> Result<()> {
        let mut out = Out::to(Some(path))?;
        let position = event_store::read::end(pool).await?;
        let bytes = dump::write(env, pool, &mut out).await?;
        let was_file = out.finish()?;
        if !was_file {
            return Ok(());
        }
        let summary = format!(
            "Wrote {}: {bytes} bytes, with every event up to position {position}. \
             A restore also needs MASTER_KEY.",
            path.display()
        );
        let json = json!({"bytes": bytes, "position": position});
        self.output.print(&json, summary)
    }
}
