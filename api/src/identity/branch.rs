use domain::identity::Permission::{ManageBranches, SeeBranch};
use domain::identity::{Branch, NewBranch};

use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/api/admin/branches", Can(ManageBranches), "Open a branch").command::<NewBranch>();
    routes.get("/api/admin/branches", Can(SeeBranch), "The caller's branches").to(list);
}

async fn list(Call { mut context, .. }: Call) -> Result<Reply<Vec<Branch>>> {
    let mut branches = context.read().await?.branches().await?;
    branches.retain(|branch| context.require_in(branch.id).is_ok());
    Reply::json(branches)
}
