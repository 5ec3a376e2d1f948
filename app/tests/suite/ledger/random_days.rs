//! Thousands of random parties over several days, each step compared with [`model`](super::model).

mod steps;

use chrono::{NaiveDate, TimeDelta};
use commands::restaurant::{CloseDrawer, CountDrawer, OpenDrawer};
use domain::restaurant::{Account, MoveCash, Posting};

use self::steps::Visit;
use super::model::{self, Dish, Unit};
use super::till::{Till, bean_check, uuid};
use crate::harness::*;

const BRANCHES: u64 = 40;
const PARTIES_PER_BRANCH: usize = 50;
const STEPS_PER_PARTY: usize = 16;
/// Older parties are left as they are, open or not.
const PARTIES_AT_ONCE: usize = 4;
const TOTALS: [&str; 8] = [
    "sales_cents",
    "net_sales_cents",
    "tax_cents",
    "discount_cents",
    "void_cents",
    "write_off_cents",
    "tip_cents",
    "over_short_cents",
];
const METHODS: [&str; 3] = ["CASH", "CARD", "TRANSFER"];

/// A branch, in the product and in the model.
struct Restaurant {
    till: Till,
    model: model::Branch,
    random: fastrand::Rng,
    menu: Vec<(String, Dish)>,
    drawer: String,
    /// As each was when its day ended.
    reports: Vec<Value>,
}

#[tokio::test(flavor = "multi_thread")]
async fn random_days_agree_with_the_model_and_with_beancount() {
    let (stack, _node, mut till) = Till::start().await;
    till.user = uuid(&text(&till.t.admin.get("/api/auth/me").await.is(200)["id"]));
    let mut restaurants = Vec::new();
    for seed in 0..BRANCHES {
        restaurants.push(Restaurant::open(&till, seed).await);
    }
    let running = restaurants.into_iter().map(Restaurant::trade);
    let restaurants = join_all(running).await;

    stack.projected().await;
    let mut report_count = 0;
    for restaurant in restaurants {
        restaurant.compare_views(&stack).await;
        report_count += restaurant.reports.len();
    }
    let unbalanced =
        "select from analytics.ledger group by transaction_id having sum(amount_cents) <> 0";
    assert_eq!(
        stack
            .sql(&format!("select count(*) from ({unbalanced}) t"))
            .await,
        "0"
    );
    assert_eq!(
        stack
            .sql("select count(distinct kind) from analytics.ledger")
            .await,
        "13"
    );

    let journal = bean_check(&stack, "ceiba").await;
    assert!(report_count > 4 * BRANCHES as usize);
    assert!(journal.matches(" balance ").count() > 10 * report_count);
}

impl Restaurant {
    async fn open(till: &Till, seed: u64) -> Self {
        let t = till
            .t
            .in_new_branch_using(&format!("branch-{seed}"), "USD")
            .await;
        let hour = [1, 2, 5][seed as usize % 3];
        let rates = [
            ("Full", 2100, true),
            ("Reduced", 1050, true),
            ("Added", 1000, false),
        ];
        let taxes = rates.map(|(name, rate_bp, included)| json!({"name": name, "rate_bp": rate_bp, "included": included}));
        t.change(
            "branches",
            &t.branch,
            json!({"timezone": "America/New_York", "day_ends_at_hour": hour, "taxes": taxes}),
        )
        .await;

        let mut menu = Vec::new();
        for ((rate, _, is_tax_included), (price, tax)) in
            rates
                .into_iter()
                .zip([(12100, 2100), (4420, 420), (6000, 600)])
        {
            let prices = json!({"branch_prices": [{"branch_id": t.branch, "price_cents": price, "tax": rate}]});
            menu.push((
                t.dish(rate, price, prices).await,
                Dish {
                    price,
                    tax,
                    is_tax_included,
                },
            ));
        }

        let mut till = till.clone();
        till.t = t;
        // Two days before the clocks go forward, or back.
        till.now = ["2026-03-06T12:00:00Z", "2025-10-31T12:00:00Z"][seed as usize % 2]
            .parse()
            .unwrap();
        Self {
            till,
            model: model::Branch {
                day_ends_at_hour: hour,
                ..model::Branch::default()
            },
            random: fastrand::Rng::with_seed(seed),
            menu,
            drawer: String::new(),
            reports: vec![],
        }
    }

    async fn trade(mut self) -> Self {
        let mut visits = Vec::new();
        for _ in 0..PARTIES_PER_BRANCH {
            visits.push(Visit::new(self.till.seat().await));
            for _ in 0..STEPS_PER_PARTY {
                // Now and then the server's clock is set back.
                self.till.now += TimeDelta::minutes(self.random.i64(-10..35));
                let chosen = self
                    .random
                    .usize(visits.len().saturating_sub(PARTIES_AT_ONCE)..visits.len());
                self.serve(&mut visits[chosen]).await;
            }
            self.keep_drawer().await;
            if self.random.u8(..8) == 0 {
                self.close_day().await;
            }
        }
        self.till.now += TimeDelta::days(2);
        self.close_day().await;
        self
    }

