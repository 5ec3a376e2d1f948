//! What table service and field capture both use: branches, devices, outside services and the web
//! apps.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use api::Api;
use app_core::{Env, Product, Role, Wiring};
use auth::Auth;
use commands::Commands;
use integrations::{Integrations, Queue};
use projections::Definition;
use sqlx::PgPool;

use crate::providers;

pub const CLEANING: Duration = Duration::from_secs(3600);

pub fn product() -> Product {
    Product {
        read_models: Definition::unwrap_all(projections::identity::READ_MODELS),
        branch_check: Some(commands::identity::branch_exists),
        branch_lister: Some(api::list_branches),
        secrets: vec!["TABLE_TOKEN_SECRET"],
        check_settings: Some(check_settings),
        start: Some(start),
        ..Product::default()
    }
}

/// The routes' services, which this product has made for those that start after it.
pub fn api(wiring: &Wiring) -> Result<Api> {
    wiring
        .shared
        .get()
        .cloned()
        .context("the shared product must be registered first")
}

fn check_settings(env: &Env) -> Result<()> {
    providers::mercado_pago(env)?;
    providers::fcm(env)?;
    providers::models(env)?;
    Ok(())
}

fn start(wiring: &mut Wiring) -> Result<()> {
    let services = services(&wiring.env, wiring.services.clone())?;
    let api = Api::new(services);
    api.add_shared(&mut wiring.routes);

    if wiring.roles.contains(&Role::Reactor) {
        let integrations = &api.services().integrations;
        wiring
            .tasks
            .spawn("reactions", integrations.clone().react());
        for queue in Queue::ALL {
            wiring.tasks.spawn("jobs", integrations.clone().work(queue));
        }
        let pool = wiring.services.store().pool().clone();
        wiring
            .tasks
            .every(CLEANING, "devices", pool, forget_old_devices);
    }
    wiring.shared.insert(api);
    Ok(())
}

fn services(env: &Env, machinery: api_core::Services) -> Result<api::Services> {
    let store = machinery.store().clone();
    let vault = machinery.vault().clone();
    let auth = Auth::new(machinery.auth, env.require("TABLE_TOKEN_SECRET")?);
    let commands = Commands::from(machinery.commands);
    let integrations = Integrations {
        store: store.clone(),
        vault: vault.clone(),
        auth: auth.clone(),
        commands: commands.clone(),
        progress: machinery.progress.clone(),
        mercado_pago: providers::mercado_pago(env)?,
        web_push: providers::web_push(env, &vault)?,
        fcm: providers::fcm(env)?,
        models: providers::models(env)?,
    };
    Ok(api::Services {
        store,
        vault,
        auth,
        commands,
        integrations: Arc::new(integrations),
        replica: machinery.replica,
        signer: machinery.signer,
        progress: machinery.progress,
        nats: machinery.nats,
        metrics: machinery.metrics,
        settings: machinery.settings,
    })
}

async fn forget_old_devices(pool: PgPool) -> Result<()> {
    Ok(auth::forget_old_devices(&pool).await?)
}
