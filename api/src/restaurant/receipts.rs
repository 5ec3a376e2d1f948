use commands::restaurant::{IssueCreditNote, IssueReceipt};
use domain::ReceiptId;
use domain::identity::Permission::{AdjustBills, OverseeBranch, ServeTables};
use domain::restaurant::Receipt;

use super::floor::OnDay;
use super::reports::requested_day;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .post(
            "/api/billing/check/{id}/receipt",
            Can(ServeTables),
            "Issue the receipt of a settled check",
        )
        .command::<IssueReceipt>();
    routes
        .post(
            "/api/billing/refunds/{id}/credit-note",
            Can(AdjustBills),
            "Issue the credit note of a refund",
        )
        .command::<IssueCreditNote>();
    routes
        .get(
            "/api/billing/receipts/{id}",
            Can(ServeTables),
            "A receipt or credit note, as it was issued",
        )
        .to(receipt);
    routes
        .get(
            "/api/admin/reports/receipts",
            Can(OverseeBranch),
            "A business day's receipts and credit notes",
        )
        .to(receipts);
}

async fn receipt(
    Call {
        path, mut context, ..
    }: Call<ReceiptId>,
) -> Result<Reply<Receipt>> {
    let receipt = context.read().await?.receipt(path).await?;
    context.require_in(receipt.branch_id)?;
    Ok(Reply::json(receipt))
}

async fn receipts(mut call: Call<(), OnDay>) -> Result<Reply<Vec<Receipt>>> {
    let day = requested_day(&mut call).await?;
    let mut reader = call.context.read().await?;
    Ok(Reply::json(
        reader.receipts(call.input.branch_id, day).await?,
    ))
}
