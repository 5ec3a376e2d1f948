//! Names the commit in `--version`. Where the source has no history, BITACORA_COMMIT may name it.

use std::env::var;
use std::path::Path;
use std::process::Command;

fn git(args: &str) -> Option<String> {
    let output = Command::new("git")
        .args(args.split(' '))
        .output()
        .ok()
        .filter(|it| it.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into())
}

fn main() {
    println!("cargo::rerun-if-env-changed=BITACORA_COMMIT");
    // It grows whenever HEAD moves. A debug build may lag, so that a commit does not cost a rebuild.
    let moves = git("rev-parse --git-path logs/HEAD").filter(|path| Path::new(path).exists());
    if let Some(moves) = moves.filter(|_| var("CARGO_CFG_DEBUG_ASSERTIONS").is_err()) {
        println!("cargo::rerun-if-changed={moves}");
    }
    let commit = var("BITACORA_COMMIT")
        .ok()
        .filter(|it| !it.is_empty())
        .or_else(|| git("rev-parse --short=12 HEAD"));
    let commit = commit.as_deref().unwrap_or("unknown commit");
    println!(
        "cargo::rustc-env=BITACORA_VERSION={} ({commit})",
        env!("CARGO_PKG_VERSION")
    );
}
