//! A line's expressions, rewritten for a form that has no groups but its repeats.

use domain::field::{Class, Expression};
use serde_json::{Map, Value};

use super::{Line, Renamed, Survey, at};
use crate::Result;
use crate::read::refuse;

impl Survey<'_> {
    pub(super) fn read_logic(
        &self,
        line: &Line,
        class: Class,
        config: &mut Map<String, Value>,
    ) -> Result<()> {
        let mut put = |key: &str, value: Option<String>| {
            config.extend(value.map(|value| (key.into(), value.into())))
        };
        let groups = self
            .open
            .iter()
            .rev()
            .take_while(|open| open.repeat.is_none())
            .filter_map(|open| open.relevant.clone());
        let mut conditions: Vec<_> = self
            .expression(line, "relevant")?
            .into_iter()
            .chain(groups)
            .collect();
        conditions.reverse();
        conditions.dedup();
        put(
            "relevant",
            if conditions.len() > 1 {
                Some(format!("({})", conditions.join(") and (")))
            } else {
                conditions.pop()
            },
        );
        put("constraint", self.expression(line, "constraint")?);
        put("choice_filter", self.expression(line, "choice_filter")?);
        put(
            "count",
            self.expression(line, "repeat_count")?
                .filter(|_| class == Class::Group),
        );
        put(
            "required_if",
            self.expression(line, "required")?
                .filter(|_| line.says("required").is_none()),
        );
        // With a trigger, it is the device that sets the value, when that other answer changes.
        put(
            if line.get("trigger").is_some() {
                "on_trigger"
            } else {
                "expression"
            },
            self.expression(line, "calculation")?,
        );
        let is_call =
            |part: &Expression| matches!(part, Expression::Call { name, .. } if name.len() > 2);
        match line.get("default") {
            Some(text)
                if text.contains("${")
                    || Expression::parse(text, false).is_ok_and(|it| it.has(&is_call)) =>
            {
                put("initial", self.expression(line, "default")?);
            }
            text => put("default", text.map(Into::into)),
        }
        Ok(())
    }

    /// With straight quotation marks, and each `position(..)` naming its repeat, since other groups are gone.
    pub(super) fn expression(&self, line: &Line, column: &str) -> Result<Option<String>> {
        let Some(text) = line.get(column) else {
            return Ok(None);
        };
        if let Some(holds) = line.says(column).filter(|_| {
            column != "default" && text.starts_with(['t', 'T', 'f', 'F', 'y', 'Y', 'n', 'N'])
        }) {
            return Ok(Some(format!("{holds}()")));
        }
        let text = text.replace(['‘', '’'], "'").replace(['“', '”'], "\"");
        let is_generated = |name: &str| {
            ["_other", "_count"].iter().any(|end| {
                name.strip_suffix(end)
                    .is_some_and(|it| self.written.contains(it))
            })
        };
        for name in text.split("${").skip(1).filter_map(|rest| {
            Some(
                rest.split_once('}')?
                    .0
                    .trim()
                    .trim_start_matches("last-saved#"),
            )
        }) {
            if !self.written.contains(name) && !is_generated(name) {
                return refuse(at(
                    "survey",
                    line.row,
                    &format!("its {column} names ${{{name}}}, and no question is called that"),
                ));
            }
        }
        let text = self
            .renamed
            .iter()
            .fold(text.clone(), |text, renamed| self.follow(text, renamed));
        let mut parts = text.split("position(");
        let mut rewritten = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let is_in_filter = rewritten.matches('[').count() > rewritten.matches(']').count();
            let steps = part.split_once(')').filter(|(path, _)| {
                !is_in_filter && path.split('/').all(|step| step.trim() == "..")
            });
            let repeat = steps.and_then(|(path, rest)| {
                let within =
                    &self.open[..self.open.len().saturating_sub(path.matches('/').count())];
                Some(format!(
                    "${{{}}}){rest}",
                    within
                        .iter()
                        .rev()
                        .find_map(|open| open.repeat.as_ref())?
                        .name
                ))
            });
            rewritten += &format!("position({}", repeat.as_deref().unwrap_or(part));
        }
        Ok(Some(rewritten))
    }

    /// Makes the paths that lead to a renamed question end in its new name.
    fn follow(
        &self,
        text: String,
        Renamed {
            group,
            wanted,
            name,
        }: &Renamed,
    ) -> String {
        let above = self
            .open
            .iter()
            .rev()
            .map(|open| Some(open.line.row))
            .chain([None])
            .position(|row| row == group.map(|it| it.row));
        let mut followed = String::new();
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once(&format!("/{wanted}")) {
            let steps_up = before
                .rsplit('/')
                .take_while(|step| step.ends_with(".."))
                .count();
            let is_by_name = group
                .and_then(|it| it.get("name"))
                .is_some_and(|group| before.ends_with(&format!("/{group}")));
            let is_it = (is_by_name || above.map(|above| above + 1) == Some(steps_up))
                && !after.starts_with(|c: char| c.is_alphanumeric() || "_-.".contains(c));
            followed += &format!("{before}/{}", if is_it { name } else { wanted });
            rest = after;
        }
        followed + rest
    }
}
