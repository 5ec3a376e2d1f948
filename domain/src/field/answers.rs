//! What was filled in: read from `fill_json` into rows, and from those into stored answers.

use std::convert::Infallible;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Class, Plan, Rule, Slot, Version};
use crate::{Fault, Refusal};

const MAX_ANSWERS: usize = 200_000;

/// `fill_json`: answers by page id, then by field name.
pub type Fill = Map<String, Value>;

/// Answers by field name; a group's answer is a list of these. A field with no answer has no key.
pub type Answers = Map<String, Value>;

/// The stored answer of a signature, a photo or a file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Attachment {
    /// The hash of its encrypted bytes.
    pub blob: String,
    pub media_type: String,
    pub bytes: usize,
}

impl Attachment {
    pub fn all_in(answers: &Answers) -> Vec<Self> {
        let mut attachments = Vec::new();
        for answer in answers.values() {
            if let Value::Array(rows) = answer {
                for row in rows.iter().filter_map(Value::as_object) {
                    attachments.extend(Self::all_in(row));
                }
            } else if let Ok(attachment) = Self::deserialize(answer) {
                attachments.push(attachment);
            }
        }
        attachments
    }
}

/// What must not be stored as it is.
pub enum Secret<'a> {
    Answer(&'a Value),
    Attachment {
        media_type: &'a str,
        bytes: &'a [u8],
    },
}

#[derive(Clone, Default)]
pub(super) struct Answer {
    pub value: Value,
    /// Reported only if the field is shown.
    pub fault: Option<String>,
    pub is_hidden: bool,
    /// A group's rows.
    pub rows: Vec<usize>,
    upload: Option<Arc<Upload>>,
}

/// An attachment that came in this request, and is not stored yet.
struct Upload {
    media_type: String,
    bytes: Vec<u8>,
}

impl Answer {
    pub(super) fn is_empty(&self) -> bool {
        self.value.is_null() && self.rows.is_empty()
    }

    fn checked(result: Result<Value, String>) -> Self {
        match result {
            Ok(value) => Self {
                value,
                ..Self::default()
            },
            Err(message) => Self::invalid(message),
        }
    }

    fn invalid(message: impl Into<String>) -> Self {
        Self {
            fault: Some(message.into()),
            ..Self::default()
        }
    }

    fn attachment(slot: &Slot, value: &Value, held: &[Attachment]) -> Self {
        let is_stored = held.iter().any(|attachment| json!(attachment) == *value);
        if is_stored {
            return Self::checked(Ok(value.clone()));
        }

        let (media_type, bytes) = match slot.field.decode(value) {
            Ok(decoded) => decoded,
            Err(message) => return Self::invalid(message),
        };
        // The hash stands in for the bytes, so that the sheet's digest covers them.
        let hash = Uuid::new_v5(&Uuid::nil(), &bytes);
        Self {
            value: json!({"upload": hash}),
            upload: Some(Arc::new(Upload { media_type, bytes })),
            ..Self::default()
        }
    }
}

#[derive(Clone)]
pub(super) struct Row {
    pub group: Option<usize>,
    pub parent: usize,
    /// From 1, among the rows that are kept.
    pub position: usize,
    /// Its place in the request.
    path: String,
    pub answers: Vec<Answer>,
}

/// One entry's answers. Row 0 holds the fields that are in no group.
#[derive(Clone)]
pub struct Sheet {
    pub(super) rows: Vec<Row>,
    /// Answers that match no field of the version. They are refused rather than silently dropped.
    pub(super) misplaced: Vec<Fault>,
    /// The number of fields in all rows, limited by [`MAX_ANSWERS`].
    size: usize,
}

/// Keys that start with `__` are the client's own state.
fn is_answer((key, value): &(&String, &Value)) -> bool {
    !key.starts_with("__") && !is_blank(value)
}

fn is_blank(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().all(is_blank),
        Value::Object(answers) => !answers.iter().any(|answer| is_answer(&answer)),
        value => value.is_null() || value == "",
    }
}

impl Version {
    /// `held` are the entry's own attachments, which a revision may name instead of sending them again.
    pub fn read(&self, fill: &Fill, held: &[Attachment]) -> Result<Sheet, Refusal> {
        let plan = self.plan();
        let mut sheet = Sheet {
            rows: vec![],
            misplaced: vec![],
            size: 0,
        };
        sheet.add_row(plan, None, 0, 1, String::new())?;
        for (page_id, values) in fill.iter().filter(is_answer) {
            let path = format!("fill_json.{page_id}");
            let Some(page) = self.find_page_id(page_id) else {
                sheet.add_misplaced(path, "is not a page of this version");
                continue;
            };
            let Some(values) = values.as_object() else {
                sheet.add_misplaced(path, "must be an object");
                continue;
            };
            sheet.read_row(plan, 0, page, values, held)?;
        }
        Ok(sheet)
    }

    /// Answers by name, as `fill_json`. One that the version does not have goes on its first page.
    pub fn fill(&self, answers: Answers) -> Fill {
        let first_page = self.pages.first().map(|page| page.id).unwrap_or_default();
        let mut fill = Fill::new();
        for (name, answer) in answers {
            let page = self.plan().slot(&name).map_or(first_page, |slot| slot.page);
            let page_answers = fill.entry(page.to_string()).or_insert(json!({}));
            page_answers[name] = answer;
        }
        fill
    }

