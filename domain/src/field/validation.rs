//! Working out what is shown and what is calculated, and then checking every answer that is shown.

use std::cell::Cell;
use std::collections::HashMap;

use serde_json::Value;

use super::answers::{Answer, Sheet};
use super::evaluation::{Exhausted, Grids, MAX_STEPS, Node, Scope};
use super::scalar::Scalar;
use super::{Class, LocalTime, Rule, Slot, Version};
use crate::{Faults, Refusal};

#[derive(Clone, Copy)]
pub struct Validation<'a> {
    pub version: &'a Version,
    pub filled_at: LocalTime,
    /// An unfinished entry may lack answers, and so its constraints are not judged.
    pub is_finished: bool,
    /// For the form's own messages.
    pub language: Option<&'a str>,
}

impl<'a> Validation<'a> {
    /// Returns the sheet with its calculated answers, and without the hidden ones. Where expressions read
    /// datasets, each version that the device could have had is tried in turn, out of one allowance of work.
    pub fn run(&self, sent: &Sheet, grids: &Grids) -> Result<Sheet, Refusal> {
        let steps = Cell::new(0);
        let reads_data = || {
            self.version
                .plan()
                .slots
                .iter()
                .any(|slot| !slot.reads.is_empty())
        };
        self.attempt(sent.clone(), grids, &steps)
            .or_else(|refusal| {
                let versions = grids.values().map(Vec::len).max().filter(|_| reads_data());
                let mut grids = grids.clone();
                let next = |_| {
                    grids
                        .values_mut()
                        .filter(|versions| !versions.is_empty())
                        .for_each(|versions| versions.rotate_left(1));
                    self.attempt(sent.clone(), &grids, &steps).ok()
                };
                (1..versions.unwrap_or(0))
                    .take_while(|_| steps.get() <= MAX_STEPS)
                    .find_map(next)
                    .ok_or(refusal)
            })
    }

    fn attempt(
        &self,
        mut sheet: Sheet,
        grids: &Grids,
        steps: &Cell<usize>,
    ) -> Result<Sheet, Refusal> {
        let plan = self.version.plan();
        let mut faults = Faults::default();
        let mut rows_of = HashMap::<_, Vec<_>>::new();
        sheet
            .rows
            .iter()
            .enumerate()
            .for_each(|(n, row)| rows_of.entry(row.group).or_default().push(n));
        let places = |slot: usize| {
            rows_of
                .get(&plan.slots[slot].groups.last().copied())
                .into_iter()
                .flatten()
                .map(move |row| (*row, slot))
        };
        let too_much = |path| {
            Refusal::invalid(
                path,
                format_args!("takes the form's logic past its limit of {MAX_STEPS} steps"),
            )
        };

        for (row, slot) in plan.order.iter().copied().flat_map(places) {
            let settled = settle(self.scope(&sheet, grids, steps, (row, slot)));
            let (is_hidden, calculated) =
                settled.map_err(|Exhausted| too_much(sheet.path(plan, row, slot)))?;
            let answer = sheet.answer_mut(plan, row, slot);
            answer.is_hidden = is_hidden;
            calculated
                .into_iter()
                .for_each(|value| (answer.value, answer.fault) = (value, None));
        }
        sheet
            .strays
            .iter()
            .for_each(|stray| faults.add(&stray.field, &stray.message));
        for (row, slot) in (0..plan.slots.len()).flat_map(places) {
            let judged = self.judge(self.scope(&sheet, grids, steps, (row, slot)));
            if let Some(message) =
                judged.map_err(|Exhausted| too_much(sheet.path(plan, row, slot)))?
            {
                faults.add(sheet.path(plan, row, slot), message);
            }
        }
        faults.finish().map(|()| sheet)
    }

