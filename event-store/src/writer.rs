//! Group commit: one task takes every waiting append and commits them together. It never waits for
//! more.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::time::Duration;

use sqlx::{Connection, PgConnection, PgPool};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout};
use uuid::Uuid;

use crate::batch::{self, Proposal, Verdict};
use crate::{
    Append, Claim, ClaimRange, ClaimRead, CursorWatch, Error, Receipt, SideRow, StreamWrite, head,
    is_passing,
};

const QUEUE: usize = 4096;
const MAX_BATCH_APPENDS: usize = 512;
const MAX_BATCH_BYTES: usize = 8 << 20;
/// Longer than the lock timeout in `event_store.append`: this one is for a network that has gone
/// silent.
const STATEMENT_LIMIT: Duration = Duration::from_secs(10);
/// A connection idle for this long is tried first, since a failed append cannot safely be sent
/// again.
const PING_AFTER: Duration = Duration::from_millis(500);

pub struct Waiting {
    pub proposal: Proposal,
    pub verdict: oneshot::Sender<Verdict>,
}

struct Writer {
    pool: PgPool,
    head: CursorWatch,
    connection: Option<(PgConnection, Instant)>,
}

/// The writer ends when the last sender is dropped and the queue is empty.
pub fn spawn(pool: PgPool, head: CursorWatch) -> mpsc::Sender<Waiting> {
    let (sender, queue) = mpsc::channel(QUEUE);
    let writer = Writer {
        pool,
        head,
        connection: None,
    };
    tokio::spawn(writer.run(queue));
    sender
}

