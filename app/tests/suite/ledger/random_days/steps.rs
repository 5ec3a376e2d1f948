//! What a party and its manager may do next. The model says whether it is allowed, and what it changes.

use commands::restaurant::{NewWriteOff, ReopenCheck, WithdrawDiscount, WithdrawWriteOff};
use domain::restaurant::{ChangeMethod, NewDiscount};

use super::super::model::{self, Unit};
use super::super::till::{Line, Party};
use super::{METHODS, Restaurant};
use crate::harness::*;

/// A party, in the product and in the model.
pub struct Visit {
    pub party: Party,
    pub model: model::Party,
    pub payment_ids: Vec<String>,
    /// What has been tried, for a failure's message.
    pub story: Vec<String>,
    lines: Vec<Line>,
    /// Those of each line that have not been withdrawn.
    discount_ids: Vec<Vec<String>>,
    write_off_id: Option<String>,
}

impl Visit {
    pub fn new(party: Party) -> Self {
        Self {
            party,
            model: model::Party::default(),
            payment_ids: vec![],
            story: vec![],
            lines: vec![],
            discount_ids: vec![],
            write_off_id: None,
        }
    }

    /// Returns the answer, if the step is allowed.
    #[track_caller]
    fn expect<T: std::fmt::Debug>(
        &mut self,
        step: String,
        is_allowed: bool,
        outcome: Result<T, String>,
    ) -> Option<T> {
        self.story.push(step);
        assert_eq!(
            outcome.is_ok(),
            is_allowed,
            "{outcome:?} after {:?}",
            self.story
        );
        outcome.ok()
    }
}

impl Restaurant {
    pub(super) async fn step(&mut self, visit: &mut Visit) {
        if visit.lines.is_empty() {
            return self.order(visit).await;
        }
        let line = self.random.usize(..visit.lines.len());
        match self.random.u8(..21) {
            0..3 => self.order(visit).await,
            3..6 => self.pay(visit, Some(line)).await,
            6..8 => self.pay(visit, None).await,
            8..10 => self.discount(visit, line).await,
            20 => self.withdraw_discount(visit, line).await,
            10..13 => self.void(visit, line).await,
            13 => self.write_off(visit).await,
            14 => self.close_or_reopen(visit).await,
            _ if visit.payment_ids.is_empty() => self.pay(visit, None).await,
            15 => self.change_method(visit).await,
            16 => self.refund(visit, None).await,
            _ => self.refund(visit, Some(line)).await,
        }
    }

    async fn order(&mut self, visit: &mut Visit) {
        let (product, dish) = self.random.choice(&self.menu).unwrap();
        let qty = self.random.usize(1..=3);
        let outcome = self
            .till
            .try_order(&visit.party, json!({"product_id": product, "qty": qty}))
            .await;
        if let Some(line) = visit.expect(
            format!("order {qty} at {}", dish.price),
            !visit.model.is_closed,
            outcome,
        ) {
            visit.lines.push(line);
            visit.discount_ids.push(vec![]);
            visit.model.lines.push(model::Line {
                dish: *dish,
                units: vec![
                    model::Piece {
                        state: Unit::Owed,
                        discounts: vec![]
                    };
                    qty
                ],
            });
        }
    }

    /// For one unit of a line, or for all that is owed. With nothing owed, it is a tip left later.
    async fn pay(&mut self, visit: &mut Visit, line: Option<usize>) {
        let paid = Unit::Paid(visit.payment_ids.len());
        let mut named = Vec::new();
        let mut cents = 0;
        for (n, owed) in visit.model.lines.iter_mut().enumerate() {
            let qty = match line {
                None => owed.count(Unit::Owed),
                Some(chosen) if chosen == n => owed.count(Unit::Owed).min(1),
                Some(_) => 0,
            };
            if qty > 0 {
                named.push(json!({"item_id": visit.lines[n].id, "qty": qty}));
                cents += owed.change(qty, Unit::Owed, paid);
            }
        }
        let tip = self.random.choice([0, 0, 333]).unwrap();
        let method = self.random.choice(METHODS).unwrap();
        let outcome = self
            .till
            .try_pay(
                &visit.party,
                cents,
                json!({"lines": named, "tip_cents": tip, "manual_method": method}),
            )
            .await;
        if let Some(answer) = visit.expect(
            format!("pay {cents}+{tip} for {line:?} by {method}"),
            cents + tip > 0,
            outcome,
        ) {
            let drawer = self.model.open_drawer();
            visit.payment_ids.push(text(&answer["payment_id"]));
            visit.model.payments.push(model::Payment {
                method,
                cents,
                tip,
                is_tip_returned: false,
                drawer,
            });
            self.model
                .take(self.till.now, &mut visit.model, method, cents + tip, drawer);
        }
    }

