//! A form as its author writes it, and the checks that turn it into a version.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Class, Dataset, Field, Form, FormTermsPatch, Grid, Memo, Page, Source, Version};
use crate::{DatasetId, Faults, FormId, Refusal, Timestamp, VersionId};

pub const MAX_PAGES: usize = 500;
const MAX_FIELDS: usize = 5000;
const MAX_NESTING: usize = 8;
const MAX_NAME: usize = 200;
const MAX_LABEL: usize = 20_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Draft {
    /// The form's id, for a client that chooses its own. A new version ignores it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<FormId>,
    #[serde(rename = "nombre")]
    pub name: String,
    #[serde(rename = "categoria")]
    pub category: Option<String>,
    /// The language of its labels, and then those that `config.translations` may have.
    #[serde(rename = "idiomas", default)]
    pub languages: Vec<String>,
    #[serde(rename = "paginas")]
    pub pages: Vec<DraftPage>,
    /// Lists that fields name in `config.list`: a `name` column, a `label`, and any others.
    #[serde(rename = "listas", default)]
    pub lists: BTreeMap<String, Grid>,
    #[serde(flatten)]
    pub terms: FormTermsPatch,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct DraftPage {
    #[serde(rename = "nombre")]
    pub name: String,
    #[serde(rename = "descripcion")]
    pub description: Option<String>,
    /// Its name, by language.
    #[serde(
        rename = "traducciones",
        default,
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    pub translations: BTreeMap<String, String>,
    #[serde(rename = "campos")]
    pub fields: Vec<DraftField>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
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
    pub config: Option<Map<String, Value>>,
    /// A group's children.
    #[serde(rename = "campos", skip_serializing_if = "Option::is_none")]
    #[schema(no_recursion)]
    pub fields: Option<Vec<DraftField>>,
}

impl Draft {
    pub fn field_count(&self) -> usize {
        fn count(fields: &[DraftField]) -> usize {
            fields
                .iter()
                .map(|field| 1 + count(field.fields.as_deref().unwrap_or_default()))
                .sum()
        }
        self.pages.iter().map(|page| count(&page.fields)).sum()
    }
}

struct Builder<'a> {
    form_id: FormId,
    draft: &'a Draft,
    earlier: HashMap<&'a str, Class>,
    names: HashSet<String>,
    faults: &'a mut Faults,
}

impl Form {
    /// The next version, not yet tied to datasets. Pages and fields keep their ids for as long as they keep their names.
    pub fn draw_up(
        &self,
        form_id: FormId,
        id: VersionId,
        draft: &Draft,
        at: Timestamp,
        faults: &mut Faults,
    ) -> Result<Version, Refusal> {
        if draft.pages.len() > MAX_PAGES || !(1..=MAX_FIELDS).contains(&draft.field_count()) {
            let limits =
                format!("must be at most {MAX_PAGES} pages, with 1 to {MAX_FIELDS} fields in all");
            return Err(Refusal::invalid("paginas", limits));
        }
        let name = faults.name("nombre", &draft.name, MAX_NAME);
        let category = faults.text(
            "categoria",
            draft.category.as_deref().map(str::trim),
            MAX_NAME,
        );
        faults.distinct("idiomas", draft.languages.iter(), 100);
        draft
            .lists
            .iter()
            .for_each(|(name, list)| list.check(faults, &format!("listas.{name}")));

        let earlier = self
            .versions
            .iter()
            .flat_map(|version| version.fields())
            .map(|field| (&*field.name, field.class));
        let mut builder = Builder {
            form_id,
            draft,
            earlier: earlier.collect(),
            names: HashSet::new(),
            faults,
        };
        let mut pages = Vec::<Page>::new();
        for (n, page) in draft.pages.iter().enumerate() {
            let path = format!("paginas[{n}]");
            let name = builder
                .faults
                .name(format_args!("{path}.nombre"), &page.name, MAX_NAME);
            let namesakes = pages.iter().filter(|earlier| earlier.name == name).count();
            pages.push(Page {
                id: builder.id(format!("page {namesakes} {name}")).into(),
                description: builder.faults.text(
                    format_args!("{path}.descripcion"),
                    page.description.as_deref(),
                    MAX_LABEL,
                ),
                translations: page.translations.clone(),
                fields: builder.fields(&path, &page.fields, 0),
                name,
            });
        }
        let languages = draft.languages.clone();
        let lists = draft.lists.clone();
        let datasets = BTreeMap::new();
        let version = Version {
            id,
            name,
            category,
            languages,
            pages,
            lists,
            datasets,
            published_at: at,
            plan: Memo::default(),
        };
        version
            .plan()
            .flaws
            .iter()
            .for_each(|(path, message)| faults.add(path, message));
        Ok(version)
    }
}

