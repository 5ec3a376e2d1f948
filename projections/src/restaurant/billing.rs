use domain::restaurant::{Online, TableSession};
use domain::{BranchId, CheckId, Refusal, SessionId, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Column, Reader, Result, Rows, Table, View};

pub const PAYMENTS: Table = Table {
    name: "payments",
    columns: "branch_id uuid, session_id uuid, check_id uuid, number integer, amount_cents bigint,
              tip_cents bigint, change_cents bigint, method text, diner_id uuid, item_ids json,
              business_day date, paid_at timestamptz",
    indexes: &["(session_id)", "(tenant_id, business_day)"],
};

pub const PAYMENTS_VIEW: View = View {
    name: "payments",
    comment: "One row for each payment towards a check.",
    table: "payments",
    joins: "",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column(
            "session_id",
            "t.session_id",
            "The party's visit, as in order_lines.",
        ),
        Column(
            "check_id",
            "t.check_id",
            "The check that it pays, in whole or in part.",
        ),
        Column("payment_id", "t.id", "This payment."),
        Column(
            "amount_cents",
            "t.amount_cents",
            "What it took off the check, without the tip.",
        ),
        Column(
            "tip_cents",
            "t.tip_cents",
            "The tip, or 0. It is no part of sales.",
        ),
        Column(
            "method",
            "t.method",
            "CASH, CARD, TRANSFER or MERCADO_PAGO.",
        ),
        Column(
            "business_day",
            "t.business_day",
            "The branch's business day on which it was paid.",
        ),
        Column("paid_at", "t.paid_at", "When it was paid."),
    ],
};

pub const REFUNDS: Table = Table {
    name: "refunds",
    columns: "branch_id uuid, session_id uuid, number integer, payment_id uuid, amount_cents bigint, method text,
              reason text, reopens boolean, business_day date, refunded_at timestamptz, tip_cents bigint",
    indexes: &["(session_id)", "(tenant_id, business_day)"],
};

pub const REFUNDS_VIEW: View = View {
    name: "refunds",
    comment: "One row for each refund. The payment's own row stays as it was.",
    table: "refunds",
    joins: "",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column(
            "payment_id",
            "t.payment_id",
            "The payment that it returns, in whole or in part.",
        ),
        Column("refund_id", "t.id", "This refund."),
        Column("amount_cents", "t.amount_cents", "What was returned."),
        Column("method", "t.method", "The payment's method."),
        Column("reason", "t.reason", "Why."),
        Column(
            "reopens",
            "t.reopens",
            "Whether the amount was owed again, as after a payment taken by mistake.",
        ),
        Column(
            "business_day",
            "t.business_day",
            "The business day on which it was returned.",
        ),
        Column("refunded_at", "t.refunded_at", "When it was returned."),
        Column(
            "tip_cents",
            "t.tip_cents",
            "What was returned of the tip, apart from amount_cents.",
        ),
    ],
};

pub const DISCOUNTS: Table = Table {
    name: "discounts",
    columns: "branch_id uuid, session_id uuid, number integer, amount_cents bigint, reason text, lines json,
              business_day date, granted_at timestamptz",
    indexes: &["(session_id)"],
};

pub const DISCOUNTS_VIEW: View = View {
    name: "discounts",
    comment: "One row for each discount, as it was granted. A line that is voided later takes its part with it.",
    table: "discounts",
    joins: "",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column("session_id", "t.session_id", "The party's visit."),
        Column("discount_id", "t.id", "This discount."),
        Column(
            "amount_cents",
            "t.amount_cents",
            "What it took off, before tax.",
        ),
        Column("reason", "t.reason", "Why."),
        Column(
            "business_day",
            "t.business_day",
            "The business day on which it was granted.",
        ),
        Column("granted_at", "t.granted_at", "When it was granted."),
    ],
};

pub fn rows(session: &TableSession, rows: &mut Rows) -> Result<()> {
    #[derive(Serialize)]
    struct Row<T> {
        branch_id: BranchId,
        session_id: SessionId,
        number: u32,
        #[serde(flatten)]
        it: T,
    }
    fn put<T: Serialize>(
        rows: &mut Rows,
        table: &'static str,
        of: &TableSession,
        list: &[T],
        id: fn(&T) -> Uuid,
    ) -> Result<()> {
        let branch_id = of.branch_id;
        let session_id = of.id;
        (1..).zip(list).try_for_each(|(number, it)| {
            rows.put(
                table,
                id(it),
                &Row {
                    branch_id,
                    session_id,
                    number,
                    it,
                },
            )
        })
    }
    put(rows, "payments", session, &session.payments, |it| it.id.0)?;
    put(rows, "refunds", session, &session.refunds, |it| it.id.0)?;
    put(rows, "discounts", session, &session.discounts, |it| it.id.0)
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Unsettled {
    pub session_id: SessionId,
    pub table_code: String,
    pub opened_at: Timestamp,
    pub online: Online,
}

impl Reader<'_> {
    /// Visits with an overpayment, a dispute, or a refund that has not been made. Newest first.
    pub async fn unsettled(&mut self, branch: BranchId) -> Result<Vec<Unsettled>> {
        let sql = r#"select json_build_object('session_id', id, 'table_code', table_code, 'opened_at', opened_at, 'online', online)
                     from read_models.sessions where tenant_id = $1 and branch_id = $2 and online is not null
                       and (online::jsonb @? '$.payments[*] ? (@.overpaid_cents > 0 || @.report.status == "DISPUTED")'
                            or online::jsonb @? '$.refunds[*] ? (@.failure == null)'
                            or online::jsonb @? '$.refunds[*]' and opened_at > now() - interval '30 days')
                     order by opened_at desc"#;
        self.all(sql, branch.0).await
    }

    pub async fn session_of_check(&mut self, id: CheckId) -> Result<TableSession> {
        let unknown = || Refusal::not_found("check", "id");
        let session_id = self.holder(id).await?.ok_or_else(unknown)?;
        let session = self.session(session_id.into()).await?;
        if session.check_id == Some(id) {
            Ok(session)
        } else {
            Err(unknown().into())
        }
    }
}
