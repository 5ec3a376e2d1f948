use domain::restaurant::{SessionEvent, TableSession};
use domain::{BranchId, CheckId, SessionId, TableId, Timestamp};
use serde::Serialize;

use super::{billing, rounds};
use crate::live::{About, Announcer, Audience};
use crate::{Projection, Reader, Result, Rows, Table, View};

pub struct Sessions;

const SESSIONS: Table = Table {
    name: "sessions",
    columns: "branch_id uuid, table_id uuid, table_code text, currency text, diner_count integer,
              opened_at timestamptz, closed_at timestamptz, check_id uuid",
    indexes: &["(branch_id, table_id) where closed_at is null"],
};

#[derive(Serialize)]
struct SessionRow<'a> {
    id: SessionId,
    branch_id: BranchId,
    table_id: TableId,
    table_code: &'a str,
    currency: &'a str,
    diner_count: u32,
    opened_at: Timestamp,
    closed_at: Option<Timestamp>,
    check_id: Option<CheckId>,
}

impl Projection for Sessions {
    const NAME: &'static str = "sessions";
    const TABLES: &'static [Table] = &[SESSIONS, rounds::ROUNDS, billing::PAYMENTS];
    const ANALYTICS: &'static [View] = &[rounds::ORDER_LINES, billing::PAYMENTS_VIEW];
    type Source = TableSession;

    fn rows(session: &TableSession, rows: &mut Rows) -> Result<()> {
        let &TableSession { id, branch_id, table_id, diner_count, opened_at, closed_at, check_id, .. } = session;
        let (table_code, currency) = (&session.table_code, &session.currency);
        let row =
            SessionRow { id, branch_id, table_id, table_code, currency, diner_count, opened_at, closed_at, check_id };
        rows.put("sessions", id, &row)?;
        rounds::rows(session, rows)?;
        billing::rows(session, rows)
    }

    fn announce(session: &TableSession, event: &SessionEvent, to: &mut Announcer) -> Result<()> {
        use SessionEvent::*;
        let (admin, about) = ([Audience::Admin(session.branch_id)], about(session));
        match *event {
            SessionOpened { .. } => to.tell(&admin, "TABLE_SESSION_STARTED", about, session),
            RoundPlaced { round_id, .. }
            | RoundSubmitted { round_id, .. }
            | RoundStarted { round_id, .. }
            | RoundReadied { round_id, .. }
            | RoundServed { round_id, .. }
            | RoundCanceled { round_id, .. } => rounds::announce(session, round_id, to),
            CheckRequested { .. } => to.tell(&admin, "CHECK_REQUESTED", about, session.check()?),
            PaymentRecorded { .. } => to.tell(&admin, "PAYMENT_APPROVED", about, session.check()?),
            CheckPaid { .. } => to.tell(&admin, "CHECK_PAID", about, session.check()?),
            SessionClosed { .. } => to.tell(&admin, "TABLE_CLEARED", about, session),
        }
    }
}

pub(super) fn about(session: &TableSession) -> About {
    let &TableSession { id, branch_id, table_id, .. } = session;
    About { branch_id: Some(branch_id), table_id: Some(table_id), session_id: Some(id), ..About::default() }
}

/// Sessions `s` with their rounds and payments, followed by the given SQL.
macro_rules! select_sessions {
    ($rest:literal) => {
        concat!(
            "select to_jsonb(s) || jsonb_build_object(
                 'rounds', array(select to_json(r) from read_models.rounds r
                                 where (r.tenant_id, r.session_id) = (s.tenant_id, s.id) order by round_number),
                 'payments', array(select to_json(p) from read_models.payments p
                                   where (p.tenant_id, p.session_id) = (s.tenant_id, s.id) order by payment_number))
             from read_models.sessions s where tenant_id = $1 and ",
            $rest
        )
    };
}

impl Reader<'_> {
    pub async fn session(&mut self, id: SessionId) -> Result<TableSession> {
        self.one::<TableSession, _>(select_sessions!("id = $2"), id, "id").await
    }

    /// Those that are open, or have paid and left with a round still in the kitchen.
    pub async fn active_sessions(&mut self, branch: BranchId) -> Result<Vec<TableSession>> {
        let sql = select_sessions!(
            "id = any (array(
                 select id from read_models.sessions where tenant_id = $1 and branch_id = $2 and closed_at is null
                 union
                 select session_id from read_models.rounds
                 where tenant_id = $1 and branch_id = $2 and status in ('SUBMITTED', 'IN_KITCHEN', 'READY')
             )) order by opened_at, id"
        );
        self.all(sql, branch.0).await
    }
}
