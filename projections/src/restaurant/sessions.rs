use chrono::NaiveDate;
use domain::restaurant::{
    AssignedSectors, Cart, Diner, Online, ServiceCall, SessionEvent, TableSession, TableStatus,
    WriteOff,
};
use domain::{BranchId, Cents, CheckId, SectorId, SessionId, TableId, Timestamp, UserId};
use event_store::Event;
use projections_core::{Announcer, Projected, Projection, Row, Rows, table};
use sqlx::PgPool;
use uuid::Uuid;

use super::{billing, ledger, messages, reports, rounds, visits};
use crate::{Reader, Result, Table, View};

table! {
    struct SessionRow<'a> in "sessions" {
        branch_id: BranchId => "uuid",
        table_id: TableId => "uuid",
        table_code: &'a str => "text",
        sector_id: Option<SectorId> => "uuid",
        currency: &'a str => "text",
        status: TableStatus => "text",
        diner_count: u32 => "integer",
        opened_at: Timestamp => "timestamptz",
        closed_at: Option<Timestamp> => "timestamptz",
        check_id: Option<CheckId> => "uuid",
        forgiven_cents: Cents => "bigint",
        diners: &'a [Diner] => "json",
        cart: &'a Cart => "json",
        calls: &'a [ServiceCall] => "json",
        proposal_expires_at: Option<Timestamp> => "timestamptz",
        online: Option<&'a Online> => "json",
        write_offs: &'a [WriteOff] => "json",
        business_day: Option<NaiveDate> => "date",
        waiter_id: Option<UserId> => "uuid",
        left_at: Option<Timestamp> => "timestamptz",
        total_cents: Cents => "bigint",
        discount_cents: Cents => "bigint",
        tax_cents: Cents => "bigint",
        paid_cents: Cents => "bigint",
        refunded_cents: Cents => "bigint",
        written_off_cents: Cents => "bigint",
        tip_cents: Cents => "bigint",
    }
    indexes [
        "(branch_id, table_id) where closed_at is null",
        "(proposal_expires_at) where proposal_expires_at is not null",
        "(branch_id) where online is not null",
        "(tenant_id, business_day)",
    ]
}

pub struct Sessions;

impl Projection for Sessions {
    const NAME: &'static str = "sessions";
    const VERSION: i32 = 3;
    const TABLES: &'static [Table] = &[
        SessionRow::TABLE,
        rounds::RoundRow::TABLE,
        billing::PaymentRow::TABLE,
        billing::RefundRow::TABLE,
        billing::DiscountRow::TABLE,
        ledger::TransactionRow::TABLE,
    ];
    const ANALYTICS: &'static [View] = &[
        rounds::ORDER_LINES,
        rounds::VOIDS,
        billing::PAYMENTS_VIEW,
        billing::REFUNDS_VIEW,
        billing::DISCOUNTS_VIEW,
        reports::DAY_CLOSE,
        reports::DAY_CLOSE_METHODS,
        reports::DAILY_SALES,
        reports::TOP_PRODUCTS,
        reports::KITCHEN_TIMES,
        ledger::LEDGER,
        visits::SESSIONS,
        visits::CHECKS,
        visits::TABLE_SERVICE,
    ];
    type Source = TableSession;

    fn rows(session: &TableSession, rows: &mut Rows) -> Projected {
        let has_checkouts = !session.online.checkouts.is_empty();
        let online = if has_checkouts {
            Some(&session.online)
        } else {
            None
        };
        let row = SessionRow {
            branch_id: session.branch_id,
            table_id: session.table_id,
            table_code: &session.table_code,
            sector_id: session.sector_id,
            currency: &session.currency,
            status: session.status,
            diner_count: session.diner_count,
            opened_at: session.opened_at,
            closed_at: session.closed_at,
            check_id: session.check_id,
            forgiven_cents: session.forgiven_cents,
            diners: &session.diners,
            cart: &session.cart,
            calls: &session.calls,
            proposal_expires_at: session
                .cart
                .proposal
                .as_ref()
                .map(|proposal| proposal.expires_at),
            online,
            write_offs: &session.write_offs,
            business_day: session.rounds.first().map(|round| round.business_day),
            waiter_id: session.waiter(),
            left_at: session.left_at,
            total_cents: session.total(),
            discount_cents: session.charged().map(|item| item.discount_cents).sum(),
            tax_cents: session.charged().map(|item| item.tax_cents).sum(),
            paid_cents: session.paid(),
            refunded_cents: session.refunded(),
            written_off_cents: session.written_off(),
            tip_cents: session.tips(),
        };
        rows.add(session.id, &row)?;
        ledger::rows(session, rows)?;
        rounds::rows(session, rows)?;
        billing::rows(session, rows)
    }

    fn observe(session: &mut TableSession, event: &Event) {
        session.attribute(|| event.staff_id().map(Into::into));
    }

    fn announce(session: &TableSession, event: &SessionEvent, to: &mut Announcer) -> Projected {
        messages::announce(session, event, to)
    }
}

/// Sessions `s`, whole, followed by the given SQL.
macro_rules! select_sessions {
    ($rest:literal) => {
        concat!(
            "select to_jsonb(s) || jsonb_build_object(
                 'rounds', array(select to_json(x) from read_models.rounds x
                                 where (x.tenant_id, x.session_id) = (s.tenant_id, s.id) order by round_number),
                 'payments', array(select to_json(x) from read_models.payments x
                                   where (x.tenant_id, x.session_id) = (s.tenant_id, s.id) order by number),
                 'refunds', array(select to_json(x) from read_models.refunds x
                                  where (x.tenant_id, x.session_id) = (s.tenant_id, s.id) order by number),
                 'ledger', array(select to_json(x) from read_models.transactions x
                                 where (x.tenant_id, x.session_id) = (s.tenant_id, s.id) order by number),
                 'discounts', array(select to_json(x) from read_models.discounts x
                                    where (x.tenant_id, x.session_id) = (s.tenant_id, s.id) order by number))
             from read_models.sessions s where tenant_id = $1 and ",
            $rest
        )
    };
}

impl Reader<'_> {
    pub async fn session(&mut self, id: SessionId) -> Result<TableSession> {
        self.one::<TableSession, _>(select_sessions!("id = $2"), id, "id")
            .await
    }

    pub(super) async fn sessions(&mut self, ids: Vec<Uuid>) -> Result<Vec<TableSession>> {
        self.all(select_sessions!("id = any($2)"), ids).await
    }

    /// Those that are open, or have paid and left with a round that is still to be served.
    pub async fn active_sessions(
        &mut self,
        branch: BranchId,
        assigned: &AssignedSectors,
    ) -> Result<Vec<TableSession>> {
        let sql = select_sessions!(
            "id = any (array(
                 select id from read_models.sessions where tenant_id = $1 and branch_id = $2 and closed_at is null
                 union
                 select session_id from read_models.rounds
                 where tenant_id = $1 and branch_id = $2 and status not in ('SERVED', 'CANCELED')
             )) order by opened_at, id"
        );
        let mut sessions: Vec<TableSession> = self.all(sql, branch.0).await?;
        sessions.retain(|session| assigned.covers(session.sector_id));
        Ok(sessions)
    }
}

/// Pairs of tenant and session whose diners have run out of time to agree.
pub async fn overdue_proposals(pool: &PgPool) -> sqlx::Result<Vec<(Uuid, Uuid)>> {
    sqlx::query_as(
        "select tenant_id, id from read_models.sessions where proposal_expires_at <= now()",
    )
    .fetch_all(pool)
    .await
}
