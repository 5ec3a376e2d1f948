//! Resolves the paths in an expression to nodes: answers, rows of groups, and rows of lists.

use super::{Node, Result, Scope};
use crate::field::Expression::{self, *};
use crate::field::{Class, Scalar};

/// A group and a row number, as given to `indexed-repeat()`.
pub(super) struct SelectedRow {
    pub(super) group: Option<usize>,
    /// From 1.
    pub(super) position: f64,
}

impl<'a> Scope<'a> {
    pub(super) fn nodes(&self, expression: &Expression) -> Result<Vec<Node<'a>>> {
        let item = self.item.map(|(node, _)| node);
        let nodes = match expression {
            Own => vec![Node::Answer {
                row: self.row,
                slot: self.slot,
            }],
            Item => Vec::from_iter(item),
            Row { up } => match self.sheet.ancestry(self.row).nth(*up) {
                Some(row) => vec![Node::Row(row)],
                None => vec![],
            },
            Field { .. } => {
                let mut context_rows = vec![self.row];
                if let Some(row) = item.and_then(Node::row) {
                    context_rows.push(row);
                }
                match self.slot_of(expression) {
                    Some(slot) => self.field_nodes(slot, &context_rows, &[])?,
                    None => vec![],
                }
            }
            List { name } => self.list_nodes(name),
            Filter { of, test } => self.filter(of, test)?,
            Step { of, name } => {
                let mut children = Vec::new();
                for parent in self.nodes(of)? {
                    children.extend(self.step(parent, name)?);
                }
                children
            }
            Call { name, args } if name == "randomize" => self.nodes(&args[0])?,
            Number { .. } | Text { .. } | Call { .. } => vec![],
        };
        self.spend(1 + nodes.len())?;
        Ok(nodes)
    }

    /// A field's answers, or a group's rows, unless they are hidden.
    ///
    /// In each enclosing group it takes the `selected` row, or else the row that contains one of
    /// `context_rows`, or else every row.
    pub(super) fn field_nodes(
        &self,
        slot: usize,
        context_rows: &[usize],
        selected: &[SelectedRow],
    ) -> Result<Vec<Node<'a>>> {
        let plan = self.version.plan();
        let mut rows = vec![0];
        for &group in &plan.slots[slot].groups {
            let selection = selected.iter().find(|row| row.group == Some(group));
            rows = if let Some(selection) = selection {
                self.child_rows_at(&rows, group, selection.position)
            } else if let Some(row) = self.enclosing_row(&rows, group, context_rows) {
                vec![row]
            } else {
                self.child_rows(&rows, group)
            };
            self.spend(rows.len())?;
        }
        rows.retain(|row| !self.sheet.answer(plan, *row, slot).is_hidden);

        if plan.slots[slot].field.class == Class::Group {
            let children = self.child_rows(&rows, slot);
            return Ok(children.into_iter().map(Node::Row).collect());
        }
        let answers = rows.into_iter().map(|row| Node::Answer { row, slot });
        Ok(answers.collect())
    }

    fn child_rows(&self, parents: &[usize], group: usize) -> Vec<usize> {
        let plan = self.version.plan();
        let mut children = Vec::new();
        for parent in parents {
            children.extend(&self.sheet.answer(plan, *parent, group).rows);
        }
        children
    }

    fn child_rows_at(&self, parents: &[usize], group: usize, position: f64) -> Vec<usize> {
        if position.is_nan() || position < 1.0 {
            return vec![];
        }
        let plan = self.version.plan();
        let index = position as usize - 1;
        parents
            .iter()
            .filter_map(|parent| self.sheet.answer(plan, *parent, group).rows.get(index))
            .copied()
            .collect()
    }

    /// The row of `group`, under one of `parents`, that is or contains one of `context_rows`.
    fn enclosing_row(
        &self,
        parents: &[usize],
        group: usize,
        context_rows: &[usize],
    ) -> Option<usize> {
        let mut candidates = context_rows
            .iter()
            .flat_map(|row| self.sheet.ancestry(*row));
        candidates.find(|row| {
            let row = &self.sheet.rows[*row];
            row.group == Some(group) && parents.contains(&row.parent)
        })
    }

    fn list_nodes(&self, name: &str) -> Vec<Node<'a>> {
        let Some(&grid) = self.lists(name).first() else {
            return vec![];
        };
        (0..grid.rows.len())
            .map(|row| Node::Choice(grid, row))
            .collect()
    }

    fn step(&self, from: Node<'a>, name: &str) -> Result<Vec<Node<'a>>> {
        if let Node::Choice(grid, row) = from {
            // XForms reach a translated label through `itextId`.
            let column = if name == "itextId" { "label" } else { name };
            return Ok(vec![Node::Cell(grid.cell(row, column))]);
        }
        if let Some(row) = from.row()
            && let Some(slot) = self.version.plan().by_name.get(name)
        {
            return self.field_nodes(*slot, &[row], &[]);
        }
        Ok(vec![])
    }

    fn filter(&self, of: &Expression, test: &Expression) -> Result<Vec<Node<'a>>> {
        if let Some(rows) = self.filter_by_index(of, test)? {
            return Ok(rows);
        }

        let mut kept = Vec::new();
        let nodes = self.nodes(of)?;
        let item_count = nodes.len();
        for (position, node) in (1..).zip(nodes) {
            let scope = Self {
                item: Some((node, position)),
                item_count,
                ..*self
            };
            let passes = match scope.value(test)? {
                // As in XPath, `[2]` means `[position() = 2]`.
                Scalar::Number(wanted) => wanted == position as f64,
                result => result.holds(),
            };
            if passes {
                kept.push(node);
            }
        }
        Ok(kept)
    }

    /// Evaluates `list[column = text]` with the column's index, so that a long list costs no more
    /// than a short one. Returns `None` for a filter of any other form.
    fn filter_by_index(&self, of: &Expression, test: &Expression) -> Result<Option<Vec<Node<'a>>>> {
        let (List { name: list }, Call { name, args }) = (of, test) else {
            return Ok(None);
        };
        let [Step { of, name: column }, wanted] = &args[..] else {
            return Ok(None);
        };
        let is_column_equality = name == "=" && **of == Item;
        if !is_column_equality || wanted.has(&|part| *part == Item) {
            return Ok(None);
        }

        let Some(&grid) = self.lists(list).first() else {
            return Ok(None);
        };
        let [Scalar::Text(key)] = &self.values(wanted)?[..] else {
            return Ok(None);
        };
        let rows = grid.rows_with(column, key);
        let nodes = rows.iter().map(|row| Node::Choice(grid, *row)).collect();
        Ok(Some(nodes))
    }
}

impl Node<'_> {
    fn row(self) -> Option<usize> {
        match self {
            Self::Row(row) | Self::Answer { row, .. } => Some(row),
            Self::Choice(..) | Self::Cell(_) => None,
        }
    }
}
