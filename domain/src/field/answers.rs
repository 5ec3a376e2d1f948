//! What was filled in: read from `fill_json` into rows, and from those into stored answers.

mod attachments;
mod reading;

use std::convert::Infallible;
use std::sync::Arc;

use serde_json::{Map, Value};
use uuid::Uuid;

pub use self::attachments::Attachment;
use self::attachments::Incoming;
use super::{Plan, Scalar, Slot};
use crate::Fault;

/// `fill_json`: answers by page id, then by field name.
pub type Fill = Map<String, Value>;

/// Answers by field name; a group's answer is a list of these. A field with no answer has no key.
pub type Answers = Map<String, Value>;

/// What must not be stored as it is.
pub enum Secret<'a> {
    Answer(&'a Value),
    Attachment {
        media_type: &'a str,
        bytes: &'a [u8],
    },
    /// An attachment whose bytes are uploaded after the entry.
    Upload {
        sha256: &'a [u8; 32],
        media_type: &'a str,
        bytes: usize,
    },
}

#[derive(Clone, Default)]
pub(super) struct Answer {
    pub value: Value,
    /// What was sent, where `value` is not that. It is never an object, which could pass for a sealed value.
    pub unused: Value,
    /// A `calc`'s result, which says more than its stored form: an infinity, or a date with its time.
    pub result: Option<Scalar>,
    pub is_calculated: bool,
    /// Reported only if the field is shown.
    pub fault: Option<String>,
    pub is_hidden: bool,
    /// A group's rows.
    pub rows: Vec<usize>,
    incoming: Option<Arc<Incoming>>,
}

impl Answer {
    pub(super) fn is_empty(&self) -> bool {
        self.value.is_null() && self.rows.is_empty()
    }

    /// Puts the server's result in place of what was sent.
    pub(super) fn replace(&mut self, value: Value) {
        let sent = std::mem::replace(&mut self.value, value);
        if !sent.is_null() {
            self.unused = without_objects(&sent);
        }
        self.incoming = None;
        self.is_calculated = true;
        self.fault = None;
    }

    /// Its value as it is stored. `seal` gives what stands for a secret.
    pub(super) fn stored<E>(
        &self,
        slot: &Slot,
        seal: &mut impl FnMut(Secret) -> Result<Value, E>,
    ) -> Result<Value, E> {
        if let Some(incoming) = &self.incoming {
            seal(incoming.secret())
        } else if slot.is_personal && !slot.field.class.is_attachment() {
            seal(Secret::Answer(&self.value))
        } else {
            Ok(self.value.clone())
        }
    }
}

/// A value that holds an object becomes its JSON text.
fn without_objects(value: &Value) -> Value {
    let is_nested = |item: &Value| item.is_object() || item.is_array();
    let is_flat = match value {
        Value::Array(items) => !items.iter().any(is_nested),
        value => !value.is_object(),
    };
    if is_flat {
        value.clone()
    } else {
        value.to_string().into()
    }
}

#[derive(Clone)]
pub(super) struct Row {
    pub group: Option<usize>,
    pub parent: usize,
    /// From 1, among the rows that are kept.
    pub position: usize,
    pub is_beyond_count: bool,
    /// Its place in the request.
    path: String,
    pub answers: Vec<Answer>,
}

/// One entry's answers. Row 0 holds the fields that are in no group.
#[derive(Clone, Default)]
pub struct Sheet {
    pub(super) rows: Vec<Row>,
    /// Answers that match no field of the version. They are refused or set aside, and never silently dropped.
    pub(super) misplaced: Vec<(Fault, Value)>,
    /// Whether it was accepted although it breaks the form's rules.
    pub is_incomplete: bool,
    /// The number of fields in all rows.
    size: usize,
}

impl Sheet {
    pub(super) fn path(&self, plan: &Plan, row: usize, slot: usize) -> String {
        let name = &plan.slots[slot].field.name;
        let page = plan.slots[slot].page;
        if row == 0 {
            format!("fill_json.{page}.{name}")
        } else {
            format!("{}.{name}", self.rows[row].path)
        }
    }

    pub(super) fn answer(&self, plan: &Plan, row: usize, slot: usize) -> &Answer {
        &self.rows[row].answers[plan.slots[slot].place]
    }

    pub(super) fn answer_mut(&mut self, plan: &Plan, row: usize, slot: usize) -> &mut Answer {
        &mut self.rows[row].answers[plan.slots[slot].place]
    }

    /// A row, and then those that hold it, up to row 0.
    pub(super) fn ancestry(&self, row: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(row), |&row| match row {
            0 => None,
            _ => Some(self.rows[row].parent),
        })
    }

    /// A hash of what a person answered. It leaves out calculations, and the order in which choices were picked.
    pub fn digest(&self, plan: &Plan) -> Uuid {
        self.hash(plan, |slot, answer| slot.field.in_list_order(&answer.value))
    }

    /// A hash of everything that was sent. Neither digest changes when a dataset does.
    pub fn exact_digest(&self, plan: &Plan) -> Uuid {
        let unused = self
            .rows
            .iter()
            .flat_map(|row| &row.answers)
            .map(|answer| &answer.unused);
        let misplaced = self.misplaced.iter().map(|(_, value)| value);
        let others: Value = unused
            .chain(misplaced)
            .filter(|value| !value.is_null())
            .cloned()
            .collect();
        let answers = self.hash(plan, |_, answer| answer.value.clone());
        Uuid::new_v5(&answers, others.to_string().as_bytes())
    }

    /// What was sent, in its stored form but unsealed, and without what the server calculates.
    pub fn as_sent(&self, plan: &Plan) -> Answers {
        self.map(plan, |_, answer| answer.value.clone())
    }

    fn hash(&self, plan: &Plan, value_of: impl Fn(&Slot, &Answer) -> Value) -> Uuid {
        let json = Value::from(self.map(plan, value_of)).to_string();
        Uuid::new_v5(&Uuid::nil(), json.as_bytes())
    }

    fn map(&self, plan: &Plan, value_of: impl Fn(&Slot, &Answer) -> Value) -> Answers {
        let mut infallibly =
            |slot: &Slot, answer: &Answer| Ok::<_, Infallible>(value_of(slot, answer));
        let Ok(answers) = self.collect(plan, 0, &mut infallibly);
        answers
    }

    /// The answers to store. `seal` gives what stands for each secret.
    pub fn answers<E>(
        &self,
        plan: &Plan,
        mut seal: impl FnMut(Secret) -> Result<Value, E>,
    ) -> Result<Answers, E> {
        self.collect(plan, 0, &mut |slot, answer| answer.stored(slot, &mut seal))
    }

    fn collect<E>(
        &self,
        plan: &Plan,
        row: usize,
        store: &mut impl FnMut(&Slot, &Answer) -> Result<Value, E>,
    ) -> Result<Answers, E> {
        let row = &self.rows[row];
        let mut answers = Answers::new();
        for (slot, answer) in plan.members(row.group).iter().zip(&row.answers) {
            if answer.is_hidden || answer.is_empty() {
                continue;
            }

            let slot = &plan.slots[*slot];
            let stored = if answer.rows.is_empty() {
                store(slot, answer)?
            } else {
                let mut children = Vec::new();
                for child in &answer.rows {
                    children.push(self.collect(plan, *child, store)?);
                }
                children.into()
            };
            answers.insert(slot.field.name.clone(), stored);
        }
        Ok(answers)
    }
}
