use commands::Command;
use commands::restaurant::{CloseDrawer, CountDrawer, OpenDrawer, RecountDrawer};
use domain::DrawerId;
use domain::identity::Permission::{CountCash, KeepBooks};
use domain::restaurant::{Drawer, MoveCash};

use super::InBranch;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .post(
            "/api/billing/drawers",
            Can(CountCash),
            "Open a drawer with its float",
        )
        .command::<OpenDrawer>();
    routes
        .get(
            "/api/billing/drawers",
            Can(CountCash),
            "A branch's last 30 drawers, newest first",
        )
        .to(drawers);
    routes
        .post(
            "/api/billing/drawers/{id}/movements",
            Can(KeepBooks),
            "Pay cash in or out",
        )
        .command::<MoveCash>();
    routes
        .post(
            "/api/billing/drawers/{id}/count",
            Can(CountCash),
            "Close a drawer with a blind count",
        )
        .with_effect(CountDrawer::EFFECT)
        .to(count);
    routes
        .post(
            "/api/billing/drawers/{id}/recount",
            Can(KeepBooks),
            "Correct a count",
        )
        .command::<RecountDrawer>();
}

async fn drawers(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<Drawer>>> {
    context.branch(input.branch_id).await?;
    let drawers = context.read().await?.drawers(input.branch_id).await?;
    Ok(Reply::json(drawers))
}

async fn count(
    Call {
        path,
        input,
        context,
    }: Call<DrawerId, CountDrawer>,
) -> Result<Reply<Drawer>> {
    context.execute(&input, &path).await?;
    let closed = context.follow_up(&CloseDrawer, &path).await?;
    Ok(Reply::encoded(closed.body).of_command(false, closed.cursor))
}
