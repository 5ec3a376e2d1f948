//! A field's choices: the rows that have a key, which of them its filter lets through, and their labels.

use super::{Node, Result, Scope};
use crate::field::{Expression, Grid, Rule, Scalar, Slot};

type Choice<'a> = (&'a Grid, usize);

impl<'a> Scope<'a> {
    /// The rows that have a key, in a field's list or dataset. `None` for a field that has only `items`.
    pub fn choices(&self, slot: &Slot, key: &str) -> Option<Vec<Choice<'a>>> {
        let source = slot.field.source();
        let grids = match &source {
            Some(source) => self.dataset(source.id()),
            None => self.lists(slot.field.text("list")?),
        };
        let source = source.unwrap_or_default();

        let mut rows = Vec::new();
        for grid in grids {
            let [key_column, _] = source.columns(grid);
            for row in grid.rows_with(key_column, key) {
                rows.push((grid, *row));
            }
        }
        Some(rows)
    }

    /// The first of these rows that the filter of this scope's field lets through.
    pub fn first_offered(&self, rows: &[Choice<'a>]) -> Result<Option<Choice<'a>>> {
        let Some(filter) = self.version.plan().slots[self.slot]
            .rules
            .get(&Rule::ChoiceFilter)
        else {
            return Ok(rows.first().copied());
        };
        for &(grid, row) in rows {
            let scope = Scope {
                item: Some((Node::Choice(grid, row), row + 1)),
                item_count: grid.rows.len(),
                ..*self
            };
            if scope.value(filter)?.holds() {
                return Ok(Some((grid, row)));
            }
        }
        Ok(None)
    }

    pub fn choice_name(&self, key: &str, field: &Expression) -> Result<Scalar> {
        let Some(number) = self.slot_of(field) else {
            return Ok(Scalar::EMPTY);
        };
        let slot = &self.version.plan().slots[number];
        let Some(rows) = self.choices(slot, key) else {
            return Ok(Scalar::Text(key.into()));
        };

        // A filter that itself asks for a label would be evaluated without end.
        let filter = slot.rules.get(&Rule::ChoiceFilter);
        let can_filter = filter.is_some_and(|filter| !filter.calls(&["jr:choice-name"]));
        let mut chosen = rows.first().copied();
        if rows.len() > 1
            && can_filter
            && let Some(&Node::Answer { row, slot }) =
                self.field_nodes(number, &[self.row], &[])?.first()
        {
            let at_field = Scope { row, slot, ..*self };
            chosen = at_field.first_offered(&rows)?.or(chosen);
        }
        let Some((grid, row)) = chosen else {
            return Ok(Scalar::EMPTY);
        };

        let source = slot.field.source();
        let label = grid.label(
            row,
            source.clone().unwrap_or_default().columns(grid)[1],
            self.language,
        );
        // A dataset's labels are unknown at publishing, when the evaluation order is fixed. So only
        // the labels of the form's own lists may refer to other answers.
        if source.is_some() {
            Ok(Scalar::Text(label.into()))
        } else {
            self.fill_in(label).map(Scalar::Text)
        }
    }
}
