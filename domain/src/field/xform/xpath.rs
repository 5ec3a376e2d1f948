//! From an expression to the XPath that means the same in ODK Collect.

use super::{Writer, absolute, xml};
use crate::field::Expression::{self, *};
use crate::field::expression::is_operator;
use crate::field::scalar::yes_or_no;
use crate::field::{Class, Dataset, Rule};

/// For `upper-case()` and `lower-case()`, which Collect lacks.
const LOWER: &str = "abcdefghijklmnopqrstuvwxyzáàâãäçéèêëíìîïñóòôõöúùûü";

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    writer: &'a Writer<'a>,
    /// The node that the expression belongs to.
    pub path: &'a [String],
    /// The repeats that hold it.
    repeats: &'a [usize],
    /// Its field, if it has one.
    slot: Option<usize>,
    /// In a predicate: what is being tested.
    item: Option<Subject>,
}

#[derive(Clone, Copy)]
enum Subject {
    Choice,
    Field(usize),
}

impl<'a> Writer<'a> {
    pub(super) fn printer_of(&self, slot: usize) -> Printer<'_> {
        Printer {
            slot: Some(slot),
            ..self.printer_at(&self.paths[slot], &self.slot(slot).groups)
        }
    }

    pub(super) fn printer_at<'p>(
        &'p self,
        path: &'p [String],
        repeats: &'p [usize],
    ) -> Printer<'p> {
        Printer {
            writer: self,
            path,
            repeats,
            slot: None,
            item: None,
        }
    }

    /// A list's own name, or else the dataset's.
    pub(super) fn instance_id(&self, name: &str) -> String {
        if self.version.lists.contains_key(name) {
            xml::name(name)
        } else {
            xml::name(&Dataset::stem(name).to_lowercase())
        }
    }
}

