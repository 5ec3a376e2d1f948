//! The demo tenant, made by the same commands that a client would send.

use anyhow::Result;
use chrono::{DateTime, TimeDelta, Utc};
use commands::identity::{NewStaff, NewTenant, PasswordHash};
use commands::records::Add;
use commands::restaurant::SetAssignments;
use commands::{Actor, Commands};
use domain::field::Draft;
use domain::identity::Branch;
use domain::restaurant::{Allergen, Category, Product, Sector, Table};
use fastrand::Rng;
use serde_json::{Value, json};
use uuid::Uuid;

use super::script::{Script, id};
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

pub fn password(name: &str) -> String {
    format!("{name}123")
}

/// Sets the tenant up, and gives it a week of parties and field samples.
pub async fn fill(commands: &Commands) -> Result<()> {
    let now = Utc::now();
    let opened_at = now - TimeDelta::days(8);
    let mut script = Script::new(commands, "set-up", Some(opened_at.into()));
    open_restaurant(&mut script).await?;
    let form = script.send::<Draft>("manager", (), cane_form()).await?;
    assign_waiter(commands, -8..=1).await?;

    let mut random = Rng::with_seed(1);
    for days_ago in (1..=7).rev() {
        serve_past_day(commands, now, days_ago, &mut random).await?;
        for n in 0..4 {
            let sampled_at = noon(now, days_ago) - TimeDelta::minutes(240 - n * 45);
            script.clock = Some(sampled_at.into());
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

/// Noon in Guatemala.
fn noon(now: DateTime<Utc>, days_ago: i64) -> DateTime<Utc> {
    let today = now.date_naive().and_hms_opt(18, 0, 0).unwrap_or_default();
    today.and_utc() - TimeDelta::days(days_ago)
}

/// A party arrives every 25 minutes from noon, and each has left by now.
async fn serve_past_day(
    commands: &Commands,
    now: DateTime<Utc>,
    days_ago: i64,
    random: &mut Rng,
) -> Result<()> {
    let last_arrival = now - TimeDelta::hours(2);
    let party_count = random.usize(12..22);
    for n in 0..party_count {
        let arrival = noon(now, days_ago) + TimeDelta::minutes(n as i64 * 25);
        let clock = arrival.min(last_arrival).into();
        let script = Script::new(commands, format!("party {days_ago} {n}"), Some(clock));
        let mut party = Party::new(script, n % TABLES);
        while party.step(random).await? {}
    }
    Ok(())
}

/// Gives the waiter every sector on these days from today. Each day is set once, so a person's own
/// changes stay.
pub async fn assign_waiter(commands: &Commands, days: std::ops::RangeInclusive<i64>) -> Result<()> {
    let waiter_id: Uuid = id("waiter");
    let branch_id: Uuid = id("branch");
    let assignments =
        SECTORS.map(|sector| json!({"waiter_id": waiter_id, "sector_id": id::<Uuid>(sector)}));
    for day in days {
        let date = (Utc::now() + TimeDelta::days(day)).date_naive();
        let roster = json!({"branch_id": branch_id, "date": date, "assignments": assignments});
        let mut script = Script::new(commands, date, None);
        script.send::<SetAssignments>("admin", (), roster).await?;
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

/// The order matters: each command's idempotency key is its number in the script.
async fn open_restaurant(script: &mut Script) -> Result<()> {
    add_tenant(script).await?;
    add_branch(script).await?;
    add_staff(script).await?;
    add_sectors(script).await?;
    add_allergens(script).await?;
    add_tables(script).await?;
    add_menu(script).await
}

async fn add_tenant(script: &mut Script) -> Result<()> {
    let (admin, admin_name) = STAFF[0];
    let tenant = NewTenant {
        slug: "demo".into(),
        name: "Demo".into(),
        admin_id: Some(id(admin)),
        admin_email: email(admin),
        admin_name: admin_name.into(),
        admin_password: password(admin),
    };
    let hash = password_hash(admin)?;
    script.execute(Actor::Operator, &tenant, &hash).await?;
    Ok(())
}

fn password_hash(name: &str) -> Result<PasswordHash> {
    let hash = auth::hash_now(&password(name))?;
    Ok(PasswordHash(hash))
}

async fn add_branch(script: &mut Script) -> Result<()> {
    let branch = json!({
        "id": id::<Uuid>("branch"),
        "name": "Centro",
        "slug": "centro",
        "timezone": "America/Guatemala",
        "currency": "GTQ",
        "taxes": [{"name": "IVA", "rate_bp": 1200, "included": true}],
    });
    script.send::<Add<Branch>>("admin", (), branch).await?;
    Ok(())
}

/// Everyone but the admin, who comes with the tenant.
async fn add_staff(script: &mut Script) -> Result<()> {
    for (name, first_name) in &STAFF[1..] {
        let member = json!({
            "id": id::<Uuid>(name),
            "email": email(name),
            "password": password(name),
            "first_name": first_name,
            "last_name": "Demo",
            "branch_roles": [{"branch_id": id::<Uuid>("branch"), "role": name.to_uppercase()}],
        });
        let hash = password_hash(name)?;
        script.send::<NewStaff>("admin", hash, member).await?;
    }
    Ok(())
}

async fn add_sectors(script: &mut Script) -> Result<()> {
    let branch_id: Uuid = id("branch");
    for name in SECTORS {
        let sector = json!({"id": id::<Uuid>(name), "branch_id": branch_id, "name": name});
        script.send::<Add<Sector>>("manager", (), sector).await?;
    }
    Ok(())
}

async fn add_allergens(script: &mut Script) -> Result<()> {
    for (name, _) in ALLERGENS {
        let allergen = json!({"id": id::<Uuid>(name), "name": name});
        script
            .send::<Add<Allergen>>("manager", (), allergen)
            .await?;
    }
    Ok(())
}

async fn add_tables(script: &mut Script) -> Result<()> {
    for n in 0..TABLES {
        let sector = SECTORS[n * SECTORS.len() / TABLES];
        let table = json!({
            "id": id::<Uuid>(n),
            "branch_id": id::<Uuid>("branch"),
            "sector_id": id::<Uuid>(sector),
            "code": format!("M-{:02}", n + 1),
            "capacity": 2 + n % 3 * 2,
        });
        script.send::<Add<Table>>("manager", (), table).await?;
    }
    Ok(())
}

async fn add_menu(script: &mut Script) -> Result<()> {
    let branch_id: Uuid = id("branch");
    for (category_name, products) in MENU {
        let station = match category_name {
            "Bebidas" => "barra",
            _ => "cocina",
        };
        let category = json!({"branch_id": branch_id, "name": category_name, "station": station});
        let added = script.send::<Add<Category>>("admin", (), category).await?;

        for (name, cents) in products {
            let product = json!({
                "id": id::<Uuid>(name),
                "name": name,
                "category_id": added["id"],
                "branch_prices": [{"branch_id": branch_id, "price_cents": cents}],
                "allergens": allergens_in(name),
            });
            script.send::<Add<Product>>("admin", (), product).await?;
        }
    }
    Ok(())
}

fn allergens_in(dish: &str) -> Vec<Value> {
    ALLERGENS
        .iter()
        .filter(|(_, dishes)| dishes.contains(&dish))
        .map(|(allergen, _)| json!({"allergen_id": id::<Uuid>(allergen)}))
        .collect()
}

fn cane_form() -> Value {
    let field = |name, label, class, required: bool, config| {
        json!({
            "nombre_interno": name,
            "etiqueta": label,
            "clase": class,
            "requerido": required,
            "config": config,
        })
    };
    let varieties = json!({"items": service::VARIETIES});
    let brix_range = json!({"min": 0, "max": 30, "step": 0.1, "unit": "°Bx"});
    let fields = [
        field("lote", "Código del lote", "string", true, json!({})),
        field("variedad", "Variedad", "list", true, varieties),
        field("fecha", "Fecha del muestreo", "date", true, json!({})),
        field("hora", "Hora", "hour", false, json!({})),
        field("brix", "Grados Brix", "number", true, brix_range),
        field(
            "barrenador",
            "¿Hay daño de barrenador?",
            "boolean",
            false,
            json!({}),
        ),
    ];
    json!({
        "id": id::<Uuid>("form"),
        "nombre": "Muestreo de caña",
        "categoria": "Precosecha",
        "paginas": [{"nombre": "Lote", "campos": fields}],
    })
}
