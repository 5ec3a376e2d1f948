//! A command's use of the vault.

use domain::{Aggregate, Personal, Refusal};
use event_store::vault::Key;
use uuid::Uuid;

use crate::{Result, Work};

impl Work {
    /// Makes the key of a person or an entry, whose stream this is.
    pub fn new_key<A: Aggregate>(&mut self, subject: A::Id) -> Result<Key> {
        let (key, row) = self
            .vault()
            .new_key(self.request.tenant_id.0, subject.into())?;
        // Clients choose ids, and none may replace another's key.
        self.link::<A>(subject, subject)?;
        self.keep(row);
        Ok(key)
    }

    /// `None` once the subject has been erased.
    pub async fn key(&self, subject: Uuid) -> Result<Option<Key>> {
        Ok(self
            .vault()
            .keys(self.request.tenant_id.0, &[subject])
            .await?
            .remove(&subject))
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

    pub async fn seal<const N: usize>(
        &mut self,
        person: impl Into<Uuid>,
        texts: &[String; N],
    ) -> Result<[Personal; N]> {
        let subject = person.into();
        let key = self.key(subject).await?;
        self.seal_with(&key.ok_or(Refusal::Erased)?, subject, texts)
    }

    fn seal_with<const N: usize>(
        &mut self,
        key: &Key,
        subject: Uuid,
        texts: &[String; N],
    ) -> Result<[Personal; N]> {
        self.subject = Some(subject);
        let mut sealed = texts.each_ref().map(|_| Personal {
            subject,
            sealed: String::new(),
        });
        for (personal, text) in sealed.iter_mut().zip(texts) {
            personal.sealed = key.seal(text)?;
        }
        Ok(sealed)
    }

    /// `None` once the person has been erased.
    pub async fn open(&self, personal: &Personal) -> Result<Option<String>> {
        Ok(self
            .key(personal.subject)
            .await?
            .and_then(|key| key.open(&personal.sealed)))
    }

    /// Destroys a person's key, password and idempotency records, in the same commit as the events.
    pub fn erase(&mut self, person: impl Into<Uuid>) {
        self.keep(event_store::vault::erasure(person.into()));
    }
}
