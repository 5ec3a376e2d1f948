use std::sync::Arc;
use std::time::{Duration, Instant};

use domain::field::Grid;
use event_store::{Appended, Backoff, Conflict, Cursor, Receipt, StateCache, StreamId, Vault};
use moka::sync::Cache;
use tokio::sync::Mutex;
use uuid::Uuid;

use crate::{Command, Effect, Error, Outcome, Request, Result, Work};

const RETRY_FOR: Duration = Duration::from_secs(10);
const QUEUES: usize = 4096;
const CACHED_GRID_BYTES: u64 = 64 << 20;
const CACHED_LINKS: u64 = 100_000;

#[derive(Clone)]
pub struct Commands {
    pub(crate) states: StateCache,
    pub(crate) vault: Vault,
    /// By epoch, tenant and id: the stream that holds a round, a check or a payment. That never changes.
    pub(crate) links: Cache<(Uuid, Uuid, Uuid), StreamId>,
    /// The rows of datasets, by tenant and blob.
    pub(crate) grids: Cache<(Uuid, String), (Arc<Grid>, u32)>,
    /// Commands on one stream wait for each other here. Streams share a fixed number of queues.
    pub(crate) queues: Arc<[Arc<Mutex<()>>]>,
}

impl Commands {
    pub fn new(states: StateCache, vault: Vault) -> Self {
        let grids = Cache::builder()
            .max_capacity(CACHED_GRID_BYTES)
            .weigher(|_, (_, bytes): &(_, u32)| *bytes)
            .build();
        Self {
            states,
            vault,
            grids,
            links: Cache::new(CACHED_LINKS),
            queues: (0..QUEUES).map(|_| Arc::default()).collect(),
        }
    }

    pub async fn execute<C: Command>(
        &self,
        request: &Request,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        use event_store::Error::{Conflict, EpochChanged};
        let started = Instant::now();
        let mut backoff = Backoff::default();
        let mut attempts = 0;
        let outcome = loop {
            let mut work = Work::new(self.clone(), request.clone(), attempts == 0);
            match self.attempt(&mut work, command, target).await {
                Err(Error::Store(Conflict(conflicts))) => self.outdate(&work, conflicts),
                Err(Error::Store(EpochChanged)) => {}
                outcome => break outcome,
            }
            drop(work);
            attempts += 1;
            if started.elapsed() > RETRY_FOR {
                break Err(Error::Contended);
            }
            // A first conflict is usually just a stale cache.
            if attempts > 2 {
                backoff.pause().await;
            }
        };
        let name: String = std::any::type_name::<C>()
            .split(['<', '>'])
            .filter_map(|path| path.rsplit("::").next())
            .collect();
        let label = match &outcome {
            Ok(Outcome { repeated: true, .. }) => "repeated",
            Ok(_) => "accepted",
            Err(Error::Refused(_) | Error::Store(event_store::Error::KeyReused)) => "refused",
            Err(_) => "failed",
        };
        metrics::counter!("bitacora_commands_total", "command" => name, "outcome" => label)
            .increment(1);
        C::METRIC
            .into_iter()
            .for_each(|metric| metrics::counter!(metric, "outcome" => label).increment(1));
        outcome
    }

    async fn attempt<C: Command>(
        &self,
        work: &mut Work,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        let store = self.states.store();
        let decided = async {
            work.identify().await?;
            command.run(target, work).await
        };
        let (appended, answer) = match decided.await {
            Ok(answer) => {
                let created = C::EFFECT == Effect::Creates
                    || (C::EFFECT == Effect::CreatesOrRevises && work.creates());
                let mut stored = vec![u8::from(created)];
                serde_json::to_writer(&mut stored, &answer)?;
                let append = work.take_append(self.receipt(work, &stored))?;
                let writes = append.receipt.is_some()
                    || append.streams.iter().any(|write| !write.events.is_empty());
                (
                    if writes {
                        store.append(append).await
                    } else {
                        store.check(append).await
                    },
                    Ok(stored),
                )
            }
            // The state may have been stale, or this request's twin may have just committed.
            Err(Error::Refused(refusal)) => {
                work.discard();
                (
                    store
                        .check(work.take_append(self.receipt(work, &[]))?)
                        .await,
                    Err(refusal),
                )
            }
            Err(error) => return Err(error),
        };
        let (position, mut body, repeated) = match appended.map_err(|error| work.explain(error))? {
            Appended::Earlier { position, answer } => (position, answer, true),
            Appended::Now(position) => (position, answer?, !work.remember()),
        };
        let created = body.drain(..1).eq([1]);
        Ok(Outcome {
            created,
            repeated,
            body,
            cursor: Cursor {
                epoch: work.epoch,
                position,
            },
        })
    }

    fn receipt(&self, work: &Work, answer: &[u8]) -> Option<Receipt> {
        let idempotency = work.request.idempotency.as_ref()?;
        Some(Receipt {
            key: self.vault.fingerprint(&[
                work.request.actor.id().unwrap_or_default().as_bytes(),
                &idempotency.key,
            ]),
            request_hash: self.vault.fingerprint(&[&idempotency.request]),
            answer: answer.into(),
            subject: work.subject,
        })
    }

    fn outdate(&self, work: &Work, conflicts: Vec<Conflict>) {
        for Conflict {
            stream: name,
            expected,
            actual,
        } in conflicts
        {
            let stream = StreamId {
                tenant_id: work.request.tenant_id.0,
                name,
            };
            if actual > expected {
                self.states.outdate(work.epoch, stream, actual);
            } else {
                self.states.forget(work.epoch, stream);
            }
        }
    }
}
