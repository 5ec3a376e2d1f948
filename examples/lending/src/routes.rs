//! The routes, and the socket.

use api_core::Access::Can;
use api_core::{Call, Reply, Result, Routes};
use gateway_core::Channel;

use crate::book::{ADD_BOOKS, Book, LEND_BOOKS};
use crate::commands::{AddBook, Lend, TakeBack};
use crate::shelf::{self, DESK, DeskMessage};

pub fn add(routes: &mut Routes) {
    routes.section("Lending");
    routes
        .post("/books", Can(ADD_BOOKS), "Add a book")
        .command::<AddBook>();
    routes
        .post("/books/{id}/loan", Can(LEND_BOOKS), "Lend it")
        .command::<Lend>();
    routes
        .delete("/books/{id}/loan", Can(LEND_BOOKS), "Take it back")
        .command::<TakeBack>();
    routes.get("/books", Can(LEND_BOOKS), "Every book").to(list);
    routes.describe::<DeskMessage>();
}

async fn list(mut call: Call) -> Result<Reply<Vec<Book>>> {
    let books = shelf::books(call.context.read().await?).await?;
    call.context.reply_opened(&books, &books).await
}

pub fn desk() -> Channel {
    Channel::for_staff("/ws/desk", LEND_BOOKS, DESK, |reader, snapshot| {
        Box::pin(async move {
            let books = shelf::books(reader).await?;
            snapshot.add_with((), DeskMessage::Snapshot { books: &books }, &books)
        })
    })
}
