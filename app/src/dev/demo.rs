//! The demo tenant, made by the same commands that a client would send.

use anyhow::Result;
use chrono::{TimeDelta, Utc};
use commands::identity::{NewStaff, NewTenant, PasswordHash};
use commands::records::Add;
use commands::restaurant::SetAssignments;
use commands::{Actor, Command, Commands, Idempotency, Request};
use domain::Timestamp;
use domain::field::Draft;
use domain::identity::Branch;
use domain::restaurant::{Allergen, Category, Product, Sector, Table};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use uuid::Uuid;

use super::service::{self, Party};

pub const STAFF: [(&str, &str); 4] = [
    ("admin", "Administración"),
    ("manager", "Gerencia"),
    ("kitchen", "Cocina"),
    ("waiter", "Salón"),
];
pub const TABLES: usize = 10;
pub const MENU: [(&str, &[(&str, i64)]); 4] = [
    (
        "Entradas",
        &[
            ("Guacamol con totopos", 3500),
            ("Tostadas de frijol", 2800),
            ("Chuchitos", 2400),
        ],
    ),
    (
        "Platos fuertes",
        &[
            ("Pepián de pollo", 7500),
            ("Jocón", 7200),
            ("Kak'ik de pavo", 8900),
            ("Hilachas", 6800),
        ],
    ),
    (
        "Postres",
        &[("Rellenitos de plátano", 2500), ("Mole de plátano", 3000)],
    ),
    (
        "Bebidas",
        &[
            ("Rosa de Jamaica", 1500),
            ("Horchata", 1500),
            ("Café de Huehuetenango", 1800),
        ],
    ),
];

const SECTORS: [&str; 2] = ["Salón", "Terraza"];
const ALLERGENS: [(&str, &[&str]); 2] = [
    ("Ajonjolí", &["Pepián de pollo", "Jocón", "Mole de plátano"]),
    ("Lácteos", &["Tostadas de frijol", "Horchata"]),
];

pub fn email(name: &str) -> String {
    format!("{name}@demo.com")
}

/// The demo's ids follow from their names, so nothing has to be looked up.
pub fn id<Id: From<Uuid>>(name: impl std::fmt::Display) -> Id {
    Uuid::new_v5(
        &Uuid::NAMESPACE_OID,
        format!("bitacora demo {name}").as_bytes(),
    )
    .into()
}

/// Sends commands under numbered idempotency keys, so that playing a script again repeats nothing.
pub struct Script {
    commands: Commands,
    name: String,
    step: u32,
    /// The time that the commands are said to happen at. Without it, now.
    pub clock: Option<Timestamp>,
}

impl Script {
    pub fn new(commands: &Commands, name: impl ToString, clock: Option<Timestamp>) -> Self {
        Self {
            commands: commands.clone(),
            name: name.to_string(),
            step: 0,
            clock,
        }
    }

    pub async fn send<C: Command + DeserializeOwned>(
        &mut self,
        by: &str,
        target: C::Target,
        body: Value,
    ) -> Result<Value> {
        self.execute(
            Actor::Staff(id(by)),
            &serde_json::from_value::<C>(body)?,
            &target,
        )
        .await
    }

    async fn execute<C: Command>(
        &mut self,
        actor: Actor,
        command: &C,
        target: &C::Target,
    ) -> Result<Value> {
        self.step += 1;
        let key = format!("demo {} {}", self.name, self.step).into_bytes();
        let mut request = Request::new(id("tenant"), actor);
        request.idempotency = Some(Idempotency {
            request: key.clone(),
            key,
        });
        request.now = self.clock.unwrap_or(request.now);
        Ok(serde_json::from_slice(
            &self.commands.execute(&request, command, target).await?.body,
        )?)
    }
}

pub async fn fill(commands: &Commands) -> Result<()> {
    let now = Utc::now();
    let mut script = Script::new(commands, "set-up", Some((now - TimeDelta::days(8)).into()));
    open_restaurant(&mut script).await?;
    let form = script.send::<Draft>("manager", (), cane_form()).await?;

    let mut random = fastrand::Rng::with_seed(1);
    // Noon in Guatemala.
    let noon = now
        .date_naive()
        .and_hms_opt(18, 0, 0)
        .unwrap_or_default()
        .and_utc();
    assign_waiter(commands, -8..=1).await?;
    for days_ago in (1..=7).rev() {
        for n in 0..random.usize(12..22) {
            let at = (noon - TimeDelta::days(days_ago) + TimeDelta::minutes(n as i64 * 25))
                .min(now - TimeDelta::hours(2));
            let mut party = Party::new(
                Script::new(commands, format!("party {days_ago} {n}"), Some(at.into())),
                n % TABLES,
            );
            while party.step(&mut random).await? {}
        }
        for n in 0..4 {
            script.clock =
                Some((noon - TimeDelta::days(days_ago) - TimeDelta::minutes(240 - n * 45)).into());
            service::sample_cane(&mut script, &form, &mut random).await?;
        }
    }
    // One order is left in the kitchen, so that the first screen is not empty.
    let mut party = Party::new(Script::new(commands, "first order", None), 0);
    for _ in 0..3 {
        party.step(&mut random).await?;
    }
    Ok(())
}

