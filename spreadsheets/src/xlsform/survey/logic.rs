//! A line's expressions, rewritten for a form that has no groups but its repeats.

use domain::field::{Class, Expression};
use serde_json::{Map, Value};

use super::display::put;
use super::{Line, Renamed, Survey, refuse_line};
use crate::Result;

impl Survey<'_> {
    pub(super) fn read_logic(
        &self,
        line: &Line,
        class: Class,
        config: &mut Map<String, Value>,
    ) -> Result<()> {
        put(
            config,
            "relevant",
            self.relevance(self.expression(line, "relevant")?),
        );
        if class == Class::Group {
            put(config, "count", self.expression(line, "repeat_count")?);
            return Ok(());
        }
        put(config, "constraint", self.expression(line, "constraint")?);
        if matches!(class, Class::List | Class::Multi | Class::Dataset) {
            put(
                config,
                "choice_filter",
                self.expression(line, "choice_filter")?,
            );
        }
        if !config.contains_key("hidden") && line.says("required").is_none() {
            put(config, "required_if", self.expression(line, "required")?);
        }

        // With a trigger, it is the device that sets the value, when that other answer changes.
        let calculation = self.expression(line, "calculation")?;
        if let Some(trigger) = self.expression(line, "trigger")? {
            if !trigger.contains("${") {
                return refuse_line(line, "its trigger must name a question, as ${name}");
            }
            put(config, "trigger", trigger);
            put(config, "on_trigger", calculation);
        } else {
            put(config, "expression", calculation);
        }

        let default = line.get("default");
        if default.is_some_and(|text| is_dynamic_default(text, class)) {
            put(config, "initial", self.expression(line, "default")?);
        } else {
            put(config, "default", default);
        }
        Ok(())
    }

    /// The conditions of the groups inside the nearest repeat, and then a line's own.
    pub(super) fn relevance(&self, own: Option<String>) -> Option<String> {
        let mut conditions = Vec::from_iter(own);
        let groups = self
            .open
            .iter()
            .rev()
            .take_while(|open| open.repeat.is_none());
        conditions.extend(groups.filter_map(|group| group.relevant.clone()));
        conditions.reverse();
        conditions.dedup();

        if conditions.len() <= 1 {
            return conditions.pop();
        }
        Some(format!("({})", conditions.join(") and (")))
    }

    /// With straight quotation marks, and each `position(..)` naming its repeat, since other groups are gone.
    pub(super) fn expression(&self, line: &Line, column: &str) -> Result<Option<String>> {
        let Some(text) = line.get(column) else {
            return Ok(None);
        };
        // `yes` and `FALSE` are booleans, but `1` and `0` stay numbers.
        let may_be_boolean = text.starts_with(['t', 'T', 'f', 'F', 'y', 'Y', 'n', 'N']);
        if may_be_boolean
            && column != "default"
            && let Some(value) = line.says(column)
        {
            return Ok(Some(format!("{value}()")));
        }

        let mut text = straight_quotes(text);
        if let Some(name) = self.unknown_reference(&text) {
            let cause = format!("its {column} names ${{{name}}}, and no question is called that");
            return refuse_line(line, &cause);
        }
        for renamed in &self.renamed {
            text = self.rename_in_paths(&text, renamed);
        }
        Ok(Some(self.rewrite_positions(&text)))
    }

    /// The first `${name}` that is neither on the sheet nor generated from a name that is.
    fn unknown_reference<'t>(&self, text: &'t str) -> Option<&'t str> {
        for rest in text.split("${").skip(1) {
            let Some((name, _)) = rest.split_once('}') else {
                continue;
            };
            let name = name.trim().trim_start_matches("last-saved#");
            let generated_from = name.strip_suffix("_other").or(name.strip_suffix("_count"));
            let is_generated = generated_from.is_some_and(|base| self.sheet_names.contains(base));
            let is_of_entry = name == "instanceID"
                || (name == "instanceName" && self.settings.peek("instance_name").is_some());
            if !self.sheet_names.contains(name) && !is_generated && !is_of_entry {
                return Some(name);
            }
        }
        None
    }

    fn rewrite_positions(&self, text: &str) -> String {
        let mut parts = text.split("position(");
        let mut rewritten = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let is_in_filter = rewritten.matches('[').count() > rewritten.matches(']').count();
            rewritten += "position(";
            if !is_in_filter
                && let Some((path, rest)) = part.split_once(')')
                && let Some(repeat) = self.repeat_at(path)
            {
                rewritten += &format!("${{{repeat}}}){rest}");
            } else {
                rewritten += part;
            }
        }
        rewritten
    }

    /// The name of the nearest repeat at or above a path such as `../..`.
    fn repeat_at(&self, path: &str) -> Option<&str> {
        if !path.split('/').all(|step| step.trim() == "..") {
            return None;
        }
        let depth = self.open.len().saturating_sub(path.matches('/').count());
        let mut innermost_first = self.open[..depth].iter().rev();
        let repeat = innermost_first.find_map(|open| open.repeat.as_ref())?;
        Some(&repeat.name)
    }

    /// Makes the paths that lead to a renamed question end in its new name.
    fn rename_in_paths(&self, text: &str, renamed: &Renamed) -> String {
        let Renamed {
            group,
            wanted,
            name,
        } = renamed;
        let steps_to_group = self.steps_up_to(*group);
        let group_name = group.and_then(|group| group.get("name"));

        let mut rewritten = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once(&format!("/{wanted}")) {
            let steps_up = before
                .rsplit('/')
                .take_while(|step| step.ends_with(".."))
                .count();
            let names_group =
                group_name.is_some_and(|group| before.ends_with(&format!("/{group}")));
            let reaches_group = names_group || steps_to_group == Some(steps_up);
            let is_longer_name =
                after.starts_with(|c: char| c.is_alphanumeric() || "_-.".contains(c));

            let last_step = if reaches_group && !is_longer_name {
                name
            } else {
                wanted
            };
            rewritten += &format!("{before}/{last_step}");
            rest = after;
        }
        rewritten + rest
    }

    /// How many `..` lead from the current question to an open group, or to the form for `None`.
    fn steps_up_to(&self, group: Option<&Line>) -> Option<usize> {
        let Some(group) = group else {
            return Some(self.open.len() + 1);
        };
        let mut innermost_first = self.open.iter().rev();
        let index = innermost_first.position(|open| open.line.row == group.row)?;
        Some(index + 1)
    }
}

pub(super) fn straight_quotes(text: &str) -> String {
    text.replace(['‘', '’'], "'").replace(['“', '”'], "\"")
}

/// Whether a default is an expression. A date such as `2026-03-14` parses as a subtraction, so a
/// minus counts only in a number, with spaces around it.
fn is_dynamic_default(text: &str, class: Class) -> bool {
    let subtracts = class == Class::Number && text.contains(" - ");
    let is_dynamic =
        |name: &str| name.len() > 2 || ["if", "pi", "+", "*"].contains(&name) || subtracts;
    let is_call =
        |part: &Expression| matches!(part, Expression::Call { name, .. } if is_dynamic(name));
    text.contains("${") || Expression::parse(text, false).is_ok_and(|parsed| parsed.has(&is_call))
}
