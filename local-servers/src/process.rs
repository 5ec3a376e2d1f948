//! A server process that ends with its parent, however the parent ends.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, User};

use crate::Error;

/// Becomes the program, beside a watchdog that interrupts it once our end of standard input closes.
/// Standard output arrives as the server's open folder, and moves to descriptor 9.
const LAUNCHER: &str = r#"
exec 8<&0 9<&1 1>&2
( (read -r _ <&8; kill -INT $$) >/dev/null 2>&1 & )
exec "$@" </dev/null 8<&-
"#;

/// The server's folder, by a path that needs no right to pass through the folders above it.
pub const OPEN_FOLDER: &str = "/proc/self/fd/9";

const START_LIMIT: Duration = Duration::from_secs(120);
const STOP_LIMIT: Duration = Duration::from_secs(15);

pub struct Process {
    child: Child,
    name: &'static str,
    log: PathBuf,
    log_start: u64,
}

/// The right to run a server in a folder: a lock on its log, which all of the server's processes inherit.
pub struct FolderLock {
    dir: PathBuf,
    log: File,
}

impl FolderLock {
    /// Returns once no process of an earlier server is left.
    pub fn acquire(dir: &Path) -> Result<Self, Error> {
        let path = dir.join("server.log");
        let log = File::options().create(true).append(true).open(&path)?;
        let try_lock = || log.try_lock().is_ok();
        if !wait_until(STOP_LIMIT / 3, try_lock) {
            // Its watchdog was killed too. The held lock shows that the recorded id is still that server's.
            if let Ok(pid) = std::fs::read_to_string(dir.join("pid"))?.parse() {
                let _ = kill(Pid::from_raw(pid), Signal::SIGINT);
            }
            if !wait_until(STOP_LIMIT, try_lock) {
                return Err(Error::StillRunning(path));
            }
        }
        Ok(Self {
            dir: dir.to_owned(),
            log,
        })
    }

    pub fn spawn(
        &self,
        name: &'static str,
        program: &Path,
        args: &[impl AsRef<OsStr>],
        account: Option<&User>,
    ) -> Result<Process, Error> {
        let log_start = self.log.metadata()?.len();
        let mut command = Command::new("sh");
        command.args(["-c", LAUNCHER, name]).arg(program).args(args);
        command
            .stdin(Stdio::piped())
            .stdout(File::open(&self.dir)?)
            .stderr(self.log.try_clone()?);
        // In a group of its own, Ctrl-C reaches only us, and we stop the server last.
        command.process_group(0).current_dir("/").env("LC_ALL", "C");
        if let Some(account) = account {
            command.uid(account.uid.as_raw()).gid(account.gid.as_raw());
        }

        let child = command.spawn()?;
        std::fs::write(self.dir.join("pid"), child.id().to_string())?;
        Ok(Process {
            child,
            name,
            log: self.dir.join("server.log"),
            log_start,
        })
    }
}

impl Process {
    /// Waits until the server has logged `line`.
    pub fn wait_for_log(mut self, line: &str) -> Result<Self, Error> {
        wait_until(START_LIMIT, || {
            self.logged().contains(line) || self.has_ended()
        });
        if !self.logged().contains(line) || self.has_ended() {
            return Err(self.failure());
        }
        Ok(self)
    }

    /// Waits until a program that ends by itself has done so.
    pub fn finish(mut self) -> Result<(), Error> {
        wait_until(START_LIMIT, || self.has_ended());
        match self.child.try_wait()? {
            Some(status) if status.success() => Ok(()),
            _ => Err(self.failure()),
        }
    }

    pub fn signal(&mut self, signal: Signal) {
        // Once it has ended and been waited for, its id may belong to another process.
        if !self.has_ended() {
            let _ = kill(Pid::from_raw(self.child.id() as i32), signal);
        }
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    /// What has been logged since this process started.
    fn logged(&self) -> String {
        let mut bytes = Vec::new();
        if let Ok(mut log) = File::open(&self.log)
            && log.seek(SeekFrom::Start(self.log_start)).is_ok()
        {
            let _ = log.read_to_end(&mut bytes);
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn failure(&self) -> Error {
        Error::DidNotStart {
            program: self.name,
            log: self.log.clone(),
            tail: self.logged(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Closing its standard input makes the watchdog interrupt it.
        drop(self.child.stdin.take());
        if !wait_until(STOP_LIMIT, || self.has_ended()) {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}

fn wait_until(limit: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + limit;
    while !condition() {
        if Instant::now() > deadline {
            return false;
        }
        sleep(Duration::from_millis(10));
    }
    true
}
