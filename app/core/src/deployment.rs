//! One installation: its settings, and the products that it runs.

use std::ops::Deref;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use commands_core::{Actor, Command, Commands, Extensions, Request};
use domain_core::Permission;
use event_store::{StateCache, Store};
use projections_core::Registry;
use replay_core::rebuild::{self, Stale};
use serde::de::DeserializeOwned;
use sqlx::PgPool;
use uuid::Uuid;

use crate::{Env, Product, database, secrets};

/// The settings and the products that a command works with. It dereferences to its settings.
#[derive(Clone)]
pub struct Deployment {
    env: Env,
    products: Arc<[Product]>,
    registry: Registry,
}

impl Deref for Deployment {
    type Target = Env;

    fn deref(&self) -> &Env {
        &self.env
    }
}

impl Deployment {
    /// It connects to nothing yet.
    pub fn new(env: Env, products: Vec<Product>) -> Self {
        let read_models = gather(&products, |product| &product.read_models);
        let other_streams = gather(&products, |product| &product.other_streams);
        let view_makers = gather(&products, |product| &product.view_makers);
        let registry = Registry::new(&read_models, &other_streams, &view_makers);
        Self {
            env,
            products: products.into(),
            registry,
        }
    }

    /// The same products, with other settings.
    pub fn with_env(&self, env: Env) -> Self {
        Self {
            env,
            ..self.clone()
        }
    }

    /// As they were registered.
    pub fn products(&self) -> &[Product] {
        &self.products
    }

    /// Every read model and kind of stream.
    pub fn registry(&self) -> &Registry {
        &self.registry
    }

    /// The products' permissions, then those of the machinery that none of them has listed.
    pub fn permissions(&self) -> Vec<Permission> {
        let listed = gather(&self.products, |product| &product.permissions);
        let mut permissions = Vec::new();
        for permission in listed.into_iter().chain(Permission::BUILT_IN) {
            if !permissions.contains(&permission) {
                let is_taken = permissions
                    .iter()
                    .any(|known: &Permission| known.name == permission.name);
                assert!(!is_taken, "two permissions are named {:?}", permission.name);
                permissions.push(permission);
            }
        }
        permissions
    }

    /// The names of every secret that a node needs.
    pub fn secret_names(&self) -> Vec<&'static str> {
        secrets::names(&gather(&self.products, |product| &product.secrets))
    }

    /// Migrates, and builds the read models that do not exist yet.
    pub async fn migrate(&self) -> Result<PgPool> {
        let pool = database::connect(self).await?;
        let encoding: String = sqlx::query_scalar("show server_encoding")
            .fetch_one(&pool)
            .await?;
        if encoding != "UTF8" {
            bail!("the database's encoding is {encoding}. Create it with ENCODING 'UTF8'");
        }
        migrations::run(&pool).await.context("cannot migrate")?;
        rebuild::bring_up_to_date(&self.registry, &pool, Stale::Missing, &|_| {}).await?;
        Ok(pool)
    }

    /// Opens the vault and the log, for running commands.
    pub async fn commands(&self, pool: PgPool) -> Result<Commands> {
        let vault = database::vault(self, &pool).await?;
        let cache_bytes = u64::from(self.number("STATE_CACHE_MB", 32)?) << 20;
        let store = Store::open(pool).await?;
        let states = StateCache::new(store, cache_bytes);
        let extensions = Extensions {
            erasers: gather(&self.products, |product| &product.erasers),
            branch_check: self
                .products
                .iter()
                .find_map(|product| product.branch_check),
        };
        Ok(Commands::new(states, vault, extensions))
    }

    /// Runs one command as the operator, and returns its answer.
    pub async fn execute<C: Command, A: DeserializeOwned>(
        &self,
        pool: &PgPool,
        tenant: Uuid,
        command: &C,
        target: &C::Target,
    ) -> Result<A> {
        let commands = self.commands(pool.clone()).await?;
        let request = Request::new(tenant.into(), Actor::Operator);
        let outcome = commands.execute(&request, command, target).await?;
        Ok(serde_json::from_slice(&outcome.body)?)
    }
}

fn gather<T: Clone>(products: &[Product], list: impl Fn(&Product) -> &Vec<T>) -> Vec<T> {
    products.iter().flat_map(list).cloned().collect()
}
