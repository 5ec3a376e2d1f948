//! A tenant's journal, for an accountant. It is streamed, a transaction at a time.

mod accounts;
mod beancount;
mod csv;

use std::collections::HashMap;
use std::io::Write;
use std::time::Duration;

use domain::TenantId;
use domain::identity::Branch;
use domain::restaurant::{DayReport, TableSession, Transaction};
use futures_util::TryStreamExt;
use projections_core::{Checkpoint, dead_letters};
use serde::Serialize;
use sqlx::PgPool;
use sqlx::types::Json;
use uuid::Uuid;

use self::accounts::Chart;
use crate::{Result, refuse, status};

/// How long the read models get to reach the end of the log.
const PATIENCE: Duration = Duration::from_secs(10);
const READ_MODELS: [&str; 3] = ["sessions", "drawers", "day_reports"];

/// One statement, so that it is all of one moment. A day's report follows its transactions.
const JOURNAL: &str = "
    select branch_id, session_id, transaction, report from (
        select branch_id, session_id, business_day, at, number, null::json as report,
            json_build_object(
                'id', id, 'kind', kind, 'business_day', business_day, 'at', at,
                'actor_id', actor_id, 'source_id', source_id, 'reason', reason, 'postings', postings
            ) as transaction
        from (
            select tenant_id, id, branch_id, session_id, number, kind, business_day, at, actor_id,
                source_id, reason, postings
            from read_models.transactions
            union all
            select tenant_id, id, branch_id, null, number, kind, business_day, at, actor_id,
                source_id, reason, postings
            from read_models.drawer_transactions
        ) posted where tenant_id = $1
        union all
        select branch_id, null, business_day, 'infinity', 0, details, null
        from read_models.day_reports where tenant_id = $1
    ) journal order by business_day, at, branch_id, session_id, number";

#[derive(Clone, Copy)]
pub enum Format {
    Beancount,
    Csv { delimiter: u8 },
}

#[derive(Default, Serialize)]
pub struct Written {
    pub transactions: u64,
    pub day_reports: u64,
}

#[derive(sqlx::FromRow)]
struct Row {
    branch_id: Uuid,
    session_id: Option<Uuid>,
    transaction: Option<Json<Transaction>>,
    report: Option<Json<DayReport>>,
}

trait Journal: Send {
    fn transaction(
        &mut self,
        chart: &Chart,
        session_id: Option<Uuid>,
        transaction: &Transaction,
    ) -> Result<()>;
    fn day_report(&mut self, chart: &Chart, report: &DayReport) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;
}

/// It refuses rather than write a journal that lacks something which the log has.
pub async fn export(
    pool: &PgPool,
    tenant: TenantId,
    format: Format,
    out: impl Write + Send,
) -> Result<Written> {
    require_whole(pool, tenant).await?;
    let mut db = pool
        .begin_with("begin isolation level repeatable read read only")
        .await?;
    let branches = "select details from read_models.branches where tenant_id = $1 order by id";
    let branches: Vec<Json<Branch>> = sqlx::query_scalar(branches)
        .bind(tenant.0)
        .fetch_all(&mut *db)
        .await?;
    let mut charts = HashMap::new();
    for branch in &branches {
        let has_namesake = branches
            .iter()
            .any(|other| other.id != branch.id && other.slug == branch.slug);
        charts.insert(branch.id.0, Chart::of(branch, has_namesake));
    }

    let mut journal: Box<dyn Journal> = match format {
        Format::Beancount => Box::new(beancount::Writer::new(out)?),
        Format::Csv { delimiter } => Box::new(csv::Writer::new(out, delimiter)?),
    };
    let mut written = Written::default();
    let mut rows = sqlx::query_as::<_, Row>(JOURNAL)
        .bind(tenant.0)
        .fetch(&mut *db);
    while let Some(row) = rows.try_next().await? {
        let Some(chart) = charts.get(&row.branch_id) else {
            return refuse(
                "tenant",
                format!(
                    "the read models lack branch {}; `bitacora projections rebuild` restores it",
                    row.branch_id
                ),
            );
        };
        if let Some(transaction) = &row.transaction {
            journal.transaction(chart, row.session_id, transaction)?;
            written.transactions += 1;
        }
        if let Some(report) = &row.report {
            journal.day_report(chart, report)?;
            written.day_reports += 1;
        }
    }
    journal.finish()?;
    Ok(written)
}

async fn require_whole(pool: &PgPool, tenant: TenantId) -> Result<()> {
    use domain::Aggregate;
    use domain::restaurant::Drawer;

    for projection in status::of_projections(pool).await? {
        let is_old = matches!(
            projection.state,
            status::State::Outdated | status::State::Missing
        );
        if is_old && READ_MODELS.contains(&projection.name) {
            return refuse(
                "tenant",
                format!(
                    "{0} is not up to date; run `bitacora projections rebuild {0}`",
                    projection.name
                ),
            );
        }
    }

    let kinds = [TableSession::KIND, Drawer::KIND, DayReport::KIND];
    for letter in dead_letters::list(pool).await? {
        if letter.tenant_id == tenant.0 && kinds.contains(&letter.stream_id().kind()) {
            return refuse(
                "tenant",
                format!(
                    "the event at position {} is parked, so the journal would lack it; see `bitacora dead-letters list`",
                    letter.position
                ),
            );
        }
    }

    let last = "select position from event_store.events where tenant_id = $1 order by tenant_seq desc limit 1";
    let last: i64 = sqlx::query_scalar(last)
        .bind(tenant.0)
        .fetch_one(pool)
        .await?;
    let deadline = tokio::time::Instant::now() + PATIENCE;
    while Checkpoint::read(pool).await?.cursor.position < last {
        if tokio::time::Instant::now() > deadline {
            return refuse(
                "tenant",
                "the read models are behind the log; start a node with the projector role, and try again",
            );
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Ok(())
}
