use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Item, Round, RoundStatus, SessionEvent, TableSession};
use crate::identity::Branch;
use crate::{Cents, CheckId, Decision, Faults, PaymentId, Refusal, SessionId, Timestamp};

const MAX_PAYMENTS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum PaymentMethod {
    Cash,
    Card,
    Transfer,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Payment {
    pub id: PaymentId,
    pub check_id: CheckId,
    pub amount_cents: Cents,
    /// Apart from the amount, and no part of sales.
    pub tip_cents: Cents,
    pub method: PaymentMethod,
    pub business_day: NaiveDate,
    pub paid_at: Timestamp,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewPayment {
    pub id: Option<PaymentId>,
    pub check_id: CheckId,
    pub amount_cents: Cents,
    pub manual_method: PaymentMethod,
    pub tip_cents: Option<Cents>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CheckStatus {
    Requested,
    InPayment,
    Paid,
}

/// A session's bill. It follows the rounds, so one that is ordered later is added to it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Check {
    pub check_id: CheckId,
    pub session_id: SessionId,
    pub status: CheckStatus,
    pub currency: String,
    pub total_cents: Cents,
    pub paid_cents: Cents,
    pub remaining_cents: Cents,
    pub items: Vec<Item>,
    pub payments: Vec<Payment>,
}

impl TableSession {
    fn charged_rounds(&self) -> impl Iterator<Item = &Round> {
        self.rounds.iter().filter(|round| round.status != RoundStatus::Canceled)
    }

    pub fn total(&self) -> Cents {
        self.charged_rounds().map(|round| round.total_cents).sum()
    }

    pub fn paid(&self) -> Cents {
        self.payments.iter().map(|payment| payment.amount_cents).sum()
    }

    pub fn remaining(&self) -> Cents {
        self.total() - self.paid()
    }

    pub fn check(&self) -> Result<Check, Refusal> {
        let status = match (self.paid(), self.remaining()) {
            (_, Cents::ZERO) => CheckStatus::Paid,
            (Cents::ZERO, _) => CheckStatus::Requested,
            _ => CheckStatus::InPayment,
        };
        Ok(Check {
            check_id: self.check_id.ok_or_else(|| Refusal::not_found("check", "id"))?,
            session_id: self.id,
            status,
            currency: self.currency.clone(),
            total_cents: self.total(),
            paid_cents: self.paid(),
            remaining_cents: self.remaining(),
            items: self.charged_rounds().flat_map(|round| round.items.clone()).collect(),
            payments: self.payments.clone(),
        })
    }

    /// A session has one check. Asking again changes nothing.
    pub fn request_check(&self, check_id: CheckId, at: Timestamp) -> Decision<SessionEvent> {
        if self.check_id.is_some() {
            return Ok(vec![]);
        }
        self.require_open()?;
        Ok(vec![SessionEvent::CheckRequested { check_id, at }])
    }

    pub fn pay(&self, id: PaymentId, new: &NewPayment, branch: &Branch, at: Timestamp) -> Decision<SessionEvent> {
        let NewPayment { check_id, amount_cents, manual_method: method, .. } = *new;
        if self.check_id != Some(check_id) {
            return Err(Refusal::not_found("check", "check_id"));
        }
        let tip_cents = new.tip_cents.unwrap_or_default();
        let mut faults = Faults::default();
        faults.within("amount_cents", amount_cents, Cents(1)..=Cents::MAX_TOTAL);
        faults.within("tip_cents", tip_cents, Cents::ZERO..=Cents::MAX_PRICE);
        faults.finish()?;
        self.require_open()?;
        let remaining = self.remaining();
        if amount_cents > remaining {
            return Err(Refusal::Overpayment { remaining });
        }
        // The payment that settles the check is always taken, or the table could never close.
        if self.payments.len() >= MAX_PAYMENTS && amount_cents < remaining {
            return Err(Refusal::invalid(
                "amount_cents",
                format!("must settle the check after {MAX_PAYMENTS} payments"),
            ));
        }
        let business_day = branch.business_day(at);
        let payment = Payment { id, check_id, amount_cents, tip_cents, method, business_day, paid_at: at };
        Ok([SessionEvent::PaymentRecorded { payment }].into_iter().chain(self.paid_off_by(amount_cents, at)).collect())
    }

    /// `CheckPaid`, if taking `amount` off what is owed settles a check.
    pub(super) fn paid_off_by(&self, amount: Cents, at: Timestamp) -> Option<SessionEvent> {
        let settles = amount > Cents::ZERO && amount == self.remaining();
        self.check_id.filter(|_| settles).map(|check_id| SessionEvent::CheckPaid { check_id, at })
    }
}
