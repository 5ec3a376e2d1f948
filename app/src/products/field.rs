//! Field capture.

use std::time::Duration;

use anyhow::Result;
use app_core::{Product, Role, Wiring};
use commands::field::ERASERS;
use commands::{Actor, Commands, Request};
use domain::identity::Permission;
use projections::Definition;
use projections::field::{OTHER_STREAMS, READ_MODELS, VIEW_MAKERS, overdue_reminders, views};

use super::shared::{self, CLEANING};

/// An entry is taken for a duplicate only of one that is this recent.
const DUPLICATES_WINDOW: Duration = Duration::from_secs(30 * 24 * 3600);

/// The parts of an upload that has stopped are kept so long.
const UPLOADS_WINDOW: Duration = Duration::from_secs(30 * 24 * 3600);

pub fn product() -> Product {
    Product {
        permissions: Permission::OF_FIELD.map(Into::into).into(),
        read_models: Definition::unwrap_all(READ_MODELS),
        other_streams: OTHER_STREAMS.into(),
        view_makers: VIEW_MAKERS.into(),
        erasers: ERASERS.into(),
        start: Some(start),
        ..Product::default()
    }
}

fn start(wiring: &mut Wiring) -> Result<()> {
    let api = shared::api(wiring)?;
    api.add_field(&mut wiring.routes);
    wiring.channels.extend(gateway::field::channels());

    let commands = &api.services().commands;
    if wiring.roles.contains(&Role::Projector) {
        let pool = commands.store().pool().clone();
        let progress = wiring.services.progress.clone();
        wiring
            .tasks
            .spawn("form views", views::keep_current(pool, progress));
    }
    if wiring.roles.contains(&Role::Reactor) {
        let period = wiring.env.seconds("REMINDER_SECONDS", 30)?;
        wiring
            .tasks
            .every(period, "reminders", commands.clone(), remind);
        wiring.tasks.every(
            CLEANING,
            "duplicates",
            commands.clone(),
            expire_duplicate_claims,
        );
        wiring.tasks.every(
            CLEANING,
            "abandoned uploads",
            commands.clone(),
            expire_staged_parts,
        );
    }
    Ok(())
}

/// One reminder's trouble does not hold back the others.
async fn remind(commands: Commands) -> Result<()> {
    let now = chrono::Utc::now().into();
    let mut outcome = Ok(());
    for (tenant, reminder) in overdue_reminders(commands.store().pool(), now).await? {
        let request = Request::new(tenant, Actor::Timer);
        if let Err(error) = commands.execute(&request, &reminder, &()).await {
            outcome = Err(error.into());
        }
    }
    outcome
}

async fn expire_duplicate_claims(commands: Commands) -> Result<()> {
    commands
        .store()
        .expire_claims("twin:", DUPLICATES_WINDOW)
        .await?;
    Ok(())
}

async fn expire_staged_parts(commands: Commands) -> Result<()> {
    Ok(event_store::staging::expire(commands.store().pool(), UPLOADS_WINDOW).await?)
}
