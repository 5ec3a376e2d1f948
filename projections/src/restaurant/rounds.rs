use chrono::NaiveDate;
use domain::restaurant::{Item, Round, RoundStatus, TableSession, Ticket, VoidedItem};
use domain::{BranchId, Cents, SessionId, TableId, Timestamp, UserId};
use projections_core::{Projected, Rows, table};

use crate::{Column, Reader, Result, View};

table! {
    pub struct RoundRow<'a> in "rounds" {
        branch_id: BranchId => "uuid",
        session_id: SessionId => "uuid",
        table_id: TableId => "uuid",
        table_code: &'a str => "text",
        round_number: u32 => "integer",
        status: RoundStatus => "text",
        items: &'a [Item] => "json",
        voided_items: &'a [VoidedItem] => "json",
        tickets: &'a [Ticket] => "json",
        total_cents: Cents => "bigint",
        cancel_reason: Option<&'a str> => "text",
        confirmed_by: Option<UserId> => "uuid",
        business_day: NaiveDate => "date",
        placed_at: Timestamp => "timestamptz",
        submitted_at: Option<Timestamp> => "timestamptz",
        started_at: Option<Timestamp> => "timestamptz",
        ready_at: Option<Timestamp> => "timestamptz",
        served_at: Option<Timestamp> => "timestamptz",
        updated_at: Timestamp => "timestamptz",
        sales_cents: Cents => "bigint",
        tax_cents: Cents => "bigint",
        discount_cents: Cents => "bigint",
        void_cents: Cents => "bigint",
    }
    indexes [
        "(session_id)",
        "(tenant_id, business_day)",
        "(branch_id) where status not in ('SERVED', 'CANCELED')",
    ]
}

pub const ORDER_LINES: View = View {
    name: "order_lines",
    comment: "One row for each line of a round, in every status. It shows each as it stands now. For sales, leave out PENDING and CANCELED.",
    table: "rounds",
    joins: "cross join json_to_recordset(t.items) as line (
                id uuid, product_id uuid, product_name text, qty integer, unit_price_cents bigint, notes text,
                discount_cents bigint, tax_cents bigint, tax json, modifiers json, station text
            )",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column("session_id", "t.session_id", "The party's visit, from seating to closing."),
        Column("round_id", "t.id", "The round: the lines that were ordered together."),
        Column("line_id", "line.id", "This line."),
        Column("product_id", "line.product_id", "The product or promotion. It stays the same when that is renamed."),
        Column("product_name", "line.product_name", "The product's name when it was ordered."),
        Column("qty", "line.qty", "Units ordered, less those taken off, which are in voids."),
        Column(
            "unit_price_cents",
            "line.unit_price_cents",
            "One unit's price when it was ordered, with its modifiers.",
        ),
        Column("total_cents", "line.qty * line.unit_price_cents", "qty times unit_price_cents."),
        Column("notes", "line.notes", "What was written for the kitchen, or null."),
        Column("status", "t.status", "PENDING, CONFIRMED, SUBMITTED, IN_KITCHEN, READY, SERVED or CANCELED."),
        Column("business_day", "t.business_day", "The branch's business day on which it was ordered."),
        Column("table_code", "t.table_code", "The table's code."),
        Column("placed_at", "t.placed_at", "When it was ordered."),
        Column("discount_cents", "line.discount_cents", "Its part of the check's discounts, to take from total_cents."),
        Column("tax_cents", "line.tax_cents", "Its part of the check's tax."),
        Column("tax_name", "line.tax ->> 'name'", "The tax that applied. Null for none, and for a promotion with several, which are in ledger."),
        Column("tax_included", "(line.tax ->> 'included')::boolean", "Whether total_cents already holds the tax."),
        Column("modifiers", "line.modifiers::jsonb", "The chosen options, each with its name and price_cents."),
        Column("station", "line.station", "Where it was made."),
        Column("actor_id", "t.confirmed_by", "The member of staff who took or accepted it. Null while it is pending."),
    ],
};

pub const VOIDS: View = View {
    name: "voids",
    comment: "One row for each line that was taken off a round, and for each line of a canceled round.",
    table: "select x.*, r.submitted_at, r.business_day as ordered_day from @.transactions x
            join @.rounds r on (r.tenant_id, r.id) = (x.tenant_id, x.source_id) where x.kind = 'VOID'",
    joins: "join json_to_recordset(t.lines) as line (line_id uuid, product_name text, voided_qty integer, voided_cents bigint)
            on line.voided_qty > 0",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column("round_id", "t.source_id", "The round."),
        Column("line_id", "line.line_id", "The line, as in order_lines."),
        Column("product_name", "line.product_name", "What had been ordered."),
        Column("qty", "line.voided_qty", "Units taken off."),
        Column("total_cents", "line.voided_cents", "What they would have cost."),
        Column("reason", "t.reason", "Why."),
        Column("was_in_kitchen", "coalesce(t.submitted_at <= t.at, false)", "Whether the kitchen already had it."),
        Column("business_day", "t.business_day", "The business day on which it was taken off."),
        Column("voided_at", "t.at", "When it was taken off."),
        Column("actor_id", "t.actor_id", "The member of staff who took it off."),
        Column("session_id", "t.session_id", "The party's visit."),
        Column("ordered_day", "t.ordered_day", "The business day on which it was ordered."),
    ],
};

pub fn rows(session: &TableSession, rows: &mut Rows) -> Projected {
    for round in &session.rounds {
        let is_canceled = round.status == RoundStatus::Canceled;
        let sold: &[Item] = if is_canceled { &[] } else { &round.items };
        let canceled: &[Item] = if is_canceled { &round.items } else { &[] };
        let voided = round.voided_items.iter().map(|voided| &voided.item);

        let row = RoundRow {
            branch_id: session.branch_id,
            session_id: round.session_id,
            table_id: round.table_id,
            table_code: &round.table_code,
            round_number: round.round_number,
            status: round.status,
            items: &round.items,
            voided_items: &round.voided_items,
            tickets: &round.tickets,
            total_cents: round.total_cents,
            cancel_reason: round.cancel_reason.as_deref(),
            confirmed_by: round.confirmed_by,
            business_day: round.business_day,
            placed_at: round.placed_at,
            submitted_at: round.submitted_at,
            started_at: round.started_at,
            ready_at: round.ready_at,
            served_at: round.served_at,
            updated_at: round.updated_at,
            sales_cents: sold.iter().map(Item::charge).sum(),
            tax_cents: sold.iter().map(|item| item.tax_cents).sum(),
            discount_cents: sold.iter().map(|item| item.discount_cents).sum(),
            void_cents: voided.chain(canceled).map(Item::total).sum(),
        };
        rows.add(round.id, &row)?;
    }
    Ok(())
}

impl Reader<'_> {
    /// Oldest first.
    pub async fn kitchen_rounds(&mut self, branch: BranchId) -> Result<Vec<Round>> {
        let sql = "select to_json(r) from read_models.rounds r
                   where tenant_id = $1 and branch_id = $2 and status not in ('SERVED', 'CANCELED') and submitted_at is not null
                   order by submitted_at, id";
        self.all(sql, branch.0).await
    }
}
