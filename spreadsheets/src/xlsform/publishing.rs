//! Tries to publish an imported draft, and disables the expressions that would be refused.

use std::collections::BTreeSet;

use domain::field::{Class, Draft, DraftField, Form, Rule, Version};
use domain::{Fault, Faults, FormId, Refusal, Timestamp, VersionId};
use serde_json::json;

use super::{Import, at};
use crate::Result;
use crate::read::refuse;

impl Import {
    /// Disabling only the expression keeps its question in the form.
    pub(super) fn make_publishable(&mut self) -> Result<()> {
        loop {
            let faults = match try_to_publish(&self.form) {
                Ok(version) => {
                    self.warn_of_datasets(&version);
                    self.warn_of_defaults_and_triggers(&version);
                    return Ok(());
                }
                Err(Refusal::Invalid(faults)) => faults,
                Err(refusal) => return refuse(refusal),
            };
            for fault in faults {
                self.disable_rule(fault)?;
            }
        }
    }

    fn warn_of_defaults_and_triggers(&mut self, version: &Version) {
        for field in version.fields() {
            if let Some(default) = field.config.get("default")
                && field.fixed_default().is_none()
            {
                let example = match field.class {
                    Class::Date => ". Write a date as 2026-03-14",
                    Class::Number => ". Write a number as 12.5, within its limits",
                    _ => "",
                };
                self.warn(
                    &field.name,
                    &format!(
                        "its default {default} is no answer to it, so it is not applied{example}"
                    ),
                );
            }

            let trigger = field
                .config
                .get("trigger")
                .and_then(|trigger| trigger.as_str())
                .unwrap_or_default();
            for (name, _) in trigger.split("${").filter_map(|part| part.split_once('}')) {
                let source = version.plan().slot(name.trim());
                if source.is_none_or(|slot| slot.field.config.contains_key("hidden")) {
                    self.warn(&field.name, &format!("its trigger {name} is not a question that someone answers, so it never runs"));
                }
            }
        }
    }

    /// Warns once for each dataset, at the first field that needs it.
    fn warn_of_datasets(&mut self, version: &Version) {
        let mut seen = BTreeSet::new();
        for (slot, dataset_id) in version.uses() {
            if !seen.insert(dataset_id) {
                continue;
            }

            let source_name = slot.field.source().and_then(|source| source.nombre);
            let mut names = Vec::from_iter(source_name);
            for name in &slot.reads {
                if !version.lists.contains_key(name) {
                    names.push(name.clone());
                }
            }
            let names = names.join(" and ");
            let message = format!("it needs a dataset called {names}; upload it if you have not");
            self.warn(&slot.field.name, &message);
        }
    }

    /// Moves a faulty expression to `config.unsupported`. Any other fault refuses the file.
    fn disable_rule(&mut self, fault: Fault) -> Result<()> {
        let Fault {
            field: path,
            message,
        } = fault;
        let Some(field) = field_at(&mut self.form, &path) else {
            return refuse(format!("the form's {path} {message}"));
        };
        let name = field.name.clone();
        let key = path.rsplit('.').next().unwrap_or_default();
        if !Rule::ALL.iter().any(|rule| rule.key() == key) {
            let cause = format!("{name}: its {key} {message}");
            return refuse(at("survey", self.row_of(&name), &cause));
        }

        let config = field.config.get_or_insert_default();
        let Some(text) = config.remove(key) else {
            return Ok(());
        };
        let unsupported = config.entry("unsupported").or_insert(json!({}));
        unsupported[key] = text;

        let (column, effect) = match key {
            "relevant" => {
                field.required = None;
                config.remove("required_if");
                (key, "the question is always shown, and is optional")
            }
            "expression" => {
                if field.class == Class::Calc {
                    field.class = Class::String;
                }
                ("calculation", "its value is taken as sent")
            }
            "initial" => ("default", "it is not applied"),
            "on_trigger" => {
                config.remove("trigger");
                ("calculation", "it is not applied")
            }
            "choice_source" => ("choice_filter", "it is asked as text"),
            _ => (key, "it is not applied"),
        };
        self.warn(&name, &format!("its {column} {message}; {effect}"));
        Ok(())
    }
}

fn try_to_publish(draft: &Draft) -> Result<Version, Refusal> {
    let mut faults = Faults::default();
    let version = Form::default().draw_up(
        FormId::default(),
        VersionId::default(),
        draft,
        Timestamp::default(),
        &mut faults,
    )?;
    faults.finish()?;
    Ok(version)
}

/// By a path such as `paginas[0].campos[2].campos[1].config.relevant`.
fn field_at<'a>(draft: &'a mut Draft, path: &str) -> Option<&'a mut DraftField> {
    let parts = path.strip_prefix("paginas")?.split(['[', ']']);
    let mut indexes = parts.filter_map(|part| part.parse::<usize>().ok());

    let page = draft.pages.get_mut(indexes.next()?)?;
    let mut field = page.fields.get_mut(indexes.next()?)?;
    for index in indexes {
        field = field.fields.as_mut()?.get_mut(index)?;
    }
    Some(field)
}
