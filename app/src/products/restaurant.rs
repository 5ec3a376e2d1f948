//! Table service.

use std::time::Duration;

use anyhow::Result;
use app_core::{Product, Role, Wiring};
use chrono::Utc;
use commands::restaurant::{CloseDrawer, ERASERS, EndOverdueDay, ExpireProposal, FileReports};
use commands::{Actor, Commands, Request};
use domain::identity::Permission;
use projections::Definition;
use projections::restaurant::{
    OTHER_STREAMS, READ_MODELS, Unfinished, counted_drawers, overdue_proposals, unfinished_books,
};

const TIMERS: Duration = Duration::from_secs(1);
const BOOKS: Duration = Duration::from_secs(10);

pub fn product() -> Product {
    Product {
        permissions: Permission::of_restaurant().map(Into::into).collect(),
        read_models: Definition::unwrap_all(READ_MODELS),
        other_streams: OTHER_STREAMS.into(),
        erasers: ERASERS.into(),
        start: Some(start),
        ..Product::default()
    }
}

fn start(wiring: &mut Wiring) -> Result<()> {
    let api = super::shared::api(wiring)?;
    api.add_restaurant(&mut wiring.routes);
    wiring
        .channels
        .extend(gateway::restaurant::channels(&api.services().auth));
    if wiring.roles.contains(&Role::Reactor) {
        let commands = api.services().commands.clone();
        wiring
            .tasks
            .every(TIMERS, "timers", commands.clone(), expire_proposals);
        wiring
            .tasks
            .every(BOOKS, "days", commands.clone(), end_days);
        wiring
            .tasks
            .every(BOOKS, "drawers", commands, close_drawers);
    }
    Ok(())
}

/// One session's trouble does not stop the others' clocks.
async fn expire_proposals(commands: Commands) -> Result<()> {
    let mut outcome = Ok(());
    for (tenant, session) in overdue_proposals(commands.store().pool()).await? {
        let request = Request::new(tenant.into(), Actor::Timer);
        if let Err(error) = commands
            .execute(&request, &ExpireProposal, &session.into())
            .await
        {
            outcome = Err(error.into());
        }
    }
    outcome
}

/// Ends the days that nobody closed, and finishes a close that was cut short.
async fn end_days(commands: Commands) -> Result<()> {
    let mut outcome = Ok(());
    for books in unfinished_books(commands.store().pool()).await? {
        if let Err(error) = end_day(&commands, &books).await {
            outcome = Err(error);
        }
    }
    outcome
}

async fn end_day(commands: &Commands, books: &Unfinished) -> Result<()> {
    let request = Request::new(books.tenant_id.into(), Actor::Timer);
    let branch = &books.branch;
    let today = branch.business_day(Utc::now().into());
    let overdue = books.oldest_day.filter(|day| *day < today);
    if let Some(day) = overdue {
        commands
            .execute(&request, &EndOverdueDay(day), &branch.id)
            .await?;
    }
    if overdue.is_some() || books.awaits_report {
        commands.execute(&request, &FileReports, &branch.id).await?;
    }
    Ok(())
}

/// Finishes a count that was cut short.
async fn close_drawers(commands: Commands) -> Result<()> {
    let mut outcome = Ok(());
    for (tenant, drawer) in counted_drawers(commands.store().pool()).await? {
        let request = Request::new(tenant.into(), Actor::Timer);
        if let Err(error) = commands
            .execute(&request, &CloseDrawer, &drawer.into())
            .await
        {
            outcome = Err(error.into());
        }
    }
    outcome
}
