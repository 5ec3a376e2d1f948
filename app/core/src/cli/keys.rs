//! `secrets`: generating them, and finishing a rotation.

use anyhow::{Result, bail};
use event_store::checkpoint::Signer;
use serde_json::json;

use crate::Deployment;
use crate::terminal::{Output, say};
use crate::{database, secrets};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print every secret that `serve` needs, as KEY=value lines.
    #[command(after_help = "Example:\n  (umask 077; bitacora secrets generate > .env)")]
    Generate,
    /// Print the public half of SIGNING_KEY, for auditors to pin.
    #[command(after_help = "Example:\n  bitacora secrets public-key")]
    PublicKey(Output),
    /// Finish a change of MASTER_KEY or SIGNING_KEY. Safe under live traffic, and safe to repeat.
    ///
    /// First restart every node with the new key, and with the old one in PREVIOUS_MASTER_KEY or
    /// PREVIOUS_SIGNING_KEY. This rewraps every stored key with the new master key, and signs each
    /// tenant's head with both signing keys. Then remove the PREVIOUS_ settings.
    #[command(
        after_help = "Example:\n  MASTER_KEY=$NEW PREVIOUS_MASTER_KEY=$OLD bitacora secrets rotate"
    )]
    Rotate(Output),
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        match self {
            Self::Generate => {
                let lines = secrets::generate(&deployment.secret_names())?;
                say(lines.trim_end())
            }
            Self::PublicKey(output) => {
                let key = hex::encode(secrets::signer(deployment)?.public_key());
                output.print(&json!({"public_key": key}), &key)
            }
            Self::Rotate(output) => rotate(deployment, output).await,
        }
    }
}

async fn rotate(deployment: &Deployment, output: Output) -> Result<()> {
    let previous_signer = deployment.get("PREVIOUS_SIGNING_KEY");
    if deployment.get("PREVIOUS_MASTER_KEY").is_none() && previous_signer.is_none() {
        bail!(
            "set the new key in MASTER_KEY or SIGNING_KEY, \
             and the old one in PREVIOUS_MASTER_KEY or PREVIOUS_SIGNING_KEY"
        );
    }
    let pool = database::connect_migrated(deployment).await?;
    let signer = secrets::signer(deployment)?;
    let vault = database::vault(deployment, &pool).await?;
    let rewrapped = vault.outdated_keys(true).await?;
    if let Some(previous) = previous_signer {
        Signer::new(previous)?.keep_heads(&pool).await?;
    }
    signer.keep_heads(&pool).await?;
    let key = hex::encode(signer.public_key());
    let summary = format!(
        "Rewrapped {rewrapped} keys. Checkpoints are signed by {key}.\n\
         Remove the PREVIOUS_ settings, but keep an old master key \
         for as long as you keep backups made with it."
    );
    output.print(&json!({"rewrapped": rewrapped, "public_key": key}), summary)
}
