//! Made-up parties and field samples, for the demo's history and for `--traffic`.

use std::time::Duration;

use anyhow::Result;
use chrono::{TimeDelta, Utc};
use commands::Commands;
use commands::restaurant::{CloseTable, RequestCheck, SeatParty, SetRoundStatus};
use domain::field::NewEntry;
use domain::restaurant::{NewPayment, NewRound, RoundStatus, TableSession};
use event_store::Store;
use fastrand::Rng;
use projections::Reader;
use serde_json::{Value, from_value, json};
use uuid::Uuid;

use super::demo::{MENU, TABLES};
use super::script::{Script, id};

pub const VARIETIES: [&str; 3] = ["CP72-2086", "CG98-78", "CG02-163"];
const NOTES: [&str; 3] = ["sin cebolla", "para compartir", "poco picante"];

const PACE: Duration = Duration::from_millis(700);
const PARTIES_AT_ONCE: usize = 3;

/// What happens to a party, in order.
#[derive(Clone, Copy)]
enum Step {
    SitDown,
    Order,
    Submit,
    StartCooking,
    FinishCooking,
    Serve,
    Pay,
    Leave,
}

impl Step {
    fn following(self) -> Option<Self> {
        match self {
            Self::SitDown => Some(Self::Order),
            Self::Order => Some(Self::Submit),
            Self::Submit => Some(Self::StartCooking),
            Self::StartCooking => Some(Self::FinishCooking),
            Self::FinishCooking => Some(Self::Serve),
            Self::Serve => Some(Self::Pay),
            Self::Pay => Some(Self::Leave),
            Self::Leave => None,
        }
    }
}

pub struct Party {
    script: Script,
    table: usize,
    next_step: Step,
    session: Value,
    round: Value,
}

impl Party {
    pub fn new(script: Script, table: usize) -> Self {
        Self {
            script,
            table,
            next_step: Step::SitDown,
            session: Value::Null,
            round: Value::Null,
        }
    }

    /// Takes up a party that was seated earlier, from where its last round is.
    fn resume(script: Script, table: usize, session: &TableSession) -> Self {
        let round = session.rounds.last();
        let next_step = match round.map(|round| round.status) {
            None => Step::Order,
            Some(RoundStatus::Pending | RoundStatus::Confirmed) => Step::Submit,
            Some(RoundStatus::Submitted) => Step::StartCooking,
            Some(RoundStatus::InKitchen) => Step::FinishCooking,
            Some(RoundStatus::Ready) => Step::Serve,
            Some(RoundStatus::Served | RoundStatus::Canceled) => Step::Pay,
        };
        Self {
            script,
            table,
            next_step,
            session: json!(session.id),
            round: json!(round.map(|round| round.id)),
        }
    }

    /// Does the next thing, from sitting down to leaving. Returns whether the party is still there.
    pub async fn step(&mut self, random: &mut Rng) -> Result<bool> {
        if let Some(clock) = self.script.clock {
            let later = clock.utc() + TimeDelta::minutes(random.i64(1..7));
            self.script.clock = Some(later.into());
        }
        match self.next_step {
            Step::SitDown => self.sit_down(random).await?,
            Step::Order => self.order(random).await?,
            Step::Submit => self.advance_round("manager", "SUBMITTED").await?,
            Step::StartCooking => self.advance_round("kitchen", "IN_KITCHEN").await?,
            Step::FinishCooking => self.advance_round("kitchen", "READY").await?,
            Step::Serve => self.advance_round("waiter", "SERVED").await?,
            Step::Pay => self.pay(random).await?,
            Step::Leave => self.leave().await?,
        }
        let Some(following) = self.next_step.following() else {
            return Ok(false);
        };
        self.next_step = following;
        Ok(true)
    }

    async fn sit_down(&mut self, random: &mut Rng) -> Result<()> {
        let body = json!({"diner_count": random.u32(1..6)});
        let mut seated = self
            .script
            .send::<SeatParty>("waiter", id(self.table), body)
            .await?;
        self.session = seated["session_id"].take();
        Ok(())
    }

    async fn order(&mut self, random: &mut Rng) -> Result<()> {
        let session_id = from_value(self.session.clone())?;
        let body = random_order(random);
        let mut placed = self
            .script
            .send::<NewRound>("waiter", session_id, body)
            .await?;
        self.round = placed["round_id"].take();
        Ok(())
    }

    async fn advance_round(&mut self, by: &str, status: &str) -> Result<()> {
        let round_id = from_value(self.round.clone())?;
        let body = json!({"status": status});
        self.script
            .send::<SetRoundStatus>(by, round_id, body)
            .await?;
        Ok(())
    }

