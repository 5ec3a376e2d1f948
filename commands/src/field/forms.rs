use domain::field::{Draft, Form, FormTree};
use domain::identity::Permission;
use domain::{FormId, Refusal};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::work::new_id;
use crate::{Command, Effect, Result, Work};

impl Command for Draft {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = FormTree;

    async fn run(&self, (): &(), work: &mut Work) -> Result<FormTree> {
        let id = work.start::<Form>(self.id).await?;
        publish(work, id, &Form::default(), self)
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
        publish(work, id, &form, &self.0)
    }
}

fn publish(work: &mut Work, id: FormId, form: &Form, draft: &Draft) -> Result<FormTree> {
    work.require_somewhere(Permission::PublishForms)?;
    let form = work.emit::<Form>(id, form.publish(id, new_id(), draft, work.now())?)?;
    Ok(form.tree().ok_or(Refusal::not_found("form", "id"))?)
}
