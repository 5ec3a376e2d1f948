//! Validates an entry in two passes. The first decides what is shown and calculates values, and
//! the second checks every answer that is shown.

use std::cell::Cell;
use std::collections::HashMap;

use chrono_tz::Tz;
use serde_json::Value;

use super::answers::{Answer, Sheet};
use super::clock::Clock;
use super::evaluation::{Exhausted, Grids, MAX_STEPS, Scope};
use super::scalar::Scalar;
use super::{Class, LocalTime, Plan, Rule, Slot, Version};
use crate::{EntryId, Faults, Refusal};

/// What a form's logic may use, besides the answers and the datasets.
#[derive(Clone, Copy, Default)]
pub struct Surroundings {
    pub entry_id: Option<EntryId>,
    /// It stands for the device's zone, if their offsets agree.
    pub tenant_zone: Option<Tz>,
}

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
        self.run_in(Surroundings::default(), sent, grids)
    }

    /// As [`run`](Self::run), where more is known.
    pub fn run_in(
        &self,
        surroundings: Surroundings,
        sent: &Sheet,
        grids: &Grids,
    ) -> Result<Sheet, Refusal> {
        let steps = Cell::new(0);
        let refusal = match self.attempt(surroundings, sent.clone(), grids, &steps) {
            Ok(sheet) => return Ok(sheet),
            Err(refusal) => refusal,
        };

        let slots = &self.version.plan().slots;
        if slots.iter().all(|slot| slot.reads.is_empty()) {
            return Err(refusal);
        }

        let version_count = grids.values().map(Vec::len).max().unwrap_or(0);
        let mut grids = grids.clone();
        for _ in 1..version_count {
            if steps.get() > MAX_STEPS {
                break;
            }
            // Expressions read the first version of each dataset.
            for versions in grids.values_mut() {
                if !versions.is_empty() {
                    versions.rotate_left(1);
                }
            }
            if let Ok(sheet) = self.attempt(surroundings, sent.clone(), &grids, &steps) {
                return Ok(sheet);
            }
        }
        Err(refusal)
    }

    fn attempt(
        &self,
        surroundings: Surroundings,
        mut sheet: Sheet,
        grids: &Grids,
        steps: &Cell<usize>,
    ) -> Result<Sheet, Refusal> {
        let plan = self.version.plan();
        let mut rows_by_group = HashMap::<_, Vec<_>>::new();
        for (n, row) in sheet.rows.iter().enumerate() {
            rows_by_group.entry(row.group).or_default().push(n);
        }
        let rows_of = |slot: usize| {
            let rows = rows_by_group.get(&plan.slots[slot].group());
            rows.into_iter().flatten().copied()
        };

        let blank = Sheet::default();
        let base = Scope {
            version: self.version,
            sheet: &blank,
            grids,
            steps,
            today: self.filled_at,
            now: self.filled_at,
            clock: Clock::new(self.filled_at, surroundings.tenant_zone, plan.follows_odk),
            entry_id: surroundings.entry_id,
            language: self.language,
            row: 0,
            slot: 0,
            item: None,
            item_count: 0,
        };

        for &slot in &plan.order {
            for row in rows_of(slot) {
                let scope = Scope {
                    sheet: &sheet,
                    row,
                    slot,
                    ..base
                };
                let outcome = evaluate(scope).map_err(|Exhausted| too_many_steps(plan, &scope))?;
                outcome.apply_to(&mut sheet, plan, row, slot);
            }
        }

        let mut faults = Faults::default();
        for (fault, _) in &sheet.misplaced {
            faults.add(&fault.field, &fault.message);
        }
        for slot in 0..plan.slots.len() {
            for row in rows_of(slot) {
                let scope = Scope {
                    sheet: &sheet,
                    row,
                    slot,
                    ..base
                };
                let fault = self
                    .check_answer(scope)
                    .map_err(|Exhausted| too_many_steps(plan, &scope))?;
                if let Some(message) = fault {
                    faults.add(sheet.path(plan, row, slot), message);
                }
            }
        }
        match faults.finish() {
            // The system that it came from took every entry, and its clients cannot mend one.
            Err(_) if self.version.is_migrated => sheet.is_incomplete = true,
            outcome => outcome?,
        }
        Ok(sheet)
    }

    /// What is wrong with one answer.
    fn check_answer(&self, scope: Scope) -> Result<Option<String>, Exhausted> {
        let answer = scope.current_answer();
        if answer.is_hidden {
            return Ok(None);
        }
        if let Some(fault) = &answer.fault {
            return Ok(Some(fault.clone()));
        }
        if scope.uses_erased_dataset() {
            return Ok(None);
        }
        if answer.is_empty() {
            return self.check_required(&scope);
        }
        if let Some(message) = check_keys(&scope, self.is_finished)? {
            return Ok(Some(message));
        }
        self.check_constraint(&scope)
    }

    fn check_required(&self, scope: &Scope) -> Result<Option<String>, Exhausted> {
        let slot = scope.current_slot();
        // If only the device knows whether the field was shown, the server cannot require it.
        let was_asked = slot.field.class != Class::Calc && slot.is_repeatable(Rule::Relevant);
        if !self.is_finished || !was_asked {
            return Ok(None);
        }

        let is_required = slot.field.required
            || (slot.is_repeatable(Rule::RequiredIf)
                && holds(scope, Rule::RequiredIf)? == Some(true));
        if !is_required {
            return Ok(None);
        }

        let default = match slot.field.class {
            // Forms use a required note to show an error about other answers.
            Class::Note => &slot.field.label,
            Class::Group => "needs at least one row",
            _ => "is required",
        };
        self.message(scope, "required_message", default).map(Some)
    }

    fn check_constraint(&self, scope: &Scope) -> Result<Option<String>, Exhausted> {
        // Collect judges only the questions that it asks.
        let is_judged =
            !(scope.version.plan().follows_odk && scope.current_slot().field.flag("hidden"));
        if !self.is_finished || !is_judged || holds(scope, Rule::Constraint)? != Some(false) {
            return Ok(None);
        }

        // The device evaluated `now()` at some moment while the entry was open.
        let later = Scope {
            now: self.filled_at.a_day_later(),
            ..*scope
        };
        if holds(&later, Rule::Constraint)? != Some(false) {
            return Ok(None);
        }
        let constraint = &scope.current_slot().rules[&Rule::Constraint];
        if constraint.calls(&["random", "uuid", "last-saved", "property", "instance-id"]) {
            return Ok(None);
        }

        let default = "does not meet the form's constraint";
        self.message(scope, "constraint_message", default).map(Some)
    }

    /// The form's own message, with each `${name}` in it filled in.
    fn message(&self, scope: &Scope, key: &str, default: &str) -> Result<String, Exhausted> {
        let field = &scope.current_slot().field;
        let template = field.translated(key, self.language).unwrap_or(default);
        scope.fill_in(template)
    }
}