    async fn pay(&mut self, random: &mut Rng) -> Result<()> {
        let session_id = from_value(self.session.clone())?;
        let check = self
            .script
            .send::<RequestCheck>("waiter", session_id, json!({}))
            .await?;
        let owed = check["remaining_cents"].as_i64().unwrap_or(0);
        let method = ["CASH", "CARD"][random.usize(..2)];
        if owed > 0 {
            let payment = json!({
                "check_id": check["check_id"],
                "amount_cents": owed,
                "manual_method": method,
                "tip_cents": owed / 10,
            });
            self.script
                .send::<NewPayment>("waiter", (), payment)
                .await?;
        }
        Ok(())
    }

    async fn leave(&mut self) -> Result<()> {
        self.script
            .send::<CloseTable>("waiter", id(self.table), json!({}))
            .await?;
        Ok(())
    }
}

fn random_order(random: &mut Rng) -> Value {
    let mut items = Vec::new();
    for (course, (_, products)) in MENU.iter().enumerate() {
        let (name, _) = products[random.usize(..products.len())];
        let qty = random.u32(1..4);
        let drawn_note = NOTES.get(random.usize(..8));

        // Only starters and main dishes get notes, and every party has a main dish and a drink.
        let notes = if course < 2 { drawn_note } else { None };
        let is_always_ordered = course % 2 == 1;
        if is_always_ordered || random.bool() {
            items.push(json!({"product_id": id::<Uuid>(name), "qty": qty, "notes": notes}));
        }
    }
    json!({"items": items})
}

pub async fn sample_cane(script: &mut Script, form: &Value, random: &mut Rng) -> Result<()> {
    let now = script.clock.map_or_else(Utc::now, |at| at.utc());
    let local = now - TimeDelta::hours(6);
    let answers = json!({
        "lote": format!("{:03}", random.u32(1..40)),
        "variedad": VARIETIES[random.usize(..VARIETIES.len())],
        "fecha": local.date_naive(),
        "hora": local.format("%H:%M").to_string(),
        "brix": f64::from(random.u32(160..240)) / 10.0,
        "barrenador": random.u32(..5) == 0,
    });
    let page_id = form["paginas"][0]["id_pagina"].as_str().unwrap_or_default();
    let entry = json!({
        "form_id": form["id_formulario"],
        "index_version_id": form["version_vigente"]["id_index_version"],
        "filled_at_local": local.format("%Y-%m-%dT%H:%M:%S-06:00").to_string(),
        "status": "ready_to_submit",
        "fill_json": {page_id: answers},
    });
    script.send::<NewEntry>("waiter", (), entry).await?;
    Ok(())
}

/// Plays a service for ever. Whatever a person does to the demo meanwhile, it takes up what it
/// finds.
pub async fn keep_going(commands: Commands, store: Store) {
    loop {
        if let Err(error) = serve_parties(&commands, &store).await {
            tracing::warn!(%error, "the demo service met a refusal, and starts again");
            tokio::time::sleep(PACE * 10).await;
        }
    }
}

async fn serve_parties(commands: &Commands, store: &Store) -> Result<()> {
    let mut random = Rng::new();
    let script = || Script::new(commands, Uuid::new_v4(), None);
    let mut db = store.pool().acquire().await?;
    let mut reader = Reader::on(&mut db, id("tenant"));
    let library = reader.library(Default::default()).await?;
    let seated = reader
        .active_sessions(id("branch"), &Default::default())
        .await?;
    let form = library.form(id("form"))?;
    let form = json!(
        form.versions
            .first()
            .map(|version| form.tree(version, |_| 0))
    );
    drop(db);

    let mut parties = Vec::new();
    let mut taken = Vec::new();
    for session in seated.iter().filter(|session| session.closed_at.is_none()) {
        let Some(table) = (0..TABLES).find(|table| session.table_id == id(table)) else {
            continue;
        };
        // A party with diners is a person's own, and is left to them.
        if session.diners.is_empty() {
            parties.push(Party::resume(script(), table, session));
        } else {
            taken.push(table);
        }
    }

    loop {
        let table = random.usize(..TABLES);
        let is_free = !taken.contains(&table) && parties.iter().all(|party| party.table != table);
        if is_free && parties.len() < PARTIES_AT_ONCE {
            parties.push(Party::new(script(), table));
        }
        let next = random.usize(..parties.len().max(1));
        if let Some(party) = parties.get_mut(next)
            && !party.step(&mut random).await?
        {
            parties.swap_remove(next);
            sample_cane(&mut script(), &form, &mut random).await?;
        }
        tokio::time::sleep(PACE).await;
    }
}
