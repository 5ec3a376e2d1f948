//! Write-offs, a payment's wrong method, and reopening a check. None of them reaches the kitchen.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::billing::check_method;
use super::{RoundStatus, SessionEvent, Table, TableSession, TransactionKind};
use crate::identity::Branch;
use crate::{Cents, Decision, Faults, PaymentId, PaymentMethod, Refusal, Timestamp, WriteOffId};

/// What a party left without paying. It stays in sales, and so does its tax.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct WriteOff {
    pub id: WriteOffId,
    pub amount_cents: Cents,
    pub reason: String,
    pub at: Timestamp,
}

/// How a payment was really made.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct ChangeMethod {
    pub manual_method: PaymentMethod,
    /// One of the branch's own `payment_methods`.
    pub method_name: Option<String>,
    pub reason: Option<String>,
}

pub(super) fn require_reason(reason: Option<&str>) -> Result<String, Refusal> {
    let mut faults = Faults::default();
    let reason = faults.reason(reason);
    faults.finish()?;
    Ok(reason)
}

impl TableSession {
    /// For a correction that changes what is owed. It has the code that a closed session always had.
    pub(super) fn require_open_check(&self) -> Result<(), Refusal> {
        self.require_open().map_err(|_| Refusal::CheckClosed)
    }

    /// Withdrawing something again changes nothing.
    pub(super) fn unless_withdrawn(
        &self,
        what: &'static str,
        kind: TransactionKind,
        id: Uuid,
    ) -> Decision<SessionEvent> {
        if self
            .ledger
            .iter()
            .any(|posted| posted.kind == kind && posted.source_id == id)
        {
            return Ok(vec![]);
        }
        Err(Refusal::not_found(what, "id"))
    }

    /// Gives up all that is left to pay, so that the table can close.
    pub fn write_off(
        &self,
        id: WriteOffId,
        reason: Option<&str>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let reason = require_reason(reason)?;
        let amount_cents = self.remaining();
        if amount_cents == Cents::ZERO {
            return Err(Refusal::NothingOwed);
        }
        if self
            .rounds
            .iter()
            .any(|round| round.status == RoundStatus::Pending)
        {
            return Err(Refusal::RoundPending);
        }
        let write_off = WriteOff {
            id,
            amount_cents,
            reason,
            at,
        };
        self.settling(
            vec![SessionEvent::CheckWrittenOff {
                write_off,
                transaction: None,
            }],
            at,
        )
    }

    /// For a party that comes back to pay.
    pub fn withdraw_write_off(
        &self,
        write_off_id: WriteOffId,
        reason: Option<&str>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let reason = require_reason(reason)?;
        if self
            .write_offs
            .iter()
            .all(|write_off| write_off.id != write_off_id)
        {
            return self.unless_withdrawn("write-off", TransactionKind::WriteOff, write_off_id.0);
        }
        self.require_open_check()?;
        Ok(vec![SessionEvent::WriteOffWithdrawn {
            write_off_id,
            reason,
            at,
            transaction: None,
        }])
    }

    /// The payment and its tip move to the new method. Refunds that were made keep theirs.
    pub fn change_method(
        &self,
        payment_id: PaymentId,
        change: &ChangeMethod,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        if self.online.payment(payment_id).is_some() {
            return Err(Refusal::PaidOnline);
        }
        let payment = self.payment(payment_id)?;
        let method = change.manual_method;
        let mut faults = Faults::default();
        let method_name = check_method(&mut faults, method, change.method_name.as_deref(), branch);
        let reason = faults.reason(change.reason.as_deref());
        faults.finish()?;

        if method == payment.method && method_name == payment.method_name {
            return Ok(vec![]);
        }
        Ok(vec![SessionEvent::PaymentMethodChanged {
            payment_id,
            method,
            method_name,
            reason,
            at,
            transaction: None,
        }])
    }

    /// Seats the session at a table again, to correct it. Its diners' phones stay out.
    pub fn reopen(
        &self,
        table: &Table,
        reason: Option<&str>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let reason = require_reason(reason)?;
        if table.branch_id != self.branch_id {
            return Err(Refusal::invalid("table_id", "is in another branch"));
        }
        if self.closed_at.is_none() {
            return Ok(vec![]);
        }
        Ok(vec![SessionEvent::SessionReopened {
            place: table.into(),
            reason,
            at,
        }])
    }
}
