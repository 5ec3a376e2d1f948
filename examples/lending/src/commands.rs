//! Each command is the body of a request. It reads and writes only through its `Work`.

use commands_core::{Command, Effect, Identified, Result, Work, new_id};
use domain_core::Faults;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::book::{ADD_BOOKS, Book, BookEvent, BookId, LEND_BOOKS};

#[derive(Deserialize, ToSchema)]
pub struct AddBook {
    title: String,
}

impl Command for AddBook {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        work.require_somewhere(ADD_BOOKS)?;
        let id = work.start::<Book>(None).await?;
        work.emit::<Book>(id, Book::add(id, &self.title)?)?;
        Ok(Identified::by(id))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct Lend {
    borrower: String,
}

impl Command for Lend {
    type Target = BookId;
    type Answer = Identified;

    async fn run(&self, &id: &BookId, work: &mut Work) -> Result<Identified> {
        work.require_somewhere(LEND_BOOKS)?;
        let mut faults: Faults = Faults::default();
        let name = faults.name("borrower", &self.borrower, 100);
        faults.finish()?;
        let book = work.edit::<Book>(id, "id").await?;

        // Each loan's name has a key of its own, which goes when the book comes back.
        let key_id = new_id();
        let key = work.new_inner_key::<Book>(id, key_id)?;
        let [borrower] = work.seal_with(&key, key_id, &[name])?;
        work.emit::<Book>(id, book.lend(borrower, work.now())?)?;
        Ok(Identified::by(id))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct TakeBack {}

impl Command for TakeBack {
    type Target = BookId;
    type Answer = Identified;

    async fn run(&self, &id: &BookId, work: &mut Work) -> Result<Identified> {
        work.require_somewhere(LEND_BOOKS)?;
        let book = work.edit::<Book>(id, "id").await?;
        if let Some(borrower) = &book.borrower {
            work.emit::<Book>(id, vec![BookEvent::BookReturned { at: work.now() }])?;
            work.erase_subject::<Book>(borrower.subject, &[]).await?;
        }
        Ok(Identified::by(id))
    }
}
