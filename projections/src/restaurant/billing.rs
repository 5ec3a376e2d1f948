use domain::restaurant::{Payment, TableSession};
use domain::{BranchId, CheckId, Refusal, SessionId};
use serde::Serialize;

use crate::{Column, Reader, Result, Rows, Table, View};

pub const PAYMENTS: Table = Table {
    name: "payments",
    columns: "branch_id uuid, session_id uuid, check_id uuid, payment_number integer, amount_cents bigint,
              tip_cents bigint, method text, business_day date, paid_at timestamptz",
    indexes: &["(session_id)", "(tenant_id, business_day)"],
};

pub const PAYMENTS_VIEW: View = View {
    name: "payments",
    comment: "One row for each payment towards a check.",
    table: "payments",
    joins: "",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column("session_id", "t.session_id", "The party's visit, as in order_lines."),
        Column("check_id", "t.check_id", "The check that it pays, in whole or in part."),
        Column("payment_id", "t.id", "This payment."),
        Column("amount_cents", "t.amount_cents", "What it took off the check, without the tip."),
        Column("tip_cents", "t.tip_cents", "The tip, or 0. It is no part of sales."),
        Column("method", "t.method", "CASH, CARD or TRANSFER."),
        Column("business_day", "t.business_day", "The branch's business day on which it was paid."),
        Column("paid_at", "t.paid_at", "When it was paid."),
    ],
};

pub fn rows(session: &TableSession, rows: &mut Rows) -> Result<()> {
    #[derive(Serialize)]
    struct Row<'a> {
        branch_id: BranchId,
        session_id: SessionId,
        payment_number: u32,
        #[serde(flatten)]
        payment: &'a Payment,
    }
    let (branch_id, session_id) = (session.branch_id, session.id);
    (1..).zip(&session.payments).try_for_each(|(payment_number, payment)| {
        rows.put("payments", payment.id, &Row { branch_id, session_id, payment_number, payment })
    })
}

impl Reader<'_> {
    pub async fn session_of_check(&mut self, id: CheckId) -> Result<TableSession> {
        let unknown = || Refusal::not_found("check", "id");
        let session_id = self.holder(id).await?.ok_or_else(unknown)?;
        let session = self.session(session_id.into()).await?;
        if session.check_id == Some(id) { Ok(session) } else { Err(unknown().into()) }
    }
}
