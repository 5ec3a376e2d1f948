//! The read model: a table, a view for analysts, messages for the desk, and a query.

use domain_core::Personal;
use projections_core::{
    Announcer, Audience, Column, Projected, Projection, Reader, Result, Row, Rows, Table, View,
    table,
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::book::{Book, BookEvent};

pub const DESK: Audience = Audience::named("Desk");

/// What `/ws/desk` sends.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum DeskMessage<'a> {
    Snapshot { books: &'a [Book] },
    BookChanged(&'a Book),
}

table! {
    struct BookRow<'a> in "books" {
        title: &'a str => "text",
        times_lent: u32 => "integer",
        borrower: Option<&'a Personal> => "json",
    }
    indexes ["(tenant_id, title)"]
}

pub struct Books;

impl Projection for Books {
    const NAME: &'static str = "books";
    const TABLES: &'static [Table] = &[BookRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "books",
        comment: "One row for each book.",
        table: "books",
        joins: "",
        columns: &[
            Column("title", "t.title", "Its title."),
            Column("times_lent", "t.times_lent", "How many loans it has had."),
            Column("is_out", "t.borrower is not null", "Whether it is on loan."),
        ],
    }];
    type Source = Book;

    fn rows(book: &Book, rows: &mut Rows) -> Projected {
        let row = BookRow {
            title: &book.title,
            times_lent: book.times_lent,
            borrower: book.borrower.as_ref(),
        };
        rows.add(book.id, &row)
    }

    fn announce(book: &Book, _: &BookEvent, to: &mut Announcer) -> Projected {
        to.send(&[DESK], DeskMessage::BookChanged(book))
    }
}

pub async fn books(mut reader: Reader<'_>) -> Result<Vec<Book>> {
    let sql = "select to_json(b) from read_models.books b where tenant_id = $1 order by title";
    reader.list(sql).await
}
