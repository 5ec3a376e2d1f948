//! A version compiled for evaluation: its fields in one list, their parsed rules, and the order in
//! which to evaluate them.

mod order;
mod references;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fancy_regex::{Regex, RegexBuilder};
use serde::Serialize;
use utoipa::ToSchema;

use self::references::Context;
use super::Expression::{self, *};
use super::{Class, Grid, Page, functions};
use crate::{Fault, PageId};

/// A key of `config` that holds an expression.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Rule {
    Expression,
    Relevant,
    Constraint,
    RequiredIf,
    ChoiceFilter,
    /// For clients: how many rows a group has.
    Count,
    /// For clients: the value that a field starts with.
    Initial,
}

impl Rule {
    pub const ALL: [Self; 7] = [
        Self::Expression,
        Self::Relevant,
        Self::Constraint,
        Self::RequiredIf,
        Self::ChoiceFilter,
        Self::Count,
        Self::Initial,
    ];

    pub fn key(self) -> &'static str {
        self.into()
    }
}

pub struct Slot {
    /// Without its children, which have slots of their own.
    pub field: super::Field,
    /// Its place in the draft, such as `paginas[0].campos[2]`.
    pub path: String,
    pub page: PageId,
    /// The groups that it is in, from the outermost.
    pub groups: Vec<usize>,
    /// Its place among the fields of its group, or of the form.
    pub place: usize,
    pub rules: BTreeMap<Rule, Expression>,
    /// The rules that only a device can work out, since they use chance, its clock, or the field's own earlier value.
    pub unrepeatable: Vec<Rule>,
    /// Marked so, in a group that is, or calculated from a field that is.
    pub is_personal: bool,
    /// Whether its expression always gives a number.
    pub is_numeric: bool,
    /// The lists and datasets that its expressions name.
    pub reads: BTreeSet<String>,
}

impl Slot {
    /// The innermost group that it is in.
    pub(super) fn group(&self) -> Option<usize> {
        self.groups.last().copied()
    }

    /// Whether the server gets the same result for this rule as the device did.
    pub(super) fn is_repeatable(&self, rule: Rule) -> bool {
        !self.unrepeatable.contains(&rule)
    }
}

/// A slot that must be evaluated before another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Dependency {
    slot: usize,
    /// The rule that refers to it. `None` for the enclosing group.
    rule: Option<Rule>,
}

#[derive(Default)]
pub struct Plan {
    /// In the form's order.
    pub slots: Vec<Slot>,
    pub(super) by_name: HashMap<String, usize>,
    /// The slots in each group, and under `None` those in none.
    pub(super) members: HashMap<Option<usize>, Vec<usize>>,
    /// Each slot comes after those that its value depends on.
    pub(super) order: Vec<usize>,
    pub(super) patterns: HashMap<String, Regex>,
    /// The fields that each list's labels show.
    label_references: HashMap<String, BTreeSet<String>>,
    /// What keeps it from being published, by path in the draft.
    pub(super) errors: Vec<Fault>,
}

/// As in ODK, a pattern must match the whole text, and `\d` and `\w` are ASCII.
pub(super) fn compile_pattern(text: &str) -> Result<Regex, String> {
    // Splitting at escaped backslashes keeps `\\d` from being read as `\d`.
    let parts: Vec<_> = text
        .split(r"\\")
        .map(|part| part.replace(r"\d", "[0-9]").replace(r"\w", "[0-9A-Za-z_]"))
        .collect();
    let anchored = format!("^(?:{})$", parts.join(r"\\"));
    RegexBuilder::new(&anchored)
        .backtrack_limit(50_000)
        .delegate_size_limit(1 << 20)
        .build()
        .map_err(|error| format!("has a pattern that cannot be used: {error}"))
}

/// Each `${name}` in a list's labels.
fn fields_in_labels(list: &Grid) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for row in 0..list.rows.len() {
        for rest in list.cell(row, "label").split("${").skip(1) {
            if let Some((name, _)) = rest.split_once('}') {
                names.insert(name.trim().into());
            }
        }
    }
    names
}

impl Plan {
    pub(super) fn of(pages: &[Page], lists: &BTreeMap<String, Grid>) -> Self {
        let mut plan = Self::default();
        for (name, list) in lists {
            plan.label_references
                .insert(name.clone(), fields_in_labels(list));
        }
        for (n, page) in pages.iter().enumerate() {
            plan.add_slots(page.id, &format!("paginas[{n}]"), &page.fields, &[]);
        }

        let dependencies: Vec<_> = (0..plan.slots.len())
            .map(|slot| plan.parse_rules(slot))
            .collect();
        plan.sort(&dependencies);

        // Both properties pass from a slot to those that depend on it, so the order matters.
        for &slot in &plan.order {
            plan.slots[slot].is_personal = plan.is_personal(slot, &dependencies[slot]);
            plan.slots[slot].is_numeric = plan.is_numeric_slot(slot);
        }
        plan
    }

