//! Which entry a save belongs to, when its client sends no id.
//!
//! Such a client may stamp each save with a new time. So a save goes on from its author's unfinished entry that it
//! resembles. A finished entry takes no other, so two of them are never merged.

use domain::field::{Entry, EntryStatus, Form, NewEntry, likeness};
use domain::{EntryId, Refusal, UserId};

use crate::field::review::open_answers;
use crate::{Result, Work};

/// Only so many of one author's drafts of a form are compared.
const MAX_DRAFTS: usize = 50;

fn open_drafts(author: UserId, new: &NewEntry) -> String {
    format!(
        "draft:{}:{}:",
        author.0.simple(),
        new.index_version_id.0.simple()
    )
}

fn save_claim(identity: EntryId) -> String {
    format!("save:{}", identity.0.simple())
}

/// Where a save goes.
pub(in crate::field) struct Destination {
    pub id: EntryId,
    /// The save's own identity, if it goes to another entry for the first time.
    pub alias: Option<EntryId>,
}

impl Destination {
    /// For an entry that keeps its id from another system. If its device sends it again, that finds it.
    pub async fn kept(work: &Work, id: EntryId, identity: EntryId) -> Result<Self> {
        let is_taken = work.holder::<Entry>(&save_claim(identity)).await?.is_some();
        Ok(Self {
            id,
            alias: if is_taken { None } else { Some(identity) },
        })
    }
}

pub(super) async fn destination(
    work: &mut Work,
    form: &Form,
    new: &NewEntry,
    author: UserId,
) -> Result<Destination> {
    let to = |id| Destination { id, alias: None };
    let identity = new.identity(author);
    // Release 0.1.0 gave an entry with no id one that anyone could work out, and take first.
    if new.id.is_some() || work.presume::<Entry>(identity).await?.author_id == author {
        return Ok(to(identity));
    }
    let own_id = work.unguessable(identity).into();
    if !work.presume::<Entry>(own_id).await?.revisions.is_empty() {
        return Ok(to(own_id));
    }
    if let Some(id) = work.holder::<Entry>(&save_claim(identity)).await? {
        return Ok(to(id));
    }
    match closest_draft(work, form, new, author).await? {
        Some(id) => Ok(Destination {
            id,
            alias: Some(identity),
        }),
        None => Ok(to(own_id)),
    }
}

async fn closest_draft(
    work: &mut Work,
    form: &Form,
    new: &NewEntry,
    author: UserId,
) -> Result<Option<EntryId>> {
    let claims = work.claims_under(&open_drafts(author, new)).await?;
    if claims.is_empty() {
        return Ok(None);
    }
    let version = form.version(new.index_version_id)?;
    let sent = version.read(&new.fill_json, &[])?.as_sent(version.plan());

    let mut candidates = Vec::new();
    for id in claims
        .iter()
        .rev()
        .take(MAX_DRAFTS)
        .filter_map(|(_, stream)| stream.uuid())
    {
        let draft = work.get::<Entry>(id.into(), "id").await?;
        let (_, last) = draft.first_and_last()?;
        if draft.is_erased
            || last.status != EntryStatus::Pending
            || !last.filled_at_local.is_before(new.filled_at_local)
        {
            continue;
        }
        let mut answers = open_answers(work, &draft, last).await?;
        version.remove_calculated(&mut answers);
        if let Some(repeated) = likeness(&answers, &sent) {
            candidates.push((repeated, last.filled_at_local.about(), draft.id));
        }
    }
    Ok(candidates.into_iter().max().map(|(_, _, id)| id))
}

/// Makes a retry of this save find the same entry, and keeps the list of its author's open drafts.
pub(super) fn record(
    work: &mut Work,
    to: &Destination,
    new: &NewEntry,
    before: &Entry,
    after: &Entry,
) -> Result<()> {
    let taken = Refusal::Taken {
        field: "filled_at_local",
    };
    if let Some(identity) = to.alias {
        work.claim::<Entry>(to.id, save_claim(identity), taken.clone())?;
    }

    let is_open = |entry: &Entry| {
        entry
            .revisions
            .last()
            .is_some_and(|last| last.status == EntryStatus::Pending)
    };
    let (first, _) = after.first_and_last()?;
    let began = first.received_at.utc().timestamp();
    let key = format!(
        "{}{began:012}:{}",
        open_drafts(after.author_id, new),
        to.id.0.simple()
    );
    if before.revisions.is_empty() && is_open(after) && new.id.is_none() {
        work.claim::<Entry>(to.id, key, taken)?;
    } else if is_open(before) && !is_open(after) {
        work.release::<Entry>(to.id, key);
    }
    Ok(())
}
