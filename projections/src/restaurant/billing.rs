use chrono::NaiveDate;
use domain::restaurant::{Account, Online, PaymentMethod, Portioned, TableSession, Units};
use domain::{
    BranchId, Cents, CheckId, DinerId, ItemId, PaymentId, Refusal, SessionId, Timestamp, UserId,
};
use projections_core::{Projected, Rows, table};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Column, Reader, Result, View};

table! {
    pub struct PaymentRow<'a> in "payments" {
        branch_id: BranchId => "uuid",
        session_id: SessionId => "uuid",
        check_id: CheckId => "uuid",
        number: u32 => "integer",
        amount_cents: Cents => "bigint",
        tip_cents: Cents => "bigint",
        change_cents: Cents => "bigint",
        method: PaymentMethod => "text",
        diner_id: Option<DinerId> => "uuid",
        item_ids: &'a [ItemId] => "json",
        business_day: NaiveDate => "date",
        paid_at: Timestamp => "timestamptz",
        method_name: Option<&'a str> => "text",
        lines: &'a [Units] => "json",
        reason: Option<&'a str> => "text",
    }
    indexes ["(session_id)", "(tenant_id, business_day)"]
}

const METHOD_NAME: Column = Column(
    "method_name",
    "t.method_name",
    "The branch's own name for the method, or null.",
);

pub const PAYMENTS_VIEW: View = View {
    name: "payments",
    comment: "One row for each payment towards a check. A change of its method on a later day adds two rows to that day, one of them negative.",
    table: "select moved.*, p.check_id, moved.business_day <> p.business_day as is_correction,
                   case when moved.business_day = p.business_day then p.paid_at else moved.last_at end as paid_at,
                   case when moved.business_day = p.business_day then taken.actor_id else moved.last_actor end as actor_id
            from (
                select x.tenant_id, x.branch_id, x.business_day, x.session_id, x.source_id as id, m.method, m.method_name,
                       sum(m.payment_cents)::bigint as amount_cents, sum(m.tip_cents)::bigint as tip_cents,
                       max(x.at) as last_at, (array_agg(x.actor_id order by x.number desc))[1] as last_actor
                from @.transactions x,
                     json_to_recordset(x.takings) as m (method text, method_name text, payment_cents bigint, tip_cents bigint)
                where x.kind in ('PAYMENT', 'METHOD_CHANGE') group by 1, 2, 3, 4, 5, 6, 7
                having sum(m.payment_cents) <> 0 or sum(m.tip_cents) <> 0
            ) moved
            join @.payments p on (p.tenant_id, p.id) = (moved.tenant_id, moved.id)
            join @.transactions taken
              on (taken.tenant_id, taken.session_id, taken.source_id, taken.kind) = (p.tenant_id, p.session_id, p.id, 'PAYMENT')",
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
        Column("actor_id", "t.actor_id", "The member of staff who recorded it. Null for an online payment."),
        METHOD_NAME,
        Column("is_correction", "t.is_correction", "Whether the row moves an earlier day's payment to another method."),
    ],
};

table! {
    pub struct RefundRow<'a> in "refunds" {
        branch_id: BranchId => "uuid",
        session_id: SessionId => "uuid",
        number: u32 => "integer",
        payment_id: PaymentId => "uuid",
        amount_cents: Cents => "bigint",
        method: PaymentMethod => "text",
        reason: &'a str => "text",
        reopens: bool => "boolean",
        business_day: NaiveDate => "date",
        refunded_at: Timestamp => "timestamptz",
        tip_cents: Cents => "bigint",
        method_name: Option<&'a str> => "text",
        lines: &'a [Portioned] => "json",
        actor_id: Option<UserId> => "uuid",
        tax_cents: Cents => "bigint",
    }
    indexes ["(session_id)", "(tenant_id, business_day)"]
}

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
        Column(
            "actor_id",
            "t.actor_id",
            "The member of staff who made it. Null for one that a provider made.",
        ),
        METHOD_NAME,
        Column("session_id", "t.session_id", "The party's visit."),
        Column(
            "tax_cents",
            "t.tax_cents",
            "The tax within amount_cents. 0 where it was owed again.",
        ),
    ],
};

