//! The labels of an entry's choices, for exports.

use std::cell::Cell;
use std::collections::HashMap;

use serde_json::Value;

use super::clock::Clock;
use super::evaluation::Scope;
use super::{
    Answers, Attachment, Class, Expression, Field, Grid, Grids, LocalTime, Scalar, Version,
};

impl Version {
    /// A field's own list, or else each version of its dataset.
    pub fn choice_lists<'a>(&'a self, field: &Field, grids: &'a Grids) -> Vec<&'a Grid> {
        if let Some(list) = field.text("list").and_then(|list| self.lists.get(list)) {
            return vec![list];
        }
        let versions = field.source().and_then(|source| grids.get(&source.id()?));
        versions.into_iter().flatten().map(|grid| &**grid).collect()
    }

    /// The label of each chosen key, as its collector saw it: through the field's filter, and with answers filled in.
    ///
    /// They are listed by the answer's path, such as `tallos[1].variedad`. A key with no label stands for itself.
    pub fn labels(
        &self,
        answers: &Answers,
        filled_at: LocalTime,
        grids: &Grids,
        language: Option<&str>,
    ) -> HashMap<String, Vec<String>> {
        let mut labels = HashMap::new();
        let Ok(mut sheet) = self.read(&self.fill(answers.clone()), &Attachment::all_in(answers))
        else {
            return labels;
        };
        let plan = self.plan();
        // These are the stored results, so nothing is calculated again.
        for answer in sheet.rows.iter_mut().flat_map(|row| &mut row.answers) {
            if answer.value.is_null() {
                answer.value = answer.unused.take();
            }
        }

        let steps = Cell::new(0);
        for (row, contents) in sheet.rows.iter().enumerate() {
            for (&slot, answer) in plan.members(contents.group).iter().zip(&contents.answers) {
                let field = &plan.slots[slot].field;
                let keys = match (field.class, &answer.value) {
                    (_, Value::Null) => continue,
                    (Class::Multi, chosen) => Scalar::of(chosen).choices(),
                    (Class::List | Class::Dataset, chosen) => vec![Scalar::of(chosen).text()],
                    _ => continue,
                };
                let scope = Scope {
                    version: self,
                    sheet: &sheet,
                    grids,
                    steps: &steps,
                    today: filled_at,
                    now: filled_at,
                    clock: Clock::new(filled_at, None, plan.follows_odk),
                    entry_id: None,
                    language,
                    row,
                    slot,
                    item: None,
                    item_count: 0,
                };
                let question = Expression::Field {
                    name: field.name.clone(),
                };
                let label = |key: String| match scope.choice_name(&key, &question) {
                    Ok(label) if !label.is_blank() => label.text(),
                    _ => key,
                };
                labels.insert(
                    super::set_aside::without_page(&sheet.path(plan, row, slot)),
                    keys.into_iter().map(label).collect(),
                );
            }
        }
        labels
    }
}