    async fn serve(&mut self, visit: &mut Visit) {
        let now = self.till.now;
        let before = visit.model.figures();
        let posted_before = self.till.session(&visit.party).await.ledger.len();
        self.step(visit).await;
        for (name, cents) in before {
            self.model.post(now, name, -cents);
        }
        for (name, cents) in visit.model.figures() {
            self.model.post(now, name, cents);
        }

        let session = self.till.session(&visit.party).await;
        let story = &visit.story;
        for transaction in &session.ledger[posted_before..] {
            let sum: i64 = transaction
                .postings
                .iter()
                .map(|posting| posting.amount_cents.0)
                .sum();
            assert_eq!(sum, 0, "{story:?}");
            assert_eq!(
                transaction.business_day,
                self.model.open_day(now),
                "{story:?}"
            );
        }

        // Cash that turns out to have been in a counted drawer is in what that drawer was over.
        let is_cash = |posting: &&Posting| match posting.account {
            Account::Money => posting.method == Some(domain::PaymentMethod::Cash),
            account => account == Account::OverAndShort,
        };
        let cash: i64 = session
            .postings()
            .filter(is_cash)
            .map(|posting| posting.amount_cents.0)
            .sum();
        assert_eq!(cash, visit.model.cash, "{story:?}");

        let check = session.check().unwrap();
        assert_eq!(
            check.remaining_cents.0,
            visit.model.worth(Unit::Owed),
            "{story:?}"
        );
        let lines: Vec<_> = visit
            .model
            .lines
            .iter()
            .filter(|line| line.on_check() > 0)
            .collect();
        assert_eq!(check.items.len(), lines.len(), "{story:?}");
        // Each payment is on the lines that it was made for, and on no other.
        for (ours, line) in check.items.iter().zip(lines) {
            assert_eq!(ours.remaining_cents.0, line.worth(Unit::Owed), "{story:?}");
            for (n, id) in visit.payment_ids.iter().enumerate() {
                let held = ours
                    .allocations
                    .iter()
                    .find(|part| part.payment_id.0 == uuid(id));
                assert_eq!(
                    held.map_or(0, |part| part.refundable_cents.0),
                    line.worth(Unit::Paid(n)),
                    "{story:?}"
                );
            }
        }
    }

    async fn keep_drawer(&mut self) {
        let Some(open) = self.model.open_drawer() else {
            let opened = self
                .till
                .run::<OpenDrawer>(
                    (),
                    json!({"branch_id": self.till.t.branch, "float_cents": 500_000}),
                )
                .await;
            self.drawer = text(&opened.unwrap()["id"]);
            self.model.drawers.push(500_000);
            self.model.is_drawer_open = true;
            return;
        };
        let cents = self.random.i64(1..900);
        match self.random.u8(..6) {
            0 => {
                self.till
                    .correct::<MoveCash>(
                        &self.drawer,
                        json!({"kind": "PAY_IN", "amount_cents": cents}),
                    )
                    .await
                    .unwrap();
                self.model.drawers[open] += cents;
            }
            1 => {
                self.till
                    .correct::<MoveCash>(
                        &self.drawer,
                        json!({"kind": "PAY_OUT", "amount_cents": cents}),
                    )
                    .await
                    .unwrap();
                self.model.drawers[open] -= cents;
            }
            2 => {
                let over = cents - 450;
                let expected = self.model.drawers[open];
                self.till
                    .run::<CountDrawer>(&self.drawer, json!({"counted_cents": expected + over}))
                    .await
                    .unwrap();
                let drawer = self
                    .till
                    .execute(&CloseDrawer, &uuid(&self.drawer).into())
                    .await
                    .unwrap();
                assert_eq!(drawer["expected_cents"], expected);
                self.model.post(self.till.now, "over_short_cents", over);
                self.model.is_drawer_open = false;
            }
            _ => {}
        }
    }

    async fn close_day(&mut self) {
        let today = self.model.today(self.till.now);
        if self.model.ended_through >= Some(today) {
            return;
        }
        self.till.close_day(&today.to_string()).await;

        // Days that nobody closed end with it.
        let mut days: Vec<_> = self
            .model
            .days
            .range(..today)
            .map(|(day, _)| *day)
            .collect();
        days.retain(|day| Some(*day) > self.model.ended_through);
        days.push(today);
        self.model.ended_through = Some(today);
        for day in days {
            let report = self.till.report(&day.to_string()).await;
            self.compare_report(day, &report);
            if report["number"] != 0 {
                assert_eq!(report["number"], self.reports.len() + 1);
                self.reports.push(report);
            }
        }
    }

    fn compare_report(&self, day: NaiveDate, report: &Value) {
        for name in TOTALS {
            assert_eq!(
                report["totals"][name],
                self.model.figure(day, name),
                "{name} of {day}"
            );
        }
        let sum = |rows: &[&Value], field: &str| {
            rows.iter()
                .map(|row| row[field].as_i64().unwrap())
                .sum::<i64>()
        };
        for method in METHODS {
            let rows: Vec<_> = list(&report["by_method"])
                .iter()
                .filter(|row| row["method"] == method)
                .collect();
            assert_eq!(
                sum(&rows, "net_cents"),
                self.model.figure(day, method),
                "{method} of {day}"
            );
        }
        let taxes: Vec<_> = list(&report["taxes"]).iter().collect();
        assert_eq!(
            sum(&taxes, "tax_cents"),
            self.model.figure(day, "tax_cents")
        );
        if report["number"] != 0 {
            let open: Vec<_> = list(&report["open_checks"]).iter().collect();
            assert_eq!(
                sum(&open, "owed_cents"),
                self.model.owed_through(day),
                "{day}"
            );
        }
    }

    /// After all the later days, each day still shows what it did when it ended.
    async fn compare_views(&self, stack: &Stack) {
        let branch = &self.till.t.branch;
        let sql =
            format!("select json_agg(d) from analytics.day_close d where branch_id = '{branch}'");
        let rows: Value = serde_json::from_str(&stack.sql(&sql).await).unwrap();
        for report in &self.reports {
            let day = text(&report["business_day"]);
            assert_eq!(self.till.report(&day).await, *report);
            let row = list(&rows).iter().find(|row| row["business_day"] == day);
            for name in TOTALS {
                assert_eq!(
                    row.map_or(json!(0), |row| row[name].clone()),
                    report["totals"][name],
                    "{name} of {day}"
                );
            }
        }
    }
}
