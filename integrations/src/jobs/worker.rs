//! Leases due jobs, runs them, and saves their outcomes.

use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, Utc};
use serde::Deserialize;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::{Job, Next, POLL_INTERVAL, Queue};
use crate::{Error, Integrations, Result};

const WORKERS: usize = 8;
/// How soon another node takes the job of one that has died. A live worker renews it.
const LEASE: Duration = Duration::from_secs(15);
const MAX_BACKOFF: Duration = Duration::from_secs(900);

#[derive(sqlx::FromRow)]
struct LeasedJob {
    tenant_id: Uuid,
    job: serde_json::Value,
    stale_at: DateTime<Utc>,
    failures: i32,
    /// Identifies this lease. It no longer matches the row once the job is queued or leased again.
    turn: Uuid,
}

impl Integrations {
    /// Runs one queue's jobs for ever.
    pub async fn work(self: Arc<Self>, queue: Queue) {
        let mut running = JoinSet::new();
        loop {
            // Finished tasks count in `len` until they are joined.
            while running.try_join_next().is_some() {}
            let idle_workers = WORKERS - running.len();

            let jobs = match self.lease_jobs(queue, idle_workers).await {
                Ok(jobs) => jobs,
                Err(error) => {
                    tracing::debug!(%error, "no jobs could be taken");
                    Vec::new()
                }
            };
            for job in jobs {
                let this = self.clone();
                running.spawn(async move {
                    if let Err(error) = this.run_and_save(queue, &job).await {
                        tracing::warn!(%error, "a job's outcome was not saved, so it will run again");
                    }
                });
            }

            tokio::select! {
                () = tokio::time::sleep(POLL_INTERVAL) => {}
                Some(_) = running.join_next() => {}
            }
        }
    }

    async fn lease_jobs(&self, queue: Queue, limit: usize) -> sqlx::Result<Vec<LeasedJob>> {
        sqlx::query_as(
            "update integrations.jobs set due_at = now() + $3, turn = gen_random_uuid()
             where (tenant_id, job) in (select tenant_id, job from integrations.jobs
                                        where queue = $1 and due_at <= now()
                                        order by due_at limit $2 for update skip locked)
             returning *",
        )
        .bind(queue.name())
        .bind(limit as i64)
        .bind(LEASE)
        .fetch_all(self.store.pool())
        .await
    }

    async fn run_and_save(&self, queue: Queue, leased: &LeasedJob) -> Result<()> {
        let outcome = tokio::select! {
            outcome = self.run_job(queue, leased) => outcome,
            () = self.renew_lease_for_ever(leased) => return Ok(()),
        };

        match outcome {
            Ok(Next::Done) => self.finish_job(leased, Vec::new()).await,
            Ok(Next::ReplaceWith(jobs)) => self.finish_job(leased, jobs).await,
            Ok(Next::RunAgainAfter(pause)) => self.postpone(leased, pause, 0).await,
            Err(error) => {
                tracing::warn!(job = %leased.job, %error, "a job failed, and will run again");
                metrics::counter!("bitacora_job_failures_total", "job_name" => queue.name())
                    .increment(1);
                let pause = retry_delay(leased.failures, &error);
                self.postpone(leased, pause, leased.failures + 1).await
            }
        }
    }

    async fn run_job(&self, queue: Queue, leased: &LeasedJob) -> Result<Next> {
        let Ok(time_left) = (leased.stale_at - Utc::now()).to_std() else {
            metrics::counter!("bitacora_jobs_stale_total", "job_name" => queue.name()).increment(1);
            return Ok(Next::Done);
        };

        let tenant = leased.tenant_id.into();
        let failures = leased.failures;
        match Job::deserialize(&leased.job)? {
            Job::Notice { payment } => self.follow_notice(tenant, &payment, failures).await,
            Job::Poll { session, checkout } => self.poll(tenant, session, checkout).await,
            Job::Refund { session, refund } => self.refund(tenant, session, refund, failures).await,
            Job::Announce(news) => self.announce(tenant, news).await,
            Job::Push { news, user, device } => {
                self.push(tenant, &news, user, &device, time_left).await
            }
            Job::Index {} => self.index(tenant).await,
        }
    }

    async fn renew_lease_for_ever(&self, leased: &LeasedJob) {
        loop {
            tokio::time::sleep(LEASE / 3).await;
            // If the lease runs out, the job runs twice, which is safe.
            let _ = self.postpone(leased, LEASE, leased.failures).await;
        }
    }

    /// Deletes the job and queues its successors, unless the lease has been lost.
    async fn finish_job(&self, leased: &LeasedJob, successors: Vec<Job>) -> Result<()> {
        let mut db = self.store.pool().acquire().await?;
        let mut transaction = event_store::begin(&mut db).await?;
        let deleted = sqlx::query(
            "delete from integrations.jobs where (tenant_id, job, turn) = ($1, $2, $3)",
        )
        .bind(leased.tenant_id)
        .bind(&leased.job)
        .bind(leased.turn)
        .execute(&mut *transaction)
        .await?;

        if deleted.rows_affected() > 0 {
            let tenant = leased.tenant_id.into();
            for job in successors {
                job.enqueue(&mut *transaction, tenant, leased.stale_at)
                    .await?;
            }
        }
        transaction.commit().await?;
        Ok(())
    }

    async fn postpone(&self, leased: &LeasedJob, pause: Duration, failures: i32) -> Result<()> {
        sqlx::query(
            "update integrations.jobs set due_at = now() + make_interval(secs => $4), failures = $5
             where (tenant_id, job, turn) = ($1, $2, $3)",
        )
        .bind(leased.tenant_id)
        .bind(&leased.job)
        .bind(leased.turn)
        .bind(pause.as_secs_f64())
        .bind(failures)
        .execute(self.store.pool())
        .await?;
        Ok(())
    }
}

/// Exponential backoff with jitter, added to any wait that the provider asked for.
fn retry_delay(earlier_failures: i32, error: &Error) -> Duration {
    let backoff = Duration::from_secs(1 << earlier_failures.min(10)).min(MAX_BACKOFF);
    let jittered = backoff.mul_f64(0.5 + fastrand::f64());
    match error {
        Error::Unavailable {
            retry_after: Some(wait),
            ..
        } => jittered + *wait,
        _ => jittered,
    }
}
