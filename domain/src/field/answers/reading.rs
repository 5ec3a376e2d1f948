//! From `fill_json` to a sheet, with each answer checked against its class.

use std::sync::Arc;

use serde_json::{Value, json};
use uuid::Uuid;

use super::{Answer, Answers, Attachment, Fill, Incoming, Row, Sheet, without_objects};
use crate::field::scalar::yes_or_no;
use crate::field::{Class, Plan, Rule, Scalar, Slot, Version};
use crate::{Fault, Refusal};

const MAX_ANSWERS: usize = 200_000;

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
        let mut reader = Reader {
            sheet: Sheet::default(),
            plan: self.plan(),
            held,
        };
        reader.add_row(None, 0, 1, String::new())?;

        for answer @ (page_id, values) in fill {
            let path = format!("fill_json.{page_id}");
            match (self.find_page_id(page_id), values.as_object()) {
                (Some(page), Some(values)) => reader.read_row(0, page, values)?,
                _ if !is_answer(&answer) => {}
                (None, _) => reader.add_misplaced(path, "is not a page of this version", values),
                (_, None) => reader.add_misplaced(path, "must be an object", values),
            }
        }
        Ok(reader.sheet)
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

    /// Removes the results that the server works out, at any depth.
    pub fn remove_calculated(&self, answers: &mut Answers) {
        answers.retain(|name, _| {
            !self
                .plan()
                .slot(name)
                .is_some_and(Slot::is_calculated_by_server)
        });
        for rows in answers.values_mut().filter_map(Value::as_array_mut) {
            for row in rows.iter_mut().filter_map(Value::as_object_mut) {
                self.remove_calculated(row);
            }
        }
    }

    fn find_page_id(&self, text: &str) -> Option<Uuid> {
        let id = text.parse::<Uuid>().ok()?;
        let page = self.pages.iter().find(|page| page.id.0 == id)?;
        Some(page.id.0)
    }
}

struct Reader<'a> {
    sheet: Sheet,
    plan: &'a Plan,
    held: &'a [Attachment],
}