    fn scope<'s>(
        &'s self,
        sheet: &'s Sheet,
        grids: &'s Grids,
        steps: &'s Cell<usize>,
        (row, slot): (usize, usize),
    ) -> Scope<'s> {
        Scope {
            version: self.version,
            sheet,
            grids,
            steps,
            today: self.filled_at,
            now: self.filled_at,
            row,
            slot,
            item: None,
        }
    }

    /// What is wrong with one answer.
    fn judge(&self, scope: Scope) -> Result<Option<String>, Exhausted> {
        let (slot, answer) = at(&scope);
        if answer.is_hidden || answer.fault.is_some() {
            return Ok(answer.fault.clone().filter(|_| !answer.is_hidden));
        }
        if answer.value.is_null() && answer.rows.is_empty() {
            let demands =
                |rule| Ok(!slot.unrepeatable.contains(&rule) && holds(&scope, rule)? == Some(true));
            let is_asked = self.is_finished
                && slot.field.class != Class::Calc
                && !slot.unrepeatable.contains(&Rule::Relevant);
            let usual = match slot.field.class {
                // A required note is how a form says that something elsewhere must be put right.
                Class::Note => &slot.field.label,
                Class::Group => "needs at least one row",
                _ => "is required",
            };
            let is_missing = is_asked && (slot.field.required || demands(Rule::RequiredIf)?);
            return is_missing
                .then(|| self.message(&scope, "required_message", usual))
                .transpose();
        }
        if let Some(message) = check_keys(&scope, self.is_finished)? {
            return Ok(Some(message));
        }
        // The device judged `now()` at some moment while the entry was open.
        let later = Scope {
            now: self.filled_at.a_day_later(),
            ..scope
        };
        let is_broken = self.is_finished
            && holds(&scope, Rule::Constraint)? == Some(false)
            && holds(&later, Rule::Constraint)? == Some(false)
            && !slot.rules[&Rule::Constraint].calls(&["random", "uuid"]);
        is_broken
            .then(|| {
                self.message(
                    &scope,
                    "constraint_message",
                    "does not meet the form's constraint",
                )
            })
            .transpose()
    }

    /// The form's own message, with each `${name}` in it filled in.
    fn message(&self, scope: &Scope, key: &str, usual: &str) -> Result<String, Exhausted> {
        scope.fill_in(
            at(scope)
                .0
                .field
                .translated(key, self.language)
                .unwrap_or(usual),
        )
    }
}

fn at<'s>(scope: &Scope<'s>) -> (&'s Slot, &'s Answer) {
    let plan = scope.version.plan();
    (
        &plan.slots[scope.slot],
        scope.sheet.answer(plan, scope.row, scope.slot),
    )
}

/// `None` where the field has no such rule.
fn holds(scope: &Scope, rule: Rule) -> Result<Option<bool>, Exhausted> {
    at(scope)
        .0
        .rules
        .get(&rule)
        .map(|expression| Ok(scope.value(expression)?.holds()))
        .transpose()
}

/// Whether a field is hidden, and its answer if that is calculated.
fn settle(scope: Scope) -> Result<(bool, Option<Value>), Exhausted> {
    scope.spend(1)?;
    let (slot, answer) = at(&scope);
    let row = &scope.sheet.rows[scope.row];
    let is_group_hidden = row.group.is_some_and(|group| {
        scope
            .sheet
            .answer(scope.version.plan(), row.parent, group)
            .is_hidden
    });
    if is_group_hidden
        || (!slot.unrepeatable.contains(&Rule::Relevant)
            && holds(&scope, Rule::Relevant)? == Some(false))
    {
        return Ok((true, None));
    }
    // Where a person could type over the result, or only the device can know it, what was sent stands.
    let is_the_servers =
        slot.field.is("read_only") && !slot.unrepeatable.contains(&Rule::Expression);
    let expression = slot
        .rules
        .get(&Rule::Expression)
        .filter(|_| is_the_servers || (answer.value.is_null() && answer.fault.is_none()));
    Ok((
        false,
        expression
            .map(|expression| Ok(slot.field.adopt(scope.value(expression)?)))
            .transpose()?,
    ))
}

/// Each chosen key must be in the field's list or dataset, in a row that its choice filter lets through.
fn check_keys(scope: &Scope, filters: bool) -> Result<Option<String>, Exhausted> {
    let (slot, answer) = at(scope);
    let keys = match slot.field.class {
        Class::List | Class::Dataset => vec![Scalar::of(&answer.value).text()],
        Class::Multi => Scalar::of(&answer.value).choices(),
        _ => vec![],
    };
    for key in keys {
        let Some(rows) = scope.choices(slot, &key) else {
            break;
        };
        scope.spend(1 + rows.len())?;
        let shown: String = key.chars().take(100).collect();
        if rows.is_empty() {
            let what = slot.field.source().map_or("the list's items".into(), |it| {
                format!("the keys of the dataset {}", it.nombre.unwrap_or_default())
            });
            return Ok(Some(format!("must be one of {what}, and {shown} is not")));
        }
        let mut is_offered = !filters || slot.unrepeatable.contains(&Rule::ChoiceFilter);
        for (grid, row) in rows {
            let scope = Scope {
                item: Some((Node::Choice(grid, row), row + 1)),
                ..*scope
            };
            is_offered = is_offered || holds(&scope, Rule::ChoiceFilter)? != Some(false);
        }
        if !is_offered {
            return Ok(Some(format!(
                "must be a choice that the other answers allow, and {shown} is not"
            )));
        }
    }
    Ok(None)
}
