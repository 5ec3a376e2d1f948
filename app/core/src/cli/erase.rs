//! `erase`, and the list of erasures that backups keep and restores apply again.

use anyhow::Result;
use commands_core::identity::{DestroyKey, Erase, EraseOfKind, Erasure};
use commands_core::{Actor, Commands, Error, Request};
use domain_core::Refusal;
use event_store::vault;
use sqlx::PgPool;

use super::{people, tenants};
use crate::Deployment;
use crate::database;
use crate::terminal::Output;

#[derive(clap::Args)]
pub struct Args {
    /// A person's id, email or username, or a stream's name, such as entry-ID.
    #[arg(required_unless_present = "list", requires = "tenant")]
    person: Option<String>,
    #[arg(long, value_name = "SLUG")]
    tenant: Option<String>,
    /// Print everyone who has been erased. With --json, that is the file that `restore --erasures` takes.
    #[arg(long, conflicts_with = "person")]
    list: bool,
    #[command(flatten)]
    output: Output,
}

impl Args {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find_if(&pool, self.tenant.as_deref()).await?;
        let (Some(person), Some(tenant_id)) = (&self.person, tenant) else {
            for erasure in all(&pool).await? {
                if tenant.is_none_or(|id| id == erasure.tenant_id) {
                    self.print(&erasure)?;
                }
            }
            return Ok(());
        };

        let person_id = people::find(deployment, &pool, tenant, person).await?;
        let erasure = if let Some((kind, id)) = people::stream_name(deployment, person) {
            let command = EraseOfKind(kind.into());
            deployment.execute(&pool, tenant_id, &command, &id).await?
        } else {
            let command = Erase { person_id };
            deployment.execute(&pool, tenant_id, &command, &()).await?
        };
        self.print(&erasure)
    }

    fn print(&self, erasure: &Erasure) -> Result<()> {
        let summary = format!(
            "{} of tenant {} is erased.",
            erasure.person_id, erasure.tenant_id
        );
        self.output.print(erasure, summary)
    }
}

/// Everyone who has been erased, in every tenant.
pub async fn all(pool: &PgPool) -> Result<impl Iterator<Item = Erasure> + use<>> {
    let erased = vault::erased(pool).await?;
    Ok(erased.into_iter().map(|(tenant_id, person_id)| Erasure {
        tenant_id,
        person_id,
    }))
}

/// Applies an erasure to a restored backup. Returns `false` if nothing there was left to erase.
pub async fn erase(commands: &Commands, erasure: &Erasure) -> commands_core::Result<bool> {
    let request = Request::new(erasure.tenant_id.into(), Actor::Operator);
    let command = Erase {
        person_id: erasure.person_id,
    };
    let is_unknown = |error: &Error| matches!(error, Error::Refused(Refusal::NotFound { .. }));
    match commands.execute(&request, &command, &()).await {
        Ok(outcome) => return Ok(!outcome.repeated),
        Err(error) if is_unknown(&error) => {}
        Err(error) => return Err(error),
    }

    // It is a key that no eraser knows, or someone who came after the backup.
    match commands
        .execute(&request, &DestroyKey, &erasure.person_id)
        .await
    {
        Ok(_) => Ok(true),
        Err(error) if is_unknown(&error) => Ok(false),
        Err(error) => Err(error),
    }
}
