use std::collections::{BTreeSet, HashMap};

use domain::field::{
    Dataset, Draft, Form, FormCategory, FormEvent, FormTermsPatch, FormTree, SavedDraft, Team,
    Version, WholeVersion,
};
use domain::identity::{Permission, User};
use domain::{Faults, FormId, Refusal};

use serde::Deserialize;
use utoipa::ToSchema;

use super::datasets::kept_id_claim;
use crate::records::Kept;
use crate::work::new_id;
use crate::{Command, Effect, Identified, Result, Work};

impl Command for Draft {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = FormTree;

    async fn run(&self, (): &(), work: &mut Work) -> Result<FormTree> {
        let id = work.start::<Form>(self.id).await?;
        publish(work, id, &Form::default(), self).await
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(transparent)]
pub struct NewVersion(pub Draft);

impl Command for NewVersion {
    const EFFECT: Effect = Effect::Creates;
    type Target = FormId;
    type Answer = FormTree;

    async fn run(&self, &id: &FormId, work: &mut Work) -> Result<FormTree> {
        let form = work.edit::<Form>(id, "id").await?;
        publish(work, id, &form, &self.0).await
    }
}

/// Publishes a form, or a form's next version, as far as the answer, and stores nothing.
pub struct Rehearse(pub Draft);

impl Command for Rehearse {
    type Target = Option<FormId>;
    type Answer = WholeVersion;

    async fn run(&self, id: &Option<FormId>, work: &mut Work) -> Result<WholeVersion> {
        let tree = if let Some(id) = id {
            NewVersion(self.0.clone()).run(id, work).await?
        } else {
            self.0.run(&(), work).await?
        };
        let form = work.edit::<Form>(tree.id, "id").await?;
        work.discard();
        let version = form.version(tree.version.id)?;
        Ok(WholeVersion::of(&form, version))
    }
}

/// Publishes a form, or a form's next version, and keeps the workbook that it was read from.
pub struct ImportForm {
    pub draft: Draft,
    pub workbook: Vec<u8>,
}

impl Command for ImportForm {
    const EFFECT: Effect = Effect::Creates;
    type Target = Option<FormId>;
    type Answer = FormTree;

    async fn run(&self, id: &Option<FormId>, work: &mut Work) -> Result<FormTree> {
        let (id, form) = match *id {
            Some(id) => (id, edit(work, id).await?),
            None => (work.start::<Form>(self.draft.id).await?, Default::default()),
        };
        let (mut version, faults) = draw_up(work, id, &form, &self.draft)?;
        version.workbook = Some(work.keep_blob(self.workbook.clone()));
        publish_version(work, id, &form, (version, faults), &self.draft.terms).await
    }
}

async fn publish(work: &mut Work, id: FormId, form: &Form, draft: &Draft) -> Result<FormTree> {
    let drawn_up = draw_up(work, id, form, draft)?;
    publish_version(work, id, form, drawn_up, &draft.terms).await
}

fn draw_up(work: &Work, id: FormId, form: &Form, draft: &Draft) -> Result<(Version, Faults)> {
    work.require_somewhere(Permission::PublishForms)?;
    let mut faults = Faults::default();
    let version = form.draw_up(id, new_id(), draft, work.now(), &mut faults)?;
    Ok((version, faults))
}

pub(super) async fn publish_version(
    work: &mut Work,
    id: FormId,
    form: &Form,
    (mut version, faults): (Version, Faults),
    terms: &FormTermsPatch,
) -> Result<FormTree> {
    let version_id = version.id;
    let dataset_ids: BTreeSet<_> = version.uses().map(|(_, dataset_id)| dataset_id).collect();
    let mut datasets = HashMap::new();
    for mut dataset_id in dataset_ids {
        if let Some(kept) = work.holder::<Dataset>(&kept_id_claim(dataset_id)).await? {
            version.kept_dataset_ids.insert(dataset_id, kept);
            dataset_id = kept;
        }
        if let Some(dataset) = work.find::<Dataset>(dataset_id).await? {
            datasets.insert(dataset_id, Dataset::clone(&dataset));
        }
    }

    let events = form.publish(id, (version, faults), terms, &datasets)?;
    let form = work.emit::<Form>(id, events)?;
    require_grantees(work, terms).await?;

    let published = form.version(version_id)?;
    Ok(form.tree(published, |dataset_id| {
        datasets
            .get(&dataset_id)
            .map_or(0, |dataset| dataset.versions.len())
    }))
}

async fn require_grantees(work: &mut Work, terms: &FormTermsPatch) -> Result<()> {
    let Some(Some(access)) = &terms.access else {
        return Ok(());
    };
    for (n, &id) in access.user_ids.iter().enumerate() {
        if work.find::<User>(id).await?.is_none() {
            return Err(Refusal::not_found("user", format_args!("acceso.user_ids[{n}]")).into());
        }
    }
    for (n, &id) in access.team_ids.iter().enumerate() {
        if work.find::<Team>(id).await?.is_none() {
            return Err(Refusal::not_found("team", format_args!("acceso.team_ids[{n}]")).into());
        }
    }
    Ok(())
}

async fn edit(work: &mut Work, id: FormId) -> Result<std::sync::Arc<Form>> {
    work.require_somewhere(Permission::PublishForms)?;
    work.edit::<Form>(id, "id").await
}

impl Command for FormTermsPatch {
    type Target = FormId;
    type Answer = Identified;

