use domain::Refusal;
use domain::identity::{Branch, Permission};
use domain::restaurant::{NewTable, Table};

use crate::{Command, Effect, Identified, Result, Work};

impl Command for NewTable {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        let branch = work.get::<Branch>(self.branch_id, "branch_id").await?;
        work.require(Permission::ManageTables, branch.id)?;
        let id = work.start::<Table>(self.id).await?;
        let table = work.emit::<Table>(id, Table::add(id, self)?)?;
        let code = format!("table:{}:{}", branch.id, table.code.to_lowercase());
        work.claim::<Table>(id, code, Refusal::Taken { field: "code" });
        Ok(Identified::by(id))
    }
}
