//! A form as the mobile client reads it.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use uuid::Uuid;

use super::operation::{self, Operation};
use super::{
    Attachment, Availability, Class, Expression, Field, Form, Grid, Outline, Page, Rule, Version,
    XlsForm,
};
use crate::{DatasetId, FieldId, FormId, PageId, Timestamp, VersionId};

#[derive(Debug, Serialize, ToSchema)]
pub struct FormTree {
    #[serde(rename = "id_formulario")]
    pub id: FormId,
    #[serde(rename = "nombre")]
    pub name: String,
    #[serde(rename = "categoria")]
    pub category: Option<String>,
    #[serde(rename = "version_vigente")]
    pub version: CurrentVersion,
    #[serde(rename = "periodicidad")]
    pub period_days: Option<u32>,
    #[serde(rename = "disponibilidad")]
    pub availability: Availability,
    #[serde(rename = "idiomas")]
    pub languages: Vec<String>,
    #[serde(rename = "paginas")]
    pub pages: Vec<TreePage>,
    #[serde(rename = "listas")]
    pub lists: BTreeMap<String, Grid>,
    /// The present version of each of its datasets, by `fuente_id`. 0 is one that has not been uploaded.
    pub datasets: BTreeMap<DatasetId, usize>,
    /// Only for a form that came from an XLSForm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub xlsform: Option<XlsForm>,
    /// An XLSForm's own tree: its groups and repeats, as they nest, with the names of their fields.
    #[serde(rename = "arbol", skip_serializing_if = "Option::is_none")]
    pub outline: Option<Vec<Outline>>,
    /// The pictures and sounds of its labels, by file name. Each is at `/forms/{id}/media/{name}`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub media: BTreeMap<String, Attachment>,
}

