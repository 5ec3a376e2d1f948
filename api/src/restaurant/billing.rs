use commands::restaurant::RequestCheck;
use domain::identity::Permission::{AdjustBills, ServeTables};
use domain::restaurant::{Check, NewDiscount, NewPayment, NewRefund, Split};
use domain::{CheckId, SessionId};

use crate::http::Access::{Can, PayingDiner};
use crate::http::{Call, Context, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .post(
            "/api/waiter/sessions/{id}/check",
            Can(ServeTables),
            "Ask for the check",
        )
        .command::<RequestCheck>();
    routes
        .post(
            "/api/waiter/payments/manual",
            Can(ServeTables),
            "Record a payment",
        )
        .command::<NewPayment>();
    routes
        .get("/api/billing/check/{id}", Can(ServeTables), "A check")
        .to(check);
    routes
        .post(
            "/api/billing/check/{id}/split",
            Can(ServeTables),
            "Work out shares; it changes nothing",
        )
        .command::<Split>();
    routes
        .post(
            "/api/billing/check/{id}/discounts",
            Can(AdjustBills),
            "Give a discount",
        )
        .command::<NewDiscount>();
    routes
        .post(
            "/api/billing/payments/{id}/refunds",
            Can(AdjustBills),
            "Return money, also after closing",
        )
        .command::<NewRefund>();

    routes
        .post("/api/diner/check", PayingDiner, "Ask for the table's check")
        .command_on::<RequestCheck, _>(own_session_id);
    routes
        .get("/api/diner/check", PayingDiner, "The table's check")
        .to(own_check);
    routes
        .post(
            "/api/diner/check/split",
            PayingDiner,
            "Work out shares of the table's check",
        )
        .command_on::<Split, _>(own_check_id);
}

fn own_session_id(context: &Context, (): ()) -> Result<SessionId> {
    Ok(context.seat()?.session.id)
}

fn own_check_id(context: &Context, (): ()) -> Result<CheckId> {
    let check = context.seat()?.session.check()?;
    Ok(check.check_id)
}

async fn check(
    Call {
        path, mut context, ..
    }: Call<CheckId>,
) -> Result<Reply<Check>> {
    let session = context.read().await?.session_of_check(path).await?;
    let assigned = context.assigned_sectors(session.branch_id).await?;
    assigned.require(session.sector_id)?;
    Ok(Reply::json(session.check()?))
}

async fn own_check(call: Call) -> Result<Reply<Check>> {
    let check = call.context.seat()?.session.check()?;
    Ok(Reply::json(check))
}
