use domain::restaurant::{Round, TableSession};
use domain::{BranchId, RoundId};
use serde::Serialize;

use super::sessions::about;
use crate::live::{Announcer, Audience};
use crate::{Column, Reader, Result, Rows, Table, View};

pub const ROUNDS: Table = Table {
    name: "rounds",
    columns: "branch_id uuid, session_id uuid, table_id uuid, table_code text, round_number integer, status text,
              items json, total_cents bigint, cancel_reason text, business_day date,
              placed_at timestamptz, submitted_at timestamptz, updated_at timestamptz",
    indexes: &[
        "(session_id)",
        "(tenant_id, business_day)",
        "(branch_id) where status in ('SUBMITTED', 'IN_KITCHEN', 'READY')",
    ],
};

pub const ORDER_LINES: View = View {
    name: "order_lines",
    comment: "One row for each line of a round, in every status. For sales, leave out status CANCELED.",
    table: "rounds",
    joins: "cross join json_to_recordset(t.items) as line (
                id uuid, product_id uuid, product_name text, qty integer, unit_price_cents bigint, notes text
            )",
    columns: &[
        Column("branch_id", "t.branch_id", "The branch."),
        Column("session_id", "t.session_id", "The party's visit, from seating to closing."),
        Column("round_id", "t.id", "The round: the lines that were ordered together."),
        Column("line_id", "line.id", "This line."),
        Column("product_id", "line.product_id", "The product. It stays the same when the product is renamed."),
        Column("product_name", "line.product_name", "The product's name when it was ordered."),
        Column("qty", "line.qty", "Units ordered."),
        Column("unit_price_cents", "line.unit_price_cents", "One unit's price when it was ordered."),
        Column("total_cents", "line.qty * line.unit_price_cents", "qty times unit_price_cents."),
        Column("notes", "line.notes", "What the waiter wrote for the kitchen, or null."),
        Column("status", "t.status", "CONFIRMED, SUBMITTED, IN_KITCHEN, READY, SERVED or CANCELED."),
        Column("business_day", "t.business_day", "The branch's business day on which it was ordered."),
        Column("table_code", "t.table_code", "The table's code."),
        Column("placed_at", "t.placed_at", "When it was ordered."),
    ],
};

pub fn rows(session: &TableSession, rows: &mut Rows) -> Result<()> {
    #[derive(Serialize)]
    struct Row<'a> {
        branch_id: BranchId,
        #[serde(flatten)]
        round: &'a Round,
    }
    let branch_id = session.branch_id;
    session.rounds.iter().try_for_each(|round| rows.put("rounds", round.id, &Row { branch_id, round }))
}

/// The kitchen hears of a round only once it has been sent there.
pub fn announce(session: &TableSession, id: RoundId, to: &mut Announcer) -> Result<()> {
    let round = session.round(id)?;
    let both = [Audience::Admin(session.branch_id), Audience::Kitchen(session.branch_id)];
    let audiences = if round.submitted_at.is_some() { &both[..] } else { &both[..1] };
    to.tell(audiences, &format!("ROUND_{}", round.status), about(session), round)
}

impl Reader<'_> {
    /// Oldest first.
    pub async fn kitchen_rounds(&mut self, branch: BranchId) -> Result<Vec<Round>> {
        let sql = "select to_json(r) from read_models.rounds r
                   where tenant_id = $1 and branch_id = $2 and status in ('SUBMITTED', 'IN_KITCHEN', 'READY')
                   order by submitted_at, id";
        self.all(sql, branch.0).await
    }
}
