//! An XLSForm's own tree, with the groups that do not repeat.
//!
//! Pages and `fill_json` are flat. Each field names the groups around it in `config.sections`, so the tree follows from
//! the fields, and stays right when they are edited.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{Class, Field, Version};

/// What a workbook says besides its questions and choices.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct XlsForm {
    pub form_id: Option<String>,
    pub version: Option<String>,
    pub style: Option<String>,
    /// Its groups that do not repeat, by the keys in `config.sections`.
    pub sections: BTreeMap<String, Section>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Section {
    pub name: String,
    pub label: Option<String>,
    /// `relevant`, `appearance`, `media` and `translations`, as a field has them. Its fields have its condition too.
    pub config: Map<String, Value>,
}

#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[schema(no_recursion)]
pub enum Outline {
    /// By its `nombre_interno`.
    Question {
        name: String,
    },
    Repeat {
        name: String,
        children: Vec<Self>,
    },
    /// By its key in `xlsform.sections`.
    Section {
        key: String,
        children: Vec<Self>,
    },
}

impl Version {
    pub fn outline(&self) -> Vec<Outline> {
        outline_of(self.pages.iter().flat_map(|page| &page.fields))
    }
}

fn outline_of<'a>(fields: impl IntoIterator<Item = &'a Field>) -> Vec<Outline> {
    let mut outline = Vec::new();
    for field in fields {
        let name = field.name.clone();
        let node = if field.class == Class::Group {
            Outline::Repeat {
                name,
                children: outline_of(&field.fields),
            }
        } else {
            Outline::Question { name }
        };
        let sections = field.config.get("sections").and_then(Value::as_array);
        let keys: Vec<_> = sections
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .take(MAX_DEPTH)
            .collect();
        insert(&mut outline, &keys, node);
    }
    outline
}

const MAX_DEPTH: usize = 50;

/// Goes on with the last section if it is the same, and otherwise starts one.
fn insert(siblings: &mut Vec<Outline>, sections: &[&str], node: Outline) {
    let Some((wanted, inner)) = sections.split_first() else {
        return siblings.push(node);
    };
    if let Some(Outline::Section { key, children }) = siblings.last_mut()
        && key == wanted
    {
        return insert(children, inner, node);
    }
    let mut children = Vec::new();
    insert(&mut children, inner, node);
    siblings.push(Outline::Section {
        key: (*wanted).into(),
        children,
    });
}
