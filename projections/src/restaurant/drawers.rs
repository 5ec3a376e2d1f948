use chrono::NaiveDate;
use domain::restaurant::{Drawer, Posting, Totals, TransactionKind};
use domain::{BranchId, Cents, DrawerId, Timestamp, UserId};
use projections_core::{Projected, Projection, Row, Rows, table};
use sqlx::PgPool;
use uuid::Uuid;

use crate::{Column, Reader, Result, Table, View};

table! {
    struct DrawerRow<'a> in "drawers" {
        branch_id: BranchId => "uuid",
        opened_at: Timestamp => "timestamptz",
        awaits_closing: bool => "boolean",
        details: &'a Drawer => "json",
    }
    indexes ["(branch_id, opened_at)", "(id) where awaits_closing"]
}

table! {
    struct DrawerTransactionRow<'a> in "drawer_transactions" {
        branch_id: BranchId => "uuid",
        drawer_id: DrawerId => "uuid",
        number: u32 => "integer",
        kind: TransactionKind => "text",
        business_day: NaiveDate => "date",
        at: Timestamp => "timestamptz",
        actor_id: Option<UserId> => "uuid",
        source_id: Uuid => "uuid",
        reason: Option<&'a str> => "text",
        postings: &'a [Posting] => "json",
        pay_in_cents: Cents => "bigint",
        pay_out_cents: Cents => "bigint",
        over_short_cents: Cents => "bigint",
    }
    indexes ["(tenant_id, business_day)", "(branch_id, business_day)"]
}

pub struct Drawers;

impl Projection for Drawers {
    const NAME: &'static str = "drawers";
    const TABLES: &'static [Table] = &[DrawerRow::TABLE, DrawerTransactionRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "drawers",
        comment: "One row for each cash drawer, from its float to its count.",
        table: "drawers",
        joins: "",
        columns: &[
            Column("branch_id", "t.branch_id", "The branch."),
            Column("drawer_id", "t.id", "The drawer, as in ledger."),
            Column("opened_at", "t.opened_at", "When it was opened."),
            Column("opened_by", "(t.details ->> 'opened_by')::uuid", "By whom."),
            Column(
                "float_cents",
                "(t.details ->> 'float_cents')::bigint",
                "The cash that it started with.",
            ),
            Column(
                "counted_at",
                "(t.details -> 'count' ->> 'at')::timestamptz",
                "When it was last counted. Null while it is open.",
            ),
            Column(
                "counted_by",
                "(t.details -> 'count' ->> 'by')::uuid",
                "By whom.",
            ),
            Column(
                "counted_cents",
                "(t.details -> 'count' ->> 'counted_cents')::bigint",
                "What it held.",
            ),
            Column(
                "expected_cents",
                "(t.details ->> 'expected_cents')::bigint",
                "What it should have held, as the ledger stood at the count.",
            ),
            Column(
                "over_short_cents",
                "(t.details ->> 'over_short_cents')::bigint",
                "counted_cents less expected_cents.",
            ),
        ],
    }];
    type Source = Drawer;

    fn rows(drawer: &Drawer, rows: &mut Rows) -> Projected {
        let row = DrawerRow {
            branch_id: drawer.branch_id,
            opened_at: drawer.opened_at,
            awaits_closing: drawer.count.is_some() && drawer.expected_cents.is_none(),
            details: drawer,
        };
        rows.add(drawer.id, &row)?;

        for (number, transaction) in (1..).zip(&drawer.transactions) {
            let totals = Totals::of(transaction);
            let row = DrawerTransactionRow {
                branch_id: drawer.branch_id,
                drawer_id: drawer.id,
                number,
                kind: transaction.kind,
                business_day: transaction.business_day,
                at: transaction.at,
                actor_id: transaction.actor_id,
                source_id: transaction.source_id,
                reason: transaction.reason.as_deref(),
                postings: &transaction.postings,
                pay_in_cents: totals.pay_in_cents,
                pay_out_cents: totals.pay_out_cents,
                over_short_cents: totals.over_short_cents,
            };
            rows.add(transaction.id, &row)?;
        }
        Ok(())
    }
}

impl Reader<'_> {
    /// A branch's last thirty, newest first.
    pub async fn drawers(&mut self, branch: BranchId) -> Result<Vec<Drawer>> {
        let sql = "select details from read_models.drawers where tenant_id = $1 and branch_id = $2 order by opened_at desc limit 30";
        self.all(sql, branch.0).await
    }
}

/// Pairs of tenant and drawer that have been counted and not yet summed.
pub async fn counted_drawers(pool: &PgPool) -> sqlx::Result<Vec<(Uuid, Uuid)>> {
    let sql = "select tenant_id, id from read_models.drawers where awaits_closing";
    sqlx::query_as(sql).fetch_all(pool).await
}
