use std::path::{Path, PathBuf};

use crate::process::{FolderLock, Process};
use crate::{Error, find_program, saved_password, start_on_some_port, write_private};

/// A running nats-server with JetStream on disk. Dropping it stops the server.
pub struct Nats {
    process: Process,
    url: String,
}

impl Nats {
    /// Starts a server whose store is `dir/jetstream`. Lines in `dir/extra.conf` join its settings.
    pub fn start(dir: &Path) -> Result<Self, Error> {
        let elsewhere = ["/usr/sbin", "/opt/homebrew/bin"].map(PathBuf::from);
        let program = find_program("nats-server", elsewhere).ok_or(Error::NotInstalled {
            program: "nats-server",
            package: "nats-server",
        })?;
        let password = saved_password(dir)?;
        let dir = &dir.canonicalize()?;
        let lock = FolderLock::acquire(dir)?;

        // The password goes in a file, because any user can read a command line.
        let settings = dir.join("nats.conf");
        let extra = std::fs::read_to_string(dir.join("extra.conf")).unwrap_or_default();
        let login = format!("authorization {{ user: bitacora, password: \"{password}\" }}");
        write_private(&settings, &format!("{login}\n{extra}"))?;

        start_on_some_port(dir, |port| {
            let settings = settings.to_string_lossy();
            let store = dir.to_string_lossy();
            let port = port.to_string();
            let args = [
                "--config",
                &settings,
                "--addr=127.0.0.1",
                "--port",
                &port,
                "--jetstream",
                "-sd",
                &store,
            ];
            let process = lock
                .spawn("nats-server", &program, &args, None)?
                .wait_for_log("Server is ready")?;
            Ok(Self {
                process,
                url: format!("nats://bitacora:{password}@127.0.0.1:{port}"),
            })
        })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn kill(mut self) {
        self.process.signal(nix::sys::signal::Signal::SIGKILL);
    }

    pub fn has_ended(&mut self) -> bool {
        self.process.has_ended()
    }
}
