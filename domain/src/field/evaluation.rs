//! Evaluating expressions over what has been filled in, within a fixed amount of work.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;

use super::Expression::{self, *};
use super::answers::Sheet;
use super::expression::is_operator;
use super::functions::{self, first};
use super::scalar::Scalar;
use super::{Class, Dataset, Grid, LocalTime, Slot, Version, plan};
use crate::DatasetId;

pub const MAX_STEPS: usize = 5_000_000;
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

/// Where an expression stands.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub version: &'a Version,
    pub sheet: &'a Sheet,
    pub grids: &'a Grids,
    pub steps: &'a Cell<usize>,
    pub today: LocalTime,
    pub now: LocalTime,
    pub row: usize,
    pub slot: usize,
    /// In a filter: what is being tested, and its position.
    pub item: Option<(Node<'a>, usize)>,
}

impl<'a> Scope<'a> {
    pub fn spend(&self, steps: usize) -> Result<()> {
        self.steps.set(self.steps.get().saturating_add(steps));
        if self.steps.get() > MAX_STEPS {
            Err(Exhausted)
        } else {
            Ok(())
        }
    }

    pub fn value(&self, expression: &Expression) -> Result<Scalar> {
        Ok(self
            .values(expression)?
            .into_iter()
            .next()
            .unwrap_or(Scalar::EMPTY))
    }

    fn values(&self, expression: &Expression) -> Result<Vec<Scalar>> {
        let values = match expression {
            Number { value } => vec![Scalar::Number(*value)],
            Text { value } => vec![Scalar::Text(value.clone())],
            Call { name, args } if name == "|" => self.each(args)?.concat(),
            Call { name, args } if is_operator(name) => vec![self.operate(name, args)?],
            Call { name, args } if name == "if" => {
                self.values(&args[if self.value(&args[0])?.holds() { 1 } else { 2 }])?
            }
            Call { name, args } if name == "randomize" => self.values(&args[0])?,
            Call { name, args } => vec![self.call(name, args)?],
            _ => self
                .nodes(expression)?
                .into_iter()
                .map(|node| self.read(node))
                .collect::<Result<_>>()?,
        };
        self.spend(1 + values.iter().map(Scalar::weight).sum::<usize>())
            .map(|()| values)
    }

    fn each(&self, args: &[Expression]) -> Result<Vec<Vec<Scalar>>> {
        args.iter().map(|arg| self.values(arg)).collect()
    }

    fn operate(&self, sign: &str, args: &[Expression]) -> Result<Scalar> {
        let mut left = self.values(&args[0])?;
        if args.len() == 1 {
            return Ok(Scalar::Number(-first(&left).number()));
        }
        for arg in &args[1..] {
            left = vec![match sign {
                "and" => Scalar::Bool(first(&left).holds() && self.value(arg)?.holds()),
                "or" => Scalar::Bool(first(&left).holds() || self.value(arg)?.holds()),
                _ => {
                    let right = self.values(arg)?;
                    let weight = |side: &[Scalar]| side.iter().map(Scalar::weight).sum::<usize>();
                    self.spend(weight(&left) * right.len() + weight(&right) * left.len())?;
                    functions::operate(sign, &left, &right)
                }
            }];
        }
        Ok(first(&left).clone())
    }

    fn call(&self, name: &str, args: &[Expression]) -> Result<Scalar> {
        match name {
            "today" => Ok(Scalar::Text(self.today.date().to_string())),
            "now" => Ok(Scalar::Text(self.now.to_string())),
            "once" => self.value(&args[0]),
            "position" => Ok(Scalar::Number(
                self.position(&args[0])
                    .map_or(f64::NAN, |position| position as f64),
            )),
            "indexed-repeat" => self.indexed(args),
            "jr:choice-name" => self.choice_name(&self.value(&args[0])?.text(), &args[1]),
            _ => self.apply(name, &self.each(args)?),
        }
    }

