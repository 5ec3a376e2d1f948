//! Made-up parties and field samples, for the demo's history and for `--traffic`.

use std::time::Duration;

use anyhow::Result;
use chrono::{TimeDelta, Utc};
use commands::Commands;
use commands::restaurant::{CloseTable, RequestCheck, SeatParty, SetRoundStatus};
use domain::field::NewEntry;
use domain::restaurant::{NewPayment, NewRound, RoundStatus};
use event_store::Store;
use fastrand::Rng;
use projections::Reader;
use serde_json::{Value, from_value, json};
use uuid::Uuid;

use super::demo::{MENU, Script, TABLES, id};

pub const VARIETIES: [&str; 3] = ["CP72-2086", "CG98-78", "CG02-163"];
const NOTES: [&str; 3] = ["sin cebolla", "para compartir", "poco picante"];
const ROUND_STEPS: [(&str, &str); 4] = [
    ("manager", "SUBMITTED"),
    ("kitchen", "IN_KITCHEN"),
    ("kitchen", "READY"),
    ("waiter", "SERVED"),
];
const PACE: Duration = Duration::from_millis(700);
const PARTIES_AT_ONCE: usize = 3;

pub struct Party {
    script: Script,
    table: usize,
    stage: usize,
    session: Value,
    round: Value,
}

impl Party {
    pub fn new(script: Script, table: usize) -> Self {
        Self {
            script,
            table,
            stage: 0,
            session: Value::Null,
            round: Value::Null,
        }
    }

    /// Does the next thing, from sitting down to leaving. Returns whether the party is still there.
    pub async fn step(&mut self, random: &mut Rng) -> Result<bool> {
        let script = &mut self.script;
        script.clock = script
            .clock
            .map(|at| (at.utc() + TimeDelta::minutes(random.i64(1..7))).into());
        self.stage += 1;
        match self.stage {
            1 => {
                let seated = script.send::<SeatParty>(
                    "waiter",
                    id(self.table),
                    json!({"diner_count": random.u32(1..6)}),
                );
                self.session = seated.await?["session_id"].take();
            }
            2 => {
                let placed = script.send::<NewRound>(
                    "waiter",
                    from_value(self.session.clone())?,
                    order(random),
                );
                self.round = placed.await?["round_id"].take();
            }
            3..=6 => {
                let (by, status) = ROUND_STEPS[self.stage - 3];
                script
                    .send::<SetRoundStatus>(
                        by,
                        from_value(self.round.clone())?,
                        json!({"status": status}),
                    )
                    .await?;
            }
            7 => {
                let check = script
                    .send::<RequestCheck>("waiter", from_value(self.session.clone())?, json!({}))
                    .await?;
                let owed = check["remaining_cents"].as_i64().unwrap_or(0);
                let method = ["CASH", "CARD"][random.usize(..2)];
                let payment = json!({"check_id": check["check_id"], "amount_cents": owed, "manual_method": method, "tip_cents": owed / 10});
                if owed > 0 {
                    script.send::<NewPayment>("waiter", (), payment).await?;
                }
            }
            _ => {
                _ = script
                    .send::<CloseTable>("waiter", id(self.table), json!({}))
                    .await?
            }
        }
        Ok(self.stage < 8)
    }
}

fn order(random: &mut Rng) -> Value {
    let mut items = Vec::new();
    for (n, (_, products)) in MENU.iter().enumerate() {
        let name = products[random.usize(..products.len())].0;
        let qty = random.u32(1..4);
        let notes = NOTES.get(random.usize(..8)).filter(|_| n < 2);
        if n % 2 == 1 || random.bool() {
            items.push(json!({"product_id": id::<Uuid>(name), "qty": qty, "notes": notes}));
        }
    }
    json!({"items": items})
}

pub async fn sample_cane(script: &mut Script, form: &Value, random: &mut Rng) -> Result<()> {
    let local = script.clock.map_or_else(Utc::now, |at| at.utc()) - TimeDelta::hours(6);
    let answers = json!({
        "lote": format!("{:03}", random.u32(1..40)), "variedad": VARIETIES[random.usize(..VARIETIES.len())],
        "fecha": local.date_naive(), "hora": local.format("%H:%M").to_string(),
        "brix": f64::from(random.u32(160..240)) / 10.0, "barrenador": random.u32(..5) == 0,
    });
    let entry = json!({
        "form_id": form["id_formulario"], "index_version_id": form["version_vigente"]["id_index_version"],
        "filled_at_local": local.format("%Y-%m-%dT%H:%M:%S-06:00").to_string(), "status": "ready_to_submit",
        "fill_json": {form["paginas"][0]["id_pagina"].as_str().unwrap_or_default(): answers},
    });
    script.send::<NewEntry>("waiter", (), entry).await.map(drop)
}

/// Plays a service for ever. Whatever a person does to the demo meanwhile, it takes up what it finds.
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
        if !session.diners.is_empty() {
            taken.push(table);
            continue;
        }
        let round = session.rounds.last();
        let stage = round.map_or(1, |round| match round.status {
            RoundStatus::Pending | RoundStatus::Confirmed => 2,
            RoundStatus::Submitted => 3,
            RoundStatus::InKitchen => 4,
            RoundStatus::Ready => 5,
            RoundStatus::Served | RoundStatus::Canceled => 6,
        });
        parties.push(Party {
            stage,
            session: json!(session.id),
            round: json!(round.map(|it| it.id)),
            ..Party::new(script(), table)
        });
    }
    loop {
        let table = random.usize(..TABLES);
        if parties.len() < PARTIES_AT_ONCE
            && !taken.contains(&table)
            && parties.iter().all(|party| party.table != table)
        {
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
