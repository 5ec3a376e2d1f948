//! Writing and loading the whole database, with PostgreSQL's own programs.

use std::io::{Read, Write};
use std::process::{Output as Finished, Stdio};

use anyhow::{Context, Result, ensure};
use replay_core::Step;
use sqlx::PgPool;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, Command};

use crate::Env;
use crate::database;
use crate::terminal::Progress;

const CHUNK_BYTES: usize = 256 << 10;

async fn start(env: &Env, pool: &PgPool, program: &'static str, args: &[&str]) -> Result<Child> {
    let mut command = Command::new(local_servers::postgres_program(
        program,
        Some(database::version(pool).await?),
    )?);
    let (url, password) = database::url_without_password(env)?;
    command
        .args(["--no-password", "--dbname", url.as_str()])
        .args(args)
        .envs(password.map(|it| ("PGPASSWORD", it)));
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    command
        .spawn()
        .with_context(|| format!("cannot run {program}"))
}

fn succeeded(Finished { status, stderr, .. }: Finished) -> Result<()> {
    let said = String::from_utf8_lossy(&stderr);
    let cause = said
        .lines()
        .find(|line| line.contains("error"))
        .or(said.lines().next());
    ensure!(
        status.success(),
        "{}",
        cause.map_or(status.to_string(), Into::into)
    );
    Ok(())
}

/// Returns the number of bytes.
pub async fn write(env: &Env, pool: &PgPool, out: &mut impl Write) -> Result<i64> {
    let size = sqlx::query_scalar("select pg_database_size(current_database())")
        .fetch_one(pool)
        .await?;
    let mut dump = start(
        env,
        pool,
        "pg_dump",
        &["--format=custom", "--exclude-schema=bitacora_scratch_*"],
    )
    .await?;
    let mut source = dump.stdout.take().context("pg_dump has no output")?;
    let progress = Progress::new();
    let copy = async {
        let mut buffer = vec![0; CHUNK_BYTES];
        let mut bytes = 0;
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
    Ok(bytes)
}

/// All or nothing. The file goes through a pipe, so that the bar can count its bytes.
pub async fn load(
    env: &Env,
    pool: &PgPool,
    mut file: std::fs::File,
    progress: &Progress,
) -> Result<()> {
    let mut restore = start(
        env,
        pool,
        "pg_restore",
        &["--single-transaction", "--no-owner", "--no-acl"],
    )
    .await?;
    let mut sink = restore.stdin.take().context("pg_restore has no input")?;
    let feed = async move {
        let mut buffer = vec![0; CHUNK_BYTES];
        let mut done = 0;
        let total = file.metadata()?.len();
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