    fn apply(&self, name: &str, args: &[Vec<Scalar>]) -> Result<Scalar> {
        let text = |n: usize| first(&args[n]).text();
        match name {
            "regex" => self.matches(&text(0), &text(1)).map(Scalar::Bool),
            "pulldata" => {
                let wanted = text(1);
                let column = text(2);
                let key = text(3);
                let find = |grid: &'a Grid| {
                    Some(grid.cell(*grid.rows_with(&column, &key).first()?, &wanted))
                };
                Ok(Scalar::Text(
                    self.lists(&text(0))
                        .into_iter()
                        .find_map(find)
                        .unwrap_or_default()
                        .into(),
                ))
            }
            "join" => {
                self.spend(first(&args[0]).weight() * args.iter().map(Vec::len).sum::<usize>())?;
                Ok(functions::apply(name, args))
            }
            _ => Ok(functions::apply(name, args)),
        }
    }

    fn matches(&self, text: &str, pattern: &str) -> Result<bool> {
        self.spend(text.len() * pattern.len() / 8 + if pattern.contains("(?") { 500 } else { 0 })?;
        match self.version.plan().patterns.get(pattern) {
            Some(regex) => regex.is_match(text).map_err(|_| Exhausted),
            None => {
                self.spend(PATTERN_STEPS)?;
                plan::pattern(pattern).map_or(Ok(false), |regex| {
                    regex.is_match(text).map_err(|_| Exhausted)
                })
            }
        }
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

    fn indexed(&self, args: &[Expression]) -> Result<Scalar> {
        let mut picked = Vec::new();
        for pair in args[1..].chunks_exact(2) {
            picked.push((self.slot_of(&pair[0]), self.value(&pair[1])?.number()));
        }
        let found = self
            .slot_of(&args[0])
            .map_or(Ok(vec![]), |slot| self.find(slot, &[self.row], &picked))?;
        found
            .first()
            .map_or(Ok(Scalar::EMPTY), |node| self.read(*node))
    }

    fn choice_name(&self, key: &str, field: &Expression) -> Result<Scalar> {
        let Some(slot) = self
            .slot_of(field)
            .map(|slot| &self.version.plan().slots[slot])
        else {
            return Ok(Scalar::EMPTY);
        };
        let label = match self.choices(slot, key) {
            Some(rows) => rows.first().map_or("", |(grid, row)| {
                grid.cell(
                    *row,
                    slot.field.source().unwrap_or_default().columns(grid)[1],
                )
            }),
            None => return Ok(Scalar::Text(key.into())),
        };
        // Only the form's own lists are known at publishing, when what they name is put in order.
        if slot.field.source().is_some() {
            Ok(Scalar::Text(label.into()))
        } else {
            self.fill_in(label).map(Scalar::Text)
        }
    }

    /// A label or a message, with each `${name}` in it replaced by its answer.
    pub fn fill_in(&self, text: &str) -> Result<String> {
        let mut parts = text.split("${");
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (name, rest) = part.split_once('}').unwrap_or(("", part));
            filled += &(self
                .value(&Field {
                    name: name.trim().into(),
                })?
                .text()
                + rest);
        }
        self.spend(filled.len()).map(|()| filled)
    }

    fn lists(&self, name: &str) -> Vec<&'a Grid> {
        self.version.lists.get(name).map_or_else(
            || self.dataset(Some(Dataset::id_of(name))),
            |list| vec![list],
        )
    }

    fn dataset(&self, id: Option<DatasetId>) -> Vec<&'a Grid> {
        id.and_then(|id| self.grids.get(&id))
            .into_iter()
            .flatten()
            .map(Arc::as_ref)
            .collect()
    }

    /// The rows that have a key, in a field's list or dataset. `None` for a field that has only `items`.
    pub fn choices(&self, slot: &Slot, key: &str) -> Option<Vec<(&'a Grid, usize)>> {
        let source = slot.field.source();
        let grids = source
            .as_ref()
            .map(|it| self.dataset(it.id()))
            .or_else(|| Some(self.lists(slot.field.text("list")?)))?;
        let source = source.unwrap_or_default();
        let rows = |grid: &'a Grid| {
            grid.rows_with(source.columns(grid)[0], key)
                .iter()
                .map(move |row| (grid, *row))
        };
        Some(grids.into_iter().flat_map(rows).collect())
    }

    fn read(&self, node: Node) -> Result<Scalar> {
        let value = match node {
            Node::Answer { row, slot } => {
                Scalar::of(&self.sheet.answer(self.version.plan(), row, slot).value)
            }
            Node::Cell(text) => Scalar::Text(text.into()),
            Node::Row(_) | Node::Choice(..) => Scalar::Bool(true),
        };
        self.spend(value.weight()).map(|()| value)
    }

    /// A field's answers, or a group's rows, unless hidden. In each group on the way down it takes the row that is
    /// `picked`, or else the one that holds a row of `near`, or else all of them.
    fn find(
        &self,
        slot: usize,
        near: &[usize],
        picked: &[(Option<usize>, f64)],
    ) -> Result<Vec<Node<'a>>> {
        let plan = self.version.plan();
        let sheet = self.sheet;
        let mut rows = vec![0];
        let under = |rows: &[usize], group| -> Vec<_> {
            rows.iter()
                .flat_map(|row| &sheet.answer(plan, *row, group).rows)
                .copied()
                .collect()
        };
        for &group in &plan.slots[slot].groups {
            let is_it = |row: &usize| {
                sheet.rows[*row].group == Some(group) && rows.contains(&sheet.rows[*row].parent)
            };
            let own = near.iter().flat_map(|row| sheet.ancestry(*row)).find(is_it);
            rows = match (picked.iter().find(|(it, _)| *it == Some(group)), own) {
                (Some((_, number)), _) => {
                    let place = Some(*number)
                        .filter(|number| *number >= 1.0)
                        .map(|number| number as usize - 1);
                    rows.iter()
                        .filter_map(|row| sheet.answer(plan, *row, group).rows.get(place?))
                        .copied()
                        .collect()
                }
                (None, Some(own)) => vec![own],
                (None, None) => under(&rows, group),
            };
            self.spend(rows.len())?;
        }
        rows.retain(|row| !sheet.answer(plan, *row, slot).is_hidden);
        Ok(match plan.slots[slot].field.class {
            Class::Group => under(&rows, slot).into_iter().map(Node::Row).collect(),
            _ => rows
                .into_iter()
                .map(|row| Node::Answer { row, slot })
                .collect(),
        })
    }

    fn nodes(&self, expression: &Expression) -> Result<Vec<Node<'a>>> {
        let item = self.item.map(|(node, _)| node);
        let nodes = match expression {
            Own => vec![Node::Answer {
                row: self.row,
                slot: self.slot,
            }],
            Item => item.into_iter().collect(),
            Row { up } => self
                .sheet
                .ancestry(self.row)
                .nth(*up)
                .map(Node::Row)
                .into_iter()
                .collect(),
            Field { .. } => {
                let near: Vec<_> = [self.row]
                    .into_iter()
                    .chain(item.and_then(Node::row))
                    .collect();
                self.slot_of(expression)
                    .map_or(Ok(vec![]), |slot| self.find(slot, &near, &[]))?
            }
            List { name } => self
                .lists(name)
                .into_iter()
                .take(1)
                .flat_map(|grid| (0..grid.rows.len()).map(move |row| Node::Choice(grid, row)))
                .collect(),
            Filter { of, test } => self.filter(of, test)?,
            Step { of, name } => self
                .nodes(of)?
                .into_iter()
                .map(|node| self.step(node, name))
                .collect::<Result<Vec<_>>>()?
                .concat(),
            Call { name, args } if name == "randomize" => self.nodes(&args[0])?,
            Number { .. } | Text { .. } | Call { .. } => vec![],
        };
        self.spend(1 + nodes.len()).map(|()| nodes)
    }

    fn step(&self, from: Node<'a>, name: &str) -> Result<Vec<Node<'a>>> {
        match (from, from.row().zip(self.version.plan().by_name.get(name))) {
            (Node::Choice(grid, row), _) => Ok(vec![Node::Cell(
                grid.cell(row, if name == "itextId" { "label" } else { name }),
            )]),
            (_, Some((row, slot))) => self.find(*slot, &[row], &[]),
            _ => Ok(vec![]),
        }
    }

    fn filter(&self, of: &Expression, test: &Expression) -> Result<Vec<Node<'a>>> {
        if let Some(rows) = self.look_up(of, test)? {
            return Ok(rows);
        }
        let mut kept = Vec::new();
        for (position, node) in (1..).zip(self.nodes(of)?) {
            match (Self {
                item: Some((node, position)),
                ..*self
            })
            .value(test)?
            {
                Scalar::Number(wanted) => kept.extend((wanted == position as f64).then_some(node)),
                result => kept.extend(result.holds().then_some(node)),
            }
        }
        Ok(kept)
    }

    /// `list[column = text]`, through the column's index, so that a long list costs no more than a short one.
    fn look_up(&self, of: &Expression, test: &Expression) -> Result<Option<Vec<Node<'a>>>> {
        let (List { name: list }, Call { name, args }) = (of, test) else {
            return Ok(None);
        };
        let ("=", [Step { of, name: column }, wanted]) = (name.as_str(), &args[..]) else {
            return Ok(None);
        };
        let grid = self
            .lists(list)
            .first()
            .copied()
            .filter(|_| **of == Item && !wanted.has(&|part| *part == Item));
        let Some(grid) = grid else { return Ok(None) };
        let [Scalar::Text(key)] = &self.values(wanted)?[..] else {
            return Ok(None);
        };
        Ok(Some(
            grid.rows_with(column, key)
                .iter()
                .map(|row| Node::Choice(grid, *row))
                .collect(),
        ))
    }
}

impl Node<'_> {
    fn row(self) -> Option<usize> {
        if let Self::Row(row) | Self::Answer { row, .. } = self {
            Some(row)
        } else {
            None
        }
    }
}
