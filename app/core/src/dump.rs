//! Writing and loading the whole database, with PostgreSQL's own programs.

use std::io::{Read, Write};
use std::process::{Output as Finished, Stdio};

use anyhow::{Context, Result, bail};
use replay_core::Step;
use sqlx::PgPool;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, Command};

use crate::Env;
use crate::database;
use crate::terminal::Progress;

const CHUNK_BYTES: usize = 256 << 10;

async fn start(env: &Env, pool: &PgPool, program: &'static str, args: &[&str]) -> Result<Child> {
    let version = database::version(pool).await?;
    let path = local_servers::postgres_program(program, Some(version))?;
    let (url, password) = database::url_without_password(env)?;

    let mut command = Command::new(path);
    command.args(["--no-password", "--dbname", url.as_str()]);
    command.args(args);
    if let Some(password) = password {
        command.env("PGPASSWORD", password);
    }
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    command
        .spawn()
        .with_context(|| format!("cannot run {program}"))
}

/// Fails with the line of the program's standard error that best says why it failed.
fn require_success(finished: Finished) -> Result<()> {
    if finished.status.success() {
        return Ok(());
    }
    let stderr = String::from_utf8_lossy(&finished.stderr);
    let error_line = stderr.lines().find(|line| line.contains("error"));
    match error_line.or(stderr.lines().next()) {
        Some(line) => bail!("{line}"),
        None => bail!("{}", finished.status),
    }
}

/// Returns the number of bytes.
pub async fn write(env: &Env, pool: &PgPool, out: &mut impl Write) -> Result<i64> {
    let size: i64 = sqlx::query_scalar("select pg_database_size(current_database())")
        .fetch_one(pool)
        .await?;
    // An estimate: a dump is compressed, and holds no indexes.
    let expected_bytes = size / 8;
    let args = ["--format=custom", "--exclude-schema=bitacora_scratch_*"];
    let mut dump = start(env, pool, "pg_dump", &args).await?;
    let mut source = dump.stdout.take().context("pg_dump has no output")?;
    let progress = Progress::new();
    let copy = async {
        let mut buffer = vec![0; CHUNK_BYTES];
        let mut bytes = 0;
        loop {
            let read = source.read(&mut buffer).await?;
            if read == 0 {
                return Ok(bytes);
            }
            out.write_all(&buffer[..read])?;
            bytes += read as i64;
            progress.count(bytes, bytes.max(expected_bytes));
        }
    };
    let (bytes, finished) = tokio::try_join!(copy, dump.wait_with_output())?;
    require_success(finished).context("no backup was written")?;
    Ok(bytes)
}

/// All or nothing. The file goes through a pipe, so that the bar can count its bytes.
pub async fn load(
    env: &Env,
    pool: &PgPool,
    mut file: std::fs::File,
    progress: &Progress,
) -> Result<()> {
    let args = ["--single-transaction", "--no-owner", "--no-acl"];
    let mut restore = start(env, pool, "pg_restore", &args).await?;
    let mut sink = restore.stdin.take().context("pg_restore has no input")?;
    let feed = async move {
        let mut buffer = vec![0; CHUNK_BYTES];
        let mut done = 0;
        let total = file.metadata()?.len();
        loop {
            let read = file.read(&mut buffer)?;
            if read == 0 {
                break;
            }
            // If pg_restore has stopped reading, it says why.
            if sink.write_all(&buffer[..read]).await.is_err() {
                break;
            }
            done += read as u64;
            progress.show(Step::Reading { done, total });
        }
        Ok(())
    };
    let ((), finished) = tokio::try_join!(feed, restore.wait_with_output())?;
    require_success(finished)
}
