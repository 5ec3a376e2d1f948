//! The event store under another domain: a library that lends each book to one reader at a time.
//!
//! `cargo run --example lending` starts a PostgreSQL of its own.

use bitacora_event_store::codec::{self, Fold};
use bitacora_event_store::{Append, Error, StateCache, Store, StreamId, StreamWrite};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

#[derive(Serialize, Deserialize)]
enum BookEvent {
    Lent { reader: String },
    Returned {},
}

#[derive(Default)]
struct Book {
    reader: Option<String>,
}

const BOOK: Fold<Book, BookEvent> = Fold {
    upcasters: &[],
    apply: |book, event| match event {
        BookEvent::Lent { reader } => book.reader = Some(reader.clone()),
        BookEvent::Returned {} => book.reader = None,
    },
};

/// Returns whether the reader got the book.
#[expect(
    clippy::disallowed_methods,
    reason = "it uses the store alone, with no command runner"
)]
async fn lend(books: &StateCache, book: &StreamId, reader: &str) -> Result<bool, Error> {
    loop {
        let epoch = books.store().head().get().epoch;
        let current = books.reload(epoch, book, BOOK).await?;
        if current.state.reader.is_some() {
            return Ok(false);
        }
        let events = vec![codec::encode(
            &BookEvent::Lent {
                reader: reader.into(),
            },
            BOOK.upcasters,
        )?];
        let streams = vec![StreamWrite {
            stream: book.name.clone(),
            expected_version: current.version,
            events,
        }];
        let append = Append {
            epoch,
            tenant_id: book.tenant_id,
            metadata: "{}".into(),
            streams,
            ..Append::default()
        };
        match books.store().append(append).await {
            Err(Error::Conflict(_) | Error::EpochChanged) => continue,
            appended => return appended.map(|_| true),
        }
    }
}

/// Three readers ask at once. Returns who got it.
async fn rush() -> Result<Vec<&'static str>, Box<dyn std::error::Error>> {
    let dir = tempfile::tempdir()?;
    let postgres = local_servers::Postgres::start(dir.path())?;
    let pool = sqlx::PgPool::connect(postgres.url()).await?;
    migrations::run(&pool).await?;
    let books = StateCache::new(Store::open(pool).await?, 1 << 20);
    let book = StreamId::new(Uuid::new_v4(), "book", "rayuela");
    let readers = ["Ana", "Luis", "Ixchel"];
    let lent =
        futures_util::future::try_join_all(readers.map(|reader| lend(&books, &book, reader)))
            .await?;
    Ok(readers
        .into_iter()
        .zip(lent)
        .filter_map(|(reader, got_it)| got_it.then_some(reader))
        .collect())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("Lent to {:?}", rush().await?);
    Ok(())
}

#[tokio::test]
async fn one_reader_gets_the_book() {
    assert_eq!(rush().await.unwrap().len(), 1);
}
