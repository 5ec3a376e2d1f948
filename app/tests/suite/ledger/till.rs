//! A branch's till. It runs the real commands on the real log, by a clock that the test sets.

use chrono::{DateTime, TimeDelta, Utc};
use commands::restaurant::{CloseDay, CloseTable, FileReports, RequestCheck, SeatParty, VoidItem};
use commands::{Actor, Command, Commands, Request};
use domain::restaurant::{DayReport, NewPayment, NewRefund, NewRound, TableSession};
use event_store::{StateCache, Store, Vault};
use serde::de::DeserializeOwned;

use crate::harness::*;

/// A command's answer, or the code of its refusal.
pub type Outcome = Result<Value, String>;

#[derive(Clone)]
pub struct Till {
    pub t: Tenant,
    pub now: DateTime<Utc>,
    pub user: Uuid,
    commands: Commands,
}

#[derive(Clone)]
pub struct Party {
    pub session: String,
    pub table: String,
    pub check: String,
}

#[derive(Debug, Clone)]
pub struct Line {
    pub round: String,
    pub id: String,
}

pub fn uuid(id: &str) -> Uuid {
    id.parse().unwrap()
}

impl Till {
    /// Its node has no reactor, which would end the test's days by the real clock.
    pub async fn start() -> (Stack, Node, Self) {
        let stack = Stack::start().await;
        let node = stack.node("api,relay,projector", &[]).await;
        let t = stack.tenant(&node, "ceiba").await;
        t.change("branches", &t.branch, json!({"timezone": "UTC"}))
            .await;
        let store = Store::open(stack.pool.clone()).await.unwrap();
        let vault = Vault::open(stack.pool.clone(), &stack.env["MASTER_KEY"])
            .await
            .unwrap();
        let (_, user) = t.hire("MANAGER").await;
        let till = Self {
            t,
            now: "2026-03-02T20:00:00Z".parse().unwrap(),
            user: uuid(&user),
            commands: Commands::new(StateCache::new(store, 64 << 20), vault),
        };
        (stack, node, till)
    }

    pub fn next_day(&mut self) {
        self.now += TimeDelta::days(1);
    }

    pub async fn execute<C: Command>(&self, command: &C, target: &C::Target) -> Outcome {
        let mut request = Request::new(uuid(&self.t.id).into(), Actor::Staff(self.user.into()));
        request.now = self.now.into();
        match self.commands.execute(&request, command, target).await {
            Ok(outcome) => Ok(serde_json::from_slice(&outcome.body).unwrap()),
            Err(commands::Error::Refused(refusal)) => Err(refusal.code().into()),
            Err(error) => panic!("{error}"),
        }
    }

    pub async fn run<C>(&self, target: impl serde::Serialize, body: Value) -> Outcome
    where
        C: Command<Target: DeserializeOwned> + DeserializeOwned,
    {
        let command: C = serde_json::from_value(body).unwrap();
        let target = serde_json::from_value(json!(target)).unwrap();
        self.execute(&command, &target).await
    }

    pub async fn seat(&self) -> Party {
        let table = self.t.table().await;
        let seated = self
            .run::<SeatParty>(&table, json!({"diner_count": 2}))
            .await;
        let session = text(&seated.unwrap()["session_id"]);
        let check = self.run::<RequestCheck>(&session, json!({})).await;
        Party {
            check: text(&check.unwrap()["check_id"]),
            session,
            table,
        }
    }

    pub async fn session(&self, party: &Party) -> std::sync::Arc<TableSession> {
        let tenant = uuid(&self.t.id).into();
        self.commands
            .current(tenant, uuid(&party.session).into())
            .await
            .unwrap()
    }

    pub async fn check(&self, party: &Party) -> Value {
        json!(self.session(party).await.check().unwrap())
    }

    pub async fn try_order(&self, party: &Party, item: Value) -> Result<Line, String> {
        let placed = self
            .run::<NewRound>(&party.session, json!({"items": [item]}))
            .await?;
        let session = self.session(party).await;
        let id = session.rounds.last().unwrap().items[0].id.to_string();
        Ok(Line {
            round: text(&placed["round_id"]),
            id,
        })
    }

    pub async fn order(&self, party: &Party, product: &str, qty: u32) -> Line {
        self.try_order(party, json!({"product_id": product, "qty": qty}))
            .await
            .unwrap()
    }

    /// In cash, unless `fields` say otherwise.
    pub async fn try_pay(&self, party: &Party, cents: i64, mut fields: Value) -> Outcome {
        fields["check_id"] = json!(party.check);
        fields["amount_cents"] = json!(cents);
        if fields["manual_method"].is_null() {
            fields["manual_method"] = json!("CASH");
        }
        self.run::<NewPayment>((), fields).await
    }

    pub async fn pay(&self, party: &Party, cents: i64, fields: Value) -> String {
        text(&self.try_pay(party, cents, fields).await.unwrap()["payment_id"])
    }

    /// A correction, with a reason.
    pub async fn correct<C>(&self, target: impl serde::Serialize, mut body: Value) -> Outcome
    where
        C: Command<Target: DeserializeOwned> + DeserializeOwned,
    {
        body["reason"] = json!("a \"mistake\"\\\n=1+1");
        self.run::<C>(target, body).await
    }

    pub async fn refund(&self, payment: &str, body: Value) -> Outcome {
        self.correct::<NewRefund>(payment, body).await
    }

    pub async fn void(&self, line: &Line, qty: u32) -> Outcome {
        self.correct::<VoidItem>((&line.round, &line.id), json!({"qty": qty}))
            .await
    }

    pub async fn close(&self, party: &Party) -> Outcome {
        self.run::<CloseTable>(&party.table, json!({})).await
    }

    /// Returns its report.
    pub async fn close_day(&self, day: &str) -> Value {
        let branch = uuid(&self.t.branch).into();
        self.run::<CloseDay>((), json!({"branch_id": branch, "business_day": day}))
            .await
            .unwrap();
        while self.execute(&FileReports, &branch).await.unwrap()["is_done"] == false {}
        self.report(day).await
    }

    pub async fn report(&self, day: &str) -> Value {
        let id = DayReport::id_of(uuid(&self.t.branch).into(), day.parse().unwrap());
        json!(
            *self
                .commands
                .current::<DayReport>(uuid(&self.t.id).into(), id)
                .await
                .unwrap()
        )
    }
}

/// Some of a JSON object's fields, in a list.
pub fn fields(object: &Value, names: &str) -> Value {
    names.split(' ').map(|name| object[name].clone()).collect()
}

/// The given columns of `analytics.day_close`, a day to a line.
pub async fn by_day(stack: &Stack, columns: &str) -> String {
    stack.projected().await;
    stack
        .sql(&format!(
            "select {columns} from analytics.day_close order by business_day"
        ))
        .await
}

/// Exports the journal and has Beancount check it. Returns the journal.
pub async fn bean_check(stack: &Stack, tenant: &str) -> String {
    stack.projected().await;
    let export =
        format!("ledger export --tenant {tenant} --format beancount --out books.beancount");
    stack.cli(&export).await.ok();
    let journal = stack.path("books.beancount");
    let mut check = python();
    run(check
        .args(["-m", "beancount.scripts.check", "--no-cache"])
        .arg(&journal))
    .await
    .ok();
    std::fs::read_to_string(journal).unwrap()
}
