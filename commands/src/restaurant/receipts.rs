//! Issuing receipts and credit notes.
//!
//! Each holds a claim on its number. The next number follows the highest claim, and that read is
//! checked at commit, so there is no gap and no counter for other commands to wait on.

use std::sync::Arc;

use domain::identity::Permission;
use domain::restaurant::{Books, Receipt, ReceiptEvent, TableSession};
use domain::{CheckId, ReceiptId, RefundId, Refusal};
use serde::Deserialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::books::stamp;
use super::floor::branch_of;
use super::sessions::Party;
use crate::{Command, Effect, Result, Work};

/// Asking again gives the same receipt, until the check is corrected.
#[derive(Deserialize, ToSchema)]
pub struct IssueReceipt {}

impl Command for IssueReceipt {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = CheckId;
    type Answer = Receipt;

    async fn run(&self, &id: &CheckId, work: &mut Work) -> Result<Receipt> {
        let party = party_with(work, id, "check").await?;
        if party.session.check_id != Some(id) {
            return Err(Refusal::not_found("check", "id").into());
        }
        party.require(work, Permission::ServeTables).await?;
        let receipt = party.session.receipt(&party.branch)?;
        issue(work, &party, receipt).await
    }
}

/// Asking again gives the same credit note.
#[derive(Deserialize, ToSchema)]
pub struct IssueCreditNote {}

impl Command for IssueCreditNote {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = RefundId;
    type Answer = Receipt;

    async fn run(&self, &id: &RefundId, work: &mut Work) -> Result<Receipt> {
        let party = party_with(work, id, "refund").await?;
        party.require(work, Permission::AdjustBills).await?;
        let note = party.session.credit_note(id, &party.branch)?;
        issue(work, &party, note).await
    }
}

/// It only reads the session, and leaves the command's one turn for the numbering.
async fn party_with(work: &mut Work, inner: impl Into<Uuid>, what: &'static str) -> Result<Party> {
    let Some(id) = work.linked::<TableSession>(inner).await? else {
        return Err(Refusal::not_found(what, "id").into());
    };
    let session = work.get::<TableSession>(id, "id").await?;
    let branch = branch_of(work, session.branch_id).await?;
    Ok(Party { session, branch })
}

async fn issue(work: &mut Work, party: &Party, mut receipt: Receipt) -> Result<Receipt> {
    if let Some(issued) = issued(work, receipt.id).await? {
        return Ok(Arc::unwrap_or_clone(issued));
    }
    for id in party.session.receipt_ids() {
        if let Some(earlier) = issued(work, id).await? {
            receipt.earlier_number = Some(earlier.number);
            break;
        }
    }

    let stamp = stamp(work, &party.branch).await?;
    receipt.issued_at = stamp.at;
    receipt.business_day = stamp.business_day;
    take_number(work, &mut receipt).await?;

    let event = ReceiptEvent::ReceiptIssued {
        receipt: receipt.clone(),
    };
    work.emit::<Receipt>(receipt.id, vec![event])?;
    Ok(receipt)
}

async fn issued(work: &mut Work, id: ReceiptId) -> Result<Option<Arc<Receipt>>> {
    let receipt = work.presume::<Receipt>(id).await?;
    Ok(Some(receipt).filter(|receipt| receipt.number > 0))
}

async fn take_number(work: &mut Work, receipt: &mut Receipt) -> Result<()> {
    work.wait_for_turn::<Books>(receipt.branch_id).await;

    // Keys count down, so that the highest number comes first.
    let series = format!("receipt:{}:{}:", receipt.branch_id, receipt.kind);
    let key = |number: u64| format!("{series}{:016x}", u64::MAX - number);
    receipt.number = match work.holder_between::<Receipt>(&series, &key(0)).await? {
        Some(last) => work.get::<Receipt>(last, "id").await?.number + 1,
        None => 1,
    };
    work.claim::<Receipt>(
        receipt.id,
        key(receipt.number),
        Refusal::Taken { field: "number" },
    )
}
