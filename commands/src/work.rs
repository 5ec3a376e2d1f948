use std::any::Any;
use std::collections::{BTreeMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use domain::identity::{Permission, User};
use domain::{Aggregate, BranchId, Refusal, Timestamp};
use event_store::codec::{self, Fold};
use event_store::{
    Append, Claim, Folded, NewEvent, Receipt, Scope, SideRow, StreamId, StreamWrite, Vault, blobs,
    read,
};
use tokio::sync::OwnedMutexGuard;
use uuid::Uuid;

use crate::{Actor, Commands, Error, Request, Result};

/// One attempt at a command: what it has read, and what it means to write.
pub struct Work {
    pub(crate) commands: Commands,
    pub(crate) request: Request,
    pub(crate) epoch: Uuid,
    pub(crate) subject: Option<Uuid>,
    is_first_attempt: bool,
    caller: Arc<User>,
    turn: Option<OwnedMutexGuard<()>>,
    streams: BTreeMap<StreamId, Touched>,
    claims: Vec<(Claim, Option<Refusal>)>,
    claimed: HashSet<String>,
    links: Vec<(Uuid, StreamId)>,
    side_rows: Vec<SideRow>,
    blobs: Vec<String>,
}

struct Touched {
    read_at: i32,
    now: Folded<dyn Any + Send + Sync>,
    events: Vec<NewEvent>,
}

/// Reading.
impl Work {
    pub fn now(&self) -> Timestamp {
        self.request.now
    }

    pub fn caller(&self) -> Arc<User> {
        self.caller.clone()
    }

    pub fn require(&self, permission: Permission, branch: BranchId) -> Result<()> {
        Ok(self.caller.require(permission, branch)?)
    }

    pub fn require_somewhere(&self, permission: Permission) -> Result<()> {
        Ok(self.caller.require_somewhere(permission)?)
    }

    /// The state of something in this tenant. `field` is where the request named it.
    pub async fn get<A: Aggregate>(
        &mut self,
        id: A::Id,
        field: impl std::fmt::Display,
    ) -> Result<Arc<A>> {
        Ok(self
            .find::<A>(id)
            .await?
            .filter(|it| !it.is_deleted())
            .ok_or_else(|| Refusal::not_found(A::KIND, field))?)
    }

    /// The same, deleted or not.
    pub async fn find<A: Aggregate>(&mut self, id: A::Id) -> Result<Option<Arc<A>>> {
        self.load::<A>(id, false).await
    }

    /// The state of a stream that most likely does not exist, or is cached.
    pub async fn presume<A: Aggregate>(&mut self, id: A::Id) -> Result<Arc<A>> {
        Ok(self.load::<A>(id, true).await?.unwrap_or_default())
    }

    /// As [`get`](Self::get), after waiting for this process's other commands on that stream.
    pub async fn edit<A: Aggregate>(&mut self, id: A::Id, field: &str) -> Result<Arc<A>> {
        self.wait_for_turn::<A>(id).await;
        self.get::<A>(id, field).await
    }

    /// As [`edit`](Self::edit), for a stream that most likely does not exist yet.
    pub async fn edit_or_start<A: Aggregate>(&mut self, id: A::Id) -> Result<Arc<A>> {
        self.wait_for_turn::<A>(id).await;
        self.presume::<A>(id).await
    }

    /// The id for a new stream: the client's, if it chose one that is free.
    pub async fn start<A: Aggregate>(&mut self, chosen: Option<A::Id>) -> Result<A::Id> {
        let id = chosen.unwrap_or_else(new_id);
        if id.into().is_nil() {
            return Err(Refusal::invalid("id", "must not be the nil UUID").into());
        }
        self.load::<A>(id, true)
            .await?
            .map_or(Ok(id), |_| Err(Refusal::Taken { field: "id" }.into()))
    }

    /// The stream that holds one of this tenant's claims.
    pub async fn holder<A: Aggregate>(&self, key: &str) -> Result<Option<A::Id>> {
        Ok(self.read_claim(key).await?.and_then(id_of::<A>))
    }

    /// This tenant's claims that start with `prefix`, each with its stream. Unlike a state, the list is not checked at commit.
    pub async fn claims_under(&self, prefix: &str) -> Result<Vec<(String, StreamId)>> {
        let claims =
            read::claims_under(self.commands.states.store().pool(), self.scope(), prefix).await;
        let stream = |(key, name)| {
            (
                key,
                StreamId {
                    tenant_id: self.request.tenant_id.0,
                    name,
                },
            )
        };
        Ok(claims
            .map_err(event_store::Error::from)?
            .into_iter()
            .map(stream)
            .collect())
    }

    /// The stream with the first of this tenant's claims in a range. It is not checked at commit either.
    pub async fn holder_between<A: Aggregate>(
        &self,
        low: &str,
        high: &str,
    ) -> Result<Option<A::Id>> {
        let claim =
            read::claim_between(self.commands.states.store().pool(), self.scope(), low, high).await;
        Ok(claim
            .map_err(event_store::Error::from)?
            .and_then(id_of::<A>))
    }

    /// Whether this command has already asked for a key.
    pub fn has_claimed(&self, key: &str) -> bool {
        self.claimed.contains(key)
    }

    /// The stream that an id was [`link`](Self::link)ed to.
    pub async fn linked<A: Aggregate>(&self, id: impl Into<Uuid>) -> Result<Option<A::Id>> {
        let key = (self.epoch, self.request.tenant_id.0, id.into());
        let mut stream = self.commands.links.get(&key);
        if stream.is_none() {
            stream = self.read_claim(&key.2.to_string()).await?;
            stream
                .iter()
                .for_each(|stream| self.commands.links.insert(key, stream.clone()));
        }
        Ok(stream.and_then(id_of::<A>))
    }

    async fn read_claim(&self, key: &str) -> Result<Option<StreamId>> {
        let claim = read::claim(self.commands.states.store().pool(), self.scope(), key);
        Ok(claim.await.map_err(event_store::Error::from)?)
    }

    /// Only the first stream is waited for, so that commands cannot deadlock. Others are retried on conflict.
    pub(crate) async fn wait_for_turn<A: Aggregate>(&mut self, id: A::Id) {
        if self.turn.is_none() {
            let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(self.stream::<A>(id));
            let queue = &self.commands.queues[hash as usize % self.commands.queues.len()];
            self.turn = Some(queue.clone().lock_owned().await);
        }
    }

    /// Presuming a stream new saves a read. If that is wrong, the append conflicts, and the next attempt reads it.
    async fn load<A: Aggregate>(&mut self, id: A::Id, presume_new: bool) -> Result<Option<Arc<A>>> {
        let stream = self.stream::<A>(id);
        if !self.streams.contains_key(&stream) {
            let states = &self.commands.states;
            let Folded {
                state,
                version,
                bytes,
            } = if presume_new && self.is_first_attempt {
                states.peek::<A>(self.epoch, &stream).unwrap_or_default()
            } else {
                states
                    .load(
                        self.epoch,
                        &stream,
                        Fold {
                            upcasters: A::UPCASTERS,
                            apply: A::apply,
                        },
                    )
                    .await?
            };
            let now = Folded {
                state: state as Arc<dyn Any + Send + Sync>,
                version,
                bytes,
            };
            self.streams.insert(
                stream.clone(),
                Touched {
                    read_at: version,
                    now,
                    events: vec![],
                },
            );
        }
        let now = self
            .streams
            .get(&stream)
            .map(|touched| &touched.now)
            .filter(|now| now.version > 0);
        Ok(now.and_then(|now| now.state.clone().downcast().ok()))
    }

    fn stream<A: Aggregate>(&self, id: A::Id) -> StreamId {
        StreamId::new(self.request.tenant_id, A::KIND, id)
    }

    fn scope(&self) -> Scope {
        Scope::Tenant(self.request.tenant_id.0)
    }
}

/// Writing. Nothing is stored until the command has returned its answer.
impl Work {
    /// Adds events to a stream that this work has read or started, and returns the state after them.
    pub fn emit<A: Aggregate>(&mut self, id: A::Id, events: Vec<A::Event>) -> Result<Arc<A>> {
        let stream = self.stream::<A>(id);
        let unread = || {
            event_store::Error::Invalid(format!("{} was written without being read", stream.name))
        };
        let touched = self.streams.get_mut(&stream).ok_or_else(unread)?;
        let mut state: Arc<A> = touched.now.state.clone().downcast().map_err(|_| unread())?;
        for event in &events {
            let stored = codec::encode(event, A::UPCASTERS).map_err(event_store::Error::from)?;
            Arc::make_mut(&mut state).apply(event);
            touched.now.version += 1;
            touched.now.bytes += stored.data.len();
            touched.events.push(stored);
        }
        touched.now.state = state.clone();
        Ok(state)
    }

    /// Takes a key that is unique in the tenant, or else refuses the command with `if_taken`.
    pub fn claim<A: Aggregate>(&mut self, id: A::Id, key: String, if_taken: Refusal) -> Result<()> {
        if !self.claimed.insert(key.clone()) {
            return Err(if_taken.into());
        }
        self.change_claim::<A>(id, self.scope(), key, Some(if_taken));
        Ok(())
    }

    pub fn claim_in_deployment<A: Aggregate>(&mut self, id: A::Id, key: String, if_taken: Refusal) {
        self.change_claim::<A>(id, Scope::Deployment, key, Some(if_taken));
    }

    pub fn release<A: Aggregate>(&mut self, id: A::Id, key: String) {
        self.change_claim::<A>(id, self.scope(), key, None);
    }

    pub fn release_in_deployment<A: Aggregate>(&mut self, id: A::Id, key: String) {
        self.change_claim::<A>(id, Scope::Deployment, key, None);
    }

    /// Makes something inside a stream, such as a round, findable by its own id for ever.
    pub fn link<A: Aggregate>(&mut self, id: A::Id, inner: impl Into<Uuid>) -> Result<()> {
        let inner = inner.into();
        self.links.push((inner, self.stream::<A>(id)));
        self.claim::<A>(id, inner.to_string(), Refusal::Taken { field: "id" })
    }

    fn change_claim<A: Aggregate>(
        &mut self,
        id: A::Id,
        scope: Scope,
        key: String,
        if_taken: Option<Refusal>,
    ) {
        let claim = Claim {
            scope,
            key,
            stream: self.stream::<A>(id).name,
            released: if_taken.is_none(),
        };
        self.claims.push((claim, if_taken));
    }

    pub fn keep(&mut self, row: SideRow) {
        self.side_rows.push(row);
    }

    /// Keeps bytes beside the log, and lists them in this command's events. Returns their hash.
    pub fn keep_blob(&mut self, bytes: Vec<u8>) -> String {
        let hash = blobs::hash(&bytes);
        if !self.blobs.contains(&hash) {
            self.blobs.push(hash.clone());
            self.keep(blobs::row(bytes));
        }
        hash
    }

    /// Drops everything that it meant to write. What it read is still checked.
    pub fn discard(&mut self) {
        for touched in self.streams.values_mut() {
            touched.events.clear();
            touched.now.version = touched.read_at;
        }
        (self.claims, self.links, self.side_rows, self.blobs) = (vec![], vec![], vec![], vec![]);
    }

    pub fn vault(&self) -> &Vault {
        &self.commands.vault
    }
}

/// For the runner.
impl Work {
    pub(crate) fn new(commands: Commands, request: Request, is_first_attempt: bool) -> Self {
        Self {
            epoch: commands.states.store().head().get().epoch,
            commands,
            request,
            subject: None,
            is_first_attempt,
            caller: Arc::default(),
            turn: None,
            streams: BTreeMap::new(),
            claims: vec![],
            claimed: HashSet::new(),
            links: vec![],
            side_rows: vec![],
            blobs: vec![],
        }
    }

    /// The caller's stream is read like any other, so a changed role takes effect at once on every node.
    pub(crate) async fn identify(&mut self) -> Result<()> {
        self.caller = match self.request.actor {
            Actor::Staff(id) => self
                .load::<User>(id, false)
                .await?
                .filter(|user| user.is_active)
                .ok_or(Refusal::Deactivated)?,
            Actor::Operator => Arc::new(User::operator()),
            Actor::Diner(_) | Actor::Guest | Actor::Timer | Actor::Provider => Arc::default(),
        };
        Ok(())
    }

    pub(crate) fn creates(&self) -> bool {
        self.streams
            .values()
            .any(|touched| touched.read_at == 0 && touched.now.version > 0)
    }

    pub(crate) fn take_append(&mut self, receipt: Option<Receipt>) -> Result<Append> {
        #[derive(serde::Serialize)]
        struct Metadata<'a> {
            actor: Option<Uuid>,
            #[serde(skip_serializing_if = "Option::is_none")]
            actor_kind: Option<&'static str>,
            correlation_id: &'a str,
            /// The id of this command, which its events share.
            causation_id: Uuid,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            blobs: &'a [String],
        }
        let Request {
            actor,
            correlation_id,
            tenant_id,
            ..
        } = &self.request;
        let actor_kind = (!matches!(actor, Actor::Staff(_))).then(|| actor.into());
        let actor = actor.id();
        let write = |(stream, touched): (&StreamId, &mut Touched)| StreamWrite {
            stream: stream.name.clone(),
            expected_version: touched.read_at,
            events: std::mem::take(&mut touched.events),
        };
        Ok(Append {
            epoch: self.epoch,
            tenant_id: tenant_id.0,
            metadata: serde_json::to_string(&Metadata {
                actor,
                actor_kind,
                correlation_id,
                causation_id: new_id(),
                blobs: &self.blobs,
            })?,
            streams: self.streams.iter_mut().map(write).collect(),
            claims: self.claims.iter().map(|(claim, _)| claim.clone()).collect(),
            side_rows: std::mem::take(&mut self.side_rows),
            receipt,
        })
    }

    /// Turns a taken claim into the refusal that the command gave for it.
    pub(crate) fn explain(&self, error: event_store::Error) -> Error {
        let is_it = |claim: &Claim| matches!(&error, event_store::Error::ClaimTaken(key) if *key == claim.key);
        let refusal = self
            .claims
            .iter()
            .find(|(claim, _)| is_it(claim))
            .and_then(|(_, refusal)| refusal.clone());
        refusal.map_or(Error::Store(error), Error::Refused)
    }

    /// Caches what has just committed. Returns whether that was any event.
    pub(crate) fn remember(&mut self) -> bool {
        let wrote = self
            .streams
            .values()
            .any(|touched| touched.now.version > touched.read_at);
        for (stream, Touched { read_at, now, .. }) in std::mem::take(&mut self.streams) {
            if now.version > read_at {
                self.commands.states.put(self.epoch, stream, now);
            }
        }
        for (inner, stream) in self.links.drain(..) {
            self.commands
                .links
                .insert((self.epoch, stream.tenant_id, inner), stream);
        }
        wrote
    }
}

/// Ids rise with time, which keeps indexes compact.
pub fn new_id<Id: From<Uuid>>() -> Id {
    Uuid::now_v7().into()
}

fn id_of<A: Aggregate>(stream: StreamId) -> Option<A::Id> {
    stream
        .uuid()
        .filter(|_| stream.kind() == A::KIND)
        .map(Into::into)
}
