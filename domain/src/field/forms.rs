use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Aggregate, Decision, Faults, FieldId, FormId, PageId, Refusal, Timestamp, VersionId};

const MAX_PAGES: usize = 200;
const MAX_FIELDS: usize = 2000;
const MAX_NAME: usize = 200;
const MAX_LABEL: usize = 5000;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Form {
    pub id: FormId,
    /// Oldest first. A device may still hold any of them.
    pub versions: Vec<Version>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Version {
    pub id: VersionId,
    pub name: String,
    pub category: Option<String>,
    pub pages: Vec<Page>,
    pub published_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Page {
    pub id: PageId,
    pub name: String,
    pub description: Option<String>,
    pub fields: Vec<Field>,
}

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
    List,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum FormEvent {
    FormPublished { form_id: FormId, version: Version },
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct Draft {
    /// The form's id, for a client that chooses its own. A new version ignores it.
    pub id: Option<FormId>,
    #[serde(rename = "nombre")]
    pub name: String,
    #[serde(rename = "categoria")]
    pub category: Option<String>,
    #[serde(rename = "paginas")]
    pub pages: Vec<DraftPage>,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct DraftPage {
    #[serde(rename = "nombre")]
    pub name: String,
    #[serde(rename = "descripcion")]
    pub description: Option<String>,
    #[serde(rename = "campos")]
    pub fields: Vec<DraftField>,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct DraftField {
    /// Unique in the form. It keeps its class in every version.
    #[serde(rename = "nombre_interno")]
    pub name: String,
    #[serde(rename = "etiqueta")]
    pub label: String,
    #[serde(rename = "clase")]
    pub class: Class,
    #[serde(rename = "requerido")]
    pub required: Option<bool>,
    #[serde(rename = "ayuda")]
    pub help: Option<String>,
    /// `min`, `max`, `step` and `unit` for a number; `items` for a list.
    pub config: Option<Map<String, Value>>,
}

impl Version {
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.pages.iter().flat_map(|page| &page.fields)
    }
}

impl Form {
    pub fn version(&self, id: VersionId) -> Result<&Version, Refusal> {
        let version = self.versions.iter().find(|version| version.id == id);
        version.ok_or_else(|| Refusal::invalid("index_version_id", "is not a version of this form"))
    }

    /// Publishes the next version. Pages and fields keep their ids for as long as they keep their names.
    pub fn publish(&self, form_id: FormId, id: VersionId, draft: &Draft, at: Timestamp) -> Decision<FormEvent> {
        let mut faults = Faults::default();
        let name = faults.name("nombre", &draft.name, MAX_NAME);
        let category = faults.text("categoria", draft.category.as_deref().map(str::trim), MAX_NAME);
        let field_count = draft.pages.iter().map(|page| page.fields.len()).sum::<usize>();
        faults.count("paginas", draft.pages.len(), 1..=MAX_PAGES);
        if draft.pages.len() > MAX_PAGES || field_count > MAX_FIELDS {
            let limits = format!("must be at most {MAX_PAGES} pages, with at most {MAX_FIELDS} fields in all");
            return Err(Refusal::invalid("paginas", limits));
        }
        faults.require(field_count > 0 || draft.pages.is_empty(), "paginas", "must have at least one field");

        let (mut pages, mut names) = (Vec::<Page>::new(), HashSet::new());
        for (p, page) in draft.pages.iter().enumerate() {
            let name = faults.name(format_args!("paginas[{p}].nombre"), &page.name, MAX_NAME);
            let description = page.description.as_deref();
            let description = faults.text(format_args!("paginas[{p}].descripcion"), description, MAX_LABEL);
            let mut fields = Vec::new();
            for (f, field) in page.fields.iter().enumerate() {
                let path = format!("paginas[{p}].campos[{f}]");
                let field = self.check_field(&mut faults, &path, form_id, field);
                let is_first = names.insert(field.name.clone());
                faults.require(is_first, format_args!("{path}.nombre_interno"), "is used twice in this form");
                fields.push(field);
            }
            let namesakes = pages.iter().filter(|earlier| earlier.name == name).count();
            let id = Uuid::new_v5(&form_id.0, format!("page {namesakes} {name}").as_bytes()).into();
            pages.push(Page { id, name, description, fields });
        }
        faults.finish()?;
        let version = Version { id, name, category, pages, published_at: at };
        Ok(vec![FormEvent::FormPublished { form_id, version }])
    }

    fn check_field(&self, faults: &mut Faults, path: &str, form_id: FormId, draft: &DraftField) -> Field {
        let name = faults.name(format_args!("{path}.nombre_interno"), &draft.name, MAX_NAME);
        let is_reserved = name.starts_with("__");
        faults.require(
            !is_reserved,
            format_args!("{path}.nombre_interno"),
            "must not start with __, which clients own",
        );
        let earlier = self.versions.iter().flat_map(Version::fields).find(|field| field.name == name);
        if let Some(Field { class, .. }) = earlier.filter(|earlier| earlier.class != draft.class) {
            faults.add(format_args!("{path}.clase"), format_args!("was {class} before; use a new nombre_interno"));
        }
        let label = faults.text(format_args!("{path}.etiqueta"), Some(&draft.label), MAX_LABEL);
        faults.require(label.is_some(), format_args!("{path}.etiqueta"), "must not be blank");
        let field = Field {
            id: Uuid::new_v5(&form_id.0, format!("field {name}").as_bytes()).into(),
            name,
            label: label.unwrap_or_default(),
            class: draft.class,
            required: draft.required.unwrap_or(false),
            help: faults.text(format_args!("{path}.ayuda"), draft.help.as_deref(), MAX_LABEL),
            config: draft.config.clone().unwrap_or_default(),
        };
        field.check_config(faults, path);
        field
    }
}

impl Field {
    pub(super) fn number(&self, key: &str) -> Option<f64> {
        self.config.get(key)?.as_f64()
    }

    pub(super) fn items(&self) -> &[Value] {
        self.config.get("items").and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }

    fn check_config(&self, faults: &mut Faults, path: &str) {
        let mut require = |holds, key, message| faults.require(holds, format_args!("{path}.config.{key}"), message);
        match self.class {
            Class::Number => {
                for key in ["min", "max", "step"] {
                    let is_number = self.config.get(key).is_none_or(|value| value.is_null() || value.is_number());
                    require(is_number, key, "must be a number");
                }
                let bounds = self.number("min").zip(self.number("max"));
                require(bounds.is_none_or(|(min, max)| min <= max), "max", "must not be below min");
                require(self.number("step").is_none_or(|step| step > 0.0), "step", "must be above zero");
            }
            Class::List => {
                let is_item = |item: &Value| item.is_number() || item.as_str().is_some_and(|text| !text.is_empty());
                let is_list = !self.items().is_empty() && self.items().iter().all(is_item);
                require(is_list, "items", "must be a list of one or more texts or numbers");
            }
            Class::String | Class::Boolean | Class::Date | Class::Hour => {}
        }
    }
}

impl Aggregate for Form {
    const KIND: &'static str = "form";
    type Id = FormId;
    type Event = FormEvent;

    fn apply(&mut self, FormEvent::FormPublished { form_id, version }: &FormEvent) {
        self.id = *form_id;
        self.versions.push(version.clone());
    }
}