    async fn run(&self, &id: &FormId, work: &mut Work) -> Result<Identified> {
        let form = edit(work, id).await?;
        let mut faults = Faults::default();
        let events = form.set_terms(self, &mut faults);
        faults.finish()?;
        require_grantees(work, self).await?;
        work.emit::<Form>(id, events)?;
        Ok(Identified::by(id))
    }
}

/// Takes a form off devices (`true`), or puts it back. Its entries are accepted all the same.
pub struct SetRetired(pub bool);

impl Command for SetRetired {
    type Target = FormId;
    type Answer = Identified;

    async fn run(&self, &id: &FormId, work: &mut Work) -> Result<Identified> {
        let form = edit(work, id).await?;
        let events = form.set_retired(self.0);
        work.emit::<Form>(id, events)?;
        Ok(Identified::by(id))
    }
}

/// Keeps work in progress, for a form or for one that it starts. It is checked only when it is
/// published.
pub struct SaveDraft(pub Draft);

impl Command for SaveDraft {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = Option<FormId>;
    type Answer = Identified;

    async fn run(&self, id: &Option<FormId>, work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::PublishForms)?;
        let form_id = if let Some(id) = id {
            edit(work, *id).await?.id
        } else {
            work.start::<Form>(self.0.id).await?
        };
        let mut faults = Faults::default();
        let name = faults.name("nombre", &self.0.name, 200);
        faults.finish()?;

        let json = serde_json::to_vec(&self.0)?;
        let blob = work.keep_blob(json);
        let draft = SavedDraft {
            name,
            blob,
            saved_at: work.now(),
        };
        work.emit::<Form>(form_id, vec![FormEvent::FormDrafted { form_id, draft }])?;
        Ok(Identified::by(form_id))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct PublishDraft {}

impl Command for PublishDraft {
    const EFFECT: Effect = Effect::Creates;
    type Target = FormId;
    type Answer = FormTree;

    async fn run(&self, &id: &FormId, work: &mut Work) -> Result<FormTree> {
        let form = edit(work, id).await?;
        let saved = form
            .draft
            .as_ref()
            .ok_or(Refusal::not_found("draft", "id"))?;
        let bytes = work.blob(&saved.blob).await?;
        work.emit::<Form>(id, vec![FormEvent::FormDraftDiscarded {}])?;
        let draft = serde_json::from_slice(&bytes)?;
        publish(work, id, &form, &draft).await
    }
}

#[derive(Deserialize, ToSchema)]
pub struct DiscardDraft {}

impl Command for DiscardDraft {
    type Target = FormId;
    type Answer = Identified;

    async fn run(&self, &id: &FormId, work: &mut Work) -> Result<Identified> {
        let form = edit(work, id).await?;
        let mut events = Vec::new();
        if form.draft.is_some() {
            events.push(FormEvent::FormDraftDiscarded {});
        }
        work.emit::<Form>(id, events)?;
        Ok(Identified::by(id))
    }
}

impl Kept for FormCategory {}

impl Kept for Team {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
        for (n, &id) in self.member_ids.iter().enumerate() {
            let was_member = old.is_some_and(|old| old.has_had(id));
            if !was_member {
                work.get::<User>(id, format!("member_ids[{n}]")).await?;
            }
        }

        self.former_member_ids.clear();
        if let Some(old) = old {
            for id in old.former_member_ids.iter().chain(&old.member_ids) {
                if !self.member_ids.contains(id) {
                    self.former_member_ids.push(*id);
                }
            }
        }
        Ok(())
    }
}