impl Printer<'_> {
    pub fn rule(&self, rule: Rule) -> Option<String> {
        let expression = self.writer.slot(self.slot?).rules.get(&rule)?;
        if rule == Rule::ChoiceFilter {
            return Some(
                Self {
                    item: Some(Subject::Choice),
                    ..*self
                }
                .print(expression),
            );
        }
        Some(self.print(expression))
    }

    /// The path to a field, if there is one of that name.
    pub fn named(&self, name: &str) -> Option<String> {
        self.writer
            .plan
            .by_name
            .get(name)
            .map(|slot| self.reference(*slot))
    }

    pub fn print(&self, expression: &Expression) -> String {
        // A yes-or-no answer is the text `true` or `false`, and XPath takes any text for true.
        if self.class_of(expression) == Some(Class::Boolean) {
            return format!("({} = 'true')", self.plain(expression));
        }
        self.plain(expression)
    }

    fn plain(&self, expression: &Expression) -> String {
        match expression {
            Number { value } => value.to_string(),
            Text { value } => quote(value),
            Field { name } => self.named(name).unwrap_or(quote("")),
            Own => self.own().into(),
            Item => ".".into(),
            Row { up } => self.ancestor(self.repeats.iter().rev().nth(*up).copied()),
            List { name } => format!("instance('{}')/root/item", self.writer.instance_id(name)),
            Filter { of, test } => {
                let within = Self {
                    item: Some(self.subject(of)),
                    ..*self
                };
                format!("{}[{}]", self.plain(of), within.print(test))
            }
            Step { of, name } => {
                let step = match (self.subject(of), self.writer.plan.by_name.get(name)) {
                    (Subject::Field(from), Some(to)) => self.between(from, *to),
                    _ => xml::name(name),
                };
                if **of == Item {
                    step
                } else {
                    format!("{}/{step}", self.plain(of))
                }
            }
            Call { name, args } if is_operator(name) => self.operation(name, args),
            Call { name, args } => self.call(name, args),
        }
    }

    fn own(&self) -> &'static str {
        if self.item.is_some() {
            "current()"
        } else {
            "."
        }
    }

    fn slot_of(&self, expression: &Expression) -> Option<usize> {
        match expression {
            Own => self.slot,
            Field { .. } | Step { .. } | Item => match self.subject(expression) {
                Subject::Field(slot) => Some(slot),
                Subject::Choice => None,
            },
            _ => None,
        }
    }

    fn class_of(&self, expression: &Expression) -> Option<Class> {
        self.slot_of(expression)
            .map(|slot| self.writer.slot(slot).field.class)
    }

    /// What the nodes of a path are.
    fn subject(&self, path: &Expression) -> Subject {
        let named = |name| {
            self.writer
                .plan
                .by_name
                .get(name)
                .map_or(Subject::Choice, |slot| Subject::Field(*slot))
        };
        match path {
            Field { name } => named(name),
            Step { of, name } if matches!(self.subject(of), Subject::Field(_)) => named(name),
            Filter { of, .. } => self.subject(of),
            Row { up } => self
                .repeats
                .iter()
                .rev()
                .nth(*up)
                .map_or(Subject::Choice, |slot| Subject::Field(*slot)),
            Item => self.item.unwrap_or(Subject::Choice),
            _ => Subject::Choice,
        }
    }

    /// The present row of a repeat, or the root.
    fn ancestor(&self, repeat: Option<usize>) -> String {
        let depth = repeat.map_or(1, |repeat| self.writer.paths[repeat].len());
        self.relative(depth, &[])
    }

    /// Up to the ancestor at this depth, and then down.
    fn relative(&self, depth: usize, down: &[String]) -> String {
        let mut steps = Vec::new();
        if self.item.is_some() || self.path.len() == depth {
            steps.push(self.own());
        }
        steps.extend(vec![".."; self.path.len().saturating_sub(depth)]);
        steps.extend(down.iter().map(String::as_str));
        steps.join("/")
    }

    fn between(&self, from: usize, to: usize) -> String {
        let from = &self.writer.paths[from];
        let to = &self.writer.paths[to];
        let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        let mut steps = vec![".."; from.len() - shared];
        steps.extend(to[shared..].iter().map(String::as_str));
        if steps.is_empty() {
            ".".into()
        } else {
            steps.join("/")
        }
    }

    /// In a repeat that holds this node, it is the present row's. In one that is being tested, it is that row's.
    fn reference(&self, target: usize) -> String {
        let path = &self.writer.paths[target];
        let around_target = &self.writer.slot(target).groups;
        if self.repeats.contains(&target) {
            let depth = path.len() - 1;
            return self.relative(depth, &path[depth..]);
        }
        if let Some(Subject::Field(tested)) = self.item {
            let around_tested = self.writer.slot(tested).groups.iter().chain([&tested]);
            let mut shared = around_tested.filter(|repeat| around_target.contains(repeat));
            if shared.any(|repeat| !self.repeats.contains(repeat)) {
                return self.between(tested, target);
            }
        }
        match around_target
            .iter()
            .rfind(|repeat| self.repeats.contains(repeat))
        {
            Some(repeat) => {
                let depth = self.writer.paths[*repeat].len();
                self.relative(depth, &path[depth..])
            }
            None => absolute(path),
        }
    }

    fn operation(&self, sign: &str, args: &[Expression]) -> String {
        let is_equality = sign == "=" || sign == "!=";
        let compares_yes_or_no = is_equality
            && args
                .iter()
                .any(|arg| self.class_of(arg) == Some(Class::Boolean));
        let is_numeric = !is_equality && !["and", "or", "|"].contains(&sign);
        let operand = |arg: &Expression| match arg {
            Text { value } if compares_yes_or_no && !value.is_empty() => {
                quote(&yes_or_no(value).unwrap_or(true).to_string())
            }
            Call { .. } if compares_yes_or_no => format!("string({})", self.print(arg)),
            _ if compares_yes_or_no && !matches!(arg, Number { .. }) => self.plain(arg),
            _ if is_numeric => self.number(arg),
            _ => self.print(arg),
        };
        let operands: Vec<_> = args.iter().map(operand).collect();
        match &operands[..] {
            [negated] => format!("(-{negated})"),
            _ => format!("({})", operands.join(&format!(" {sign} "))),
        }
    }

    /// Collect drops the fraction of a day, and does not read a date in text, unless it is told to.
    fn number(&self, operand: &Expression) -> String {
        let printed = self.print(operand);
        let is_built_here = !self.writer.plan.follows_odk;
        match (operand, self.class_of(operand)) {
            (_, Some(Class::Hour)) => format!("decimal-time({printed})"),
            (_, Some(Class::Datetime)) if is_built_here => format!("decimal-date-time({printed})"),
            (Call { name, .. }, _) if name == "now" && is_built_here => {
                format!("decimal-date-time({printed})")
            }
            (Text { value }, _) if crate::field::scalar::parse_time(value).is_some() => {
                crate::field::Scalar::Text(value.clone())
                    .number()
                    .to_string()
            }
            _ => printed,
        }
    }

    fn call(&self, name: &str, args: &[Expression]) -> String {
        let mut printed: Vec<_> = args.iter().map(|arg| self.print(arg)).collect();
        let absolute_of = |arg: &Expression| {
            self.slot_of(arg)
                .map(|slot| absolute(&self.writer.paths[slot]))
        };
        match (name, args) {
            ("position", [Item]) => return "position()".into(),
            ("position", [repeat @ Field { .. }]) => {
                printed[0] = self.ancestor(self.slot_of(repeat))
            }
            ("instance-id", _) => return "/data/meta/instanceID".into(),
            ("last-saved", [Text { value }]) => {
                let field = Field {
                    name: value.clone(),
                };
                return format!(
                    "instance('__last-saved'){}",
                    absolute_of(&field).unwrap_or_default()
                );
            }
            ("jr:choice-name", [_, field]) => {
                printed[1] = quote(&absolute_of(field).unwrap_or_default())
            }
            ("indexed-repeat", _) => {
                for n in std::iter::once(0).chain((1..args.len()).step_by(2)) {
                    printed[n] = absolute_of(&args[n]).unwrap_or_default();
                }
            }
            (
                "pulldata",
                [
                    Text { value: list },
                    Text { value: column },
                    Text { value: key_column },
                    key,
                ],
            ) => {
                let within = Self {
                    item: Some(Subject::Choice),
                    ..*self
                };
                let id = self.writer.instance_id(list);
                return format!(
                    "string(instance('{id}')/root/item[{} = string({})][1]/{})",
                    xml::name(key_column),
                    within.print(key),
                    xml::name(column)
                );
            }
            _ => {}
        }
        in_collects_functions(name, &printed)
    }
}

