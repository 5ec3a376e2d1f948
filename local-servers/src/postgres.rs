use std::fs;
use std::os::unix::fs::chown;
use std::path::{Path, PathBuf};

use nix::unistd::{Uid, User};

use crate::process::{FolderLock, OPEN_FOLDER, Process};
use crate::{Error, find_program, saved_password, start_on_some_port};

/// A running PostgreSQL with its default, durable settings. Dropping it stops the server.
pub struct Postgres {
    process: Process,
    url: String,
}

impl Postgres {
    /// Starts the cluster in `dir`, creating it on first use.
    pub fn start(dir: &Path) -> Result<Self, Error> {
        let password = saved_password(dir)?;
        let dir = &dir.canonicalize()?;
        let programs = programs_dir(dir)?;
        let lock = FolderLock::acquire(dir)?;
        let account = unprivileged_account()?;

        // The path by which the server reaches `dir`.
        let mut home = dir.clone();
        if let Some(account) = &account {
            for path in [dir, &dir.join("password")] {
                chown(path, Some(account.uid.as_raw()), Some(account.gid.as_raw()))?;
            }
            // That account cannot pass through /root, or through a private temporary folder.
            if cfg!(target_os = "linux") {
                home = OPEN_FOLDER.into();
            }
        }
        let home = home.display();

        if !dir.join("data").exists() {
            // Made under another name, so that an interrupted initdb leaves nothing that looks whole.
            let _ = fs::remove_dir_all(dir.join("draft"));
            let data = format!("--pgdata={home}/draft");
            let password = format!("--pwfile={home}/password");
            let args = [
                &data,
                &password,
                "--username=bitacora",
                "--auth=scram-sha-256",
                "--encoding=UTF8",
            ];
            lock.spawn("initdb", &programs.join("initdb"), &args, account.as_ref())?
                .finish()?;
            fs::rename(dir.join("draft"), dir.join("data"))?;
        }

        // We hold the lock, so this is a crash's leftover, and its id may belong to anyone by now.
        let _ = fs::remove_file(dir.join("data/postmaster.pid"));

        start_on_some_port(dir, |port| {
            let data = format!("{home}/data");
            let port = port.to_string();
            let args = ["-D", &data, "-p", &port, "-h", "127.0.0.1", "-k", ""];
            let process = lock.spawn(
                "PostgreSQL",
                &programs.join("postgres"),
                &args,
                account.as_ref(),
            )?;
            let url = format!("postgres://bitacora:{password}@127.0.0.1:{port}/postgres");
            Ok(Self {
                process: process.wait_for_log("system is ready to accept")?,
                url,
            })
        })
    }

    /// A superuser's URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Ends all of its processes at once, with no checkpoint, so that the next start must recover.
    pub fn crash(mut self) {
        self.process.signal(nix::sys::signal::Signal::SIGQUIT);
    }

    pub fn has_ended(&mut self) -> bool {
        self.process.has_ended()
    }
}

/// The account to run PostgreSQL as, if we are root. It refuses to run as root.
fn unprivileged_account() -> Result<Option<User>, Error> {
    if !Uid::effective().is_root() {
        return Ok(None);
    }
    for name in ["postgres", "nobody"] {
        if let Ok(Some(account)) = User::from_name(name) {
            return Ok(Some(account));
        }
    }
    Err(Error::NoAccount)
}

/// The folder of the server's programs: those of an existing cluster's version, or else the newest.
fn programs_dir(dir: &Path) -> Result<PathBuf, Error> {
    let existing = fs::read_to_string(dir.join("data/PG_VERSION"))
        .ok()
        .and_then(|text| text.trim().parse().ok());
    let mut programs = postgres_program("initdb", existing)?.canonicalize()?;
    programs.pop();
    Ok(programs)
}

/// One of PostgreSQL's programs: of this major version if that is installed, or else the newest.
pub fn postgres_program(program: &'static str, version: Option<u32>) -> Result<PathBuf, Error> {
    if let Some(version) = version {
        for dir in install_dirs(version) {
            let file = dir.join(program);
            if file.is_file() {
                return Ok(file);
            }
        }
    }

    let newest_first = (14..40).rev().flat_map(install_dirs);
    find_program(program, newest_first).ok_or(Error::NotInstalled {
        program,
        package: "postgresql",
    })
}

/// Where Debian, Red Hat and Homebrew put a major version's programs.
fn install_dirs(version: u32) -> [PathBuf; 4] {
    [
        format!("/usr/lib/postgresql/{version}/bin"),
        format!("/usr/pgsql-{version}/bin"),
        format!("/opt/homebrew/opt/postgresql@{version}/bin"),
        format!("/usr/local/opt/postgresql@{version}/bin"),
    ]
    .map(PathBuf::from)
}
