//! Taking in another system's datasets, forms and entries, with their ids. No route runs these.
//!
//! Each may be run again. What is already here stays as it is.

use domain::field::{Dataset, Draft, Form, FormEvent, FormerIds, Grid, NewEntry};
use domain::identity::{Permission, User};
use domain::{DatasetId, Faults, FormId, Refusal, Timestamp, UserId, VersionId};

use super::datasets::kept_id_claim;
use super::entries::{Destination, EntryReceived, Sender, receive};
use super::forms::publish_version;
use crate::{Command, Effect, Result, Work};

pub struct MigrateDataset {
    pub name: String,
    pub grid: Grid,
}

impl Command for MigrateDataset {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = DatasetId;
    type Answer = ();

    async fn run(&self, &id: &DatasetId, work: &mut Work) -> Result<()> {
        work.require_somewhere(Permission::PublishForms)?;
        if work.find::<Dataset>(id).await?.is_some() {
            return Ok(());
        }
        let by_name = Dataset::id_of(&self.name);
        let taken = Refusal::Taken { field: "nombre" };
        if work.find::<Dataset>(by_name).await?.is_some() {
            return Err(taken.into());
        }
        work.claim::<Dataset>(id, kept_id_claim(by_name), taken)?;

        let blob = work.keep_blob(serde_json::to_vec(&self.grid)?);
        let dataset = Dataset {
            id,
            ..Dataset::default()
        };
        work.emit::<Dataset>(
            id,
            dataset.publish(&self.name, &self.grid, blob, false, work.now())?,
        )?;
        Ok(())
    }
}

pub struct MigrateVersion {
    pub draft: Draft,
    pub former_ids: FormerIds,
    pub published_at: Timestamp,
    pub is_retired: bool,
}

impl Command for MigrateVersion {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = (FormId, VersionId);
    /// Whether the version that is here has these pages. It does not if the other system has changed them since.
    type Answer = bool;

    async fn run(&self, &(form_id, id): &(FormId, VersionId), work: &mut Work) -> Result<bool> {
        work.require_somewhere(Permission::PublishForms)?;
        let form = work.find::<Form>(form_id).await?.unwrap_or_default();
        let mut faults = Faults::default();
        let version = form.draw_up_keeping(
            Some(&self.former_ids),
            (form_id, id),
            &self.draft,
            self.published_at,
            &mut faults,
        )?;

        if let Ok(stored) = form.version(id) {
            let outline = |version: &domain::field::Version| {
                version
                    .fields()
                    .iter()
                    .map(|field| (field.id, field.class, field.required))
                    .collect::<Vec<_>>()
            };
            return Ok(outline(stored) == outline(&version));
        }
        publish_version(work, form_id, &form, (version, faults), &self.draft.terms).await?;
        if self.is_retired && !form.is_retired {
            work.emit::<Form>(form_id, vec![FormEvent::FormRetired {}])?;
        }
        Ok(true)
    }
}

pub struct MigrateEntry {
    pub author: UserId,
    /// With no `id`, as its device would send it again.
    pub entry: NewEntry,
}

impl Command for MigrateEntry {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = domain::EntryId;
    type Answer = EntryReceived;

    async fn run(&self, &id: &domain::EntryId, work: &mut Work) -> Result<EntryReceived> {
        work.require_somewhere(Permission::ReviewEntries)?;
        if let Some(entry) = work.find::<domain::field::Entry>(id).await? {
            return EntryReceived::of(&entry);
        }
        work.get::<User>(self.author, "author").await?;
        let form = work.get::<Form>(self.entry.form_id, "form_id").await?;

        let to = Destination::kept(work, id, self.entry.identity(self.author)).await?;
        receive(
            work,
            &form,
            &self.entry,
            Sender {
                author: self.author,
                flags: vec![],
                to,
            },
        )
        .await
    }
}
