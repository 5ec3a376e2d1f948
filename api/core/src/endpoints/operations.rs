//! The read models of the whole deployment, for whoever runs it.

use axum::http::StatusCode;
use domain_core::Refusal;
use event_store::Position;
use projections_core::dead_letters::{self, DeadLetter};
use projections_core::{Lag, repair};
use replay_core::status::{self, ProjectionStatus};
use serde::Serialize;
use utoipa::ToSchema;

use crate::Access::Operator;
use crate::{Call, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.section("Operations");
    routes
        .get(
            "/api/operations",
            Operator,
            "Lag, rebuilds in progress, and parked events",
        )
        .to(overview);
    let summary = "Apply a parked event again, and those behind it";
    routes
        .post(
            "/api/operations/dead-letters/{position}/retry",
            Operator,
            summary,
        )
        .to(retry);
}

#[derive(Serialize, ToSchema)]
struct Operations {
    lag: Lag,
    projections: Vec<ProjectionStatus>,
    dead_letters: Vec<DeadLetter>,
}

async fn overview(Call { context, .. }: Call) -> Result<Reply<Operations>> {
    let pool = context.pool();
    let lag = Lag::read(pool).await?;
    let projections = status::of_projections(&context.services().registry, pool).await?;
    let dead_letters = dead_letters::list(pool).await?;
    Ok(Reply::json(Operations {
        lag,
        projections,
        dead_letters,
    }))
}

async fn retry(Call { path, context, .. }: Call<String>) -> Result<Reply<DeadLetter>> {
    let position = path.parse::<Position>().ok();
    let letters = dead_letters::list(context.pool()).await?;
    let letter = letters
        .into_iter()
        .find(|letter| Some(letter.position) == position);
    let letter = letter.ok_or_else(|| Refusal::not_found("parked event", "position"))?;
    let mut db = context.pool().acquire().await?;
    match repair::retry(&context.services().registry, &mut db, &letter).await {
        Ok(()) => Ok(Reply::json(letter)),
        Err(error) if error.is_the_events_fault() => {
            Err(Problem::new(StatusCode::CONFLICT, "still_parked", error))
        }
        Err(error) => Err(error.into()),
    }
}