impl Reader<'_> {
    fn add_misplaced(&mut self, field: String, message: &str, value: &Value) {
        let fault = Fault {
            field,
            message: message.into(),
        };
        self.sheet.misplaced.push((fault, without_objects(value)));
    }

    fn add_row(
        &mut self,
        group: Option<usize>,
        parent: usize,
        position: usize,
        path: String,
    ) -> Result<usize, Refusal> {
        let width = self.plan.members(group).len();
        self.sheet.size += width.max(1);
        if self.sheet.size > MAX_ANSWERS {
            return Err(Refusal::invalid(
                path,
                format_args!("takes the entry past {MAX_ANSWERS} fields, counting every row's"),
            ));
        }
        self.sheet.rows.push(Row {
            group,
            parent,
            position,
            is_beyond_count: false,
            path,
            answers: vec![Answer::default(); width],
        });
        Ok(self.sheet.rows.len() - 1)
    }

    /// By its name, or by the one that it had in the system that the form was migrated from.
    fn find_slot(&self, row: usize, page: Uuid, name: &str) -> Option<usize> {
        let group = self.sheet.rows[row].group;
        let is_in_this_row = |slot: &usize| {
            let slot = &self.plan.slots[*slot];
            slot.page.0 == page && slot.group() == group
        };
        let named = self.plan.by_name.get(name).copied().filter(is_in_this_row);
        named.or_else(|| {
            let mut members = self
                .plan
                .members(group)
                .iter()
                .copied()
                .filter(is_in_this_row);
            members.find(|slot| self.plan.slots[*slot].field.text("former_name") == Some(name))
        })
    }

    fn read_row(&mut self, row: usize, page: Uuid, values: &Answers) -> Result<(), Refusal> {
        let plan = self.plan;
        for sent @ (name, value) in values {
            // In an XLSForm, a row counts even if it is blank.
            let has_rows = plan.follows_odk
                && value
                    .as_array()
                    .is_some_and(|rows| rows.iter().any(Value::is_object));
            let is_group = || {
                plan.slot(name)
                    .is_some_and(|slot| slot.field.class == Class::Group)
            };
            if !(is_answer(&sent) || has_rows && is_group()) {
                continue;
            }
            let Some(slot) = self.find_slot(row, page, name) else {
                self.add_unknown_field(row, page, name, value);
                continue;
            };
            if !self.sheet.answer(plan, row, slot).is_empty() {
                self.add_misplaced(self.sheet.path(plan, row, slot), "is answered twice", value);
                continue;
            }

            let definition = &plan.slots[slot];
            let answer = match definition.field.class {
                Class::Note => unused(value),
                Class::Calc if definition.is_calculated_by_server() => unused(value),
                Class::Calc => checked(
                    definition
                        .field
                        .check(value)
                        .map(|sent| typed_result(definition, &sent)),
                    value,
                ),
                Class::Group => self.read_group(row, slot, value)?,
                class if class.is_attachment() => self.read_attachment(definition, value),
                _ => checked(definition.field.check(value), value),
            };
            *self.sheet.answer_mut(plan, row, slot) = answer;
        }
        Ok(())
    }

    fn add_unknown_field(&mut self, row: usize, page: Uuid, name: &str, value: &Value) {
        if row == 0 {
            self.add_misplaced(
                format!("fill_json.{page}.{name}"),
                "is not a field of this page",
                value,
            );
        } else {
            let path = format!("{}.{name}", self.sheet.rows[row].path);
            self.add_misplaced(path, "is not a field of this group", value);
        }
    }

    fn read_attachment(&self, slot: &Slot, value: &Value) -> Answer {
        if self
            .held
            .iter()
            .any(|attachment| json!(attachment) == *value)
        {
            return checked(Ok(value.clone()), value);
        }
        match Incoming::read(&slot.field, value) {
            Ok(incoming) => Answer {
                value: incoming.stand_in(),
                incoming: Some(Arc::new(incoming)),
                ..Answer::default()
            },
            Err(message) => checked(Err(message), value),
        }
    }

    /// An XLSForm keeps its blank rows. Another form drops them, but a group with a `count` matches rows by position,
    /// so it drops only those at its end.
    fn read_group(&mut self, row: usize, slot: usize, value: &Value) -> Result<Answer, Refusal> {
        let group = &self.plan.slots[slot];
        let sent = match value {
            Value::Array(rows) => rows.as_slice(),
            single_row => std::slice::from_ref(single_row),
        };
        if sent
            .iter()
            .any(|values| !values.is_object() && !is_blank(values))
        {
            return Ok(checked(
                Err("must be a list of rows, each an object".into()),
                value,
            ));
        }
        let keep_blanks_before = if self.plan.follows_odk {
            sent.len()
        } else if group.rules.contains_key(&Rule::Count) {
            sent.iter().rposition(|row| !is_blank(row)).unwrap_or(0)
        } else {
            0
        };

        let mut rows = Vec::new();
        for (n, values) in sent.iter().enumerate() {
            if is_blank(values) && n >= keep_blanks_before {
                continue;
            }
            let path = format!("{}[{n}]", self.sheet.path(self.plan, row, slot));
            let child = self.add_row(Some(slot), row, rows.len() + 1, path)?;
            if let Some(values) = values.as_object() {
                self.read_row(child, group.page.0, values)?;
            }
            rows.push(child);
        }
        Ok(Answer {
            rows,
            ..Answer::default()
        })
    }
}

fn unused(sent: &Value) -> Answer {
    Answer {
        unused: without_objects(sent),
        ..Answer::default()
    }
}

fn checked(result: Result<Value, String>, sent: &Value) -> Answer {
    match result {
        Ok(value) => Answer {
            value,
            ..Answer::default()
        },
        Err(message) => Answer {
            fault: Some(message),
            ..unused(sent)
        },
    }
}

/// Some clients write every result as text.
fn typed_result(slot: &Slot, sent: &Value) -> Value {
    let Some(text) = sent.as_str() else {
        return sent.clone();
    };
    if slot.is_numeric
        && let Ok(number) = text.parse()
    {
        return Scalar::Number(number).into_answer();
    }
    match yes_or_no(text) {
        Some(value) if slot.gives_boolean => value.into(),
        _ => sent.clone(),
    }
}
