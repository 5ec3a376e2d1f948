//! A restaurant's money, as its owner would keep it on paper. It uses nothing of the product's.
//!
//! It follows every unit that was ordered. Prices are chosen so that no figure needs rounding.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDate, TimeDelta, Utc};

#[derive(Debug, Clone, Copy)]
pub struct Dish {
    pub price: i64,
    pub tax: i64,
    pub is_tax_included: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    Owed,
    /// By the payment with this index.
    Paid(usize),
    Refunded,
    WrittenOff,
    Voided,
}

#[derive(Debug)]
pub struct Line {
    pub dish: Dish,
    pub units: Vec<Piece>,
}

/// One unit of a line.
#[derive(Debug, Clone)]
pub struct Piece {
    pub state: Unit,
    /// Each discount's id, with the quarters of the price that it took off.
    pub discounts: Vec<(String, i64)>,
}

impl Piece {
    /// What its discounts leave of an amount.
    fn part_of(&self, cents: i64) -> i64 {
        cents * self.quarters() / 4
    }

    pub fn quarters(&self) -> i64 {
        4 - self
            .discounts
            .iter()
            .map(|(_, quarters)| quarters)
            .sum::<i64>()
    }

    pub fn has(&self, discount: &str) -> bool {
        self.discounts.iter().any(|(id, _)| id == discount)
    }
}

#[derive(Debug)]
pub struct Payment {
    pub method: &'static str,
    pub cents: i64,
    pub tip: i64,
    pub is_tip_returned: bool,
    /// The number of the drawer that was open.
    pub drawer: Option<usize>,
}

#[derive(Debug, Default)]
pub struct Party {
    pub lines: Vec<Line>,
    pub payments: Vec<Payment>,
    pub is_closed: bool,
    /// Handed over, less what was returned.
    pub cash: i64,
}

/// Amounts by their names in a day's report. Money is by its method's name.
pub type Figures = BTreeMap<&'static str, i64>;

impl Line {
    /// What one unit costs the diner, before discounts.
    fn charge(&self) -> i64 {
        let added = if self.dish.is_tax_included {
            0
        } else {
            self.dish.tax
        };
        self.dish.price + added
    }

    pub fn pieces(&self, state: Unit) -> impl Iterator<Item = &Piece> {
        self.units.iter().filter(move |unit| unit.state == state)
    }

    pub fn count(&self, state: Unit) -> usize {
        self.pieces(state).count()
    }

    pub fn on_check(&self) -> usize {
        self.units.len() - self.count(Unit::Voided)
    }

    pub fn worth(&self, state: Unit) -> i64 {
        self.pieces(state)
            .map(|unit| unit.part_of(self.charge()))
            .sum()
    }

    /// Takes the dearest first. Returns what the changed units cost.
    pub fn change(&mut self, most: usize, from: Unit, to: Unit) -> i64 {
        let before = self.worth(from);
        self.units.sort_by_key(|unit| -unit.quarters());
        for unit in self
            .units
            .iter_mut()
            .filter(|unit| unit.state == from)
            .take(most)
        {
            unit.state = to;
        }
        before - self.worth(from)
    }

    /// A void is for the unit that was refunded, if one was. One that is paid for cannot be voided.
    pub fn voidable(&self) -> Option<Unit> {
        [Unit::Refunded, Unit::Owed, Unit::WrittenOff]
            .into_iter()
            .find(|state| self.count(*state) > 0)
    }
}

impl Party {
    pub fn worth(&self, state: Unit) -> i64 {
        self.lines.iter().map(|line| line.worth(state)).sum()
    }

    pub fn change_all(&mut self, from: Unit, to: Unit) -> i64 {
        self.lines
            .iter_mut()
            .map(|line| line.change(usize::MAX, from, to))
            .sum()
    }

    pub fn figures(&self) -> Figures {
        let mut figures = Figures::new();
        let mut add = |name, cents| *figures.entry(name).or_default() += cents;
        for line in &self.lines {
            for unit in line.units.iter().filter(|unit| unit.state != Unit::Voided) {
                add("sales_cents", unit.part_of(line.charge()));
                add(
                    "discount_cents",
                    line.dish.price - unit.part_of(line.dish.price),
                );
                if unit.state != Unit::Refunded {
                    add("net_sales_cents", unit.part_of(line.charge()));
                    add("tax_cents", unit.part_of(line.dish.tax));
                }
            }
            add(
                "void_cents",
                line.count(Unit::Voided) as i64 * line.dish.price,
            );
            add("write_off_cents", line.worth(Unit::WrittenOff));
            add("owed", line.worth(Unit::Owed));
        }
        for payment in self
            .payments
            .iter()
            .filter(|payment| !payment.is_tip_returned)
        {
            add("tip_cents", payment.tip);
        }
        figures
    }
}

/// A branch in New York.
#[derive(Default)]
pub struct Branch {
    pub day_ends_at_hour: i64,
    pub ended_through: Option<NaiveDate>,
    pub days: BTreeMap<NaiveDate, Figures>,
    /// What each drawer should hold. Only the last can be open.
    pub drawers: Vec<i64>,
    pub is_drawer_open: bool,
}

impl Branch {
    pub fn today(&self, now: DateTime<Utc>) -> NaiveDate {
        let winter_from: DateTime<Utc> = "2025-11-02T06:00:00Z".parse().unwrap();
        let summer_from: DateTime<Utc> = "2026-03-08T07:00:00Z".parse().unwrap();
        let hours_behind = if (winter_from..summer_from).contains(&now) {
            5
        } else {
            4
        };
        (now - TimeDelta::hours(hours_behind + self.day_ends_at_hour)).date_naive()
    }

    pub fn open_day(&self, now: DateTime<Utc>) -> NaiveDate {
        match self.ended_through {
            Some(ended) if ended >= self.today(now) => ended + TimeDelta::days(1),
            _ => self.today(now),
        }
    }

    pub fn post(&mut self, now: DateTime<Utc>, name: &'static str, cents: i64) {
        let day = self.days.entry(self.open_day(now)).or_default();
        *day.entry(name).or_default() += cents;
    }

    pub fn open_drawer(&self) -> Option<usize> {
        if self.is_drawer_open {
            Some(self.drawers.len() - 1)
        } else {
            None
        }
    }

    /// Money that came in by this method, in the time of this drawer.
    pub fn take(
        &mut self,
        now: DateTime<Utc>,
        party: &mut Party,
        method: &'static str,
        cents: i64,
        drawer: Option<usize>,
    ) {
        self.post(now, method, cents);
        if method != "CASH" {
            return;
        }
        party.cash += cents;
        match drawer {
            Some(open) if drawer == self.open_drawer() => self.drawers[open] += cents,
            // It has been counted, so it was short of that much more.
            Some(_) => self.post(now, "over_short_cents", -cents),
            None => {}
        }
    }

    pub fn figure(&self, day: NaiveDate, name: &str) -> i64 {
        self.days
            .get(&day)
            .and_then(|figures| figures.get(name))
            .copied()
            .unwrap_or(0)
    }

    pub fn owed_through(&self, day: NaiveDate) -> i64 {
        self.days
            .range(..=day)
            .map(|(day, _)| self.figure(*day, "owed"))
            .sum()
    }
}
