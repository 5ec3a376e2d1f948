//! Fills a log through real commands: parties from seating to closing, and a form's entries.

use anyhow::Result;
use commands::identity::{NewTenant, PasswordHash};
use commands::records::Add;
use commands::restaurant::{CloseTable, RequestCheck, SeatParty, SetRoundStatus};
use commands::{Actor, Command, Commands, Request};
use domain::field::{Draft, NewEntry};
use domain::identity::Branch;
use domain::restaurant::{Category, NewPayment, NewRound, Product, Table};
use event_store::{Position, Store};
use serde::de::DeserializeOwned;
use serde_json::{Value, from_value, json};
use tokio::task::JoinSet;
use uuid::Uuid;

pub const SLUG: &str = "bench";
const TABLES: usize = 256;
const PRODUCTS: usize = 40;

#[derive(Clone)]
pub struct Business {
    commands: Commands,
    tenant: Uuid,
    admin: Uuid,
    tables: Vec<Value>,
    products: Vec<Value>,
    form: Value,
}

impl Business {
    pub async fn open(commands: Commands) -> Result<Self> {
        let (tenant, admin) = (Uuid::now_v7(), Uuid::now_v7());
        let new = NewTenant {
            slug: SLUG.into(),
            name: SLUG.into(),
            admin_id: Some(admin.into()),
            admin_email: "admin@bench.example".into(),
            admin_name: "Admin".into(),
            admin_password: Uuid::new_v4().to_string(),
        };
        commands
            .execute(&Request::new(tenant.into(), Actor::Operator), &new, &PasswordHash("never used".into()))
            .await?;
        let mut it = Self { commands, tenant, admin, tables: vec![], products: vec![], form: Value::Null };
        let new = json!({"name": SLUG, "slug": SLUG, "timezone": "America/Guatemala", "currency": "GTQ"});
        let branch = it.send::<Add<Branch>>((), new).await?["id"].take();
        let category = it.send::<Add<Category>>((), json!({"branch_id": branch, "name": "Carta"})).await?["id"].take();
        for n in 0..PRODUCTS {
            let prices = json!([{"branch_id": branch, "price_cents": 1000 + n * 150}]);
            let new = json!({"name": format!("Plato del día {n}"), "category_id": category, "branch_prices": prices});
            it.products.push(it.send::<Add<Product>>((), new).await?["id"].take());
        }
        for n in 0..TABLES {
            let new = json!({"branch_id": branch, "code": format!("M-{n}"), "capacity": 4});
            it.tables.push(it.send::<Add<Table>>((), new).await?["id"].take());
        }
        let fields = [("lote", "string"), ("fecha", "date"), ("brix", "number"), ("plaga", "boolean")];
        let fields = fields.map(|(name, class)| json!({"nombre_interno": name, "etiqueta": name, "clase": class}));
        let draft = json!({"nombre": "Muestreo", "paginas": [{"nombre": "Lote", "campos": fields}]});
        it.form = it.send::<Draft>((), draft).await?;
        Ok(it)
    }

    /// Keeps every table busy until the log has so many events.
    pub async fn trade_until(&self, store: &Store, events: Position) -> Result<()> {
        let mut tables = JoinSet::new();
        for n in 0..TABLES {
            let (it, head) = (self.clone(), store.head().clone());
            let mut random = fastrand::Rng::with_seed(events as u64 + n as u64);
            tables.spawn(async move {
                while head.get().position < events {
                    it.party(&it.tables[n], &mut random).await?;
                    it.entry(&mut random).await?;
                }
                Ok(())
            });
        }
        tables.join_all().await.into_iter().collect()
    }

    async fn party(&self, table: &Value, random: &mut fastrand::Rng) -> Result<()> {
        let seated = self.send::<SeatParty>(from_value(table.clone())?, json!({"diner_count": 3})).await?;
        let session = from_value(seated["session_id"].clone())?;
        for _ in 0..random.usize(1..=2) {
            let lines = random.usize(1..=4);
            let line = |_| json!({"product_id": self.products[random.usize(..PRODUCTS)], "qty": random.u32(1..=3)});
            let placed =
                self.send::<NewRound>(session, json!({"items": (0..lines).map(line).collect::<Vec<_>>()})).await?;
            for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
                self.send::<SetRoundStatus>(from_value(placed["round_id"].clone())?, json!({"status": status})).await?;
            }
        }
        let check = self.send::<RequestCheck>(session, json!({})).await?;
        let payment =
            json!({"check_id": check["check_id"], "amount_cents": check["total_cents"], "manual_method": "CARD"});
        self.send::<NewPayment>((), payment).await?;
        self.send::<CloseTable>(from_value(table.clone())?, json!({})).await.map(drop)
    }

    async fn entry(&self, random: &mut fastrand::Rng) -> Result<()> {
        let answers = json!({"lote": random.u32(1..99).to_string(), "fecha": "2026-03-14", "brix": random.u32(16..24), "plaga": false});
        let entry = json!({
            "id": Uuid::now_v7(), "form_id": self.form["id_formulario"], "status": "synced",
            "index_version_id": self.form["version_vigente"]["id_index_version"], "filled_at_local": "2026-03-14T09:30-06",
            "fill_json": {self.form["paginas"][0]["id_pagina"].as_str().unwrap_or_default(): answers},
        });
        self.send::<NewEntry>((), entry).await.map(drop)
    }

    async fn send<C: Command + DeserializeOwned>(&self, target: C::Target, body: Value) -> Result<Value> {
        let request = Request::new(self.tenant.into(), Actor::Staff(self.admin.into()));
        Ok(serde_json::from_slice(&self.commands.execute(&request, &from_value::<C>(body)?, &target).await?.body)?)
    }
}
