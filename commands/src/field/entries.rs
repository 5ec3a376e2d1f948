use domain::field::{Entry, EntryStatus, Form, NewEntry};
use domain::identity::Permission;
use domain::{EntryId, Refusal, Timestamp};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{Command, Effect, Result, Work};

#[derive(Serialize, ToSchema)]
pub struct EntryReceived {
    pub id: EntryId,
    pub status: EntryStatus,
    /// From 1.
    pub revision: usize,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl Command for NewEntry {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    const METRIC: Option<&'static str> = Some("bitacora_entries_total");
    type Target = ();
    type Answer = EntryReceived;

    async fn run(&self, (): &(), work: &mut Work) -> Result<EntryReceived> {
        work.require_somewhere(Permission::FillForms)?;
        let (form, by) = (work.get::<Form>(self.form_id, "form_id").await?, work.caller());
        let id = self.identity(by.id);
        let events = work.edit_or_start::<Entry>(id).await?.submit(self, &form, &by, work.now())?;
        let entry = work.emit::<Entry>(id, events)?;
        let (first, last) = entry.first_and_last().ok_or(Refusal::not_found("entry", "id"))?;
        let (created_at, updated_at) = (first.received_at, last.received_at);
        Ok(EntryReceived { id, status: last.status, revision: entry.revisions.len(), created_at, updated_at })
    }
}