    /// For one unit of a line, or by amount for all that is left of a payment.
    async fn refund(&mut self, visit: &mut Visit, line: Option<usize>) {
        let n = self.random.usize(..visit.payment_ids.len());
        let paid = Unit::Paid(n);
        let reopens = self.random.u8(..3) == 0;
        let (mut body, refundable) = match line {
            Some(line) => (
                json!({"lines": [{"item_id": visit.lines[line].id, "qty": 1}]}),
                visit.model.lines[line].worth(paid),
            ),
            None => (
                json!({"amount_cents": visit.model.worth(paid).max(1)}),
                visit.model.worth(paid),
            ),
        };
        body["reopens"] = json!(reopens);
        let is_allowed = refundable > 0 && !(reopens && visit.model.is_closed);
        let outcome = self.till.refund(&visit.payment_ids[n], body).await;
        if visit
            .expect(
                format!("refund {line:?} of payment {n}, reopens {reopens}"),
                is_allowed,
                outcome,
            )
            .is_none()
        {
            return;
        }

        let becomes = if reopens { Unit::Owed } else { Unit::Refunded };
        let mut cents = match line {
            Some(line) => visit.model.lines[line].change(1, paid, becomes),
            None => visit.model.change_all(paid, becomes),
        };
        if reopens && visit.model.worth(paid) == 0 {
            visit.model.payments[n].is_tip_returned = true;
            cents += visit.model.payments[n].tip;
        }
        let method = visit.model.payments[n].method;
        self.model.take(
            self.till.now,
            &mut visit.model,
            method,
            -cents,
            self.model.open_drawer(),
        );
    }

    async fn void(&mut self, visit: &mut Visit, line: usize) {
        let unit = visit.model.lines[line].voidable();
        let outcome = self.till.void(&visit.lines[line], 1).await;
        // Voiding a line that is gone changes nothing, whatever the answer.
        if visit.model.lines[line].on_check() == 0 {
            return;
        }
        visit.expect(format!("void one of {line}"), unit.is_some(), outcome);
        if let Some(unit) = unit {
            visit.model.lines[line].change(1, unit, Unit::Voided);
        }
    }

    /// Takes half off the units of a line that are owed. With none, it is refused.
    async fn discount(&mut self, visit: &mut Visit, n: usize) {
        let line = &visit.model.lines[n];
        if line.pieces(Unit::Owed).any(|unit| unit.quarters() % 2 == 1) {
            return;
        }
        let is_owed = line.count(Unit::Owed) > 0;
        let half = json!({"percent": 50, "item_id": visit.lines[n].id});
        let outcome = self
            .till
            .correct::<NewDiscount>(&visit.party.check, half)
            .await;
        let Some(answer) = visit.expect(format!("halve {n}"), is_owed, outcome) else {
            return;
        };

        let id = text(&answer["id"]);
        for unit in &mut visit.model.lines[n].units {
            if unit.state == Unit::Owed {
                unit.discounts.push((id.clone(), unit.quarters() / 2));
            }
        }
        visit.discount_ids[n].push(id);
    }

    /// One that would leave a unit partly paid is not tried. A refunded unit keeps it.
    async fn withdraw_discount(&mut self, visit: &mut Visit, n: usize) {
        let Some(id) = self.random.choice(&visit.discount_ids[n]).cloned() else {
            return;
        };
        let is_settled =
            |unit: &model::Piece| matches!(unit.state, Unit::Paid(_) | Unit::WrittenOff);
        if visit.model.lines[n]
            .units
            .iter()
            .any(|unit| unit.has(&id) && is_settled(unit))
        {
            return;
        }
        let outcome = self.till.correct::<WithdrawDiscount>(&id, json!({})).await;
        if visit
            .expect(
                format!("withdraw a discount of {n}"),
                !visit.model.is_closed,
                outcome,
            )
            .is_none()
        {
            return;
        }

        for unit in &mut visit.model.lines[n].units {
            if unit.state == Unit::Owed {
                unit.discounts.retain(|(other, _)| *other != id);
            }
        }
        visit.discount_ids[n].retain(|other| *other != id);
    }

    /// Or withdraws the write-off that there is.
    async fn write_off(&mut self, visit: &mut Visit) {
        if let Some(id) = &visit.write_off_id {
            let outcome = self.till.correct::<WithdrawWriteOff>(id, json!({})).await;
            if visit
                .expect(
                    "withdraw the write-off".into(),
                    !visit.model.is_closed,
                    outcome,
                )
                .is_some()
            {
                visit.write_off_id = None;
                visit.model.change_all(Unit::WrittenOff, Unit::Owed);
            }
            return;
        }
        let outcome = self
            .till
            .correct::<NewWriteOff>(&visit.party.session, json!({}))
            .await;
        if let Some(answer) = visit.expect(
            "write off".into(),
            visit.model.worth(Unit::Owed) > 0,
            outcome,
        ) {
            visit.write_off_id = Some(text(&answer["id"]));
            visit.model.change_all(Unit::Owed, Unit::WrittenOff);
        }
    }

    async fn change_method(&mut self, visit: &mut Visit) {
        let n = self.random.usize(..visit.payment_ids.len());
        let method = self.random.choice(METHODS).unwrap();
        let outcome = self
            .till
            .correct::<ChangeMethod>(&visit.payment_ids[n], json!({"manual_method": method}))
            .await;
        visit.expect(format!("payment {n} was by {method}"), true, outcome);

        let payment = &mut visit.model.payments[n];
        let old_method = std::mem::replace(&mut payment.method, method);
        let cents = payment.cents + payment.tip;
        let drawer = payment.drawer;
        self.model
            .take(self.till.now, &mut visit.model, old_method, -cents, drawer);
        self.model
            .take(self.till.now, &mut visit.model, method, cents, drawer);
    }

    async fn close_or_reopen(&mut self, visit: &mut Visit) {
        if visit.model.is_closed {
            let outcome = self
                .till
                .correct::<ReopenCheck>(&visit.party.session, json!({}))
                .await;
            visit.expect("reopen".into(), true, outcome);
            visit.model.is_closed = false;
        } else {
            let outcome = self.till.close(&visit.party).await;
            visit.model.is_closed = visit
                .expect("close".into(), visit.model.worth(Unit::Owed) == 0, outcome)
                .is_some();
        }
    }
}
