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
        [
            (&self.key_column, "name", 0),
            (&self.label_column, "label", 1),
        ]
        .map(|(chosen, usual, place)| {
            let found = || {
                grid.columns
                    .get(grid.column(usual).unwrap_or(place))
                    .or(grid.columns.first())
            };
            chosen.as_ref().or_else(found).map_or("", String::as_str)
        })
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

    pub(super) fn is(&self, key: &str) -> bool {
        self.config.get(key) == Some(&Value::Bool(true))
    }

    pub(super) fn items(&self) -> &[Value] {
        self.config
            .get("items")
            .and_then(Value::as_array)
            .map_or(&[], Vec::as_slice)
    }

    pub fn source(&self) -> Option<Source> {
        Source::of(&self.config).filter(|_| matches!(self.class, Class::Dataset | Class::Multi))
    }

    /// A text of its `config`, in a language where it has been translated.
    pub(super) fn translated(&self, key: &str, language: Option<&str>) -> Option<&str> {
        language
            .and_then(|language| self.config.get("translations")?[language][key].as_str())
            .or(self.text(key))
    }

    pub(super) fn check_config(
        &self,
        faults: &mut Faults,
        path: &str,
        lists: &BTreeMap<String, Grid>,
    ) {
        let mut require = |holds, key: &str, message| {
            faults.require(holds, format_args!("{path}.config.{key}"), message)
        };
        let is_unset_or = |key: &str, is: fn(&Value) -> bool| {
            self.config.get(key).is_none_or(|it| it.is_null() || is(it))
        };
        for key in Rule::ALL.map(Rule::key).into_iter().chain([
            "constraint_message",
            "required_message",
            "list",
        ]) {
            require(is_unset_or(key, Value::is_string), key, "must be text");
        }
        for key in ["personal", "integer", "read_only", "ranked"] {
            require(
                is_unset_or(key, Value::is_boolean),
                key,
                "must be true or false",
            );
        }
        let is_by_language = |it: &Value| {
            it.as_object()
                .is_some_and(|it| it.values().all(Value::is_object))
        };
        require(
            is_unset_or("translations", is_by_language),
            "translations",
            "must have an object for each language",
        );
        match self.class {
            Class::Number => {
                for key in ["min", "max", "step"] {
                    require(is_unset_or(key, Value::is_number), key, "must be a number");
                }
                let bounds = self.number("min").zip(self.number("max"));
                require(
                    bounds.is_none_or(|(min, max)| min <= max),
                    "max",
                    "must not be below min",
                );
                require(
                    self.number("step").is_none_or(|step| step > 0.0),
                    "step",
                    "must be above zero",
                );
            }
            Class::Dataset => require(
                self.source().is_some_and(|it| it.id().is_some()),
                "dataset",
                "must have a fuente_id, or a nombre",
            ),
            Class::Multi if self.source().is_some_and(|source| source.id().is_some()) => {}
            Class::List | Class::Multi => match self.text("list") {
                Some(list) => {
                    let has_names = lists
                        .get(list)
                        .is_some_and(|list| list.column("name").is_some());
                    require(
                        has_names,
                        "list",
                        "must be one of the draft's listas, with a column called name",
                    );
                }
                None => {
                    let is_item = |item: &Value| {
                        item.is_number() || item.as_str().is_some_and(|text| !text.is_empty())
                    };
                    let is_list = !self.items().is_empty() && self.items().iter().all(is_item);
                    require(
                        is_list,
                        "items",
                        "must be a list of one or more texts or numbers",
                    );
                }
            },
            Class::Calc => require(
                self.text("expression").is_some(),
                "expression",
                "is required",
            ),
            _ => {}
        }
    }
}
