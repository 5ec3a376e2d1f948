use domain::identity::Permission::{ManageTables, ServeTables};
use domain::restaurant::NewTable;
use projections::restaurant::SeatedTable;

use super::InBranch;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/api/admin/tables", Can(ManageTables), "Add a table").command::<NewTable>();
    routes.get("/api/waiter/tables", Can(ServeTables), "A branch's tables, each with its open session").to(list);
}

async fn list(Call { input, mut context, .. }: Call<(), InBranch>) -> Result<Reply<Vec<SeatedTable>>> {
    let branch = context.branch(input.branch_id).await?;
    Reply::json(context.read().await?.tables(branch.id).await?)
}
