//! A row for each transaction of a session, with what it adds to each report.

use std::collections::HashMap;

use chrono::NaiveDate;
use domain::restaurant::{
    Account, Item, MethodTotals, Posting, Round, TableSession, Totals, Transaction, TransactionKind,
};
use domain::{BranchId, Cents, ItemId, ProductId, SessionId, Timestamp, UserId};
use projections_core::{Projected, Rows, table};
use serde::Serialize;
use uuid::Uuid;

use crate::{Column, View};

table! {
    pub struct TransactionRow<'a> in "transactions" {
        branch_id: BranchId => "uuid",
        session_id: SessionId => "uuid",
        number: u32 => "integer",
        kind: TransactionKind => "text",
        business_day: NaiveDate => "date",
        at: Timestamp => "timestamptz",
        actor_id: Option<UserId> => "uuid",
        source_id: Uuid => "uuid",
        reason: Option<&'a str> => "text",
        is_derived: bool => "boolean",
        postings: &'a [Posting] => "json",
        sales_cents: Cents => "bigint",
        refunded_sales_cents: Cents => "bigint",
        tax_cents: Cents => "bigint",
        discount_cents: Cents => "bigint",
        void_cents: Cents => "bigint",
        write_off_cents: Cents => "bigint",
        payment_cents: Cents => "bigint",
        tip_cents: Cents => "bigint",
        refund_cents: Cents => "bigint",
        overpaid_cents: Cents => "bigint",
        over_short_cents: Cents => "bigint",
        units: i64 => "bigint",
        takings: Vec<MethodTotals> => "json",
        lines: Vec<LineTotals<'a>> => "json",
    }
    indexes ["(session_id)", "(tenant_id, business_day)", "(branch_id, business_day) where not is_derived"]
}

/// What a transaction does to the sales of one line.
#[derive(Serialize)]
pub struct LineTotals<'a> {
    line_id: ItemId,

    product_id: ProductId,
    product_name: &'a str,
    /// Units sold, less those voided.
    qty: i64,
    /// At menu prices, less discounts and voids.
    cents: Cents,
    voided_qty: i64,
    voided_cents: Cents,
}

pub const LEDGER: View = View {
    name: "ledger",
    comment: "One row for each posting. Debits are positive, and each transaction sums to zero. No row ever changes.",
    table: "select tenant_id, id, branch_id, session_id, kind, business_day, at, actor_id, reason, postings from @.transactions
            union all
            select tenant_id, id, branch_id, null, kind, business_day, at, actor_id, reason, postings from @@.drawer_transactions",
    joins: "cross join json_to_recordset(t.postings) as p (
                account text, amount_cents bigint, item_id uuid, qty bigint, source_id uuid, tax json,
                method text, method_name text, drawer_id uuid, is_pending boolean
            )",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column("business_day", "t.business_day", "The branch's open day when it was posted."),
        Column("transaction_id", "t.id", "The postings that were made together."),
        Column("account", "case when p.is_pending then 'pending_orders' else p.account end", "open_checks, pending_orders, sales, discounts, voids, refunds, included_tax, tax, refunded_tax, write_offs, tips, money, overpayments, pay_ins, pay_outs or over_and_short."),
        Column("amount_cents", "p.amount_cents", "A debit is positive, so sales are negative."),
        Column("actor_id", "t.actor_id", "The member of staff who made it. Null for a diner or a provider."),
        Column("kind", "t.kind", "What the transaction is, such as ORDER, VOID, PAYMENT, METHOD_CHANGE, REFUND or COUNT."),
        Column("posted_at", "t.at", "When it was made."),
        Column("reason", "t.reason", "Why, for a correction."),
        Column("session_id", "t.session_id", "The party's visit. Null for a drawer's own transaction."),
        Column("line_id", "p.item_id", "The line, as in order_lines, or null."),
        Column("qty", "p.qty", "Units, for sales and voids."),
        Column("source_id", "p.source_id", "The payment, refund, discount or write-off that the amount belongs to."),
        Column("tax_id", "(p.tax ->> 'id')::uuid", "The rate, for tax and refunded_tax. It stays when the rate is renamed."),
        Column("tax_name", "p.tax ->> 'name'", "Its name when the line was ordered."),
        Column("tax_rate_bp", "(p.tax ->> 'rate_bp')::integer", "In hundredths of a percent."),
        Column("method", "p.method", "CASH, CARD, TRANSFER or MERCADO_PAGO, for money and tips."),
        Column("method_name", "p.method_name", "The branch's own name for the method, or null."),
        Column("drawer_id", "p.drawer_id", "The drawer that was open, or null."),
    ],
};

pub fn rows(session: &TableSession, rows: &mut Rows) -> Projected {
    let items = session.rounds.iter().flat_map(Round::ever_ordered);
    let ordered = items.map(|item| (item.id, item)).collect();

    for (number, transaction) in (1..).zip(&session.ledger) {
        let totals = Totals::of(transaction);
        let lines = line_totals(transaction, &ordered);
        let mut takings = Vec::new();
        MethodTotals::add(&mut takings, transaction);

        let row = TransactionRow {
            branch_id: session.branch_id,
            session_id: session.id,
            number,
            kind: transaction.kind,
            business_day: transaction.business_day,
            at: transaction.at,
            actor_id: transaction.actor_id,
            source_id: transaction.source_id,
            reason: transaction.reason.as_deref(),
            is_derived: transaction.is_derived,
            postings: &transaction.postings,
            sales_cents: totals.sales_cents,
            refunded_sales_cents: totals.refunded_sales_cents,
            tax_cents: totals.tax_cents,
            discount_cents: totals.discount_cents,
            void_cents: totals.void_cents,
            write_off_cents: totals.write_off_cents,
            payment_cents: totals.payment_cents,
            tip_cents: totals.tip_cents,
            refund_cents: totals.refund_cents,
            overpaid_cents: totals.overpaid_cents,
            over_short_cents: totals.over_short_cents,
            units: lines.iter().map(|line| line.qty).sum(),
            takings,
            lines,
        };
        rows.add(transaction.id, &row)?;
    }
    Ok(())
}

fn line_totals<'a>(
    transaction: &Transaction,
    ordered: &HashMap<ItemId, &'a Item>,
) -> Vec<LineTotals<'a>> {
    let mut lines = Vec::new();
    for postings in transaction.postings.chunk_by(|a, b| a.item_id == b.item_id) {
        let Some(item) = postings[0].item_id.and_then(|id| ordered.get(&id)) else {
            continue;
        };
        let mut line = LineTotals {
            line_id: item.id,
            product_id: item.product_id,
            product_name: &item.product_name,
            qty: 0,
            cents: Cents::ZERO,
            voided_qty: 0,
            voided_cents: Cents::ZERO,
        };
        for posting in postings.iter().filter(|posting| !posting.is_pending) {
            line.add(posting);
        }
        if line.qty != 0 || line.voided_qty != 0 || line.cents != Cents::ZERO {
            lines.push(line);
        }
    }
    lines
}

impl LineTotals<'_> {
    fn add(&mut self, posting: &Posting) {
        match posting.account {
            Account::Sales => self.qty += posting.qty,
            Account::Voids => {
                self.qty -= posting.qty;
                self.voided_qty += posting.qty;
                self.voided_cents += posting.amount_cents;
            }
            Account::Discounts => {}
            _ => return,
        }
        self.cents -= posting.amount_cents;
    }
}
