//! Fills a log through real commands: waiters' and diners' parties from seating to closing, and reviewed entries.

use std::sync::Arc;

use anyhow::Result;
use commands::field::UploadDataset;
use commands::identity::{NewStaff, NewTenant, PasswordHash};
use commands::records::Add;
use commands::restaurant::{Agree, CloseTable, Join, RequestCheck, SeatParty, SetRoundStatus};
use commands::{Actor, Command, Commands, Request};
use domain::field::{Draft, Grid, NewEntry, NewReview};
use domain::identity::Branch;
use domain::restaurant::{Category, NewItem, NewPayment, NewRound, Product, Table};
use event_store::Position;
use serde::de::DeserializeOwned;
use serde_json::{Value, from_value, json};
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::client::text;
use crate::deployment::Deployment;

pub const PASSWORD: &str = "for the benchmark";
const TABLES: usize = 256;
const PRODUCTS: usize = 40;
const PLOTS: u32 = 500;

pub struct Business {
    commands: Commands,
    pub slug: &'static str,
    tenant: Uuid,
    admin: Uuid,
    hash: PasswordHash,
    pub branch: Value,
    pub tables: Vec<Value>,
    pub products: Vec<Value>,
    form: Value,
}

/// A plot from a dataset, constraints, a condition, a repeat group and a calculation.
fn sampling_form() -> Value {
    let field = |name, class, config| json!({"nombre_interno": name, "etiqueta": name, "clase": class, "config": config});
    let mut stalks = field("tallos", "group", json!({}));
    stalks["campos"] = json!([field(
        "brix",
        "number",
        json!({"constraint": ". > 0 and . <= 30"})
    )]);
    json!({"nombre": "Muestreo", "paginas": [{"nombre": "Lote", "campos": [
        field("lote", "dataset", json!({"dataset": {"nombre": "lotes"}})),
        field("fecha", "date", json!({"constraint": ". <= today()"})),
        field("plaga", "boolean", json!({})),
        field("cual", "list", json!({"items": ["barrenador", "rata"], "relevant": "${plaga}"})),
        stalks,
        field("media", "calc", json!({"expression": "sum(${brix}) div count(${tallos})"})),
    ]}]})
}

impl Business {
    pub async fn open(deployment: &Deployment, slug: &'static str) -> Result<Arc<Self>> {
        let commands = deployment.commands.clone();
        let hash = PasswordHash(auth::hash_now(PASSWORD)?);
        let tenant = Uuid::now_v7();
        let admin = Uuid::now_v7();
        let branch = Value::Null;
        let form = Value::Null;
        let mut it = Self {
            commands,
            slug,
            tenant,
            admin,
            hash,
            branch,
            tables: vec![],
            products: vec![],
            form,
        };
        let new = NewTenant {
            slug: slug.into(),
            name: slug.into(),
            admin_id: Some(admin.into()),
            admin_email: it.email("admin"),
            admin_name: "Admin".into(),
            admin_password: PASSWORD.into(),
        };
        it.execute(Actor::Operator, &new, &it.hash).await?;
        let taxes = json!([{"name": "IVA", "rate_bp": 1200, "included": true}]);
        let new = json!({"name": "Centro", "slug": slug, "timezone": "America/Guatemala", "currency": "GTQ", "taxes": taxes});
        it.branch = it.send::<Add<Branch>>((), new).await?["id"].take();
        let category = it
            .send::<Add<Category>>((), json!({"branch_id": it.branch, "name": "Carta"}))
            .await?["id"]
            .take();
        for n in 0..PRODUCTS {
            let prices = json!([{"branch_id": it.branch, "price_cents": 1000 + n * 150}]);
            let new = json!({"name": format!("Plato del día {n}"), "category_id": category, "branch_prices": prices});
            it.products
                .push(it.send::<Add<Product>>((), new).await?["id"].take());
        }
        for n in 0..TABLES {
            let new = json!({"branch_id": it.branch, "code": format!("M-{n}"), "capacity": 4});
            it.tables
                .push(it.send::<Add<Table>>((), new).await?["id"].take());
        }
        let plots = (0..PLOTS)
            .map(|n| {
                vec![
                    format!("{n:03}"),
                    format!("Lote {n}"),
                    format!("Finca {}", n / 20),
                ]
            })
            .collect();
        let grid = Grid::new(["name", "label", "finca"].map(String::from).into(), plots);
        it.execute(
            Actor::Operator,
            &UploadDataset {
                name: "lotes".into(),
                grid,
                drops_columns: false,
            },
            &(),
        )
        .await?;
        it.form = it.send::<Draft>((), sampling_form()).await?;
        Ok(it.into())
    }

    pub fn email(&self, name: impl std::fmt::Display) -> String {
        format!("{name}@{}.example", self.slug)
    }

