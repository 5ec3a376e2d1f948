//! The people at a table who use a phone, and their calls for a waiter.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::SessionEvent::{self, *};
use super::TableSession;
use super::ordering::MAX_NOTES;
use crate::{CallId, Decision, DinerId, Faults, Personal, Refusal, Timestamp};

const MAX_DINERS: usize = 50;
const MAX_CALLS: usize = 100;
const COLORS: [&str; 8] = [
    "#c2410c", "#1d4ed8", "#15803d", "#a21caf", "#0f766e", "#b91c1c", "#6d28d9", "#a16207",
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Diner {
    pub id: DinerId,
    #[schema(value_type = String)]
    pub name: Personal,
    pub color: String,
    pub has_left: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CallStatus {
    Open,
    Acked,
    Closed,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ServiceCall {
    pub id: CallId,
    pub diner_id: DinerId,
    pub reason: Option<String>,
    pub status: CallStatus,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl TableSession {
    pub fn present(&self) -> impl Iterator<Item = &Diner> {
        self.diners.iter().filter(|diner| !diner.has_left)
    }

    /// A diner whose visit is still going on.
    pub fn diner(&self, id: DinerId) -> Result<&Diner, Refusal> {
        if self.closed_at.is_some() {
            return Err(Refusal::VisitEnded);
        }
        self.present()
            .find(|diner| diner.id == id)
            .ok_or(Refusal::VisitEnded)
    }

    /// Also true of a diner who has left since.
    pub(super) fn has_joined(&self, id: DinerId) -> bool {
        self.diners.iter().any(|diner| diner.id == id)
    }

    pub fn join(
        &self,
        diner_id: DinerId,
        name: Personal,
        color: Option<&str>,
    ) -> Decision<SessionEvent> {
        self.require_open()?;
        let next_color = COLORS[self.diners.len() % COLORS.len()];
        let color = color.unwrap_or(next_color).to_lowercase();
        if !is_hex_color(&color) {
            return Err(Refusal::invalid("color", "must be written as #rrggbb"));
        }
        if self.diners.len() >= MAX_DINERS {
            return Err(Refusal::SessionFull {
                limit: MAX_DINERS as i64,
                what: "diners",
            });
        }
        Ok(vec![DinerJoined {
            diner_id,
            name,
            color,
        }])
    }

    /// The others no longer wait for them. What they ordered stays on the check.
    pub fn leave(&self, diner_id: DinerId) -> Decision<SessionEvent> {
        let Some(diner) = self.diners.iter().find(|diner| diner.id == diner_id) else {
            return Err(Refusal::not_found("diner", "diner_id"));
        };
        self.require_open()?;
        if diner.has_left {
            return Ok(vec![]);
        }
        Ok(vec![DinerLeft { diner_id }])
    }

    pub fn call(&self, id: CallId) -> Result<&ServiceCall, Refusal> {
        self.calls
            .iter()
            .find(|call| call.id == id)
            .ok_or_else(|| Refusal::not_found("service call", "id"))
    }

    pub fn unclosed_call(&self) -> Option<&ServiceCall> {
        self.calls
            .last()
            .filter(|call| call.status != CallStatus::Closed)
    }

    /// A table has one call at a time. Calling again changes nothing.
    pub fn call_waiter(
        &self,
        id: CallId,
        diner_id: DinerId,
        reason: Option<&str>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let mut faults = Faults::default();
        let reason = faults.text("reason", reason, MAX_NOTES);
        faults.finish()?;
        if self.unclosed_call().is_some() {
            return Ok(vec![]);
        }
        if self.calls.len() >= MAX_CALLS {
            return Err(Refusal::SessionFull {
                limit: MAX_CALLS as i64,
                what: "calls",
            });
        }

        let call = ServiceCall {
            id,
            diner_id,
            reason,
            status: CallStatus::Open,
            created_at: at,
            updated_at: at,
        };
        Ok(vec![WaiterCalled { call }])
    }

    /// A call only moves forward, so a late answer changes nothing.
    pub fn answer_call(
        &self,
        call_id: CallId,
        to: CallStatus,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let call = self.call(call_id)?;
        if call.status >= to {
            return Ok(vec![]);
        }
        match to {
            CallStatus::Closed => Ok(vec![CallClosed { call_id, at }]),
            _ => Ok(vec![CallAcknowledged { call_id, at }]),
        }
    }
}

fn is_hex_color(text: &str) -> bool {
    let Some(digits) = text.strip_prefix('#') else {
        return false;
    };
    digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}
