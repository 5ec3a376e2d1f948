//! `backup` and `restore`, on PostgreSQL's own programs.

use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Output as Finished, Stdio};

use anyhow::{Context, Result, bail, ensure};
use commands::identity::Erasure;
use domain::Refusal;
use replay_tools::verify::{self, Trust};
use replay_tools::{Step, analysts};
use serde_json::json;
use sqlx::PgPool;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, Command};

use super::{erase, proof};
use crate::database::{self, WriteSide};
use crate::files::{self, Out};
use crate::secrets;
use crate::settings::Env;
use crate::terminal::{Output, Progress};

const CHUNK_BYTES: usize = 256 << 10;

#[derive(clap::Args)]
pub struct Backup {
    /// The file to write, or - for standard output.
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub struct Restore {
    file: PathBuf,
    /// Erase these people again, as `erase --list --json` printed them.
    #[arg(long, value_name = "FILE")]
    erasures: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

async fn start(env: &Env, pool: &PgPool, program: &'static str, args: &[&str]) -> Result<Child> {
    let mut command = Command::new(local_servers::postgres_program(program, Some(database::version(pool).await?))?);
    let (url, password) = database::url_without_password(env)?;
    command.args(["--no-password", "--dbname", url.as_str()]).args(args).envs(password.map(|it| ("PGPASSWORD", it)));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    command.spawn().with_context(|| format!("cannot run {program}"))
}

fn succeeded(Finished { status, stderr, .. }: Finished) -> Result<()> {
    let said = String::from_utf8_lossy(&stderr);
    let cause = said.lines().find(|line| line.contains("error")).or(said.lines().next());
    ensure!(status.success(), "{}", cause.map_or(status.to_string(), Into::into));
    Ok(())
}

impl Backup {
    pub async fn run(self, env: &Env) -> Result<()> {
        let (pool, mut out) = (database::connect_migrated(env).await?, Out::to(Some(&self.out))?);
        let position = event_store::read::end(&pool).await?;
        let size = sqlx::query_scalar("select pg_database_size(current_database())").fetch_one(&pool).await?;
        let mut dump =
            start(env, &pool, "pg_dump", &["--format=custom", "--exclude-schema=bitacora_scratch_*"]).await?;
        let (mut source, progress) = (dump.stdout.take().context("pg_dump has no output")?, Progress::new());
        let copy = async {
            let (mut buffer, mut bytes) = (vec![0; CHUNK_BYTES], 0);
            while let read @ 1.. = source.read(&mut buffer).await? {
                out.write_all(&buffer[..read])?;
                bytes += read as i64;
                // An estimate: a dump is compressed, and holds no indexes.
                progress.count(bytes, bytes.max(i64::div_euclid(size, 8)));
            }
            Ok(bytes)
        };
        let (bytes, finished) = tokio::try_join!(copy, dump.wait_with_output())?;
        succeeded(finished).context("no backup was written")?;
        drop(progress);
        let summary = format!(
            "Wrote {}: {bytes} bytes, with every event up to position {position}. A restore also needs MASTER_KEY.",
            self.out.display()
        );
        if out.finish()? { self.output.print(&json!({"bytes": bytes, "position": position}), summary) } else { Ok(()) }
    }
}

impl Restore {
    pub async fn run(self, env: &Env) -> Result<()> {
        let erasures = self.erasures.as_deref().map(|path| files::json_values(path, "a list of erasures"));
        let erasures: Vec<Erasure> = erasures.transpose()?.unwrap_or_default();
        let (file, pool) = (files::open(&self.file)?, database::connect(env).await?);
        secrets::check(env, &["MASTER_KEY"])?;
        if sqlx::query_scalar("select to_regnamespace('event_store') is not null").fetch_one(&pool).await? {
            bail!(
                "this database already has a log. Create an empty one, point DATABASE_URL at it, and start no server yet"
            );
        }
        let progress = Progress::new();
        load(env, &pool, file, &progress)
            .await
            .with_context(|| format!("nothing was restored from {}", self.file.display()))?;
        database::connect_migrated(env).await.context("this is not a backup of Bitácora")?;

        let pool = database::migrate(env).await?;
        let verdict = verify::log(&pool, None, Trust::default(), &|step| progress.show(step)).await?;
        let (events, position) = (verdict.events, verdict.last_position);
        progress.show(Step::Waiting("finishing"));
        let unfinished = "the data was loaded, but the restore is not finished. Drop the database, and restore again";
        let WriteSide { states, commands, .. } = WriteSide::open(env, pool.clone()).await.context(unfinished)?;
        let epoch = states.store().renew_epoch().await?.epoch;
        let mut erased = 0;
        for erasure in &erasures {
            match erase::erase(&commands, erasure).await {
                // Someone who came after the backup is not in it.
                Err(commands::Error::Refused(Refusal::NotFound { .. })) => {}
                outcome => erased += u32::from(outcome.context(unfinished)?),
            }
        }
        analysts::restore(&pool).await.context("the data was restored, but not the analysts' logins")?;
        drop(progress);
        proof::require_intact(verdict).context("the data was restored, but must not be trusted")?;
        let summary =
            format!("Restored and verified {events} events, up to position {position}. People erased again: {erased}.");
        self.output.print(&json!({"events": events, "position": position, "epoch": epoch, "erased": erased}), summary)
    }
}

/// All or nothing. The file goes through a pipe, so that the bar can count its bytes.
async fn load(env: &Env, pool: &PgPool, mut file: std::fs::File, progress: &Progress) -> Result<()> {
    let mut restore = start(env, pool, "pg_restore", &["--single-transaction", "--no-owner", "--no-acl"]).await?;
    let mut sink = restore.stdin.take().context("pg_restore has no input")?;
    let feed = async move {
        let (mut buffer, mut done, total) = (vec![0; CHUNK_BYTES], 0, file.metadata()?.len());
        // If pg_restore has stopped reading, it says why.
        while let read @ 1.. = file.read(&mut buffer)?
            && sink.write_all(&buffer[..read]).await.is_ok()
        {
            done += read as u64;
            progress.show(Step::Reading { done, total });
        }
        Ok(())
    };
    succeeded(tokio::try_join!(feed, restore.wait_with_output())?.1)
}
