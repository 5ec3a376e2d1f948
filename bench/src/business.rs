//! A tenant with a restaurant and a field form, set up through real commands.

mod history;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;
use commands::field::UploadDataset;
use commands::identity::{NewStaff, NewTenant, PasswordHash};
use commands::records::Add;
use commands::{Actor, Command, Commands, Request};
use domain::field::{Draft, Grid};
use domain::identity::Branch;
use domain::restaurant::{Category, Product, Table};
use serde::de::DeserializeOwned;
use serde_json::{Value, from_value, json};
use uuid::Uuid;

use crate::client::{Client, text};
use crate::deployment::Deployment;
use crate::process::Server;

const PASSWORD: &str = "for the benchmark";
const TABLES: usize = 256;
const PRODUCTS: usize = 40;
const PLOTS: u32 = 500;

pub struct Business {
    commands: Commands,
    pub slug: &'static str,
    tenant: Uuid,
    admin: Uuid,
    password_hash: PasswordHash,
    pub branch: Value,
    pub tables: Vec<Value>,
    pub products: Vec<Value>,
    form: Value,
    /// How many days its clock is ahead. That is how it has a history of days.
    days_ahead: AtomicU64,
}

impl Business {
    pub async fn open(deployment: &Deployment, slug: &'static str) -> Result<Arc<Self>> {
        let mut business = Self {
            commands: deployment.commands.clone(),
            slug,
            tenant: Uuid::now_v7(),
            admin: Uuid::now_v7(),
            password_hash: PasswordHash(auth::hash_now(PASSWORD)?),
            branch: Value::Null,
            tables: vec![],
            products: vec![],
            form: Value::Null,
            days_ahead: AtomicU64::new(0),
        };
        business.create_tenant().await?;
        business.branch = business.add_branch().await?;
        business.products = business.add_products().await?;
        business.tables = business.add_tables().await?;
        business.upload_plots().await?;
        business.form = business.send::<Draft>((), sampling_form()).await?;
        Ok(business.into())
    }

    async fn create_tenant(&self) -> Result<()> {
        let tenant = NewTenant {
            slug: self.slug.into(),
            name: self.slug.into(),
            admin_id: Some(self.admin.into()),
            admin_email: self.email("admin"),
            admin_name: "Admin".into(),
            admin_password: PASSWORD.into(),
        };
        self.execute(Actor::Operator, &tenant, &self.password_hash)
            .await?;
        Ok(())
    }

    async fn add_branch(&self) -> Result<Value> {
        let branch = json!({
            "name": "Centro",
            "slug": self.slug,
            "timezone": "America/Guatemala",
            "currency": "GTQ",
            "taxes": [{"name": "IVA", "rate_bp": 1200, "included": true}],
        });
        self.create::<Add<Branch>>(branch).await
    }

    async fn add_products(&self) -> Result<Vec<Value>> {
        let category = json!({"branch_id": self.branch, "name": "Carta"});
        let category_id = self.create::<Add<Category>>(category).await?;

        let mut ids = Vec::new();
        for n in 0..PRODUCTS {
            let product = json!({
                "name": format!("Plato del día {n}"),
                "category_id": category_id,
                "branch_prices": [{"branch_id": self.branch, "price_cents": 1000 + n * 150}],
            });
            ids.push(self.create::<Add<Product>>(product).await?);
        }
        Ok(ids)
    }

    async fn add_tables(&self) -> Result<Vec<Value>> {
        let mut ids = Vec::new();
        for n in 0..TABLES {
            let table = json!({"branch_id": self.branch, "code": format!("M-{n}"), "capacity": 4});
            ids.push(self.create::<Add<Table>>(table).await?);
        }
        Ok(ids)
    }

    async fn upload_plots(&self) -> Result<()> {
        let columns = ["name", "label", "finca"].map(String::from);
        let mut rows = Vec::new();
        for n in 0..PLOTS {
            let farm = format!("Finca {}", n / 20);
            rows.push(vec![format!("{n:03}"), format!("Lote {n}"), farm]);
        }
        let upload = UploadDataset {
            name: "lotes".into(),
            grid: Grid::new(columns.into(), rows),
            drops_columns: false,
        };
        self.execute(Actor::Operator, &upload, &()).await?;
        Ok(())
    }