impl<'a> Scope<'a> {
    fn current_slot(&self) -> &'a Slot {
        &self.version.plan().slots[self.slot]
    }

    /// Whether the field chooses from rows that have been erased, or reads them. Its rules cannot be judged then.
    fn uses_erased_dataset(&self) -> bool {
        self.grids.iter().any(|(id, versions)| {
            let is_erased = versions.first().is_some_and(|grid| grid.is_erased());
            is_erased && self.version.datasets_of(self.current_slot()).contains(id)
        })
    }

    fn current_answer(&self) -> &'a Answer {
        self.sheet.answer(self.version.plan(), self.row, self.slot)
    }
}

fn too_many_steps(plan: &Plan, scope: &Scope) -> Refusal {
    let path = scope.sheet.path(plan, scope.row, scope.slot);
    let message = format!("takes the form's logic past its limit of {MAX_STEPS} steps");
    Refusal::invalid(path, message)
}

/// `None` where the field has no such rule.
fn holds(scope: &Scope, rule: Rule) -> Result<Option<bool>, Exhausted> {
    let Some(expression) = scope.current_slot().rules.get(&rule) else {
        return Ok(None);
    };
    Ok(Some(scope.value(expression)?.holds()))
}

/// What the form's logic does to one answer.
enum Outcome {
    Hidden,
    AsSent,
    Defaulted(Value),
    Calculated(Scalar),
    /// A group keeps at most this many rows.
    Counted(usize),
}

impl Outcome {
    fn apply_to(self, sheet: &mut Sheet, plan: &Plan, row: usize, slot: usize) {
        let field = &plan.slots[slot].field;
        let answer = sheet.answer_mut(plan, row, slot);
        match self {
            Self::Hidden => answer.is_hidden = true,
            Self::AsSent => {}
            Self::Defaulted(value) => answer.value = value,
            Self::Calculated(result) => {
                answer.replace(field.coerce(result.clone()));
                let is_lost_in_storing = match result {
                    Scalar::Number(number) => number.is_infinite(),
                    Scalar::Date(_) => true,
                    _ => false,
                };
                if is_lost_in_storing && field.class == Class::Calc {
                    answer.result = Some(result);
                }
            }
            Self::Counted(count) => {
                let count = count.min(answer.rows.len());
                for extra in answer.rows.split_off(count) {
                    sheet.rows[extra].is_beyond_count = true;
                }
            }
        }
    }
}

