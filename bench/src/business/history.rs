//! Fills a log through real commands: waiters' and diners' parties from seating to closing, and reviewed entries.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::Result;
use commands::Actor;
use commands::restaurant::{
    Agree, CloseDay, CloseTable, FileReports, Join, RequestCheck, SeatParty, SetRoundStatus,
};
use domain::field::{NewEntry, NewReview};
use domain::identity::Branch;
use domain::restaurant::{DayReport, NewItem, NewPayment, NewRound};
use domain::{DinerId, RoundId, SessionId, TableId};
use event_store::Position;
use fastrand::Rng;
use serde_json::{Value, from_value, json};
use tokio::task::JoinSet;
use uuid::Uuid;

use super::{Business, PRODUCTS, TABLES};
use crate::deployment::Deployment;

impl Business {
    /// Keeps every table busy until the log has this many events.
    pub async fn fill_log(
        self: &Arc<Self>,
        deployment: &Deployment,
        events: Position,
    ) -> Result<()> {
        let mut tasks = JoinSet::new();
        for n in 0..TABLES {
            let business = self.clone();
            let head = deployment.store.head().clone();
            let table = from_value(self.tables[n].clone())?;
            let mut random = Rng::with_seed(events as u64 + n as u64);
            tasks.spawn(async move {
                while head.get().position < events {
                    business.serve_party(table, &mut random).await?;
                    business.submit_entry(&mut random).await?;
                }
                Ok(())
            });
        }
        tasks.join_all().await.into_iter().collect()
    }

    /// Moves the clock on a day, and serves the same party at each table as on every other.
    pub async fn trade_next_day(self: &Arc<Self>) -> Result<()> {
        self.days_ahead.fetch_add(1, Ordering::Relaxed);
        let mut tasks = JoinSet::new();
        for n in 0..TABLES {
            let business = self.clone();
            let table = from_value(self.tables[n].clone())?;
            tasks.spawn(async move {
                business
                    .serve_party(table, &mut Rng::with_seed(n as u64))
                    .await
            });
        }
        tasks.join_all().await.into_iter().collect()
    }

    /// Closes the day and records its report. Returns the report.
    pub async fn close_day(&self) -> Result<Arc<DayReport>> {
        let tenant = self.tenant.into();
        let branch_id = from_value(self.branch.clone())?;
        let branch = self.commands.cached::<Branch>(tenant, branch_id).await?;
        let business_day = branch.business_day(self.now());
        self.send::<CloseDay>(
            (),
            json!({"branch_id": branch_id, "business_day": business_day}),
        )
        .await?;
        self.execute(Actor::Timer, &FileReports, &branch_id).await?;
        Ok(self
            .commands
            .cached(tenant, DayReport::id_of(branch_id, business_day))
            .await?)
    }

    /// A quarter of the entries are reviewed.
    async fn submit_entry(&self, random: &mut Rng) -> Result<()> {
        let id = Uuid::now_v7();
        self.send::<NewEntry>((), self.entry(id)).await?;
        if random.u8(..4) == 0 {
            let review = json!({"decision": "approved"});
            self.send::<NewReview>(id.into(), review).await?;
        }
        Ok(())
    }

    /// In a quarter of the parties, a diner scans the table's code and orders from the cart.
    async fn serve_party(&self, table: TableId, random: &mut Rng) -> Result<()> {
        let party = json!({"diner_count": 3});
        let mut seated = self.send::<SeatParty>(table, party).await?;
        let session = from_value(seated["session_id"].take())?;
        let mut diner = None;
        if random.u8(..4) == 0 {
            diner = Some(self.join_table(table).await?);
        }

        for _ in 0..random.usize(1..=2) {
            let items = self.random_items(random);
            let round = match diner {
                Some(diner) => self.order_from_cart(session, diner, items).await?,
                None => self.order_from_waiter(session, items).await?,
            };
            for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
                self.set_status(round, status).await?;
            }
        }

        let check = self.send::<RequestCheck>(session, json!({})).await?;
        let payment = json!({
            "check_id": check["check_id"],
            "amount_cents": check["total_cents"],
            "manual_method": "CARD",
        });
        self.send::<NewPayment>((), payment).await?;
        self.send::<CloseTable>(table, json!({})).await?;
        Ok(())
    }

    async fn join_table(&self, table: TableId) -> Result<DinerId> {
        let join = Join {
            name: Some("Ana".into()),
            color: None,
            device_id: None,
            known_as: None,
            scanned: Some(0),
            invited_to: None,
        };
        let mut joined = self.execute(Actor::Guest, &join, &table).await?;
        Ok(from_value(joined["diner_id"].take())?)
    }

    fn random_items(&self, random: &mut Rng) -> Vec<Value> {
        let mut items = Vec::new();
        for _ in 0..random.usize(1..=4) {
            let product = &self.products[random.usize(..PRODUCTS)];
            items.push(json!({"product_id": product, "qty": random.u32(1..=3)}));
        }
        items
    }

    async fn order_from_waiter(&self, session: SessionId, items: Vec<Value>) -> Result<RoundId> {
        let id = RoundId(Uuid::now_v7());
        let round = json!({"id": id, "items": items});
        self.send::<NewRound>(session, round).await?;
        Ok(id)
    }

    async fn order_from_cart(
        &self,
        session: SessionId,
        diner: DinerId,
        items: Vec<Value>,
    ) -> Result<RoundId> {
        let actor = Actor::Diner(diner);
        let seat = (session, diner);
        for item in items {
            let item: NewItem = from_value(item)?;
            self.execute(actor, &item, &seat).await?;
        }

        // The only diner's proposal sends the cart at once.
        let proposal = Agree::<true> { version: None };
        let mut cart = self.execute(actor, &proposal, &seat).await?;
        let round = from_value(cart["round_id"].take())?;
        self.set_status(round, "CONFIRMED").await?;
        Ok(round)
    }

    async fn set_status(&self, round: RoundId, status: &str) -> Result<()> {
        self.send::<SetRoundStatus>(round, json!({"status": status}))
            .await?;
        Ok(())
    }
}
