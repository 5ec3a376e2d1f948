//! A library's lending desk: a whole product on Bitácora's machinery. `README.md` explains it.

mod book;
mod commands;
mod routes;
mod shelf;

use std::process::ExitCode;

use app_core::{Application, Product, Wiring};
use projections_core::Definition;

#[tokio::main]
async fn main() -> ExitCode {
    let lending = Product {
        permissions: vec![book::ADD_BOOKS, book::LEND_BOOKS],
        read_models: vec![Definition::of::<shelf::Books>()],

        start: Some(start),
        ..Product::default()
    };
    let about = "A library's lending desk";
    Application::new("lending", env!("CARGO_PKG_VERSION"), about, vec![lending])
        .run()
        .await
}

fn start(wiring: &mut Wiring) -> anyhow::Result<()> {
    routes::add(&mut wiring.routes);
    wiring.channels.push(routes::desk());
    Ok(())
}
