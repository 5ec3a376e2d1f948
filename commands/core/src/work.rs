//! One attempt at a command: what it has read, and what it means to write.

mod commit;
mod history;
mod reading;
mod sealing;
mod writing;

use std::any::Any;
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};

use domain_core::identity::User;
use domain_core::{Aggregate, BranchId, Permission, Refusal, TenantId, Timestamp, Viewer};
use event_store::codec::Fold;
use event_store::{
    Claim, ClaimRead, Folded, NewEvent, Scope, SideRow, StateCache, StreamId, Vault,
};
use moka::sync::Cache;
use sqlx::PgPool;
use tokio::sync::OwnedMutexGuard;
use uuid::Uuid;

pub use history::{Place, Span};
pub use sealing::SideRowKind;

use crate::{Actor, Extensions, Request, Result};

const QUEUES: usize = 4096;
const CACHED_LINKS: u64 = 100_000;

/// What all of a process's commands share.
pub(crate) struct Shared {
    pub states: StateCache,
    pub vault: Vault,
    pub extensions: Extensions,
    /// By epoch, tenant and id: the stream that an id is linked to. That never changes.
    links: Cache<(Uuid, Uuid, Uuid), StreamId>,
    /// Commands on one stream wait for each other here. Streams share a fixed number of queues.
    queues: Vec<Arc<tokio::sync::Mutex<()>>>,
}

impl Shared {
    pub fn new(states: StateCache, vault: Vault, extensions: Extensions) -> Self {
        Self {
            states,
            vault,
            extensions,
            links: Cache::new(CACHED_LINKS),
            queues: (0..QUEUES).map(|_| Arc::default()).collect(),
        }
    }

    /// The cached state, unless it is known to be out of date. Then only the new events are read.
    pub async fn load<A: Aggregate>(
        &self,
        epoch: Uuid,
        stream: &StreamId,
    ) -> Result<Folded<A>, event_store::Error> {
        if let Some(folded) = self.states.peek(epoch, stream) {
            return Ok(folded);
        }
        let fold = Fold {
            upcasters: A::UPCASTERS,
            apply: A::apply,
        };
        self.states.catch_up(epoch, stream, fold).await
    }
}

/// One attempt at a command: what it has read, and what it means to write.
///
/// Nothing is stored until the command has returned its answer, and then only if all that it read
/// is unchanged.
pub struct Work {
    shared: Arc<Shared>,
    request: Request,
    epoch: Uuid,
    is_first_attempt: bool,
    caller: Arc<User>,
    turn: Option<OwnedMutexGuard<()>>,
    streams: BTreeMap<StreamId, Touched>,
    claim_reads: Mutex<Vec<ClaimRead>>,
    /// Each with the refusal to give if it is taken. One that is being released has none.
    claims: Vec<(Claim, Option<Refusal>)>,
    claimed: HashSet<String>,
    links: Vec<(Uuid, StreamId)>,
    side_rows: Vec<SideRow>,
    blobs: Vec<String>,
    /// The person whose data the request holds. Erasing them also deletes its receipt.
    subject: Option<Uuid>,
}

/// A stream that a command has read, and perhaps added to.
struct Touched {
    read_at: i32,
    now: Folded<dyn Any + Send + Sync>,
    events: Vec<NewEvent>,
}

impl Work {
    pub(crate) fn new(shared: Arc<Shared>, request: Request, is_first_attempt: bool) -> Self {
        Self {
            epoch: shared.states.store().head().get().epoch,
            shared,
            request,
            is_first_attempt,
            caller: Arc::default(),
            turn: None,
            streams: BTreeMap::new(),
            claim_reads: Mutex::default(),
            claims: vec![],
            claimed: HashSet::new(),
            links: vec![],
            side_rows: vec![],
            blobs: vec![],
            subject: None,
        }
    }

    /// The moment of the request. It is the same in every attempt.
    pub fn now(&self) -> Timestamp {
        self.request.now
    }

    /// Every stream that the command names is this tenant's.
    pub fn tenant_id(&self) -> TenantId {
        self.request.tenant_id
    }

    /// Who asks.
    pub fn actor(&self) -> Actor {
        self.request.actor
    }

    /// The member of staff who asks. For an operator it is an ADMIN, and for anyone else a user
    /// with no role.
    pub fn caller(&self) -> Arc<User> {
        self.caller.clone()
    }

    /// The caller, for working out a clearance.
    pub fn viewer(&self) -> Viewer {
        match self.request.actor {
            Actor::Operator => Viewer::Operator,
            Actor::Staff(_) => Viewer::Staff(self.caller()),
            _ => Viewer::Nobody,
        }
    }

    /// Refuses unless the caller has a permission in this branch.
    pub fn require(&self, permission: impl Into<Permission>, branch: BranchId) -> Result<()> {
        Ok(self.caller.require(permission.into(), branch)?)
    }

    /// Refuses unless the caller has a permission in any branch.
    pub fn require_somewhere(&self, permission: impl Into<Permission>) -> Result<()> {
        Ok(self.caller.require_somewhere(permission.into())?)
    }

    /// For keyed hashes and a tenant's own secrets.
    pub fn vault(&self) -> &Vault {
        &self.shared.vault
    }

    pub(crate) fn extensions(&self) -> &Extensions {
        &self.shared.extensions
    }

    pub(crate) fn epoch(&self) -> Uuid {
        self.epoch
    }

    fn pool(&self) -> &PgPool {
        self.shared.states.store().pool()
    }

    fn stream<A: Aggregate>(&self, id: A::Id) -> StreamId {
        StreamId::new(self.request.tenant_id, A::KIND, id)
    }

    fn scope(&self) -> Scope {
        Scope::Tenant(self.request.tenant_id.0)
    }
}

/// An id for something new. Ids rise with time, which keeps indexes compact.
pub fn new_id<Id: From<Uuid>>() -> Id {
    Uuid::now_v7().into()
}