    fn find_page_id(&self, text: &str) -> Option<Uuid> {
        let id = text.parse::<Uuid>().ok()?;
        let page = self.pages.iter().find(|page| page.id.0 == id)?;
        Some(page.id.0)
    }
}

impl Sheet {
    fn add_misplaced(&mut self, field: String, message: &str) {
        self.misplaced.push(Fault {
            field,
            message: message.into(),
        });
    }

    fn add_row(
        &mut self,
        plan: &Plan,
        group: Option<usize>,
        parent: usize,
        position: usize,
        path: String,
    ) -> Result<usize, Refusal> {
        let width = plan.members(group).len();
        self.size += width;
        if self.size > MAX_ANSWERS {
            return Err(Refusal::invalid(
                path,
                format_args!("takes the entry past {MAX_ANSWERS} fields, counting every row's"),
            ));
        }
        self.rows.push(Row {
            group,
            parent,
            position,
            path,
            answers: vec![Answer::default(); width],
        });
        Ok(self.rows.len() - 1)
    }

    fn read_row(
        &mut self,
        plan: &Plan,
        row: usize,
        page: Uuid,
        values: &Answers,
        held: &[Attachment],
    ) -> Result<(), Refusal> {
        let group = self.rows[row].group;
        for (name, value) in values.iter().filter(is_answer) {
            let is_in_this_row = |slot: &usize| {
                let slot = &plan.slots[*slot];
                slot.page.0 == page && slot.group() == group
            };
            let Some(slot) = plan.by_name.get(name).copied().filter(is_in_this_row) else {
                self.add_unknown_field(row, page, name);
                continue;
            };

            let definition = &plan.slots[slot];
            let is_repeated = !self.answer(plan, row, slot).is_empty();
            let answer = match definition.field.class {
                _ if is_repeated => Answer::invalid("is answered twice"),
                Class::Note => continue,
                // The server recalculates it, so the value that was sent is ignored.
                Class::Calc if definition.is_repeatable(Rule::Expression) => continue,
                Class::Group => self.read_group(plan, row, slot, value, held)?,
                class if class.is_attachment() => Answer::attachment(definition, value, held),
                _ => Answer::checked(definition.field.check(value)),
            };
            *self.answer_mut(plan, row, slot) = answer;
        }
        Ok(())
    }

    fn add_unknown_field(&mut self, row: usize, page: Uuid, name: &str) {
        if row == 0 {
            let path = format!("fill_json.{page}.{name}");
            self.add_misplaced(path, "is not a field of this page");
        } else {
            let path = format!("{}.{name}", self.rows[row].path);
            self.add_misplaced(path, "is not a field of this group");
        }
    }

    /// Drops blank rows. A group with a `count` matches rows by position, so it drops only the
    /// blank rows at its end.
    fn read_group(
        &mut self,
        plan: &Plan,
        row: usize,
        slot: usize,
        value: &Value,
        held: &[Attachment],
    ) -> Result<Answer, Refusal> {
        let group = &plan.slots[slot];
        let sent = match value {
            Value::Array(rows) => rows.as_slice(),
            single_row => std::slice::from_ref(single_row),
        };
        let keep_blanks_before = if group.rules.contains_key(&Rule::Count) {
            sent.iter().rposition(|row| !is_blank(row)).unwrap_or(0)
        } else {
            0
        };

        let mut rows = Vec::new();
        for (n, values) in sent.iter().enumerate() {
            if is_blank(values) && n >= keep_blanks_before {
                continue;
            }
            if !values.is_object() && !is_blank(values) {
                return Ok(Answer::invalid("must be a list of rows, each an object"));
            }

            let path = format!("{}[{n}]", self.path(plan, row, slot));
            let child = self.add_row(plan, Some(slot), row, rows.len() + 1, path)?;
            if let Some(values) = values.as_object() {
                self.read_row(plan, child, group.page.0, values, held)?;
            }
            rows.push(child);
        }
        Ok(Answer {
            rows,
            ..Answer::default()
        })
    }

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

    /// A hash of what was sent. It leaves out what the server calculates, so it does not change
    /// when a dataset does.
    pub fn digest(&self, plan: &Plan) -> Uuid {
        let mut as_sent = |_: &Slot, answer: &Answer| Ok::<_, Infallible>(answer.value.clone());
        let Ok(answers) = self.collect(plan, 0, &mut as_sent);
        let json = Value::from(answers).to_string();
        Uuid::new_v5(&Uuid::nil(), json.as_bytes())
    }

    /// The answers to store. `seal` gives what stands for each secret.
    pub fn answers<E>(
        &self,
        plan: &Plan,
        mut seal: impl FnMut(Secret) -> Result<Value, E>,
    ) -> Result<Answers, E> {
        let mut store = |slot: &Slot, answer: &Answer| {
            if let Some(Upload { media_type, bytes }) = answer.upload.as_deref() {
                seal(Secret::Attachment { media_type, bytes })
            } else if slot.is_personal && !slot.field.class.is_attachment() {
                seal(Secret::Answer(&answer.value))
            } else {
                Ok(answer.value.clone())
            }
        };
        self.collect(plan, 0, &mut store)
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