    /// Returns their emails.
    pub async fn hire_collectors(&self, count: usize) -> Result<Vec<String>> {
        let emails: Vec<_> = (0..count).map(|n| self.email(n)).collect();
        for email in &emails {
            let new = json!({"email": email, "password": PASSWORD, "first_name": "C", "branch_roles": [{"role": "COLLECTOR"}]});
            self.execute(Actor::Operator, &from_value::<NewStaff>(new)?, &self.hash)
                .await?;
        }
        Ok(emails)
    }

    pub fn entry(&self, id: impl serde::Serialize) -> Value {
        let stalks = [(); 3].map(|()| json!({"brix": fastrand::u32(16..24)}));
        let answers = json!({"lote": format!("{:03}", fastrand::u32(..PLOTS)), "fecha": "2026-03-14", "plaga": true, "cual": "rata", "tallos": stalks});
        json!({
            "id": id, "form_id": self.form["id_formulario"], "status": "synced",
            "index_version_id": self.form["version_vigente"]["id_index_version"], "filled_at_local": "2026-03-14T09:30-06",
            "fill_json": {text(&self.form["paginas"][0]["id_pagina"]): answers},
        })
    }

    /// Keeps every table busy until the log has so many events.
    pub async fn trade_until(
        self: &Arc<Self>,
        deployment: &Deployment,
        events: Position,
    ) -> Result<()> {
        let mut tables = JoinSet::new();
        for n in 0..TABLES {
            let it = self.clone();
            let head = deployment.store.head().clone();
            let mut random = fastrand::Rng::with_seed(events as u64 + n as u64);
            tables.spawn(async move {
                while head.get().position < events {
                    it.party(&it.tables[n], &mut random).await?;
                    let id = Uuid::now_v7();
                    it.send::<NewEntry>((), it.entry(id)).await?;
                    if random.u8(..4) == 0 {
                        it.send::<NewReview>(id.into(), json!({"decision": "approved"}))
                            .await?;
                    }
                }
                Ok(())
            });
        }
        tables.join_all().await.into_iter().collect()
    }

    /// In a quarter of them, a diner scans the table's code and orders from their cart.
    async fn party(&self, table: &Value, random: &mut fastrand::Rng) -> Result<()> {
        let table = from_value(table.clone())?;
        let mut diner = None;
        let session = from_value(
            self.send::<SeatParty>(table, json!({"diner_count": 3}))
                .await?["session_id"]
                .take(),
        )?;
        if random.u8(..4) == 0 {
            let join = Join {
                name: Some("Ana".into()),
                color: None,
                device_id: None,
                known_as: None,
                scanned: Some(0),
                invited_to: None,
            };
            diner =
                from_value(self.execute(Actor::Guest, &join, &table).await?["diner_id"].take())?;
        }
        for _ in 0..random.usize(1..=2) {
            let lines = random.usize(1..=4);
            let round = Uuid::now_v7();
            let line = |_| json!({"product_id": self.products[random.usize(..PRODUCTS)], "qty": random.u32(1..=3)});
            let (items, mut round): (Vec<_>, _) = ((0..lines).map(line).collect(), round.into());
            if let Some(diner) = diner {
                for item in items {
                    self.execute(
                        Actor::Diner(diner),
                        &from_value::<NewItem>(item)?,
                        &(session, diner),
                    )
                    .await?;
                }
                let sent = self
                    .execute(
                        Actor::Diner(diner),
                        &Agree::<true> { version: None },
                        &(session, diner),
                    )
                    .await?;
                round = from_value(sent["round_id"].clone())?;
                self.send::<SetRoundStatus>(round, json!({"status": "CONFIRMED"}))
                    .await?;
            } else {
                self.send::<NewRound>(session, json!({"id": round, "items": items}))
                    .await?;
            }
            for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
                self.send::<SetRoundStatus>(round, json!({"status": status}))
                    .await?;
            }
        }
        let check = self.send::<RequestCheck>(session, json!({})).await?;
        let payment = json!({"check_id": check["check_id"], "amount_cents": check["total_cents"], "manual_method": "CARD"});
        self.send::<NewPayment>((), payment).await?;
        self.send::<CloseTable>(table, json!({})).await.map(drop)
    }

    async fn send<C: Command + DeserializeOwned>(
        &self,
        target: C::Target,
        body: Value,
    ) -> Result<Value> {
        self.execute(
            Actor::Staff(self.admin.into()),
            &from_value::<C>(body)?,
            &target,
        )
        .await
    }

    async fn execute<C: Command>(
        &self,
        actor: Actor,
        command: &C,
        target: &C::Target,
    ) -> Result<Value> {
        Ok(serde_json::from_slice(
            &self
                .commands
                .execute(&Request::new(self.tenant.into(), actor), command, target)
                .await?
                .body,
        )?)
    }
}
