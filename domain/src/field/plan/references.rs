//! Finds and checks what an expression refers to: fields, lists, datasets and patterns.

use super::{Plan, compile_pattern};
use crate::field::Expression::{self, *};

const MAX_PATTERNS: usize = 200;

/// What surrounds a part of an expression.
#[derive(Clone, Copy, Default)]
pub(super) struct Context {
    /// It is in a filter, a step or `indexed-repeat()`, any of which can reach other rows.
    selects_rows: bool,
    /// The enclosing filter tests the form's fields, and not the rows of a list.
    filters_fields: bool,
}

impl Context {
    fn is_path_to_fields(self, path: &Expression) -> bool {
        let mut start = path;
        while let Filter { of, .. } | Step { of, .. } = start {
            start = of;
        }
        match start {
            Field { .. } | Row { .. } => true,
            Item => self.filters_fields,
            _ => false,
        }
    }
}

impl Plan {
    /// Collects an expression's field references in `referenced`. Also records the lists that it
    /// reads, and compiles its patterns.
    pub(super) fn resolve(
        &mut self,
        slot: usize,
        expression: &Expression,
        mut context: Context,
        referenced: &mut Vec<usize>,
    ) -> Result<(), String> {
        let mut parts = expression.parts();
        match expression {
            Field { name } => self.resolve_field(slot, name, context, referenced)?,
            Step { of, name } if context.is_path_to_fields(of) => {
                context.selects_rows = true;
                self.resolve_field(slot, name, context, referenced)?;
            }
            Filter { of, .. } => {
                context.selects_rows = true;
                context.filters_fields = context.is_path_to_fields(of);
            }
            List { name } => {
                self.slots[slot].reads.insert(name.clone());
            }
            Call { name, args } => match (name.as_str(), &args[..]) {
                ("indexed-repeat", _) => context.selects_rows = true,
                ("pulldata", [Text { value }, ..]) => {
                    self.slots[slot].reads.insert(value.clone());
                }
                ("jr:choice-name", [_, Field { name }]) if self.by_name.contains_key(name) => {
                    let mut in_labels = self.slots_in_labels(name);
                    in_labels.extend(self.slots_that_pick_a_label(name));
                    referenced.extend(in_labels.into_iter().filter(|other| *other != slot));
                    // The second argument only says which list to use. Its answer is not read.
                    parts.truncate(1);
                }
                ("last-saved", [Text { value }]) if !self.by_name.contains_key(value) => {
                    return Err(format!(
                        "names ${{last-saved#{value}}}, and {value} is not a field"
                    ));
                }
                ("regex", [_, Text { value }]) => self.add_pattern(value)?,
                _ => {}
            },
            _ => {}
        }

        for part in parts {
            self.resolve(slot, part, context, referenced)?;
        }
        Ok(())
    }

    fn resolve_field(
        &self,
        slot: usize,
        name: &str,
        context: Context,
        referenced: &mut Vec<usize>,
    ) -> Result<(), String> {
        let Some(&other) = self.by_name.get(name) else {
            return Err(format!("names ${{{name}}}, which is not a field"));
        };

        // Rows are evaluated in order, so a field may read itself in other rows without a cycle.
        let is_in_group = self.slots[slot].group().is_some();
        let is_itself_in_other_rows = other == slot && is_in_group && context.selects_rows;
        if !is_itself_in_other_rows {
            referenced.push(other);
        }
        Ok(())
    }

    /// The slots whose answers appear in the labels of a field's choices.
    fn slots_in_labels(&self, field: &str) -> Vec<usize> {
        let list = self.slot(field).and_then(|slot| slot.field.text("list"));
        let Some(names) = list.and_then(|list| self.label_references.get(list)) else {
            return vec![];
        };
        names
            .iter()
            .filter_map(|name| self.by_name.get(name).copied())
            .collect()
    }

    /// Where two choices may share a name, the slots that the field's filter reads to tell them apart.
    fn slots_that_pick_a_label(&self, field: &str) -> Vec<usize> {
        let Some(slot) = self.slot(field) else {
            return vec![];
        };
        let may_repeat_names = slot
            .field
            .text("list")
            .is_none_or(|list| self.ambiguous_lists.contains(list));
        let filter = slot
            .field
            .text("choice_filter")
            .filter(|_| may_repeat_names);
        let Some(Ok(filter)) = filter.map(|text| Expression::parse(text, true)) else {
            return vec![];
        };
        let names = filter.field_names().into_iter();
        names
            .filter_map(|name| self.by_name.get(name).copied())
            .collect()
    }

    fn add_pattern(&mut self, text: &str) -> Result<(), String> {
        if self.patterns.contains_key(text) {
            return Ok(());
        }
        if self.patterns.len() >= MAX_PATTERNS {
            return Err(format!(
                "takes the form past {MAX_PATTERNS} different patterns"
            ));
        }
        self.patterns.insert(text.into(), compile_pattern(text)?);
        Ok(())
    }
}
