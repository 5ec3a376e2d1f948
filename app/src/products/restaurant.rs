//! Table service.

use std::time::Duration;

use anyhow::Result;
use app_core::{Product, Role, Wiring};
use commands::restaurant::{ERASERS, ExpireProposal};
use commands::{Actor, Commands, Request};
use domain::identity::Permission;
use projections::Definition;
use projections::restaurant::{OTHER_STREAMS, READ_MODELS, overdue_proposals};

const TIMERS: Duration = Duration::from_secs(1);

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
            .every(TIMERS, "timers", commands, expire_proposals);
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
