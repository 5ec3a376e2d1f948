//! A queue in PostgreSQL. A job runs at least once, on any node, so each must be safe to repeat.

mod worker;

use std::time::Duration;

use chrono::{DateTime, Utc};
use domain::{CheckoutId, RefundId, SessionId, TenantId, UserId};
use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;
use sqlx::types::Json;

use crate::Result;
use crate::push::News;

/// How often an idle node looks for new events and due jobs.
pub const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// Each has its own workers, so that a slow provider does not delay the others.
#[derive(Debug, Clone, Copy)]
pub enum Queue {
    Payments,
    Push,
    Index,
}

impl Queue {
    pub const ALL: [Self; 3] = [Self::Payments, Self::Push, Self::Index];

    fn name(self) -> &'static str {
        match self {
            Self::Payments => "payments",
            Self::Push => "push",
            Self::Index => "index",
        }
    }
}

/// Rows outlive a release, so a variant or a field is never renamed or reshaped.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Job {
    /// Fetches a payment that a webhook named. The tenant is nil where the notice names none.
    Notice { payment: String },
    /// Searches for a checkout's payments, in case a webhook was lost.
    Poll {
        session: SessionId,
        checkout: CheckoutId,
    },
    Refund {
        session: SessionId,
        refund: RefundId,
    },
    /// Finds the devices to notify, and queues a `Push` for each.
    Announce(News),
    Push {
        news: News,
        user: UserId,
        device: String,
    },
    /// Updates the assistant's search index.
    Index {},
}

/// What follows a job that ran without an error.
pub enum Next {
    Done,
    RunAgainAfter(Duration),
    /// It is done, and these jobs take its place.
    ReplaceWith(Vec<Job>),
}

impl Job {
    /// If the same job is already queued, it becomes due now.
    pub async fn enqueue(
        &self,
        db: impl PgExecutor<'_>,
        tenant: TenantId,
        stale_at: DateTime<Utc>,
    ) -> Result<()> {
        self.insert(db, tenant, stale_at, true).await
    }

    /// If the same job is already queued, it keeps its schedule.
    pub async fn enqueue_if_absent(
        &self,
        db: impl PgExecutor<'_>,
        tenant: TenantId,
        stale_at: DateTime<Utc>,
    ) -> Result<()> {
        self.insert(db, tenant, stale_at, false).await
    }

    fn queue(&self) -> Queue {
        match self {
            Self::Notice { .. } | Self::Poll { .. } | Self::Refund { .. } => Queue::Payments,
            Self::Announce(_) | Self::Push { .. } => Queue::Push,
            Self::Index {} => Queue::Index,
        }
    }

    async fn insert(
        &self,
        db: impl PgExecutor<'_>,
        tenant: TenantId,
        stale_at: DateTime<Utc>,
        restart_existing: bool,
    ) -> Result<()> {
        sqlx::query(
            "insert into integrations.jobs (tenant_id, job, queue, stale_at) values ($1, $2, $3, $4)
             on conflict (tenant_id, job)
             do update set due_at = now(), stale_at = $4, turn = null where $5",
        )
        .bind(tenant.0)
        .bind(Json(self))
        .bind(self.queue().name())
        .bind(stale_at)
        .bind(restart_existing)
        .execute(db)
        .await?;
        Ok(())
    }
}
