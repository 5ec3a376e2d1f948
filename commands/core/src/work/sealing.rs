//! Keys and side rows. Each is named by its owner's kind as well as its id, since clients choose
//! ids.

use std::marker::PhantomData;

use domain_core::{Aggregate, Clearance, Personal, Refusal};
use event_store::SideRow;
use event_store::vault::{self, Key};
use secrets::Opener;
use uuid::Uuid;

use super::Work;
use crate::Result;

/// A kind of value that streams of the kind `A` keep beside the log, where it can be replaced or
/// destroyed.
pub struct SideRowKind<A> {
    name: &'static str,
    owner: PhantomData<fn() -> A>,
}

impl<A> SideRowKind<A> {
    /// The name is one word, which no other kind of side row has.
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            owner: PhantomData,
        }
    }
}

impl Work {
    /// Makes a key that belongs to a stream. It has the stream's id.
    pub fn new_key<A: Aggregate>(&mut self, owner: A::Id) -> Result<Key> {
        self.new_inner_key::<A>(owner, owner.into())
    }

    /// Makes a key that belongs to a stream, and has an id of its own.
    pub fn new_inner_key<A: Aggregate>(&mut self, owner: A::Id, subject: Uuid) -> Result<Key> {
        let (key, row) = self.vault().new_key(self.request.tenant_id.0, subject)?;
        // The link says whose key it is, and keeps anyone from replacing it.
        self.link::<A>(owner, subject)?;
        self.side_rows.push(row);
        Ok(key)
    }

    /// A key to seal with. `None` if it has been erased, or if it does not belong to a stream of
    /// this kind.
    pub async fn key_of<A: Aggregate>(&self, subject: impl Into<Uuid>) -> Result<Option<Key>> {
        let subject = subject.into();
        if self.linked::<A>(subject).await?.is_none() {
            return Ok(None);
        }
        #[expect(clippy::disallowed_methods, reason = "its kind has just been checked")]
        let mut keys = self
            .vault()
            .keys(self.request.tenant_id.0, &[subject])
            .await?;
        Ok(keys.remove(&subject))
    }

    /// Makes the key of a new person, whose stream this is, and seals texts with it.
    pub fn seal_new<A: Aggregate, const N: usize>(
        &mut self,
        person: A::Id,
        texts: &[String; N],
    ) -> Result<[Personal; N]> {
        let key = self.new_key::<A>(person)?;
        self.seal_with(&key, person.into(), texts)
    }

    /// Seals texts with the key of a person who has one. It refuses if they have been erased.
    pub async fn seal_for<A: Aggregate, const N: usize>(
        &mut self,
        person: A::Id,
        texts: &[String; N],
    ) -> Result<[Personal; N]> {
        let key = self.key_of::<A>(person).await?.ok_or(Refusal::Erased)?;
        self.seal_with(&key, person.into(), texts)
    }

    /// Seals texts with a subject's key, which the caller has.
    pub fn seal_with<const N: usize>(
        &mut self,
        key: &Key,
        subject: Uuid,
        texts: &[String; N],
    ) -> Result<[Personal; N]> {
        self.concerns(subject);
        let mut values = texts.each_ref().map(|_| Personal {
            subject,
            sealed: String::new(),
        });
        for (value, text) in values.iter_mut().zip(texts) {
            value.sealed = key.seal(text)?;
        }
        Ok(values)
    }

    /// Says whose data the request holds, so that erasing them also deletes its idempotency record.
    pub fn concerns(&mut self, subject: impl Into<Uuid>) {
        self.subject = Some(subject.into());
    }

    /// Opens what a clearance covers.
    pub fn opener<'a>(&'a self, clearance: &'a Clearance) -> Opener<'a> {
        Opener::new(self.vault(), self.request.tenant_id, clearance)
    }

    /// A blob that is sealed with a subject's key. `None` if that is not cleared, or has been erased.
    pub async fn open_blob(
        &self,
        clearance: &Clearance,
        subject: Uuid,
        hash: &str,
    ) -> Result<Option<Vec<u8>>> {
        Ok(self
            .opener(clearance)
            .blob(self.pool(), subject, hash)
            .await?)
    }

    /// Keeps a stream's side row, in place of the one of this kind that it had.
    pub fn keep_beside<A: Aggregate>(
        &mut self,
        kind: &SideRowKind<A>,
        owner: A::Id,
        value: Vec<u8>,
    ) {
        self.side_rows.push(SideRow {
            kind: kind.name,
            id: owner.into(),
            value,
        });
    }

    /// Destroys a key that belongs to a stream of this kind, with its idempotency records and these
    /// side rows. That commits with the command's events. If the id is that of anything else,
    /// nothing is destroyed.
    pub async fn erase_subject<A: Aggregate>(
        &mut self,
        subject: impl Into<Uuid>,
        rows: &[SideRowKind<A>],
    ) -> Result<()> {
        let subject = subject.into();
        if self.linked::<A>(subject).await?.is_some() {
            let kinds: Vec<_> = rows.iter().map(|kind| kind.name).collect();
            self.side_rows.push(vault::erasure_of(subject, &kinds));
        }
        Ok(())
    }

    /// Destroys a key and its idempotency records. It refuses if there is no such key.
    pub(crate) async fn destroy_key(&mut self, subject: Uuid) -> Result<()> {
        #[expect(clippy::disallowed_methods, reason = "it opens nothing")]
        let keys = self
            .vault()
            .keys(self.request.tenant_id.0, &[subject])
            .await?;
        if !keys.contains_key(&subject) {
            return Err(Refusal::not_found("key", "id").into());
        }
        self.side_rows.push(vault::erasure_of(subject, &[]));
        Ok(())
    }

    /// Keeps a side row whose owner is not known. It serves the interface of release 0.1.0.
    #[doc(hidden)]
    pub fn keep_unchecked(&mut self, row: SideRow) {
        self.side_rows.push(row);
    }
}