impl TreeField {
    /// Turns `config.operation` from a module into a script, for a client that evaluates it.
    pub fn compile_operation(&mut self) {
        if let Some(Value::String(module)) = self.config.get_mut("operation") {
            *module = operation::as_script(module);
        }
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CurrentVersion {
    #[serde(rename = "id_index_version")]
    pub id: VersionId,
    #[serde(rename = "fecha_creacion")]
    pub published_at: Timestamp,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct TreePage {
    #[serde(flatten)]
    pub heading: PageHeading,
    #[serde(rename = "descripcion")]
    pub description: Option<String>,
    #[serde(rename = "traducciones", skip_serializing_if = "BTreeMap::is_empty")]
    pub translations: BTreeMap<String, String>,
    #[serde(rename = "pagina_version")]
    pub version: PageVersion,
    #[serde(rename = "campos")]
    pub fields: Vec<TreeField>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct PageHeading {
    #[serde(rename = "id_pagina")]
    pub id: PageId,
    #[serde(rename = "secuencia")]
    pub sequence: u32,
    #[serde(rename = "nombre")]
    pub name: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PageVersion {
    pub id: Uuid,
    #[serde(rename = "fecha_creacion")]
    pub published_at: Timestamp,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct TreeField {
    #[serde(rename = "id_campo")]
    pub id: FieldId,
    pub sequence: u32,
    /// How the value travels.
    #[serde(rename = "tipo")]
    pub value_type: &'static str,
    #[serde(rename = "clase")]
    pub class: Class,
    #[serde(rename = "nombre_interno")]
    pub name: String,
    #[serde(rename = "etiqueta")]
    pub label: String,
    #[serde(rename = "ayuda")]
    pub help: Option<String>,
    pub config: Map<String, Value>,
    #[serde(rename = "requerido")]
    pub required: bool,
    /// The expressions of `config`, parsed.
    #[serde(rename = "logica", skip_serializing_if = "BTreeMap::is_empty")]
    pub rules: BTreeMap<Rule, Expression>,
    /// For a group's child.
    #[serde(rename = "pagina", skip_serializing_if = "Option::is_none")]
    pub page: Option<PageHeading>,
}

/// A repeat group's children. Each version's groups have ids of their own, so they cannot be mixed with another's.
#[derive(Debug, Serialize, ToSchema)]
pub struct TreeGroup {
    #[serde(rename = "id_grupo")]
    pub id: Uuid,
    #[serde(rename = "nombre")]
    pub name: String,
    #[serde(rename = "id_formulario")]
    pub form_id: FormId,
    #[serde(rename = "campos")]
    pub fields: Vec<TreeField>,
}

/// A version's tree, with the groups that go with it.
#[derive(Debug, Serialize, ToSchema)]
pub struct WholeVersion {
    #[serde(flatten)]
    tree: FormTree,
    grupos: Vec<TreeGroup>,
}

impl WholeVersion {
    pub fn of(form: &Form, version: &Version) -> Self {
        let version_when_published = |id| version.datasets.get(&id).copied().unwrap_or(0);
        Self {
            tree: form.tree(version, version_when_published),
            grupos: form.groups(version),
        }
    }
}

impl Form {
    pub fn tree(&self, version: &Version, version_of: impl Fn(DatasetId) -> usize) -> FormTree {
        let published_at = version.published_at;
        let pages = version
            .pages_with_headings()
            .map(|(heading, page)| TreePage {
                heading,
                description: page.description.clone(),
                translations: page.translations.clone(),
                version: PageVersion {
                    id: Uuid::new_v5(&version.id.0, page.id.0.as_bytes()),
                    published_at,
                },
                fields: version.tree_fields(&page.fields, None),
            });
        FormTree {
            id: self.id,
            name: version.name.clone(),
            category: version.category.clone(),
            version: CurrentVersion {
                id: version.id,
                published_at,
            },
            period_days: self.terms.period_days,
            availability: self.terms.availability.clone(),
            languages: version.languages.clone(),
            pages: pages.collect(),
            lists: version.lists.clone(),
            datasets: version
                .datasets
                .keys()
                .map(|id| (*id, version_of(*id)))
                .collect(),
            xlsform: version.xlsform.clone(),
            outline: version.xlsform.as_ref().map(|_| version.outline()),
            media: self.media.clone(),
        }
    }

    pub fn groups(&self, version: &Version) -> Vec<TreeGroup> {
        let mut groups = Vec::new();
        for field in version.fields() {
            if field.class == Class::Group {
                let page = version.page_heading_of(field);
                groups.push(TreeGroup {
                    id: version.group_id(field),
                    name: field.label.clone(),
                    form_id: self.id,
                    fields: version.tree_fields(&field.fields, page),
                });
            }
        }
        groups
    }
}

impl Version {
    pub fn has_group(&self, id: Uuid) -> bool {
        self.fields()
            .into_iter()
            .any(|field| field.class == Class::Group && self.group_id(field) == id)
    }

    fn group_id(&self, group: &Field) -> Uuid {
        let former = group.text("id_group").filter(|_| self.is_migrated);
        let kept = former.and_then(|id| id.parse().ok());
        kept.unwrap_or_else(|| Uuid::new_v5(&self.id.0, group.id.0.as_bytes()))
    }

    fn pages_with_headings(&self) -> impl Iterator<Item = (PageHeading, &Page)> {
        (1..).zip(&self.pages).map(|(sequence, page)| {
            let heading = PageHeading {
                id: page.id,
                sequence,
                name: page.name.clone(),
            };
            (heading, page)
        })
    }

    fn page_heading_of(&self, field: &Field) -> Option<PageHeading> {
        let slot = self.plan().slot(&field.name)?;
        let mut headings = self.pages_with_headings().map(|(heading, _)| heading);
        headings.find(|heading| heading.id == slot.page)
    }

    fn tree_fields(&self, fields: &[Field], page: Option<PageHeading>) -> Vec<TreeField> {
        (1..)
            .zip(fields)
            .map(|(sequence, field)| self.tree_field(field, sequence, page.clone()))
            .collect()
    }

    fn tree_field(&self, field: &Field, sequence: u32, page: Option<PageHeading>) -> TreeField {
        let mut config = field.config.clone();
        if let Some(list) = field.text("list").and_then(|list| self.lists.get(list)) {
            config.insert("items".into(), list.names().into());
        }
        if field.class == Class::Group {
            config.insert("id_group".into(), self.group_id(field).to_string().into());
        }

        let slot = self.plan().slot(&field.name);
        if !config.contains_key("operation")
            && let Some(operation) = slot.and_then(|slot| Operation::of(self.plan(), slot))
        {
            config.insert("vars".into(), operation.vars.into());
            config.insert("operation".into(), operation.module.into());
            config.insert("is_operation_generated".into(), true.into());
        }
        let rules = slot.map(|slot| slot.rules.clone()).unwrap_or_default();
        TreeField {
            id: field.id,
            sequence,
            value_type: value_type(field.class),
            class: field.class,
            name: field.name.clone(),
            label: field.label.clone(),
            help: field.help.clone(),
            config,
            required: field.required,
            rules,
            page,
        }
    }
}

fn value_type(class: Class) -> &'static str {
    match class {
        Class::Number => "numerico",
        Class::Boolean => "booleano",
        Class::Firm | Class::Photo => "imagen",
        Class::File => "archivo",
        Class::Multi => "lista",
        Class::Gps => "punto",
        Class::Group => "group",
        _ => "texto",
    }
}
