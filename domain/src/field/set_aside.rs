//! What a device sent, and an entry's answers do not hold.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::answers::{Answer, Secret, Sheet};
use super::scalar::{parse_time, yes_or_no};
use super::{Flag, Plan, Scalar};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SetAside {
    /// Such as `tallos[2].brix`, with rows counted from 0.
    pub path: String,
    /// Sealed, if the field is personal.
    pub value: Value,
    pub reason: SetAsideReason,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SetAsideReason {
    /// By the form's logic, the field was not shown.
    Hidden,
    /// The server calculated something else.
    Recalculated,
    /// It is in a row past its group's count.
    BeyondCount,
    /// It does not fit its field.
    Invalid,
    /// The version has no such question.
    NotAQuestion,
}

impl Sheet {
    /// Call it after validation. `seal` gives what stands for each secret.
    pub fn set_aside<E>(
        &self,
        plan: &Plan,
        mut seal: impl FnMut(Secret) -> Result<Value, E>,
    ) -> Result<Vec<SetAside>, E> {
        let mut all = Vec::new();
        for (number, row) in self.rows.iter().enumerate() {
            for (&slot, answer) in plan.members(row.group).iter().zip(&row.answers) {
                let Some(reason) = self.reason_to_set_aside(number, answer) else {
                    continue;
                };
                let definition = &plan.slots[slot];
                let value = match &answer.unused {
                    Value::Null => answer.stored(definition, &mut seal)?,
                    unused if definition.is_secret() => seal(Secret::Answer(unused))?,
                    unused => unused.clone(),
                };
                all.push(SetAside {
                    path: without_page(&self.path(plan, number, slot)),
                    value,
                    reason,
                });
            }
        }

        // Nothing says whether these are personal, so they are sealed if anything is.
        let has_secrets = plan.slots.iter().any(|slot| slot.is_secret());
        for (fault, value) in &self.misplaced {
            let value = if has_secrets {
                seal(Secret::Answer(value))?
            } else {
                value.clone()
            };
            all.push(SetAside {
                path: without_page(&fault.field),
                value,
                reason: SetAsideReason::NotAQuestion,
            });
        }
        Ok(all)
    }

    /// Those of an entry that has these answers.
    pub fn flags(&self, set_aside: &[SetAside]) -> Vec<Flag> {
        let mut flags = Vec::new();
        if !set_aside.is_empty() {
            flags.push(Flag::AnswersSetAside);
        }
        if self.is_incomplete {
            flags.push(Flag::Incomplete);
        }
        flags
    }

    fn reason_to_set_aside(&self, row: usize, answer: &Answer) -> Option<SetAsideReason> {
        if answer.is_hidden {
            if answer.value.is_null() && answer.unused.is_null() {
                return None;
            }
            let is_beyond_count = self.ancestry(row).any(|row| self.rows[row].is_beyond_count);
            return Some(if is_beyond_count {
                SetAsideReason::BeyondCount
            } else {
                SetAsideReason::Hidden
            });
        }
        if answer.unused.is_null() || agrees(&answer.unused, &answer.value) {
            None
        } else if answer.is_calculated {
            Some(SetAsideReason::Recalculated)
        } else if answer.fault.is_some() {
            Some(SetAsideReason::Invalid)
        } else {
            Some(SetAsideReason::NotAQuestion)
        }
    }
}

/// From `fill_json.<page>.name`.
pub(super) fn without_page(path: &str) -> String {
    path.splitn(3, '.').last().unwrap_or_default().into()
}

/// Whether a device's result is the server's, however each writes it.
fn agrees(sent: &Value, ours: &Value) -> bool {
    let theirs = Scalar::of(sent).text();
    match ours {
        // The second is what Collect gives as the label of no choice.
        Value::Null => theirs == "NaN" || theirs == "[itext:]",
        Value::Bool(ours) => yes_or_no(&theirs) == Some(*ours),
        Value::Number(ours) => {
            let ours = ours.as_f64().unwrap_or(f64::NAN);
            // Two devices' sines and logarithms differ in their last digits.
            let margin = 1e-9 * ours.abs().clamp(1.0, 1e3) + 1e-14 * ours.abs();
            theirs
                .parse::<f64>()
                .is_ok_and(|theirs| (theirs - ours).abs() <= margin)
        }
        _ => {
            let ours = Scalar::of(ours).text();
            theirs == ours || is_same_time(&theirs, &ours)
        }
    }
}

fn is_same_time(a: &str, b: &str) -> bool {
    let Some((a, b)) = parse_time(a).zip(parse_time(b)) else {
        return false;
    };
    match a.instant().zip(b.instant()) {
        Some((a, b)) => a == b,
        None => a.clock() == b.clock(),
    }
}
