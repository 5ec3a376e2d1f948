//! A form's questions, and what the `config` of each class may hold.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{Dataset, Grid, Rule};
use crate::{DatasetId, Faults, FieldId};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Field {
    pub id: FieldId,
    pub name: String,
    pub label: String,
    pub class: Class,
    pub required: bool,
    pub help: Option<String>,
    /// Kept whole for clients, with any keys that the server does not read.
    pub config: Map<String, Value>,
    /// A group's children.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(no_recursion)]
    pub fields: Vec<Field>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Class {
    String,
    Number,
    Boolean,
    Date,
    Hour,
    Datetime,
    List,
    Multi,
    Dataset,
    Calc,
    Note,
    Gps,
    Firm,
    Photo,
    File,
    Group,
}

impl Class {
    pub fn is_attachment(self) -> bool {
        matches!(self, Self::Firm | Self::Photo | Self::File)
    }
}

/// `config.dataset`. A draft names it by `fuente_id` or by `nombre`; a version has both.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub fuente_id: Option<DatasetId>,
    pub nombre: Option<String>,
    pub key_column: Option<String>,
    pub label_column: Option<String>,
}

impl Source {
    pub fn of(config: &Map<String, Value>) -> Option<Self> {
        Self::deserialize(config.get("dataset")?).ok()
    }

    pub fn id(&self) -> Option<DatasetId> {
        self.fuente_id
            .or_else(|| self.nombre.as_deref().map(Dataset::id_of))
    }

    /// The key's column and the label's. They default to `name` and `label`, or else to the first two.
    pub fn columns<'a>(&'a self, grid: &'a Grid) -> [&'a str; 2] {
        fn default_column<'a>(grid: &'a Grid, name: &str, fallback_index: usize) -> &'a str {
            let index = grid.column(name).unwrap_or(fallback_index);
            let column = grid.columns.get(index).or(grid.columns.first());
            column.map_or("", String::as_str)
        }

        let key = self.key_column.as_deref();
        let label = self.label_column.as_deref();
        [
            key.unwrap_or_else(|| default_column(grid, "name", 0)),
            label.unwrap_or_else(|| default_column(grid, "label", 1)),
        ]
    }
}

impl Field {
    pub(super) fn number(&self, key: &str) -> Option<f64> {
        self.config.get(key)?.as_f64()
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.config
            .get(key)?
            .as_str()
            .filter(|text| !text.trim().is_empty())
    }

    pub(super) fn flag(&self, key: &str) -> bool {
        self.config.get(key) == Some(&Value::Bool(true))
    }

    /// `config.default`, as an answer. `None` if it does not fit the field.
    pub fn fixed_default(&self) -> Option<Value> {
        self.check(self.config.get("default")?)
            .ok()
            .filter(|value| !value.is_null())
    }

    /// Whether it holds a line or an area, and then whether it is an area.
    pub fn is_area(&self) -> Option<bool> {
        match self.text("geometry")? {
            "geoshape" => Some(true),
            "geotrace" => Some(false),
            _ => None,
        }
    }

    pub(super) fn items(&self) -> &[Value] {
        self.config
            .get("items")
            .and_then(Value::as_array)
            .map_or(&[], Vec::as_slice)
    }

    pub fn source(&self) -> Option<Source> {
        match self.class {
            Class::Dataset | Class::Multi => Source::of(&self.config),
            _ => None,
        }
    }

    /// A text of its `config`, in a language where it has been translated.
    pub(super) fn translated(&self, key: &str, language: Option<&str>) -> Option<&str> {
        if let Some(language) = language
            && let Some(translations) = self.config.get("translations")
            && let Some(text) = translations[language][key].as_str()
        {
            return Some(text);
        }
        self.text(key)
    }

    pub(super) fn check_config(
        &self,
        faults: &mut Faults,
        path: &str,
        lists: &BTreeMap<String, Grid>,
    ) {
        let mut report = |key: &str, message: &str| {
            faults.add(format_args!("{path}.config.{key}"), message);
        };
        self.check_config_types(&mut report);

        let has_dataset = self.source().is_some_and(|source| source.id().is_some());
        match self.class {
            Class::Number => self.check_number_config(&mut report),
            Class::Dataset if !has_dataset => {
                report("dataset", "must have a fuente_id, or a nombre")
            }
            Class::List | Class::Multi if !has_dataset => {
                self.check_list_config(lists, &mut report)
            }
            Class::Calc if self.text("expression").or(self.text("operation")).is_none() => {
                report("expression", "is required")
            }
            _ => {}
        }
    }

    /// The keys that a field of any class may have.
    fn check_config_types(&self, report: &mut impl FnMut(&str, &str)) {
        let rule_keys = Rule::ALL.map(Rule::key);
        let text_keys = ["constraint_message", "required_message", "list"];
        for key in rule_keys.into_iter().chain(text_keys) {
            if self.has_wrong_type(key, Value::is_string) {
                report(key, "must be text");
            }
        }

        for key in ["personal", "integer", "read_only", "ranked"] {
            if self.has_wrong_type(key, Value::is_boolean) {
                report(key, "must be true or false");
            }
        }

        let is_by_language = |value: &Value| match value {
            Value::Object(languages) => languages.values().all(Value::is_object),
            _ => false,
        };
        if self.has_wrong_type("translations", is_by_language) {
            report("translations", "must have an object for each language");
        }
    }

    fn check_number_config(&self, report: &mut impl FnMut(&str, &str)) {
        for key in ["min", "max", "step"] {
            if self.has_wrong_type(key, Value::is_number) {
                report(key, "must be a number");
            }
        }
        if let Some(min) = self.number("min")
            && let Some(max) = self.number("max")
            && max < min
        {
            report("max", "must not be below min");
        }
        if self.number("step").is_some_and(|step| step <= 0.0) {
            report("step", "must be above zero");
        }
    }

    fn check_list_config(
        &self,
        lists: &BTreeMap<String, Grid>,
        report: &mut impl FnMut(&str, &str),
    ) {
        if let Some(list) = self.text("list") {
            let name_column = lists.get(list).and_then(|list| list.column("name"));
            if name_column.is_none() {
                report(
                    "list",
                    "must be one of the draft's listas, with a column called name",
                );
            }
            return;
        }

        let is_item =
            |item: &Value| item.is_number() || item.as_str().is_some_and(|text| !text.is_empty());
        if self.items().is_empty() || !self.items().iter().all(is_item) {
            report("items", "must be a list of one or more texts or numbers");
        }
    }

    /// A key that is missing or null is not wrong.
    fn has_wrong_type(&self, key: &str, is_right_type: fn(&Value) -> bool) -> bool {
        self.config
            .get(key)
            .is_some_and(|value| !value.is_null() && !is_right_type(value))
    }
}