    pub fn slot(&self, name: &str) -> Option<&Slot> {
        self.by_name.get(name).map(|slot| &self.slots[*slot])
    }

    pub(super) fn members(&self, group: Option<usize>) -> &[usize] {
        self.members.get(&group).map_or(&[], Vec::as_slice)
    }

    fn add_slots(&mut self, page: PageId, path: &str, fields: &[super::Field], groups: &[usize]) {
        for (n, field) in fields.iter().enumerate() {
            let slot = self.slots.len();
            let path = format!("{path}.campos[{n}]");
            let members = self.members.entry(groups.last().copied()).or_default();
            self.slots.push(Slot {
                field: super::Field {
                    fields: vec![],
                    ..field.clone()
                },
                path: path.clone(),
                page,
                groups: groups.into(),
                place: members.len(),
                rules: BTreeMap::new(),
                unrepeatable: vec![],
                is_personal: false,
                is_numeric: false,
                reads: BTreeSet::new(),
            });
            members.push(slot);
            self.by_name.insert(field.name.clone(), slot);
            self.add_slots(page, &path, &field.fields, &[groups, &[slot]].concat());
        }
    }

    fn add_error(&mut self, slot: usize, rule: Rule, message: String) {
        let field = format!("{}.config.{}", self.slots[slot].path, rule.key());
        self.errors.push(Fault { field, message });
    }

    /// Parses a slot's rules, and returns the slots that its value depends on.
    fn parse_rules(&mut self, slot: usize) -> BTreeSet<Dependency> {
        let mut dependencies = BTreeSet::new();
        if let Some(group) = self.slots[slot].group() {
            dependencies.insert(Dependency {
                slot: group,
                rule: None,
            });
        }

        for rule in Rule::ALL {
            match self.parse_rule(slot, rule) {
                Ok(found) => dependencies.extend(found),
                Err(message) => self.add_error(slot, rule, message),
            }
        }
        dependencies
    }

    fn parse_rule(&mut self, slot: usize, rule: Rule) -> Result<Vec<Dependency>, String> {
        let Some(text) = self.slots[slot].field.text(rule.key()) else {
            return Ok(vec![]);
        };
        let expression = Expression::parse(text, rule == Rule::ChoiceFilter)?;
        let mut referenced = Vec::new();
        self.resolve(slot, &expression, Context::default(), &mut referenced)?;

        let decides_value = matches!(rule, Rule::Expression | Rule::Relevant);
        let needs_device = expression.calls(&["random", "now", "once", "uuid"]);
        let reads_own_value = decides_value && expression.has(&|part| *part == Own);
        if needs_device || reads_own_value {
            self.slots[slot].unrepeatable.push(rule);
        }
        self.slots[slot].rules.insert(rule, expression);

        // The other rules run after every value is known.
        if !decides_value {
            return Ok(vec![]);
        }
        let dependency = |slot| Dependency {
            slot,
            rule: Some(rule),
        };
        Ok(referenced.into_iter().map(dependency).collect())
    }

    /// A field is not personal just because a personal answer decides whether it is shown.
    fn is_personal(&self, slot: usize, dependencies: &BTreeSet<Dependency>) -> bool {
        let is_derived_from_personal = dependencies
            .iter()
            .filter(|dependency| dependency.rule != Some(Rule::Relevant))
            .any(|dependency| self.slots[dependency.slot].is_personal);
        self.slots[slot].field.flag("personal") || is_derived_from_personal
    }

    fn is_numeric_slot(&self, slot: usize) -> bool {
        let slot = &self.slots[slot];
        let calculation = slot.rules.get(&Rule::Expression);
        slot.field.class == Class::Number
            || calculation.is_some_and(|expression| self.is_numeric(expression))
    }

    fn is_numeric(&self, expression: &Expression) -> bool {
        match expression {
            Number { .. } => true,
            Field { name } => self.slot(name).is_some_and(|slot| slot.is_numeric),
            Call { name, args } => match name.as_str() {
                "if" => args[1..].iter().all(|arg| self.is_numeric(arg)),
                "coalesce" | "once" => args.iter().all(|arg| self.is_numeric(arg)),
                "indexed-repeat" => self.is_numeric(&args[0]),
                name => functions::gives_number(name),
            },
            _ => false,
        }
    }
}