impl Builder<'_> {
    fn id(&self, of: String) -> Uuid {
        Uuid::new_v5(&self.form_id.0, of.as_bytes())
    }

    fn fields(&mut self, path: &str, drafts: &[DraftField], nesting: usize) -> Vec<Field> {
        drafts
            .iter()
            .enumerate()
            .map(|(n, draft)| self.field(&format!("{path}.campos[{n}]"), draft, nesting))
            .collect()
    }

    fn field(&mut self, path: &str, draft: &DraftField, nesting: usize) -> Field {
        let faults = &mut *self.faults;
        let at = |key| format!("{path}.{key}");
        let name = faults.name(at("nombre_interno"), &draft.name, MAX_NAME);
        faults.require(
            self.names.insert(name.clone()),
            at("nombre_interno"),
            "is used twice in this form",
        );
        // Such keys are ignored in an entry, so only a field that nobody answers may have one, as Kobo's `__version__` does.
        let is_unasked = draft.class == Class::Calc
            || draft
                .config
                .as_ref()
                .is_some_and(|it| it.get("hidden") == Some(&json!(true)));
        faults.require(
            is_unasked || !name.starts_with("__"),
            at("nombre_interno"),
            "must not start with __, which clients own",
        );
        if let Some(class) = self
            .earlier
            .get(&*name)
            .filter(|class| **class != draft.class)
        {
            faults.add(
                at("clase"),
                format_args!("was {class} before; use a new nombre_interno"),
            );
        }
        let label = faults.text(at("etiqueta"), Some(&draft.label), MAX_LABEL);
        faults.require(label.is_some(), at("etiqueta"), "must not be blank");
        let children = draft.fields.as_deref().unwrap_or_default();
        let is_group = draft.class == Class::Group;
        faults.require(
            is_group != children.is_empty(),
            at("campos"),
            "must be given for a group, and for no other class",
        );
        faults.require(
            !is_group || nesting < MAX_NESTING,
            at("campos"),
            format_args!("must be at most {MAX_NESTING} groups deep"),
        );
        let help = faults.text(at("ayuda"), draft.help.as_deref(), MAX_LABEL);
        let mut field = Field {
            id: self.id(format!("field {name}")).into(),
            name,
            label: label.unwrap_or_default(),
            class: draft.class,
            required: draft.required.unwrap_or(false),
            help,
            config: draft.config.clone().unwrap_or_default(),
            fields: vec![],
        };
        field.check_config(self.faults, path, &self.draft.lists);
        // The tree puts them back, from the list.
        if field.text("list").is_some() {
            field.config.remove("items");
        }
        field.fields = self.fields(path, children, nesting + 1);
        field
    }
}

impl Version {
    /// Notes the version that each dataset has now, and checks and completes how fields name them.
    /// One that is named only by `nombre` may be uploaded later.
    pub(super) fn tie(&mut self, datasets: &HashMap<DatasetId, Dataset>, faults: &mut Faults) {
        fn complete(fields: &mut [Field], sources: &HashMap<String, Source>) {
            for field in fields {
                field.config.extend(
                    sources
                        .get(&field.name)
                        .map(|source| ("dataset".into(), json!(source))),
                );
                complete(&mut field.fields, sources);
            }
        }
        let mut sources = HashMap::new();
        for slot in &self.plan().slots {
            let Some(mut source) = slot.field.source() else {
                continue;
            };
            let found = source.id().and_then(|id| datasets.get(&id));
            let path = format!("{}.config.dataset", slot.path);
            let is_named = source.nombre.as_deref().map(Dataset::id_of) == source.id();
            faults.require(
                found.is_some() || is_named,
                format_args!("{path}.fuente_id"),
                "is not a dataset",
            );
            if let Some((found, latest)) =
                found.and_then(|found| Some((found, found.versions.last()?)))
            {
                let heading = Grid::new(latest.columns.clone(), vec![]);
                let [key, label] = source.columns(&heading).map(String::from);
                for (key, column) in [("key_column", &key), ("label_column", &label)] {
                    let message =
                        format_args!("must be one of its columns: {}", latest.columns.join(", "));
                    faults.require(
                        heading.column(column).is_some(),
                        format_args!("{path}.{key}"),
                        message,
                    );
                }
                source = Source {
                    nombre: Some(found.name.clone()),
                    key_column: Some(key),
                    label_column: Some(label),
                    ..source
                };
            }
            sources.insert(
                slot.field.name.clone(),
                Source {
                    fuente_id: source.id(),
                    ..source
                },
            );
        }
        self.datasets = self
            .uses()
            .map(|(_, id)| (id, datasets.get(&id).map_or(0, |it| it.versions.len())))
            .collect();
        self.pages
            .iter_mut()
            .for_each(|page| complete(&mut page.fields, &sources));
        self.plan = Memo::default();
    }
}
