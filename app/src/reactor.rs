//! Scheduled work. Each job is safe to repeat, so any number of copies may run, and none keeps state.

use std::time::Duration;

use anyhow::Result;
use commands::restaurant::ExpireProposal;
use commands::{Actor, Commands, Request};
use event_store::Store;
use tokio::task::JoinSet;

use crate::secrets;
use crate::settings::Env;

const HOUSEKEEPING: Duration = Duration::from_secs(3600);
const TIMERS: Duration = Duration::from_secs(1);
const ANALYST_WATCH: Duration = Duration::from_secs(2);

pub fn start(
    env: &Env,
    workers: &mut JoinSet<()>,
    store: &Store,
    commands: &Commands,
) -> Result<()> {
    workers.spawn(every(
        HOUSEKEEPING,
        "housekeeping",
        store.clone(),
        |store| async move {
            store.forget_old_receipts().await?;
            Ok(auth::forget_expired(store.pool()).await?)
        },
    ));
    workers.spawn(every(
        ANALYST_WATCH,
        "analysts",
        store.clone(),
        |store| async move {
            let ended = replay_tools::analysts::end_overlong(store.pool()).await?;
            metrics::counter!("bitacora_analyst_sessions_ended_total").increment(ended as u64);
            Ok(())
        },
    ));
    workers.spawn(every(
        TIMERS,
        "timers",
        (store.clone(), commands.clone()),
        |(store, commands)| async move {
            // One session's trouble must not stop the others' clocks.
            let mut outcome = Ok(());
            for (tenant, session) in
                projections::restaurant::overdue_proposals(store.pool()).await?
            {
                let expired = commands
                    .execute(
                        &Request::new(tenant.into(), Actor::Timer),
                        &ExpireProposal,
                        &session.into(),
                    )
                    .await;
                outcome = outcome.and(expired.map(drop));
            }
            Ok(outcome?)
        },
    ));
    let reminding = (store.clone(), commands.clone());
    workers.spawn(every(
        env.seconds("REMINDER_SECONDS", 30)?,
        "reminders",
        reminding,
        |(store, commands)| async move {
            let mut outcome = Ok(());
            for (tenant, reminder) in
                projections::field::overdue_reminders(store.pool(), chrono::Utc::now().into())
                    .await?
            {
                outcome = outcome.and(
                    commands
                        .execute(&Request::new(tenant, Actor::Timer), &reminder, &())
                        .await
                        .map(drop),
                );
            }
            Ok(outcome?)
        },
    ));
    let signing = (secrets::signer(env)?, store.clone());
    workers.spawn(every(
        env.checkpoint_period()?,
        "checkpoints",
        signing,
        |(signer, store)| async move { Ok(signer.keep_heads(store.pool()).await.map(drop)?) },
    ));
    Ok(())
}

async fn every<T: Clone, F: Future<Output = Result<()>>>(
    period: Duration,
    job: &'static str,
    with: T,
    run: fn(T) -> F,
) {
    let failures = metrics::counter!("bitacora_job_failures_total", "job_name" => job);
    loop {
        if let Err(error) = run(with.clone()).await {
            tracing::warn!(job, %error, "a scheduled job failed, and will run again");
            failures.increment(1);
        }
        tokio::time::sleep(period).await;
    }
}
