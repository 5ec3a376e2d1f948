//! What was filled in: read from `fill_json` into rows, and from those into stored answers.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Class, Plan, Rule, Version};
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
        let within = |answer: &Value| match answer {
            Value::Array(rows) => rows
                .iter()
                .filter_map(Value::as_object)
                .flat_map(Self::all_in)
                .collect(),
            answer => Self::deserialize(answer).into_iter().collect::<Vec<_>>(),
        };
        answers.values().flat_map(within).collect()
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
    /// It counts only if the field is shown.
    pub fault: Option<String>,
    pub is_hidden: bool,
    /// A group's rows.
    pub rows: Vec<usize>,
    upload: Option<std::sync::Arc<(String, Vec<u8>)>>,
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
    /// Answers that have no place in the version. They are refused, so that none is dropped in silence.
    pub(super) strays: Vec<Fault>,
    size: usize,
}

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
            strays: vec![],
            size: 0,
        };
        sheet.add_row(plan, None, 0, 1, String::new())?;
        for (page_id, values) in fill.iter().filter(is_answer) {
            let page = page_id
                .parse::<Uuid>()
                .ok()
                .filter(|id| self.pages.iter().any(|page| page.id.0 == *id));
            match (page, values.as_object()) {
                (Some(page), Some(values)) => sheet.read_row(plan, 0, page, values, held)?,
                (None, _) => sheet.stray(
                    format!("fill_json.{page_id}"),
                    "is not a page of this version",
                ),
                _ => sheet.stray(format!("fill_json.{page_id}"), "must be an object"),
            }
        }
        Ok(sheet)
    }

    /// Answers by name, as `fill_json`. One that the version does not have goes on its first page.
    pub fn fill(&self, answers: Answers) -> Fill {
        let mut fill = Fill::new();
        for (name, answer) in answers {
            let page = self
                .plan()
                .slot(&name)
                .map(|slot| slot.page)
                .or(self.pages.first().map(|page| page.id));
            fill.entry(page.unwrap_or_default().to_string())
                .or_insert(json!({}))[name] = answer;
        }
        fill
    }
}

impl Sheet {
    fn stray(&mut self, field: String, message: &str) {
        self.strays.push(Fault {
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
        for (name, value) in values.iter().filter(is_answer) {
            let is_here = |slot: &usize| {
                plan.slots[*slot].page.0 == page
                    && plan.slots[*slot].groups.last().copied() == self.rows[row].group
            };
            let Some(slot) = plan.by_name.get(name).copied().filter(is_here) else {
                let (place, what) = if row == 0 {
                    (&format!("fill_json.{page}"), "page")
                } else {
                    (&self.rows[row].path, "group")
                };
                self.stray(
                    format!("{place}.{name}"),
                    &format!("is not a field of this {what}"),
                );
                continue;
            };
            let field = &plan.slots[slot].field;
            let earlier = self.answer(plan, row, slot);
            let mut answer = Answer::default();
            let checked = match field.class {
                _ if !earlier.value.is_null() || !earlier.rows.is_empty() => Err("is answered twice".into()),
                Class::Note => continue,
                Class::Calc if !plan.slots[slot].unrepeatable.contains(&Rule::Expression) => continue,
                Class::Group => self
                    .read_group(plan, (row, slot), value, held)?
                    .map(|rows| answer.rows = rows)
                    .map(|()| Value::Null),
                class if class.is_attachment() && held.iter().any(|it| json!(it) == *value) => Ok(value.clone()),
                class if class.is_attachment() => field.decode(value).map(
                    |upload| json!({"upload": Uuid::new_v5(&Uuid::nil(), &answer.upload.insert(upload.into()).1)}),
                ),
                _ => field.check(value),
            };
            match checked {
                Ok(value) => answer.value = value,
                Err(message) => answer.fault = Some(message),
            }
            *self.answer_mut(plan, row, slot) = answer;
        }
        Ok(())
    }

    /// Empty rows are dropped. In a group with a `count`, rows are matched by position, so only its last ones are.
    fn read_group(
        &mut self,
        plan: &Plan,
        (row, slot): (usize, usize),
        value: &Value,
        held: &[Attachment],
    ) -> Result<Result<Vec<usize>, String>, Refusal> {
        let group = &plan.slots[slot];
        let sent = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        let in_place = sent
            .iter()
            .rposition(|row| !is_blank(row))
            .filter(|_| group.rules.contains_key(&Rule::Count));
        let mut rows = Vec::new();
        for (n, values) in sent
            .iter()
            .enumerate()
            .filter(|(n, values)| !is_blank(values) || Some(*n) < in_place)
        {
            if !values.is_object() && !is_blank(values) {
                return Ok(Err("must be a list of rows, each an object".into()));
            }
            let child = self.add_row(
                plan,
                Some(slot),
                row,
                rows.len() + 1,
                format!("{}[{n}]", self.path(plan, row, slot)),
            )?;
            values.as_object().map_or(Ok(()), |values| {
                self.read_row(plan, child, group.page.0, values, held)
            })?;
            rows.push(child);
        }
        Ok(Ok(rows))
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
        std::iter::successors(Some(row), |row| (*row > 0).then(|| self.rows[*row].parent))
    }

    /// Stands for what was sent, apart from what the server works out, so it does not change as datasets do.
    pub fn digest(&self, plan: &Plan) -> Uuid {
        let Ok(answers) = self.collect::<std::convert::Infallible>(plan, 0, &mut |_, answer| {
            Ok(answer.value.clone())
        });
        Uuid::new_v5(&Uuid::nil(), Value::from(answers).to_string().as_bytes())
    }

    /// The answers to store. `seal` gives what stands for each secret.
    pub fn answers<E>(
        &self,
        plan: &Plan,
        mut seal: impl FnMut(Secret) -> Result<Value, E>,
    ) -> Result<Answers, E> {
        self.collect(
            plan,
            0,
            &mut |slot, answer| match answer.upload.as_deref() {
                Some((media_type, bytes)) => seal(Secret::Attachment { media_type, bytes }),
                None if slot.is_personal && !slot.field.class.is_attachment() => {
                    seal(Secret::Answer(&answer.value))
                }
                None => Ok(answer.value.clone()),
            },
        )
    }

    fn collect<E>(
        &self,
        plan: &Plan,
        row: usize,
        store: &mut impl FnMut(&super::Slot, &Answer) -> Result<Value, E>,
    ) -> Result<Answers, E> {
        let mut answers = Answers::new();
        for (slot, answer) in plan
            .members(self.rows[row].group)
            .iter()
            .zip(&self.rows[row].answers)
        {
            let slot = &plan.slots[*slot];
            let stored = match &answer.rows[..] {
                _ if answer.is_hidden => continue,
                [] if answer.value.is_null() => continue,
                [] => store(slot, answer)?,
                rows => rows
                    .iter()
                    .map(|row| self.collect(plan, *row, store))
                    .collect::<Result<Vec<_>, E>>()?
                    .into(),
            };
            answers.insert(slot.field.name.clone(), stored);
        }
        Ok(answers)
    }
}
