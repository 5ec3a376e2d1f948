//! Private PostgreSQL and NATS servers, for the dev stack, the tests and the benchmarks.
//!
//! Each runs from the system's programs, listens on loopback only, asks for a password and keeps
//! its data in the folder that it is given. None outlives the process that started it.

mod nats;
mod postgres;
mod process;

use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};

pub use nats::Nats;
pub use postgres::{Postgres, postgres_program};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "`{program}` is not installed; install the `{package}` package, or run scripts/dev, which does"
    )]
    NotInstalled {
        program: &'static str,
        package: &'static str,
    },
    #[error(
        "PostgreSQL refuses to run as root, and there is no `postgres` or `nobody` account to run it as"
    )]
    NoAccount,
    #[error("{program} did not start. The end of {}:\n{tail}", log.display())]
    DidNotStart {
        program: &'static str,
        log: PathBuf,
        tail: String,
    },
    #[error("an earlier server still writes to {}, and does not stop", .0.display())]
    StillRunning(PathBuf),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A loopback port that was free a moment ago.
pub fn free_port() -> io::Result<u16> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    Ok(listener.local_addr()?.port())
}

/// The text of `file`. If it is missing, it is first written with [`write_private`].
pub fn kept_secret(file: &Path, make: impl FnOnce() -> String) -> io::Result<String> {
    if !file.exists() {
        write_private(file, &make())?;
    }
    std::fs::read_to_string(file)
}

/// Replaces `file` atomically with one that only its owner can read.
pub fn write_private(file: &Path, text: &str) -> io::Result<()> {
    let dir = file.parent().unwrap_or(Path::new("."));
    let mut draft = tempfile::NamedTempFile::new_in(dir)?;
    draft.write_all(text.as_bytes())?;
    draft.as_file().sync_all()?;
    draft.persist(file)?;
    Ok(())
}

fn saved_password(dir: &Path) -> io::Result<String> {
    std::fs::create_dir_all(dir)?;
    kept_secret(&dir.join("password"), || {
        uuid::Uuid::new_v4().simple().to_string()
    })
}

/// Looks on the PATH, then where packages put programs that are off an ordinary user's PATH.
fn find_program(program: &str, elsewhere: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path)
        .chain(elsewhere)
        .map(|dir| dir.join(program))
        .find(|file| file.is_file())
}

/// Tries the port of the last start first, so that saved URLs keep working, then free ones.
fn start_on_some_port<T>(
    dir: &Path,
    mut start: impl FnMut(u16) -> Result<T, Error>,
) -> Result<T, Error> {
    let file = dir.join("port");
    let mut previous_port = std::fs::read_to_string(&file)
        .ok()
        .and_then(|text| text.parse().ok());
    let mut tries_left = 4;
    loop {
        let port = match previous_port.take() {
            Some(port) => port,
            None => free_port()?,
        };
        std::fs::write(&file, port.to_string())?;
        match start(port) {
            Err(Error::DidNotStart { .. }) if tries_left > 0 => tries_left -= 1,
            outcome => return outcome,
        }
    }
}
