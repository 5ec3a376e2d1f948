//! Running a command until it commits or is refused.

use std::sync::Arc;
use std::time::{Duration, Instant};

use domain_core::{Aggregate, BranchId, TenantId};
use event_store::codec::Fold;
use event_store::{Appended, Backoff, Cursor, Folded, StateCache, Store, StreamId, Vault};
use futures_util::future::BoxFuture;
use uuid::Uuid;

use crate::work::Shared;
use crate::{Command, Effect, Error, Outcome, Request, Result, Work};

const RETRY_FOR: Duration = Duration::from_secs(10);
/// A first conflict is usually just a stale cache, so these attempts follow each other with no
/// pause.
const PROMPT_ATTEMPTS: u32 = 2;

/// How a product erases one kind of stream.
#[derive(Clone, Copy)]
pub struct Eraser {
    /// The stream's `KIND`.
    pub kind: &'static str,
    /// Whether a bare id may name it. Say no if that id is not its key's: a list of erasures has the
    /// ids of keys, and a client may give one of those to something else.
    pub takes_bare_id: bool,
    /// Erases the thing with this id, if it is of that kind, and says whether it was.
    pub erase: for<'a> fn(&'a mut Work, Uuid) -> BoxFuture<'a, Result<bool>>,
}

/// Says whether a branch exists and is not deleted.
pub type BranchCheck = for<'a> fn(&'a mut Work, BranchId) -> BoxFuture<'a, Result<bool>>;

/// What products add to the machinery's own commands.
#[derive(Clone, Default)]
pub struct Extensions {
    /// Tried in order by [`Erase`](crate::identity::Erase), for an id that is not one of the staff.
    pub erasers: Vec<Eraser>,
    /// Asked before a role is granted in a branch. Without it, any id names a branch.
    pub branch_check: Option<BranchCheck>,
}

/// Runs commands, and loads states. Clones share their caches.
#[derive(Clone)]
pub struct Commands(Arc<Shared>);

impl Commands {
    /// A process needs only one.
    pub fn new(states: StateCache, vault: Vault, extensions: Extensions) -> Self {
        Self(Arc::new(Shared::new(states, vault, extensions)))
    }

    /// The log that it writes to.
    pub fn store(&self) -> &Store {
        self.0.states.store()
    }

    /// The cache that it reads through.
    pub fn states(&self) -> &StateCache {
        &self.0.states
    }

    /// The keys of personal data.
    pub fn vault(&self) -> &Vault {
        &self.0.vault
    }

    /// A stream's state as it is now, for a query. One that does not exist has its default state.
    pub async fn current<A: Aggregate>(
        &self,
        tenant: TenantId,
        id: A::Id,
    ) -> Result<Arc<A>, event_store::Error> {
        let stream = StreamId::new(tenant, A::KIND, id);
        let fold = Fold {
            upcasters: A::UPCASTERS,
            apply: A::apply,
        };
        let folded = self.states().catch_up(self.epoch(), &stream, fold).await?;
        Ok(folded.state)
    }

    /// The same, from the cache if it is there. It then has this process's changes, but may lack
    /// another's.
    pub async fn cached<A: Aggregate>(
        &self,
        tenant: TenantId,
        id: A::Id,
    ) -> Result<Arc<A>, event_store::Error> {
        let stream = StreamId::new(tenant, A::KIND, id);
        let folded: Folded<A> = self.0.load(self.epoch(), &stream).await?;
        Ok(folded.state)
    }

    fn epoch(&self) -> Uuid {
        self.store().head().get().epoch
    }

    /// Runs a command, again and again while other commands change what it read.
    pub async fn execute<C: Command>(
        &self,
        request: &Request,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        let started = Instant::now();
        let mut backoff = Backoff::default();
        let mut attempts = 0;

        let outcome = loop {
            let mut work = Work::new(self.0.clone(), request.clone(), attempts == 0);
            let outcome = self.attempt(&mut work, command, target).await;
            match outcome {
                Err(Error::Store(event_store::Error::Conflict(conflicts))) => {
                    work.learn_of(conflicts)
                }
                Err(Error::Store(
                    event_store::Error::ClaimsChanged(_) | event_store::Error::EpochChanged,
                )) => {}
                outcome => break outcome,
            }
            // Others may have this stream's turn during the pause.
            drop(work);

            attempts += 1;
            if started.elapsed() > RETRY_FOR {
                break Err(Error::Contended);
            }
            if attempts > PROMPT_ATTEMPTS {
                backoff.pause().await;
            }
        };
        count(C::type_name(), C::METRIC, &outcome);
        outcome
    }

    async fn attempt<C: Command>(
        &self,
        work: &mut Work,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        let decision = match work.identify().await {
            Ok(()) => command.run(target, work).await,
            Err(error) => Err(error),
        };
        let answer = match decision {
            Ok(answer) => {
                let created = C::EFFECT == Effect::Creates
                    || (C::EFFECT == Effect::CreatesOrRevises && work.creates());
                // This is also how a receipt stores it.
                let mut stored = vec![u8::from(created)];
                serde_json::to_writer(&mut stored, &answer)?;
                Ok(stored)
            }
            Err(Error::Refused(refusal)) => Err(refusal),
            Err(error) => return Err(error),
        };
        conclude(work, answer).await
    }
}

/// Commits what was decided. Not generic, so that it is compiled once.
async fn conclude(
    work: &mut Work,
    answer: Result<Vec<u8>, domain_core::Refusal>,
) -> Result<Outcome> {
    let appended = match &answer {
        Ok(answer) => work.commit(answer).await?,
        // The state may have been stale, or the same request may have just committed elsewhere.
        Err(_) => work.check_reads().await?,
    };
    let (position, mut body, repeated) = match appended {
        Appended::Earlier { position, answer } => (position, answer, true),
        Appended::Now(position) => {
            let answer = answer?;
            let wrote_events = work.cache_written();
            (position, answer, !wrote_events)
        }
    };
    // The first byte of a stored answer says whether the command created something.
    let created = body.remove(0) == 1;
    Ok(Outcome {
        created,
        repeated,
        body,
        cursor: Cursor {
            epoch: work.epoch(),
            position,
        },
    })
}

fn count(type_name: &str, own_metric: Option<&'static str>, outcome: &Result<Outcome>) {
    let name: String = type_name
        .split(['<', '>'])
        .filter_map(|path| path.rsplit("::").next())
        .collect();
    let label = match outcome {
        Ok(Outcome { repeated: true, .. }) => "repeated",
        Ok(_) => "accepted",
        Err(
            Error::Refused(_)
            | Error::Store(event_store::Error::KeyReused | event_store::Error::AnswerErased),
        ) => "refused",
        Err(_) => "failed",
    };
    metrics::counter!("bitacora_commands_total", "command" => name, "outcome" => label)
        .increment(1);
    if let Some(metric) = own_metric {
        metrics::counter!(metric, "outcome" => label).increment(1);
    }
}
