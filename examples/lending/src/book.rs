//! A book's state, its events, and the rules of lending it. There is no I/O here.

use domain_core::{
    Aggregate, Decision, Disclosure, Faults, Permission, Personal, Readers, Reason, Role, Timestamp,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

domain_core::ids!(BookId);

pub const ADD_BOOKS: Permission = Permission::new("add_books", &[], "add books");
pub const LEND_BOOKS: Permission = Permission::new(
    "lend_books",
    &[Role::Manager],
    "lend books and take them back",
);

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Book {
    pub id: BookId,
    pub title: String,
    pub times_lent: u32,
    /// The name of whoever has it now.
    #[schema(value_type = Option<String>)]
    pub borrower: Option<Personal>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[expect(
    clippy::enum_variant_names,
    reason = "a variant's name is the event's type in the whole log"
)]
pub enum BookEvent {
    BookAdded { book_id: BookId, title: String },
    BookLent { borrower: Personal, at: Timestamp },
    BookReturned { at: Timestamp },
}

#[derive(Debug, thiserror::Error)]
#[error("This book is out on loan. Take it back first.")]
pub struct AlreadyLent;

impl Reason for AlreadyLent {
    fn code(&self) -> &'static str {
        "already_lent"
    }
}

impl Book {
    pub fn add(book_id: BookId, title: &str) -> Decision<BookEvent> {
        let mut faults: Faults = Faults::default();
        let title = faults.name("title", title, 200);
        faults.finish()?;
        Ok(vec![BookEvent::BookAdded { book_id, title }])
    }

    pub fn lend(&self, borrower: Personal, at: Timestamp) -> Decision<BookEvent> {
        if self.borrower.is_some() {
            return Err(AlreadyLent.into());
        }
        Ok(vec![BookEvent::BookLent { borrower, at }])
    }
}

impl Aggregate for Book {
    const KIND: &'static str = "book";
    type Id = BookId;
    type Event = BookEvent;

    fn apply(&mut self, event: &BookEvent) {
        match event {
            BookEvent::BookAdded { book_id, title } => {
                self.id = *book_id;
                self.title = title.clone();
            }
            BookEvent::BookLent { borrower, .. } => {
                self.borrower = Some(borrower.clone());
                self.times_lent += 1;
            }
            BookEvent::BookReturned { .. } => self.borrower = None,
        }
    }

    /// A book can always come back, since that is what forgets its borrower.
    fn limit(event: &BookEvent) -> Option<i32> {
        match event {
            BookEvent::BookReturned { .. } => None,
            _ => Some(domain_core::MAX_STREAM_EVENTS),
        }
    }

    /// The desk sees who has a book. Auditors and analysts do not.
    fn disclosures(&self) -> Vec<Disclosure> {
        vec![Disclosure::of_values(
            &self.borrower,
            [Readers::with(LEND_BOOKS)],
        )]
    }
}
