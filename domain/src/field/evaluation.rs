//! Evaluates expressions over an entry's answers, within a limit on the number of steps.

mod choices;
mod paths;

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;

use self::paths::SelectedRow;
use super::Expression::{self, *};
use super::answers::Sheet;
use super::clock::Clock;
use super::expression::is_operator;
use super::functions::{self, first};
use super::scalar::Scalar;
use super::{Class, Dataset, Grid, LocalTime, Version, plan};
use crate::{DatasetId, EntryId};

pub const MAX_STEPS: usize = 5_000_000;
/// The cost of compiling a pattern that was not known when the form was published.
const PATTERN_STEPS: usize = 50_000;

/// The versions of each dataset that count. Expressions read the first, and a key may be in any.
pub type Grids = HashMap<DatasetId, Vec<Arc<Grid>>>;

/// The work has passed [`MAX_STEPS`].
pub struct Exhausted;

type Result<T> = std::result::Result<T, Exhausted>;

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Row(usize),
    Answer { row: usize, slot: usize },
    Choice(&'a Grid, usize),
    Cell(&'a str),
}

/// The context in which an expression is evaluated.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub version: &'a Version,
    pub sheet: &'a Sheet,
    pub grids: &'a Grids,
    pub steps: &'a Cell<usize>,
    pub today: LocalTime,
    pub now: LocalTime,
    pub(super) clock: Clock,
    pub entry_id: Option<EntryId>,
    /// The language in which it was filled in.
    pub language: Option<&'a str>,
    pub row: usize,
    pub slot: usize,
    /// In a filter: what is being tested, and its position.
    pub item: Option<(Node<'a>, usize)>,
    /// In a filter: how many are tested.
    pub item_count: usize,
}

impl<'a> Scope<'a> {
    pub fn spend(&self, steps: usize) -> Result<()> {
        let spent = self.steps.get().saturating_add(steps);
        self.steps.set(spent);
        if spent > MAX_STEPS {
            return Err(Exhausted);
        }
        Ok(())
    }

    pub fn value(&self, expression: &Expression) -> Result<Scalar> {
        let values = self.values(expression)?;
        Ok(values.into_iter().next().unwrap_or(Scalar::EMPTY))
    }

    fn values(&self, expression: &Expression) -> Result<Vec<Scalar>> {
        let values = match expression {
            Number { value } => vec![Scalar::Number(*value)],
            Text { value } => vec![Scalar::Text(value.clone())],
            Call { name, args } if name == "|" => self.arguments(args)?.concat(),
            Call { name, args } if is_operator(name) => vec![self.operate(name, args)?],
            Call { name, args } if name == "if" => {
                let condition = self.value(&args[0])?.holds();
                let branch = if condition { &args[1] } else { &args[2] };
                self.values(branch)?
            }
            Call { name, args } if name == "randomize" => self.values(&args[0])?,
            Call { name, args } => vec![self.call(name, args)?],
            _ => {
                let nodes = self.nodes(expression)?;
                nodes
                    .into_iter()
                    .map(|node| self.read(node))
                    .collect::<Result<_>>()?
            }
        };
        self.spend(1 + total_weight(&values))?;
        Ok(values)
    }

    fn arguments(&self, args: &[Expression]) -> Result<Vec<Vec<Scalar>>> {
        args.iter().map(|arg| self.values(arg)).collect()
    }

    fn operate(&self, sign: &str, args: &[Expression]) -> Result<Scalar> {
        let mut left = self.values(&args[0])?;
        // Only `-` takes a single argument.
        if args.len() == 1 {
            return Ok(Scalar::Number(-first(&left).number()));
        }

        let is_answer = |arg: &Expression| matches!(arg, Field { .. } | Own | Step { .. } | Item);
        let compares_words = !self.version.plan().follows_odk && args.iter().any(is_answer);
        let equals = if compares_words {
            Scalar::equals_in_words
        } else {
            Scalar::equals
        };

        for arg in &args[1..] {
            let result = match sign {
                "and" => Scalar::Bool(first(&left).holds() && self.value(arg)?.holds()),
                "or" => Scalar::Bool(first(&left).holds() || self.value(arg)?.holds()),
                _ => {
                    let right = self.values(arg)?;
                    // A comparison may try every pair of values.
                    let cost =
                        total_weight(&left) * right.len() + total_weight(&right) * left.len();
                    self.spend(cost)?;
                    functions::operate(sign, &left, &right, equals)
                }
            };
            left = vec![result];
        }
        Ok(first(&left).clone())
    }

    fn call(&self, name: &str, args: &[Expression]) -> Result<Scalar> {
        match name {
            "today" => Ok(Scalar::Text(self.today.date().to_string())),
            "now" => Ok(self.clock.value_of(self.now)),
            "last" => Ok(Scalar::Number(self.item_count as f64)),
            "instance-id" => Ok(self
                .entry_id
                .map_or(Scalar::EMPTY, |id| Scalar::Text(format!("uuid:{id}")))),
            "version" => Ok(Scalar::Text(self.version.own_version())),
            "once" => self.value(&args[0]),
            "position" => {
                let position = self.position(&args[0]);
                Ok(Scalar::Number(position.map_or(f64::NAN, |n| n as f64)))
            }
            "indexed-repeat" => self.indexed_repeat(args),
            "jr:choice-name" => {
                let key = self.value(&args[0])?.text();
                self.choice_name(&key, &args[1])
            }
            _ => self.apply(name, &self.arguments(args)?),
        }
    }

    fn apply(&self, name: &str, args: &[Vec<Scalar>]) -> Result<Scalar> {
        let text = |n: usize| first(&args[n]).text();
        match name {
            "regex" => self.regex_matches(&text(0), &text(1)).map(Scalar::Bool),
            "pulldata" => Ok(self.pull_data(&text(0), &text(1), &text(2), &text(3))),
            "join" => {
                let separator = first(&args[0]);
                let value_count: usize = args.iter().map(Vec::len).sum();
                self.spend(separator.weight() * value_count)?;
                Ok(functions::apply(name, args))
            }
            "intersects" => {
                // Each edge is tried against every other.
                self.spend(total_weight(&args[0]).pow(2) / 1000)?;
                Ok(functions::apply(name, args))
            }
            _ => {
                let arg = |n: usize| first(args.get(n).map_or(&[], Vec::as_slice));
                let of_dates = self.clock.apply(name, arg(0), arg(1));
                Ok(of_dates.unwrap_or_else(|| functions::apply(name, args)))
            }
        }
    }

    fn pull_data(&self, list: &str, column: &str, key_column: &str, key: &str) -> Scalar {
        for grid in self.lists(list) {
            if let Some(row) = grid.rows_with(key_column, key).first() {
                return Scalar::Text(grid.cell(*row, column).into());
            }
        }
        Scalar::EMPTY
    }

    fn regex_matches(&self, text: &str, pattern: &str) -> Result<bool> {
        // Lookaround needs the backtracking engine, which is slower.
        let backtracking_cost = if pattern.contains("(?") { 500 } else { 0 };
        self.spend(text.len() * pattern.len() / 8 + backtracking_cost)?;
        if let Some(regex) = self.version.plan().patterns.get(pattern) {
            return regex.is_match(text).map_err(|_| Exhausted);
        }

        self.spend(PATTERN_STEPS)?;
        let Ok(regex) = plan::compile_pattern(pattern) else {
            return Ok(false);
        };
        regex.is_match(text).map_err(|_| Exhausted)
    }

    fn slot_of(&self, field: &Expression) -> Option<usize> {
        if let Field { name } = field {
            self.version.plan().by_name.get(name).copied()
        } else {
            None
        }
    }

    fn position(&self, of: &Expression) -> Option<usize> {
        let mut rows = self.sheet.ancestry(self.row);
        let row = match of {
            Item => return self.item.map(|(_, position)| position),
            Row { up } => rows.take(up + 1).filter(|row| *row > 0).last().unwrap_or(0),
            _ => rows.find(|row| self.sheet.rows[*row].group == self.slot_of(of))?,
        };
        Some(self.sheet.rows[row].position)
    }

    fn indexed_repeat(&self, args: &[Expression]) -> Result<Scalar> {
        let mut selected = Vec::new();
        for pair in args[1..].chunks_exact(2) {
            let group = self.slot_of(&pair[0]);
            let mut position = self.value(&pair[1])?.number();
            // Collect takes the first row for a position that is below 1, or is no number.
            if self.version.plan().follows_odk {
                position = position.max(1.0);
            }
            selected.push(SelectedRow { group, position });
        }

        let Some(slot) = self.slot_of(&args[0]) else {
            return Ok(Scalar::EMPTY);
        };
        match self.field_nodes(slot, &[self.row], &selected)?.first() {
            Some(node) => self.read(*node),
            None => Ok(Scalar::EMPTY),
        }
    }

    /// A label or a message, with each `${name}` in it replaced by its answer.
    pub fn fill_in(&self, text: &str) -> Result<String> {
        let mut parts = text.split("${");
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (name, rest) = part.split_once('}').unwrap_or(("", part));
            let field = Field {
                name: name.trim().into(),
            };
            filled += &self.value(&field)?.text();
            filled += rest;
        }
        self.spend(filled.len())?;
        Ok(filled)
    }

    /// The form's own list with this name, or else the versions of the dataset with it.
    fn lists(&self, name: &str) -> Vec<&'a Grid> {
        match self.version.lists.get(name) {
            Some(list) => vec![list],
            None => self.dataset(Some(Dataset::id_of(name))),
        }
    }

    fn dataset(&self, id: Option<DatasetId>) -> Vec<&'a Grid> {
        let Some(versions) = id.and_then(|id| self.grids.get(&self.version.dataset_id(id))) else {
            return vec![];
        };
        versions.iter().map(Arc::as_ref).collect()
    }

    fn read(&self, node: Node) -> Result<Scalar> {
        let value = match node {
            Node::Answer { row, slot } => self.read_answer(row, slot),
            Node::Cell(text) => Scalar::Text(text.into()),
            Node::Row(_) | Node::Choice(..) => Scalar::Bool(true),
        };
        self.spend(value.weight())?;
        Ok(value)
    }

    fn read_answer(&self, row: usize, slot: usize) -> Scalar {
        let plan = self.version.plan();
        let answer = self.sheet.answer(plan, row, slot);
        if let Some(result) = &answer.result {
            return result.clone();
        }
        let value = Scalar::of(&answer.value);
        if !plan.follows_odk {
            return value;
        }

        let slot = &plan.slots[slot];
        match (slot.field.class, &value) {
            // Collect writes each coordinate with a decimal point.
            (Class::Gps, Scalar::Text(point)) => {
                let with_point = |number: &str| {
                    if number.contains('.') {
                        number.to_owned()
                    } else {
                        format!("{number}.0")
                    }
                };
                let coordinates: Vec<_> = point.split_whitespace().map(with_point).collect();
                Scalar::Text(coordinates.join(" "))
            }
            (class, Scalar::Text(text))
                if class == Class::Datetime || (class == Class::Calc && slot.gives_date) =>
            {
                text.parse()
                    .map_or(value.clone(), |time| self.clock.value_of(time))
            }
            _ => value,
        }
    }
}

fn total_weight(values: &[Scalar]) -> usize {
    values.iter().map(Scalar::weight).sum()
}
