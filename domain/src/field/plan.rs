//! A version compiled for evaluation: its fields in one list, their parsed rules, and the order in
//! which to evaluate them.

mod order;
mod privacy;
mod references;
mod results;
mod staleness;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fancy_regex::{Regex, RegexBuilder};
use serde::Serialize;
use utoipa::ToSchema;

use self::references::Context;
use super::Expression::{self, *};
use super::{Class, Grid, Scalar, Version};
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
    /// How many rows a group has.
    Count,
    /// For clients: the value that a field starts with.
    Initial,
    /// For clients: the value that a field gets whenever an answer in its `config.trigger` changes.
    OnTrigger,
    /// For clients: the earlier answers that a field offers as its choices.
    ChoiceSource,
    /// For clients: the seed of the order in which choices are shown.
    ShuffleSeed,
}

impl Rule {
    pub const ALL: [Self; 10] = [
        Self::Expression,
        Self::Relevant,
        Self::Constraint,
        Self::RequiredIf,
        Self::ChoiceFilter,
        Self::Count,
        Self::Initial,
        Self::OnTrigger,
        Self::ChoiceSource,
        Self::ShuffleSeed,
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
    /// Whether it is calculated, and the result is a date, with or without a time.
    pub gives_date: bool,
    pub(super) gives_boolean: bool,
    /// The slots that its value may be taken from.
    sources: Vec<usize>,
    /// The lists and datasets that its expressions name.
    pub reads: BTreeSet<String>,
}

impl Slot {
    /// The innermost group that it is in.
    pub(super) fn group(&self) -> Option<usize> {
        self.groups.last().copied()
    }

    /// Whether the server's result is its answer, whatever was sent.
    pub(super) fn is_calculated_by_server(&self) -> bool {
        let cannot_be_typed = self.field.class == Class::Calc || self.field.flag("read_only");
        cannot_be_typed
            && self.rules.contains_key(&Rule::Expression)
            && self.is_repeatable(Rule::Expression)
    }

    /// Whether its answers are stored under the entry's key.
    pub(super) fn is_secret(&self) -> bool {
        self.is_personal || self.field.class.is_attachment()
    }

    /// Whether the server gets the same result for this rule as the device did.
    pub(super) fn is_repeatable(&self, rule: Rule) -> bool {
        !self.unrepeatable.contains(&rule)
    }
}

/// The functions whose result the server cannot know.
const DEVICE_FUNCTIONS: [&str; 8] = [
    "random",
    "now",
    "once",
    "uuid",
    "randomize",
    "property",
    "last-saved",
    "instance-id",
];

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
    /// Whether it came from an XLSForm, and so means what it does in ODK Collect.
    pub(super) follows_odk: bool,
    /// The lists in which a name comes twice.
    ambiguous_lists: BTreeSet<String>,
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
    pub(super) fn of(version: &Version) -> Self {
        let mut plan = Self {
            follows_odk: version.xlsform.is_some(),
            ..Self::default()
        };
        for (name, list) in &version.lists {
            if list.names().len() < list.rows.len() {
                plan.ambiguous_lists.insert(name.clone());
            }
            plan.label_references
                .insert(name.clone(), fields_in_labels(list));
        }
        for (n, page) in version.pages.iter().enumerate() {
            plan.add_slots(page.id, &format!("paginas[{n}]"), &page.fields, &[]);
        }

        let mut dependencies: Vec<_> = (0..plan.slots.len())
            .map(|slot| plan.parse_rules(slot))
            .collect();
        plan.drop_circular_counts(&mut dependencies);
        plan.sort(&dependencies);
        plan.mark_personal();
        plan.infer_results();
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
                gives_date: false,
                gives_boolean: false,
                sources: vec![],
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
        let slot = &mut self.slots[slot];
        if let Some(default) = slot.field.fixed_default() {
            let value = Scalar::of(&default).text();
            slot.rules.entry(Rule::Initial).or_insert(Text { value });
        }
        dependencies
    }

    fn parse_rule(&mut self, slot: usize, rule: Rule) -> Result<Vec<Dependency>, String> {
        let Some(text) = self.slots[slot].field.text(rule.key()) else {
            return Ok(vec![]);
        };
        let class_of = |name: &str| self.slot(name).map(|slot| slot.field.class);
        let expression = Expression::parse_in_form(text, rule == Rule::ChoiceFilter, &class_of)?;
        if let Some(message) = self.misread_yes_or_no(slot, &expression) {
            self.add_error(slot, rule, message);
        }
        let mut referenced = Vec::new();
        self.resolve(slot, &expression, Context::default(), &mut referenced)?;

        let decides_value = matches!(rule, Rule::Expression | Rule::Relevant | Rule::Count);
        // In Collect, an attachment's value is the name of its file.
        let is_attachment = |other: &usize| self.slots[*other].field.class.is_attachment();
        let reads_file_name =
            self.follows_odk && rule == Rule::Expression && referenced.iter().any(is_attachment);
        let needs_device = reads_file_name || expression.calls(&DEVICE_FUNCTIONS);
        let reads_own_value = decides_value && expression.has(&|part| *part == Own);
        if needs_device || reads_own_value {
            self.slots[slot].unrepeatable.push(rule);
        }
        if matches!(
            rule,
            Rule::Expression | Rule::Initial | Rule::OnTrigger | Rule::ChoiceSource
        ) {
            let named = expression
                .field_names()
                .into_iter()
                .filter_map(|name| self.by_name.get(name));
            self.slots[slot].sources.extend(named.chain(&referenced));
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
}
