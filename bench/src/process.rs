//! Runs other programs, and reads figures from them.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tokio::process::{Child, Command};

use crate::client::Client;

const WAIT_LIMIT: Duration = Duration::from_secs(600);

/// A process that answers HTTP. Dropping it kills it.
pub struct Server {
    pub port: u16,
    child: Child,
}

impl Server {
    /// Returns once it answers `/health`.
    pub async fn start(command: &mut Command, port: u16) -> Result<Self> {
        let mut child = command.kill_on_drop(true).spawn()?;
        let program = command.as_std().get_program();
        wait_until(async || {
            ensure!(child.try_wait()?.is_none(), "{program:?} ended");
            Ok(check_health(port).await.is_ok())
        })
        .await?;
        Ok(Self { port, child })
    }

    /// The most that it has ever had resident.
    pub fn peak_kib(&self) -> Result<f64> {
        memory_kib(&self.child, "VmHWM:")
    }

    pub fn resident_kib(&self) -> Result<f64> {
        memory_kib(&self.child, "VmRSS:")
    }
}

async fn check_health(port: u16) -> Result<()> {
    let mut client = Client::connect(port, "").await?;
    client.expect("/health", String::new()).await?;
    Ok(())
}

/// Polls less often as time passes, so that a wait is measured to about 1% and costs little.
pub async fn wait_until(mut condition: impl AsyncFnMut() -> Result<bool>) -> Result<()> {
    let started = Instant::now();
    while !condition().await? {
        ensure!(
            started.elapsed() < WAIT_LIMIT,
            "a server did not get there in time"
        );
        let pause = Duration::from_millis(2).max(started.elapsed() / 100);
        tokio::time::sleep(pause).await;
    }
    Ok(())
}

/// A file in the benchmarks' own folder.
pub fn bench_file(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// Runs a program to its end, and returns its standard output.
pub async fn output(command: &mut Command) -> Result<String> {
    let program = command.as_std().get_program().to_owned();
    command.stdin(Stdio::null()).kill_on_drop(true);
    let output = command
        .output()
        .await
        .with_context(|| format!("cannot run {program:?}"))?;

    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program:?} failed: {errors}");
    Ok(String::from_utf8(output.stdout)?)
}

pub fn number_after(label: &str, text: &str) -> Result<f64> {
    let missing = || format!("no {label} in: {text}");
    let (_, rest) = text.split_once(label).with_context(missing)?;
    let word = rest.split_whitespace().next().with_context(missing)?;
    word.parse().with_context(missing)
}

/// A line of the process's status in `/proc`, which only Linux has.
pub fn memory_kib(child: &Child, label: &str) -> Result<f64> {
    let pid = child.id().unwrap_or_default();
    let status = std::fs::read_to_string(format!("/proc/{pid}/status"))?;
    number_after(label, &status)
}
