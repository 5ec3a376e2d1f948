//! A queue in PostgreSQL. A job runs at least once, on any node, so each is safe to repeat.

use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};
use domain::{CheckoutId, RefundId, SessionId, TenantId, UserId};
use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;
use sqlx::types::Json;
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::push::News;
use crate::{Error, Integrations, Result};

pub const TICK: Duration = Duration::from_millis(250);
const WORKERS: usize = 8;
/// How soon another node takes the job of one that has died. A live worker renews it.
const LEASE: Duration = Duration::from_secs(15);
const LONGEST_PAUSE: Duration = Duration::from_secs(900);

/// Each has its own workers, so that one provider's trouble is not another's.
#[derive(Debug, Clone, Copy)]
pub enum Queue {
    Payments,
    Push,
    Index,
}

impl Queue {
    pub const ALL: [Self; 3] = [Self::Payments, Self::Push, Self::Index];

    fn name(self) -> &'static str {
        ["payments", "push", "index"][self as usize]
    }
}

/// Rows outlive a release, so a variant is never renamed or reshaped.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Job {
    /// The tenant is nil where the notice names none.
    Notice {
        payment: String,
    },
    Poll {
        session: SessionId,
        checkout: CheckoutId,
    },
    Refund {
        session: SessionId,
        refund: RefundId,
    },
    Announce(News),
    Push {
        news: News,
        user: UserId,
        device: String,
    },
    Index {},
}

pub enum Next {
    Done,
    After(Duration),
    /// Done, and these take its place.
    Then(Vec<Job>),
}

impl Job {
    pub async fn queue(
        &self,
        db: impl PgExecutor<'_>,
        tenant: TenantId,
        stale_at: DateTime<Utc>,
    ) -> Result<()> {
        self.insert(db, tenant, stale_at, true).await
    }

    /// Leaves one that is already queued to its own pace.
    pub async fn queue_once(
        &self,
        db: impl PgExecutor<'_>,
        tenant: TenantId,
        stale_at: DateTime<Utc>,
    ) -> Result<()> {
        self.insert(db, tenant, stale_at, false).await
    }

    async fn insert(
        &self,
        db: impl PgExecutor<'_>,
        tenant: TenantId,
        stale_at: DateTime<Utc>,
        restarts: bool,
    ) -> Result<()> {
        let queue = match self {
            Self::Notice { .. } | Self::Poll { .. } | Self::Refund { .. } => Queue::Payments,
            Self::Announce(_) | Self::Push { .. } => Queue::Push,
            Self::Index {} => Queue::Index,
        };
        let insert = sqlx::query(
            "insert into integrations.jobs (tenant_id, job, queue, stale_at) values ($1, $2, $3, $4)
             on conflict (tenant_id, job) do update set due_at = now(), stale_at = $4, turn = null where $5",
        );
        Ok(insert
            .bind(tenant.0)
            .bind(Json(self))
            .bind(queue.name())
            .bind(stale_at)
            .bind(restarts)
            .execute(db)
            .await
            .map(drop)?)
    }
}

#[derive(sqlx::FromRow)]
struct Taken {
    tenant_id: Uuid,
    job: serde_json::Value,
    stale_at: DateTime<Utc>,
    failures: i32,
    turn: Uuid,
}

impl Integrations {
    /// Runs one queue's jobs for ever.
    pub async fn work(self: Arc<Self>, queue: Queue) {
        let mut running = JoinSet::new();
        loop {
            while running.try_join_next().is_some() {}
            let take = sqlx::query_as(
                "update integrations.jobs set due_at = now() + $3, turn = gen_random_uuid()
                 where (tenant_id, job) in (select tenant_id, job from integrations.jobs where queue = $1 and due_at <= now()
                                            order by due_at limit $2 for update skip locked)
                 returning *",
            );
            let take = take
                .bind(queue.name())
                .bind((WORKERS - running.len()) as i64)
                .bind(LEASE);
            let taken = take.fetch_all(self.store.pool()).await;
            for job in taken
                .inspect_err(|error| tracing::debug!(%error, "no jobs could be taken"))
                .unwrap_or_default()
            {
                let this = self.clone();
                running.spawn(async move {
                    if let Err(error) = this.attend(queue, &job).await {
                        tracing::warn!(%error, "a job's outcome was not saved, so it will run again");
                    }
                });
            }
            tokio::select! {
                () = tokio::time::sleep(TICK) => {}
                Some(_) = running.join_next() => {}
            }
        }
    }

