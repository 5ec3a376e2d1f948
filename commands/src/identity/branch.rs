use domain::Refusal;
use domain::identity::{Branch, NewBranch, Permission};

use crate::{Command, Effect, Identified, Result, Work};

impl Command for NewBranch {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::ManageBranches)?;
        let id = work.start::<Branch>(self.id).await?;
        let branch = work.emit::<Branch>(id, Branch::open(id, self)?)?;
        work.claim_in_deployment::<Branch>(id, format!("branch:{}", branch.slug), Refusal::Taken { field: "slug" });
        Ok(Identified::by(id))
    }
}
