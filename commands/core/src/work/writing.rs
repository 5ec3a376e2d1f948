//! What a command means to write.

use std::sync::Arc;

use domain_core::{Aggregate, Refusal};
use event_store::staging::Staging;
use event_store::{Claim, Scope, blobs, codec};
use uuid::Uuid;

use super::Work;
use crate::Result;

impl Work {
    /// Adds events to a stream that this work has read or started, and returns the state after
    /// them.
    ///
    /// It refuses an event that would take the stream past its [`Aggregate::limit`].
    pub fn emit<A: Aggregate>(&mut self, id: A::Id, events: Vec<A::Event>) -> Result<Arc<A>> {
        let stream = self.stream::<A>(id);
        let unread = || {
            event_store::Error::Invalid(format!("{} was written without being read", stream.name))
        };
        let touched = self.streams.get_mut(&stream).ok_or_else(unread)?;
        let mut state: Arc<A> = touched.now.state.clone().downcast().map_err(|_| unread())?;

        for event in &events {
            if let Some(limit) = A::limit(event)
                && touched.now.version >= limit
            {
                return Err(Refusal::StreamFull {
                    what: A::KIND,
                    limit,
                }
                .into());
            }
            let stored = codec::encode(event, A::UPCASTERS).map_err(event_store::Error::from)?;
            if let Some(cause) = codec::why_unreadable(&stored.data) {
                return Err(Refusal::invalid("body", cause).into());
            }
            Arc::make_mut(&mut state).apply(event);
            touched.now.version += 1;
            touched.now.bytes += stored.data.len();
            touched.events.push(stored);
        }
        touched.now.state = state.clone();
        Ok(state)
    }

    /// Takes a key that is unique in the tenant, or else refuses the command with `if_taken`.
    pub fn claim<A: Aggregate>(
        &mut self,
        id: A::Id,
        key: String,
        if_taken: impl Into<Refusal>,
    ) -> Result<()> {
        let if_taken = if_taken.into();
        if !self.claimed.insert(key.clone()) {
            return Err(if_taken.into());
        }
        self.change_claim::<A>(id, self.scope(), key, Some(if_taken));
        Ok(())
    }

    /// As [`claim`](Self::claim), for a key that is unique among all tenants.
    pub fn claim_in_deployment<A: Aggregate>(
        &mut self,
        id: A::Id,
        key: String,
        if_taken: impl Into<Refusal>,
    ) {
        self.change_claim::<A>(id, Scope::Deployment, key, Some(if_taken.into()));
    }

    /// Gives back a key, if this stream holds it.
    pub fn release<A: Aggregate>(&mut self, id: A::Id, key: String) {
        self.change_claim::<A>(id, self.scope(), key, None);
    }

    /// Gives back a key that is unique among all tenants, if this stream holds it.
    pub fn release_in_deployment<A: Aggregate>(&mut self, id: A::Id, key: String) {
        self.change_claim::<A>(id, Scope::Deployment, key, None);
    }

    /// Makes something inside a stream findable by its own id for ever. No other stream can then
    /// have that id inside.
    pub fn link<A: Aggregate>(&mut self, id: A::Id, inner: impl Into<Uuid>) -> Result<()> {
        let inner = inner.into();
        self.links.push((inner, self.stream::<A>(id)));
        self.claim::<A>(id, inner.to_string(), Refusal::Taken { field: "id" })
    }

    /// Stands for an id that the server derives from others. Anyone could work that one out, and take it first as an
    /// id of their own choosing. Nobody can work this one out.
    pub fn unguessable(&self, derived: impl Into<Uuid>) -> Uuid {
        let tenant = self.request.tenant_id.0;
        let secret = self.vault().fingerprint(&[
            b"derived id",
            tenant.as_bytes(),
            derived.into().as_bytes(),
        ]);
        Uuid::new_v5(&tenant, &secret)
    }

    /// Keeps bytes beside the log, and lists them in this command's events. Returns their hash.
    ///
    /// With no event, it only puts back a blob that an earlier event lists.
    pub fn keep_blob(&mut self, bytes: Vec<u8>) -> String {
        let hash = blobs::hash(&bytes);
        if !self.blobs.contains(&hash) {
            self.blobs.push(hash.clone());
            self.side_rows.push(blobs::row(bytes));
        }
        hash
    }

    /// Where the parts of a large file wait. What is put there stays, even if the command is refused.
    pub fn staging<'a>(&'a self, upload: &'a str) -> Staging<'a> {
        Staging {
            pool: self.pool(),
            tenant_id: self.request.tenant_id.0,
            upload,
        }
    }

    /// Lists a blob in this command's events, after [`Staging::keep`] has stored it.
    pub fn list_blob(&mut self, hash: String) {
        if !self.blobs.contains(&hash) {
            self.blobs.push(hash);
        }
    }

    /// Drops everything that it meant to write. What it read is still checked.
    pub fn discard(&mut self) {
        for touched in self.streams.values_mut() {
            touched.events.clear();
            touched.now.version = touched.read_at;
        }
        self.claims.clear();
        self.links.clear();
        self.side_rows.clear();
        self.blobs.clear();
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
}