fn evaluate(scope: Scope) -> Result<Outcome, Exhausted> {
    scope.spend(1)?;
    if is_hidden(&scope)? {
        return Ok(Outcome::Hidden);
    }

    let slot = scope.current_slot();
    if slot.field.class == Class::Group {
        return count_rows(&scope);
    }

    let answer = scope.current_answer();
    let was_sent = !answer.value.is_null() || answer.fault.is_some();
    // Keep what was sent if a person could type over the result, or only the device can know it.
    if was_sent && !slot.is_calculated_by_server() {
        return Ok(Outcome::AsSent);
    }
    if let Some(expression) = slot.rules.get(&Rule::Expression) {
        return Ok(Outcome::Calculated(scope.value(expression)?));
    }

    // Where someone could have cleared a default, no answer stays no answer.
    let field = &slot.field;
    let cannot_change =
        (field.flag("hidden") || field.flag("read_only")) && field.text("trigger").is_none();
    match field.fixed_default() {
        Some(default)
            if cannot_change && field.class != Class::Note && !field.class.is_attachment() =>
        {
            Ok(Outcome::Defaulted(default))
        }
        _ => Ok(Outcome::AsSent),
    }
}

fn count_rows(scope: &Scope) -> Result<Outcome, Exhausted> {
    let slot = scope.current_slot();
    let count = match slot.rules.get(&Rule::Count) {
        Some(count) if slot.is_repeatable(Rule::Count) && !scope.uses_erased_dataset() => {
            scope.value(count)?.number()
        }
        _ => f64::NAN,
    };
    if count.is_nan() {
        return Ok(Outcome::AsSent);
    }
    Ok(Outcome::Counted(count as usize))
}

fn is_hidden(scope: &Scope) -> Result<bool, Exhausted> {
    let plan = scope.version.plan();
    let row = &scope.sheet.rows[scope.row];
    if row.is_beyond_count {
        return Ok(true);
    }
    if let Some(group) = row.group
        && scope.sheet.answer(plan, row.parent, group).is_hidden
    {
        return Ok(true);
    }
    if !scope.current_slot().is_repeatable(Rule::Relevant) || scope.uses_erased_dataset() {
        return Ok(false);
    }
    Ok(holds(scope, Rule::Relevant)? == Some(false))
}

/// Each chosen key must be in the field's list or dataset, in a row that its choice filter lets through.
fn check_keys(scope: &Scope, applies_filter: bool) -> Result<Option<String>, Exhausted> {
    let slot = scope.current_slot();
    let answer = scope.current_answer();
    let keys = match slot.field.class {
        Class::List | Class::Dataset => vec![Scalar::of(&answer.value).text()],
        Class::Multi => Scalar::of(&answer.value).choices(),
        _ => vec![],
    };
    for key in keys {
        if is_taken_unchecked(scope, &key) {
            continue;
        }
        let Some(rows) = scope.choices(slot, &key) else {
            break;
        };
        scope.spend(1 + rows.len())?;
        let shown: String = key.chars().take(100).collect();
        if rows.is_empty() {
            let allowed = match slot.field.source() {
                Some(source) => format!(
                    "the keys of the dataset {}",
                    source.nombre.unwrap_or_default()
                ),
                None => "the list's items".into(),
            };
            return Ok(Some(format!(
                "must be one of {allowed}, and {shown} is not"
            )));
        }

        if applies_filter
            && slot.is_repeatable(Rule::ChoiceFilter)
            && scope.first_offered(&rows)?.is_none()
        {
            return Ok(Some(format!(
                "must be a choice that the other answers allow, and {shown} is not"
            )));
        }
    }
    Ok(None)
}

/// An XLSForm's device may have had a file that was never uploaded here. With `search()`, a list adds choices to the file's.
fn is_taken_unchecked(scope: &Scope, key: &str) -> bool {
    let field = &scope.current_slot().field;
    let Some(id) = field.source().and_then(|source| source.id()) else {
        return false;
    };
    let is_missing = scope.version.plan().follows_odk && !scope.grids.contains_key(&id);
    let added = field
        .text("search_list")
        .and_then(|list| scope.version.lists.get(list));
    is_missing || added.is_some_and(|list| !list.rows_with("name", key).is_empty())
}
