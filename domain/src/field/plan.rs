//! A version made ready to evaluate: its fields in one list, their rules parsed, and an order to work them out in.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fancy_regex::{Regex, RegexBuilder};
use serde::Serialize;
use utoipa::ToSchema;

use super::Expression::{self, *};
use super::{Class, Grid, Page, functions};
use crate::PageId;

const MAX_PATTERNS: usize = 200;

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
    in_labels: HashMap<String, BTreeSet<String>>,
    /// What keeps it from being published: paths in the draft, and messages.
    pub(super) flaws: Vec<(String, String)>,
}

/// As in ODK, a pattern must match the whole text, and `\d` and `\w` are ASCII.
pub(super) fn pattern(text: &str) -> Result<Regex, String> {
    let parts: Vec<_> = text
        .split(r"\\")
        .map(|part| part.replace(r"\d", "[0-9]").replace(r"\w", "[0-9A-Za-z_]"))
        .collect();
    let mut builder = RegexBuilder::new(&format!("^(?:{})$", parts.join(r"\\")));
    let built = builder
        .backtrack_limit(50_000)
        .delegate_size_limit(1 << 20)
        .build();
    built.map_err(|error| format!("has a pattern that cannot be used: {error}"))
}

impl Plan {
    pub(super) fn of(pages: &[Page], lists: &BTreeMap<String, Grid>) -> Self {
        let mut plan = Self::default();
        for (name, list) in lists {
            let named =
                (0..list.rows.len()).flat_map(|row| list.cell(row, "label").split("${").skip(1));
            plan.in_labels.insert(
                name.clone(),
                named
                    .filter_map(|rest| Some(rest.split_once('}')?.0.trim().into()))
                    .collect(),
            );
        }
        for (n, page) in pages.iter().enumerate() {
            plan.add(page.id, &format!("paginas[{n}]"), &page.fields, &[]);
        }
        let needs: Vec<_> = (0..plan.slots.len())
            .map(|slot| plan.parse_rules(slot))
            .collect();
        plan.sort(&needs);
        for &slot in &plan.order {
            let is_source = |&(other, rule): &(usize, Option<Rule>)| {
                rule != Some(Rule::Relevant) && plan.slots[other].is_personal
            };
            let Slot { field, rules, .. } = &plan.slots[slot];
            let is_numeric = field.class == Class::Number
                || rules
                    .get(&Rule::Expression)
                    .is_some_and(|it| plan.is_numeric(it));
            (plan.slots[slot].is_personal, plan.slots[slot].is_numeric) = (
                field.is("personal") || needs[slot].iter().any(is_source),
                is_numeric,
            );
        }
        plan
    }

    pub fn slot(&self, name: &str) -> Option<&Slot> {
        self.by_name.get(name).map(|slot| &self.slots[*slot])
    }

    pub(super) fn members(&self, group: Option<usize>) -> &[usize] {
        self.members.get(&group).map_or(&[], Vec::as_slice)
    }

