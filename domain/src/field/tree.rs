//! A form as the mobile client reads it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Class, Field, Form};
use crate::{FieldId, FormId, PageId, Timestamp, VersionId};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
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
    #[serde(rename = "paginas")]
    pub pages: Vec<TreePage>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct CurrentVersion {
    #[serde(rename = "id_index_version")]
    pub id: VersionId,
    #[serde(rename = "fecha_creacion")]
    pub published_at: Timestamp,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Availability {
    #[serde(rename = "desde")]
    pub from: Option<Timestamp>,
    #[serde(rename = "hasta")]
    pub until: Option<Timestamp>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TreePage {
    #[serde(rename = "id_pagina")]
    pub id: PageId,
    #[serde(rename = "secuencia")]
    pub sequence: u32,
    #[serde(rename = "nombre")]
    pub name: String,
    #[serde(rename = "descripcion")]
    pub description: Option<String>,
    #[serde(rename = "pagina_version")]
    pub version: PageVersion,
    #[serde(rename = "campos")]
    pub fields: Vec<TreeField>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct PageVersion {
    pub id: Uuid,
    #[serde(rename = "fecha_creacion")]
    pub published_at: Timestamp,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TreeField {
    #[serde(rename = "id_campo")]
    pub id: FieldId,
    pub sequence: u32,
    /// How the value travels: `texto`, `numerico` or `booleano`.
    #[serde(rename = "tipo")]
    pub value_type: String,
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
}

impl Form {
    /// The latest version, if there is one.
    pub fn tree(&self) -> Option<FormTree> {
        let version = self.versions.last()?.clone();
        let published_at = version.published_at;
        let pages = (1..).zip(version.pages).map(|(sequence, page)| TreePage {
            id: page.id,
            sequence,
            name: page.name,
            description: page.description,
            version: PageVersion { id: Uuid::new_v5(&version.id.0, page.id.0.as_bytes()), published_at },
            fields: (1..).zip(page.fields).map(TreeField::from).collect(),
        });
        Some(FormTree {
            id: self.id,
            pages: pages.collect(),
            name: version.name,
            category: version.category,
            version: CurrentVersion { id: version.id, published_at },
            period_days: None,
            availability: Availability::default(),
        })
    }
}

impl From<(u32, Field)> for TreeField {
    fn from((sequence, Field { id, name, label, class, required, help, config }): (u32, Field)) -> Self {
        let value_type = match class {
            Class::Number => "numerico",
            Class::Boolean => "booleano",
            Class::String | Class::Date | Class::Hour | Class::List => "texto",
        };
        Self { id, sequence, value_type: value_type.into(), class, name, label, help, config, required }
    }
}