    async fn attend(&self, queue: Queue, taken: &Taken) -> Result<()> {
        let outcome = tokio::select! {
            outcome = self.run(queue, taken) => outcome,
            () = async {
                loop {
                    tokio::time::sleep(LEASE / 3).await;
                    let _ = self.postpone(taken, LEASE, taken.failures).await;
                }
            } => return Ok(()),
        };
        let followers = match outcome {
            Ok(Next::Done) => vec![],
            Ok(Next::Then(jobs)) => jobs,
            Ok(Next::After(pause)) => return self.postpone(taken, pause, 0).await,
            Err(error) => {
                tracing::warn!(job = %taken.job, %error, "a job failed, and will run again");
                metrics::counter!("bitacora_job_failures_total", "job_name" => queue.name())
                    .increment(1);
                let asked = if let Error::Unavailable { retry_after, .. } = error {
                    retry_after
                } else {
                    None
                };
                let pause = Duration::from_secs(1 << taken.failures.min(10))
                    .min(LONGEST_PAUSE)
                    .mul_f64(0.5 + fastrand::f64());
                return self
                    .postpone(taken, pause + asked.unwrap_or_default(), taken.failures + 1)
                    .await;
            }
        };
        let mut db = self.store.pool().acquire().await?;
        let mut transaction = event_store::begin(&mut db).await?;
        let end = sqlx::query(
            "delete from integrations.jobs where (tenant_id, job, turn) = ($1, $2, $3)",
        );
        if end
            .bind(taken.tenant_id)
            .bind(&taken.job)
            .bind(taken.turn)
            .execute(&mut *transaction)
            .await?
            .rows_affected()
            > 0
        {
            for job in followers {
                job.queue(&mut *transaction, taken.tenant_id.into(), taken.stale_at)
                    .await?;
            }
        }
        Ok(transaction.commit().await?)
    }

    async fn postpone(&self, taken: &Taken, by: Duration, failures: i32) -> Result<()> {
        let update = sqlx::query(
            "update integrations.jobs set due_at = now() + make_interval(secs => $4), failures = $5
             where (tenant_id, job, turn) = ($1, $2, $3)",
        );
        let update = update
            .bind(taken.tenant_id)
            .bind(&taken.job)
            .bind(taken.turn)
            .bind(by.as_secs_f64());
        Ok(update
            .bind(failures)
            .execute(self.store.pool())
            .await
            .map(drop)?)
    }

    async fn run(&self, queue: Queue, taken: &Taken) -> Result<Next> {
        let Ok(time_left) = (taken.stale_at - Utc::now()).to_std() else {
            metrics::counter!("bitacora_jobs_stale_total", "job_name" => queue.name()).increment(1);
            return Ok(Next::Done);
        };
        let tenant = taken.tenant_id.into();
        match Job::deserialize(&taken.job)? {
            Job::Notice { payment } => self.follow_notice(tenant, &payment, taken.failures).await,
            Job::Poll { session, checkout } => self.poll(tenant, session, checkout).await,
            Job::Refund { session, refund } => {
                self.refund(tenant, session, refund, taken.failures).await
            }
            Job::Announce(news) => self.announce(tenant, news).await,
            Job::Push { news, user, device } => {
                self.push(tenant, &news, user, &device, time_left).await
            }
            Job::Index {} => self.index(tenant).await,
        }
    }
}
