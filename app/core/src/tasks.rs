//! A node's background work. Every task starts here, under a name, so that one place can watch them
//! all.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Result, anyhow};
use tokio::task::{Id, JoinSet};

/// The background tasks of one node. They stop with it, and it stops if one of them ends.
#[derive(Default)]
pub struct Tasks {
    running: JoinSet<()>,
    names: HashMap<Id, &'static str>,
}

impl Tasks {
    /// Starts a task that runs for ever.
    pub fn spawn(&mut self, name: &'static str, task: impl Future<Output = ()> + Send + 'static) {
        let handle = self.running.spawn(task);
        self.names.insert(handle.id(), name);
    }

    /// Runs a job now, and again `period` after each run ends. A failure is logged and counted.
    ///
    /// Several nodes may run it at once, so it must be safe to repeat. It is given a clone of
    /// `with` each time.
    pub fn every<T, F>(&mut self, period: Duration, name: &'static str, with: T, job: fn(T) -> F)
    where
        T: Clone + Send + 'static,
        F: Future<Output = Result<()>> + Send + 'static,
    {
        let failures = metrics::counter!("bitacora_job_failures_total", "job_name" => name);
        self.spawn(name, async move {
            loop {
                if let Err(error) = job(with.clone()).await {
                    tracing::warn!(
                        job = name,
                        %error,
                        "a scheduled job failed, and will run again"
                    );
                    failures.increment(1);
                }
                tokio::time::sleep(period).await;
            }
        });
    }

    /// Waits until any task ends, and says which.
    pub(crate) async fn first_failure(&mut self) -> anyhow::Error {
        let (id, cause) = match self.running.join_next_with_id().await {
            Some(Ok((id, ()))) => (id, "it returned".into()),
            Some(Err(error)) => (error.id(), error.to_string()),
            None => std::future::pending().await,
        };
        let name = self.names.get(&id).copied().unwrap_or_default();
        anyhow!("a worker ended: {name}: {cause}")
    }

    pub(crate) async fn stop(&mut self) {
        self.running.shutdown().await;
    }
}