/// Writes the functions that Collect lacks with those that it has.
fn in_collects_functions(name: &str, args: &[String]) -> String {
    let upper = LOWER.to_uppercase();
    match (name, args) {
        ("floor", [x]) => format!("(int({x}) - number({x} < int({x})))"),
        ("ceiling", [x]) => format!("(int({x}) + number({x} > int({x})))"),
        ("upper-case", [text]) => format!("translate({text}, '{LOWER}', '{upper}')"),
        ("lower-case", [text]) => format!("translate({text}, '{upper}', '{LOWER}')"),
        ("substring", [text, start]) => format!("substr({text}, {start} - 1)"),
        ("substring", [text, start, length]) => {
            format!("substr({text}, {start} - 1, {start} - 1 + {length})")
        }
        ("coalesce", [first, rest @ ..]) if rest.len() > 1 => {
            format!("coalesce({first}, {})", in_collects_functions(name, rest))
        }
        _ => format!("{name}({})", args.join(", ")),
    }
}

/// XPath has no escapes, so text with both kinds of quotation mark is joined from pieces.
pub fn quote(text: &str) -> String {
    if !text.contains('\'') {
        format!("'{text}'")
    } else if !text.contains('"') {
        format!("\"{text}\"")
    } else {
        format!("concat('{}')", text.replace('\'', "', \"'\", '"))
    }
}