table! {
    pub struct DiscountRow<'a> in "discounts" {
        branch_id: BranchId => "uuid",
        session_id: SessionId => "uuid",
        number: u32 => "integer",
        amount_cents: Cents => "bigint",
        reason: &'a str => "text",
        lines: &'a [Portioned] => "json",
        business_day: NaiveDate => "date",
        granted_at: Timestamp => "timestamptz",
    }
    indexes ["(session_id)"]
}

pub const DISCOUNTS_VIEW: View = View {
    name: "discounts",
    comment: "One row for each discount, as it was granted. A line that is voided later takes its part with it. Withdrawing it adds a negative row.",
    table: "select *, (select sum(amount_cents) from json_to_recordset(postings) as (account text, amount_cents bigint)
                       where account = 'discounts')::bigint as amount_cents
            from @.transactions where kind in ('DISCOUNT', 'DISCOUNT_WITHDRAWAL')",
    joins: "",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column("session_id", "t.session_id", "The party's visit."),
        Column("discount_id", "t.source_id", "This discount."),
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
        Column("granted_at", "t.at", "When it was granted."),
        Column("actor_id", "t.actor_id", "The member of staff who granted it."),
        Column("is_withdrawal", "t.kind = 'DISCOUNT_WITHDRAWAL'", "If so, the reason, day, time and actor are the withdrawal's."),
    ],
};

pub fn rows(session: &TableSession, rows: &mut Rows) -> Projected {
    let branch_id = session.branch_id;
    let session_id = session.id;

    for (number, payment) in (1..).zip(&session.payments) {
        let row = PaymentRow {
            branch_id,
            session_id,
            check_id: payment.check_id,
            number,
            amount_cents: payment.amount_cents,
            tip_cents: payment.tip_cents,
            change_cents: payment.change_cents,
            method: payment.method,
            diner_id: payment.diner_id,
            item_ids: &payment.item_ids,
            business_day: payment.business_day,
            paid_at: payment.paid_at,
            method_name: payment.method_name.as_deref(),
            lines: &payment.lines,
            reason: payment.reason.as_deref(),
        };
        rows.add(payment.id, &row)?;
    }
    for (number, refund) in (1..).zip(&session.refunds) {
        let posted = session
            .ledger
            .iter()
            .find(|posted| posted.source_id == refund.id.0);
        let row = RefundRow {
            branch_id,
            session_id,
            number,
            payment_id: refund.payment_id,
            amount_cents: refund.amount_cents,
            method: refund.method,
            reason: &refund.reason,
            reopens: refund.reopens,
            business_day: refund.business_day,
            refunded_at: refund.refunded_at,
            tip_cents: refund.tip_cents,
            method_name: refund.method_name.as_deref(),
            lines: &refund.lines,
            actor_id: posted.and_then(|posted| posted.actor_id),
            tax_cents: posted.map_or(Cents::ZERO, |posted| posted.sum_of(Account::RefundedTax)),
        };
        rows.add(refund.id, &row)?;
    }
    for (number, discount) in (1..).zip(&session.discounts) {
        let row = DiscountRow {
            branch_id,
            session_id,
            number,
            amount_cents: discount.amount_cents,
            reason: &discount.reason,
            lines: &discount.lines,
            business_day: discount.business_day,
            granted_at: discount.granted_at,
        };
        rows.add(discount.id, &row)?;
    }
    Ok(())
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
        let session_id = self.core().holder(id).await?.ok_or_else(unknown)?;
        let session = self.session(session_id.into()).await?;
        if session.check_id != Some(id) {
            return Err(unknown().into());
        }
        Ok(session)
    }
}
