//! The machinery's `Work`, with this crate's [`Error`](crate::Error).

use std::fmt::Display;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use domain::identity::Permission;
use domain::{Aggregate, BranchId, Personal, Refusal};
use event_store::vault::{self, Key};
use event_store::{SideRow, StreamId};
use ref_cast::RefCast;
use uuid::Uuid;

pub(crate) use commands_core::new_id;

use crate::Result;

/// One attempt at a command. It has every method of [`commands_core::Work`], which documents them.
#[derive(RefCast)]
#[repr(transparent)]
pub struct Work(commands_core::Work);

impl Deref for Work {
    type Target = commands_core::Work;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Work {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Work {
    pub(crate) fn of(work: &mut commands_core::Work) -> &mut Self {
        Self::ref_cast_mut(work)
    }

    pub fn require(&self, permission: Permission, branch: BranchId) -> Result<()> {
        Ok(self.0.require(permission, branch)?)
    }

    pub fn require_somewhere(&self, permission: Permission) -> Result<()> {
        Ok(self.0.require_somewhere(permission)?)
    }

    pub async fn get<A: Aggregate>(&mut self, id: A::Id, field: impl Display) -> Result<Arc<A>> {
        Ok(self.0.get::<A>(id, field).await?)
    }

    pub async fn find<A: Aggregate>(&mut self, id: A::Id) -> Result<Option<Arc<A>>> {
        Ok(self.0.find::<A>(id).await?)
    }

    pub async fn presume<A: Aggregate>(&mut self, id: A::Id) -> Result<Arc<A>> {
        Ok(self.0.presume::<A>(id).await?)
    }

    pub async fn edit<A: Aggregate>(&mut self, id: A::Id, field: &str) -> Result<Arc<A>> {
        Ok(self.0.edit::<A>(id, field).await?)
    }

    pub async fn edit_or_start<A: Aggregate>(&mut self, id: A::Id) -> Result<Arc<A>> {
        Ok(self.0.edit_or_start::<A>(id).await?)
    }

    pub async fn start<A: Aggregate>(&mut self, chosen: Option<A::Id>) -> Result<A::Id> {
        Ok(self.0.start::<A>(chosen).await?)
    }

    pub async fn holder<A: Aggregate>(&self, key: &str) -> Result<Option<A::Id>> {
        Ok(self.0.holder::<A>(key).await?)
    }

    pub async fn claims_under(&self, prefix: &str) -> Result<Vec<(String, StreamId)>> {
        Ok(self.0.claims_under(prefix).await?)
    }

    pub async fn holder_between<A: Aggregate>(
        &self,
        low: &str,
        high: &str,
    ) -> Result<Option<A::Id>> {
        Ok(self.0.holder_between::<A>(low, high).await?)
    }

    pub async fn linked<A: Aggregate>(&self, id: impl Into<Uuid>) -> Result<Option<A::Id>> {
        Ok(self.0.linked::<A>(id).await?)
    }

    pub fn emit<A: Aggregate>(&mut self, id: A::Id, events: Vec<A::Event>) -> Result<Arc<A>> {
        Ok(self.0.emit::<A>(id, events)?)
    }

    pub fn claim<A: Aggregate>(&mut self, id: A::Id, key: String, if_taken: Refusal) -> Result<()> {
        Ok(self.0.claim::<A>(id, key, if_taken)?)
    }

    pub fn link<A: Aggregate>(&mut self, id: A::Id, inner: impl Into<Uuid>) -> Result<()> {
        Ok(self.0.link::<A>(id, inner)?)
    }

    pub fn new_key<A: Aggregate>(&mut self, subject: A::Id) -> Result<Key> {
        Ok(self.0.new_key::<A>(subject)?)
    }

    pub fn seal_new<A: Aggregate, const N: usize>(
        &mut self,
        person: A::Id,
        texts: &[String; N],
    ) -> Result<[Personal; N]> {
        Ok(self.0.seal_new::<A, N>(person, texts)?)
    }
}

/// Release 0.1.0 named keys and side rows by a bare id, which may be that of anything.
#[expect(
    deprecated,
    clippy::disallowed_methods,
    reason = "these are the released forms"
)]
impl Work {
    #[deprecated = "use `keep_beside`"]
    pub fn keep(&mut self, row: SideRow) {
        self.0.keep_unchecked(row);
    }

    #[deprecated = "use `key_of`"]
    pub async fn key(&self, subject: Uuid) -> Result<Option<Key>> {
        let mut keys = self.vault().keys(self.tenant_id().0, &[subject]).await?;
        Ok(keys.remove(&subject))
    }

    #[deprecated = "use `seal_for`"]
    pub async fn seal<const N: usize>(
        &mut self,
        person: impl Into<Uuid>,
        texts: &[String; N],
    ) -> Result<[Personal; N]> {
        let subject = person.into();
        let key = self.key(subject).await?.ok_or(Refusal::Erased)?;
        Ok(self.0.seal_with(&key, subject, texts)?)
    }

    #[deprecated = "use `opener`"]
    pub async fn open(&self, personal: &Personal) -> Result<Option<String>> {
        let key = self.key(personal.subject).await?;
        Ok(key.and_then(|key| key.open(&personal.sealed)))
    }

    #[deprecated = "use `erase_subject`"]
    pub fn erase(&mut self, person: impl Into<Uuid>) {
        self.keep(vault::erasure(person.into()));
    }
}