/// What the appends that are already in a batch write. A later one that depends on any of it must
/// wait.
#[derive(Default)]
struct Written<'a> {
    streams: HashSet<(Uuid, &'a str)>,
    claims: BTreeSet<(Uuid, &'a str)>,
    receipts: HashSet<(Uuid, [u8; 32])>,
    side_rows: HashSet<(Uuid, Uuid)>,
}

impl<'a> Written<'a> {
    fn affects(&self, proposal: &'a Proposal) -> bool {
        let append = &proposal.append;
        let tenant = append.tenant_id;
        let has_stream = |write: &StreamWrite| self.streams.contains(&(tenant, &write.stream));
        let has_claim = |claim: &Claim| self.claims.contains(&(claim.scope.uuid(), &claim.key));
        let has_claim_read = |read: &'a ClaimRead| self.has_claim_in(&read.range);
        let has_receipt = |receipt: &Receipt| self.receipts.contains(&(tenant, receipt.key));
        let has_side_row = |row: &SideRow| self.side_rows.contains(&(tenant, row.id));

        append.streams.iter().any(has_stream)
            || append.claims.iter().any(has_claim)
            || proposal.claim_reads.iter().any(has_claim_read)
            || append.receipt.as_ref().is_some_and(has_receipt)
            || append.side_rows.iter().any(has_side_row)
    }

    fn has_claim_in(&self, range: &'a ClaimRange) -> bool {
        let low = (range.scope.uuid(), range.low.as_str());
        let high = (range.scope.uuid(), range.high.as_str());
        self.claims
            .range(low..)
            .next()
            .is_some_and(|claim| *claim < high)
    }

    fn add(&mut self, append: &'a Append) {
        let tenant = append.tenant_id;
        for write in &append.streams {
            if !write.events.is_empty() {
                self.streams.insert((tenant, &write.stream));
            }
        }
        for claim in &append.claims {
            self.claims.insert((claim.scope.uuid(), &claim.key));
        }
        if let Some(receipt) = &append.receipt {
            self.receipts.insert((tenant, receipt.key));
        }
        for row in &append.side_rows {
            self.side_rows.insert((tenant, row.id));
        }
    }
}

/// Takes the appends that can be judged against committed state alone. The others stay for the next
/// batch.
fn take_batch(waiting: &mut VecDeque<Waiting>) -> Vec<Waiting> {
    // Nobody would hear the verdict, and the caller's retry may already be in the queue.
    waiting.retain(|next| !next.verdict.is_closed());

    let epoch = waiting.front().map(|first| first.proposal.append.epoch);
    let mut written = Written::default();
    let mut bytes = 0;
    let mut joins = Vec::with_capacity(waiting.len());
    for Waiting { proposal, .. } in waiting.iter() {
        let fits = Some(proposal.append.epoch) == epoch
            && bytes < MAX_BATCH_BYTES
            && !written.affects(proposal);
        if fits {
            bytes += proposal.append.bytes();
            written.add(&proposal.append);
        }
        joins.push(fits);
    }

    let mut batch = Vec::with_capacity(joins.len());
    for (next, joins) in std::mem::take(waiting).into_iter().zip(joins) {
        if joins {
            batch.push(next);
        } else {
            waiting.push_back(next);
        }
    }
    // The database then reads each tenant's chain once. The sort is stable, so a tenant's order
    // holds.
    batch.sort_by_key(|next| next.proposal.append.tenant_id);
    batch
}

impl Writer {
    async fn run(mut self, mut queue: mpsc::Receiver<Waiting>) {
        let mut waiting = VecDeque::new();
        loop {
            if waiting.is_empty() {
                let Some(first) = queue.recv().await else {
                    return;
                };
                waiting.push_back(first);
            }
            while waiting.len() < MAX_BATCH_APPENDS
                && let Ok(next) = queue.try_recv()
            {
                waiting.push_back(next);
            }
            let batch = take_batch(&mut waiting);
            self.write(batch).await;
        }
    }
    async fn write(&mut self, batch: Vec<Waiting>) {
        let mut batches = vec![batch];
        while let Some(mut batch) = batches.pop()
            && !batch.is_empty()
        {
            let appends: Vec<_> = batch.iter().map(|next| &next.proposal).collect();
            let verdicts = match self.commit(&appends).await {
                Ok(verdicts) => verdicts,
                // The statement was refused, so nothing committed. Halve the batch until the cause
                // is alone.
                Err(error @ sqlx::Error::Database(_)) if !is_passing(&error) && batch.len() > 1 => {
                    let second_half = batch.split_off(batch.len() / 2);
                    batches.extend([second_half, batch]);
                    continue;
                }
                Err(error) => {
                    let error = Error::from(error);
                    batch
                        .iter()
                        .map(|_| Verdict::Refused(error.clone()))
                        .collect()
                }
            };
            for (next, verdict) in batch.into_iter().zip(verdicts) {
                let _ = next.verdict.send(verdict);
            }
        }
    }

    async fn commit(&mut self, appends: &[&Proposal]) -> sqlx::Result<Vec<Verdict>> {
        let attempt = async {
            let mut connection = self.take_connection().await?;
            let (head, verdicts) = batch::commit(&mut connection, appends).await?;
            self.connection = Some((connection, Instant::now()));
            self.head.advance(head);
            metrics::counter!("bitacora_log_commits_total").increment(1);
            metrics::counter!("bitacora_log_appends_total").increment(appends.len() as u64);
            Ok(verdicts)
        };
        timeout(STATEMENT_LIMIT, attempt)
            .await
            .map_err(|elapsed| sqlx::Error::Io(elapsed.into()))?
    }

    /// The writer's own connection, outside the pool, so that queries cannot keep it waiting.
    async fn take_connection(&mut self) -> sqlx::Result<PgConnection> {
        if let Some((mut connection, used)) = self.connection.take()
            && (used.elapsed() < PING_AFTER || connection.ping().await.is_ok())
        {
            return Ok(connection);
        }
        let mut connection = self.pool.acquire().await?.detach();
        // This may be a promoted replica, whose epoch must be renewed before anything is appended.
        let head = head::read(&mut connection).await?;
        self.head.advance(head);
        Ok(connection)
    }
}
