use commands::restaurant::SetRoundStatus;
use domain::identity::Permission::{CookRounds, SeeBranch, ServeTables};
use domain::restaurant::{NewRound, Round};

use super::InBranch;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/api/waiter/sessions/{id}/rounds", Can(ServeTables), "Take a round's order").command::<NewRound>();
    let summary = "Take a round one step on, or cancel it; each step has its role";
    routes.post("/api/kitchen/rounds/{id}/status", Can(SeeBranch), summary).command::<SetRoundStatus>();
    routes.get("/api/kitchen/rounds", Can(CookRounds), "The rounds in the kitchen, oldest first").to(in_kitchen);
}

async fn in_kitchen(Call { input, mut context, .. }: Call<(), InBranch>) -> Result<Reply<Vec<Round>>> {
    let branch = context.branch(input.branch_id).await?;
    Reply::json(context.read().await?.kitchen_rounds(branch.id).await?)
}