    fn now(&self) -> domain::Timestamp {
        let ahead = chrono::Days::new(self.days_ahead.load(Ordering::Relaxed));
        (chrono::Utc::now() + ahead).into()
    }

    fn email(&self, name: impl std::fmt::Display) -> String {
        format!("{name}@{}.example", self.slug)
    }

    pub async fn admin_token(&self, server: &Server) -> Result<String> {
        login(server.port, &self.email("admin")).await
    }

    /// Returns their emails.
    pub async fn hire_collectors(&self, count: usize) -> Result<Vec<String>> {
        let emails: Vec<_> = (0..count).map(|n| self.email(n)).collect();
        for email in &emails {
            let collector: NewStaff = from_value(json!({
                "email": email,
                "password": PASSWORD,
                "first_name": "C",
                "branch_roles": [{"role": "COLLECTOR"}],
            }))?;
            self.execute(Actor::Operator, &collector, &self.password_hash)
                .await?;
        }
        Ok(emails)
    }

    /// A valid entry of the form, with random answers.
    pub fn entry(&self, id: impl serde::Serialize) -> Value {
        let stalks = [(); 3].map(|()| json!({"brix": fastrand::u32(16..24)}));
        let answers = json!({
            "lote": format!("{:03}", fastrand::u32(..PLOTS)),
            "fecha": "2026-03-14",
            "plaga": true,
            "cual": "rata",
            "tallos": stalks,
        });
        let page_id = text(&self.form["paginas"][0]["id_pagina"]);
        json!({
            "id": id,
            "form_id": self.form["id_formulario"],
            "status": "synced",
            "index_version_id": self.form["version_vigente"]["id_index_version"],
            "filled_at_local": "2026-03-14T09:30-06",
            "fill_json": {page_id: answers},
        })
    }

    /// An entry as text, with `@` for its id. Replacing that is cheaper than building each entry.
    pub fn entry_template(&self) -> String {
        self.entry("@").to_string()
    }

    /// Returns the new record's id.
    async fn create<C: Command<Target = ()> + DeserializeOwned>(
        &self,
        body: Value,
    ) -> Result<Value> {
        let mut record = self.send::<C>((), body).await?;
        Ok(record["id"].take())
    }

    /// Runs a command as the admin.
    async fn send<C: Command + DeserializeOwned>(
        &self,
        target: C::Target,
        body: Value,
    ) -> Result<Value> {
        let command: C = from_value(body)?;
        let admin = Actor::Staff(self.admin.into());
        self.execute(admin, &command, &target).await
    }

    async fn execute<C: Command>(
        &self,
        actor: Actor,
        command: &C,
        target: &C::Target,
    ) -> Result<Value> {
        let mut request = Request::new(self.tenant.into(), actor);
        request.now = self.now();
        let outcome = self.commands.execute(&request, command, target).await?;
        Ok(serde_json::from_slice(&outcome.body)?)
    }
}

/// The entry of a [`Business::entry_template`], with a new id.
pub fn with_new_id(template: &str) -> String {
    template.replace('@', &Uuid::now_v7().to_string())
}

/// Returns an access token.
pub async fn login(port: u16, email: &str) -> Result<String> {
    let mut client = Client::connect(port, "").await?;
    let credentials = json!({"email": email, "password": PASSWORD});
    let answer = client.post("/auth/login", credentials).await?;
    Ok(text(&answer["access_token"]).into())
}

/// A plot from a dataset, constraints, a condition, a repeat group and a calculation.
fn sampling_form() -> Value {
    let brix = field("brix", "number", json!({"constraint": ". > 0 and . <= 30"}));
    let mut stalks = field("tallos", "group", json!({}));
    stalks["campos"] = json!([brix]);

    let pests = json!({"items": ["barrenador", "rata"], "relevant": "${plaga}"});
    let mean = json!({"expression": "sum(${brix}) div count(${tallos})"});
    let fields = [
        field("lote", "dataset", json!({"dataset": {"nombre": "lotes"}})),
        field("fecha", "date", json!({"constraint": ". <= today()"})),
        field("plaga", "boolean", json!({})),
        field("cual", "list", pests),
        stalks,
        field("media", "calc", mean),
    ];
    json!({"nombre": "Muestreo", "paginas": [{"nombre": "Lote", "campos": fields}]})
}

fn field(name: &str, class: &str, config: Value) -> Value {
    json!({"nombre_interno": name, "etiqueta": name, "clase": class, "config": config})
}
