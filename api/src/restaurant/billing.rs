use commands::restaurant::RequestCheck;
use domain::CheckId;
use domain::identity::Permission::ServeTables;
use domain::restaurant::{Check, NewPayment};

use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/api/waiter/sessions/{id}/check", Can(ServeTables), "Ask for the check").command::<RequestCheck>();
    routes.post("/api/waiter/payments/manual", Can(ServeTables), "Record a payment").command::<NewPayment>();
    routes.get("/api/billing/check/{id}", Can(ServeTables), "A check").to(check);
}

async fn check(Call { path, mut context, .. }: Call<CheckId>) -> Result<Reply<Check>> {
    let session = context.read().await?.session_of_check(path).await?;
    context.require_in(session.branch_id)?;
    Reply::json(session.check()?)
}