/// Gives the waiter every sector on these days from today. Each day is set once, so a person's own changes stay.
pub async fn assign_waiter(commands: &Commands, days: std::ops::RangeInclusive<i64>) -> Result<()> {
    let assignments = SECTORS
        .map(|sector| json!({"waiter_id": id::<Uuid>("waiter"), "sector_id": id::<Uuid>(sector)}));
    for date in days.map(|days| (Utc::now() + TimeDelta::days(days)).date_naive()) {
        let roster =
            json!({"branch_id": id::<Uuid>("branch"), "date": date, "assignments": assignments});
        Script::new(commands, date, None)
            .send::<SetAssignments>("admin", (), roster)
            .await?;
    }
    Ok(())
}

pub async fn keep_waiter_assigned(commands: Commands) {
    loop {
        if let Err(error) = assign_waiter(&commands, -1..=1).await {
            tracing::warn!(%error, "the demo's waiter could not be assigned");
        }
        tokio::time::sleep(std::time::Duration::from_secs(3600)).await;
    }
}

async fn open_restaurant(script: &mut Script) -> Result<()> {
    let hash = |name: &str| auth::hash_now(&format!("{name}123")).map(PasswordHash);
    let (admin, admin_name) = STAFF[0];
    let tenant = NewTenant {
        slug: "demo".into(),
        name: "Demo".into(),
        admin_id: Some(id(admin)),
        admin_email: email(admin),
        admin_name: admin_name.into(),
        admin_password: format!("{admin}123"),
    };
    script
        .execute(Actor::Operator, &tenant, &hash(admin)?)
        .await?;
    let branch: Uuid = id("branch");
    let new = json!({"id": branch, "name": "Centro", "slug": "centro", "timezone": "America/Guatemala", "currency": "GTQ",
            "taxes": [{"name": "IVA", "rate_bp": 1200, "included": true}]});
    script.send::<Add<Branch>>(admin, (), new).await?;
    for (name, first_name) in &STAFF[1..] {
        let new = json!({
            "id": id::<Uuid>(name), "email": email(name), "password": format!("{name}123"),
            "first_name": first_name, "last_name": "Demo",
            "branch_roles": [{"branch_id": branch, "role": name.to_uppercase()}],
        });
        script.send::<NewStaff>(admin, hash(name)?, new).await?;
    }
    for name in SECTORS {
        script
            .send::<Add<Sector>>(
                "manager",
                (),
                json!({"id": id::<Uuid>(name), "branch_id": branch, "name": name}),
            )
            .await?;
    }
    for (name, _) in ALLERGENS {
        script
            .send::<Add<Allergen>>("manager", (), json!({"id": id::<Uuid>(name), "name": name}))
            .await?;
    }
    for n in 0..TABLES {
        let code = format!("M-{:02}", n + 1);
        let sector = id::<Uuid>(SECTORS[n * SECTORS.len() / TABLES]);
        let new = json!({"id": id::<Uuid>(n), "branch_id": branch, "sector_id": sector, "code": code, "capacity": 2 + n % 3 * 2});
        script.send::<Add<Table>>("manager", (), new).await?;
    }
    for (category, products) in MENU {
        let category = script.send::<Add<Category>>(admin, (), json!({"branch_id": branch, "name": category, "station": if category == "Bebidas" { "barra" } else { "cocina" }})).await?;
        for (name, cents) in products {
            let prices = json!([{"branch_id": branch, "price_cents": cents}]);
            let allergens = ALLERGENS.iter().filter(|(_, dishes)| dishes.contains(name));
            let allergens: Vec<_> = allergens
                .map(|(allergen, _)| json!({"allergen_id": id::<Uuid>(allergen)}))
                .collect();
            let new = json!({
                "id": id::<Uuid>(name), "name": name, "category_id": category["id"], "branch_prices": prices,
                "allergens": allergens,
            });
            script.send::<Add<Product>>(admin, (), new).await?;
        }
    }
    Ok(())
}

fn cane_form() -> Value {
    let field = |name, label, class, required: bool, config| json!({"nombre_interno": name, "etiqueta": label, "clase": class, "requerido": required, "config": config});
    json!({
        "id": id::<Uuid>("form"), "nombre": "Muestreo de caña", "categoria": "Precosecha",
        "paginas": [{"nombre": "Lote", "campos": [
            field("lote", "Código del lote", "string", true, json!({})),
            field("variedad", "Variedad", "list", true, json!({"items": service::VARIETIES})),
            field("fecha", "Fecha del muestreo", "date", true, json!({})),
            field("hora", "Hora", "hour", false, json!({})),
            field("brix", "Grados Brix", "number", true, json!({"min": 0, "max": 30, "step": 0.1, "unit": "°Bx"})),
            field("barrenador", "¿Hay daño de barrenador?", "boolean", false, json!({})),
        ]}],
    })
}