    fn add(&mut self, page: PageId, path: &str, fields: &[super::Field], groups: &[usize]) {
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
            self.add(page, &path, &field.fields, &[groups, &[slot]].concat());
        }
    }

    fn flaw(&mut self, slot: usize, rule: Rule, message: String) {
        self.flaws.push((
            format!("{}.config.{}", self.slots[slot].path, rule.key()),
            message,
        ));
    }

    /// Returns the slots that this one's value waits for, each with the rule that names it. Its group has none.
    fn parse_rules(&mut self, slot: usize) -> BTreeSet<(usize, Option<Rule>)> {
        let mut needs: BTreeSet<_> = self.slots[slot]
            .groups
            .last()
            .map(|group| (*group, None))
            .into_iter()
            .collect();
        for rule in Rule::ALL {
            let Some(text) = self.slots[slot].field.text(rule.key()) else {
                continue;
            };
            let mut named = Vec::new();
            let parsed = Expression::parse(text, rule == Rule::ChoiceFilter);
            match parsed.and_then(|it| {
                self.resolve(slot, &it, (false, false), &mut named)
                    .map(|()| it)
            }) {
                Ok(expression) => {
                    let decides_value = matches!(rule, Rule::Expression | Rule::Relevant);
                    let is_unrepeatable = expression.calls(&["random", "now", "once", "uuid"])
                        || (decides_value && expression.has(&|part| *part == Own));
                    needs.extend(
                        named
                            .into_iter()
                            .filter(|_| decides_value)
                            .map(|other| (other, Some(rule))),
                    );
                    self.slots[slot]
                        .unrepeatable
                        .extend(is_unrepeatable.then_some(rule));
                    self.slots[slot].rules.insert(rule, expression);
                }
                Err(message) => self.flaw(slot, rule, message),
            }
        }
        needs
    }

    /// Checks what an expression names. A field may depend on its own value in other rows, which are worked out in order.
    fn resolve(
        &mut self,
        slot: usize,
        expression: &Expression,
        (picks_rows, tests_fields): (bool, bool),
        named: &mut Vec<usize>,
    ) -> Result<(), String> {
        let is_of_fields = |of: &Expression| {
            let mut start = of;
            while let Filter { of, .. } | Step { of, .. } = start {
                start = of;
            }
            matches!(start, Field { .. } | Row { .. }) || (*start == Item && tests_fields)
        };
        let mut parts = expression.parts();
        let mut within = (picks_rows, tests_fields);
        let mut field = None;
        match expression {
            Field { name } => field = Some(name),
            Step { of, name } if is_of_fields(of) => (field, within.0) = (Some(name), true),
            Filter { of, .. } => within = (true, is_of_fields(of)),
            List { name } => _ = self.slots[slot].reads.insert(name.clone()),
            Call { name, args } => match (name.as_str(), &args[..]) {
                ("indexed-repeat", _) => within.0 = true,
                ("pulldata", [Text { value }, ..]) => {
                    _ = self.slots[slot].reads.insert(value.clone())
                }
                ("jr:choice-name", [_, Field { name }]) if self.by_name.contains_key(name) => {
                    let shown = self
                        .slot(name)
                        .and_then(|it| self.in_labels.get(it.field.text("list")?))
                        .into_iter()
                        .flatten();
                    named.extend(
                        shown
                            .filter_map(|name| self.by_name.get(name))
                            .filter(|other| **other != slot),
                    );
                    parts.truncate(1);
                }
                ("regex", [_, Text { value }]) if !self.patterns.contains_key(value) => {
                    if self.patterns.len() >= MAX_PATTERNS {
                        return Err(format!(
                            "takes the form past {MAX_PATTERNS} different patterns"
                        ));
                    }
                    self.patterns.insert(value.clone(), pattern(value)?);
                }
                _ => {}
            },
            _ => {}
        }
        if let Some(name) = field {
            let other = *self
                .by_name
                .get(name)
                .ok_or_else(|| format!("names ${{{name}}}, which is not a field"))?;
            named.extend(
                (other != slot || !within.0 || self.slots[slot].groups.is_empty()).then_some(other),
            );
        }
        parts
            .into_iter()
            .try_for_each(|part| self.resolve(slot, part, within, named))
    }

    /// Depth first, with a stack of its own, since a chain may be as long as the form.
    fn sort(&mut self, needs: &[BTreeSet<(usize, Option<Rule>)>]) {
        let mut is_seen = vec![false; needs.len()];
        let mut is_open = vec![false; needs.len()];
        for start in 0..needs.len() {
            let mut stack = vec![];
            let mut next = Some(start);
            loop {
                if let Some(slot) = next.take().filter(|slot| !is_seen[*slot]) {
                    (is_seen[slot], is_open[slot]) = (true, true);
                    stack.push((slot, needs[slot].iter(), None));
                }
                let Some((slot, rest, through)) = stack.last_mut() else {
                    break;
                };
                match rest.next() {
                    Some(&(other, rule)) if is_open[other] => {
                        *through = rule;
                        let cycle =
                            &stack[stack.iter().position(|open| open.0 == other).unwrap_or(0)..];
                        let names: Vec<_> = cycle
                            .iter()
                            .take(10)
                            .map(|open| &*self.slots[open.0].field.name)
                            .collect();
                        let message = format!("depends on itself, through {}", names.join(" → "));
                        if let Some((slot, rule)) =
                            cycle.iter().rev().find_map(|open| Some((open.0, open.2?)))
                        {
                            self.flaw(slot, rule, message);
                        }
                    }
                    Some(&(other, rule)) => (next, *through) = (Some(other), rule),
                    None => {
                        is_open[*slot] = false;
                        self.order.push(*slot);
                        stack.pop();
                    }
                }
            }
        }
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
