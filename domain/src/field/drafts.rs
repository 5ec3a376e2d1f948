//! A form as its author writes it, and the checks that turn it into a version.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{
    Class, Dataset, Field, Form, FormTermsPatch, Grid, Memo, Page, Source, Version, XlsForm,
};
use crate::{DatasetId, Faults, FieldId, FormId, PageId, Refusal, Timestamp, VersionId};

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
    /// What an imported workbook says besides its questions. Send it back with a new version, to keep its meaning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub xlsform: Option<XlsForm>,
    #[serde(flatten)]
    pub terms: FormTermsPatch,
}

/// The ids that a version's pages and fields had in the system that it is migrated from.
#[derive(Debug, Clone, Default)]
pub struct FormerIds {
    /// In the draft's order.
    pub pages: Vec<PageId>,
    pub fields: HashMap<String, FieldId>,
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
    /// Unique in the form.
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
    /// Its pages and fields pass their ids on to those of the same name.
    previous: Option<&'a Version>,
    former_ids: Option<&'a FormerIds>,
    used_names: HashSet<String>,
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
        self.draw_up_keeping(None, (form_id, id), draft, at, faults)
    }

    /// As [`draw_up`](Self::draw_up). With `former_ids`, it is a migrated version.
    pub fn draw_up_keeping(
        &self,
        former_ids: Option<&FormerIds>,
        (form_id, id): (FormId, VersionId),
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
        let category = draft.category.as_deref().map(str::trim);
        let category = faults.text("categoria", category, MAX_NAME);
        faults.distinct("idiomas", draft.languages.iter(), 100);
        for (name, list) in &draft.lists {
            list.check(faults, &format!("listas.{name}"));
        }

        let mut builder = Builder {
            form_id,
            draft,
            previous: self.versions.last().map(|version| &**version),
            former_ids,
            used_names: HashSet::new(),
            faults,
        };
        let pages = builder.pages();

        let version = Version {
            id,
            name,
            category,
            languages: draft.languages.clone(),
            pages,
            lists: draft.lists.clone(),
            datasets: BTreeMap::new(),
            published_at: at,
            xlsform: draft.xlsform.clone(),
            workbook: None,
            is_migrated: former_ids.is_some(),
            kept_dataset_ids: BTreeMap::new(),
            plan: Memo::default(),
        };
        for error in &version.plan().errors {
            faults.add(&error.field, &error.message);
        }
        Ok(version)
    }
}

impl Builder<'_> {
    fn stable_id(&self, key: String) -> Uuid {
        Uuid::new_v5(&self.form_id.0, key.as_bytes())
    }

    fn page_id(&self, number: usize, name: &str, occurrence: usize) -> PageId {
        let former = self
            .former_ids
            .and_then(|ids| ids.pages.get(number))
            .copied();
        let earlier_pages = self.previous.into_iter().flat_map(|version| &version.pages);
        let previous = earlier_pages
            .filter(|page| page.name == name)
            .nth(occurrence);
        let kept = former.or(previous.map(|page| page.id));
        kept.unwrap_or_else(|| self.stable_id(format!("page {occurrence} {name}")).into())
    }

    fn field_id(&self, name: &str) -> FieldId {
        let former = self
            .former_ids
            .and_then(|ids| ids.fields.get(name))
            .copied();
        let previous = self.previous.and_then(|version| version.plan().slot(name));
        let kept = former.or(previous.map(|slot| slot.field.id));
        kept.unwrap_or_else(|| self.stable_id(format!("field {name}")).into())
    }

    fn pages(&mut self) -> Vec<Page> {
        let mut pages = Vec::<Page>::new();
        for (n, page) in self.draft.pages.iter().enumerate() {
            let path = format!("paginas[{n}]");
            let name = self
                .faults
                .name(format!("{path}.nombre"), &page.name, MAX_NAME);
            let description = page.description.as_deref();
            let description =
                self.faults
                    .text(format!("{path}.descripcion"), description, MAX_LABEL);
            let fields = self.fields(&path, &page.fields, 0);

            // Pages may share a name, so the id also counts the earlier pages that have it.
            let occurrence = pages.iter().filter(|earlier| earlier.name == name).count();
            pages.push(Page {
                id: self.page_id(n, &name, occurrence),
                name,
                description,
                translations: page.translations.clone(),
                fields,
            });
        }
        pages
    }

    fn fields(&mut self, path: &str, drafts: &[DraftField], nesting: usize) -> Vec<Field> {
        drafts
            .iter()
            .enumerate()
            .map(|(n, draft)| self.field(&format!("{path}.campos[{n}]"), draft, nesting))
            .collect()
    }

    fn field(&mut self, path: &str, draft: &DraftField, nesting: usize) -> Field {
        let at = |key| format!("{path}.{key}");
        let name = self.field_name(path, draft);
        let label = self
            .faults
            .text(at("etiqueta"), Some(&draft.label), MAX_LABEL);
        if label.is_none() {
            self.faults.add(at("etiqueta"), "must not be blank");
        }

        let children = draft.fields.as_deref().unwrap_or_default();
        let is_group = draft.class == Class::Group;
        let has_children = !children.is_empty();
        let may_be_empty = is_group && self.former_ids.is_some();
        if is_group != has_children && !may_be_empty {
            let message = "must be given for a group, and for no other class";
            self.faults.add(at("campos"), message);
        }
        if is_group && nesting >= MAX_NESTING {
            let message = format!("must be at most {MAX_NESTING} groups deep");
            self.faults.add(at("campos"), message);
        }

        let help = self
            .faults
            .text(at("ayuda"), draft.help.as_deref(), MAX_LABEL);
        let mut field = Field {
            id: self.field_id(&name),
            name,
            label: label.unwrap_or_default(),
            class: draft.class,
            required: draft.required.unwrap_or(false),
            help,
            config: draft.config.clone().unwrap_or_default(),
            fields: vec![],
        };
        field.check_config(self.faults, path, &self.draft.lists);
        // A list's items are stored once, in the list. `Form::tree` copies them back for clients.
        if field.text("list").is_some() {
            field.config.remove("items");
        }

        // So are these, which are generated from the expression.
        if field.class == Class::Calc
            && field.text("expression").is_some()
            && field.flag("is_operation_generated")
        {
            for key in ["operation", "vars", "is_operation_generated"] {
                field.config.remove(key);
            }
        }
        field.fields = self.fields(path, children, nesting + 1);
        field
    }

    /// Checks the name against the rest of this draft, and returns it trimmed.
    fn field_name(&mut self, path: &str, draft: &DraftField) -> String {
        let name_path = format!("{path}.nombre_interno");
        let name = self.faults.name(&name_path, &draft.name, MAX_NAME);
        if !self.used_names.insert(name.clone()) {
            self.faults.add(&name_path, "is used twice in this form");
        }

        // JSON cannot be read back with such a key.
        if name.starts_with("$serde_json") {
            self.faults.add(&name_path, "is a reserved name");
        }

        // An entry's `__` keys are ignored, so only a field that nobody answers may have such a
        // name. Kobo's `__version__` is one.
        let hidden = draft
            .config
            .as_ref()
            .and_then(|config| config.get("hidden"));
        let is_asked = draft.class != Class::Calc && hidden != Some(&json!(true));
        if is_asked && name.starts_with("__") {
            let message = "must not start with __, which clients own";
            self.faults.add(&name_path, message);
        }

        name
    }
}

impl Version {
    /// Records the current version of each dataset, and checks and completes each `config.dataset`.
    /// A dataset that is named only by `nombre` may be uploaded later.
    pub(super) fn link_datasets(
        &mut self,
        datasets: &HashMap<DatasetId, Dataset>,
        faults: &mut Faults,
    ) {
        let mut sources = HashMap::new();
        for slot in &self.plan().slots {
            if let Some(mut source) = slot.field.source() {
                source.fuente_id = source.id().map(|id| self.dataset_id(id));
                let path = format!("{}.config.dataset", slot.path);
                let source = complete_source(source, &path, datasets, faults);
                sources.insert(slot.field.name.clone(), source);
            }
        }

        let current_version = |id| {
            datasets
                .get(&id)
                .map_or(0, |dataset| dataset.versions.len())
        };
        self.datasets = self
            .uses()
            .map(|(_, id)| (id, current_version(id)))
            .collect();

        for page in &mut self.pages {
            set_sources(&mut page.fields, &sources);
        }
        // The cached plan has copies of the fields as they were.
        self.plan = Memo::default();
    }
}

/// Fills in the dataset's id and, if it has been uploaded, its name and columns.
fn complete_source(
    mut source: Source,
    path: &str,
    datasets: &HashMap<DatasetId, Dataset>,
    faults: &mut Faults,
) -> Source {
    let id = source.id();
    let dataset = id.and_then(|id| datasets.get(&id));
    let id_follows_from_name = source.nombre.as_deref().map(Dataset::id_of) == id;
    if dataset.is_none() && !id_follows_from_name {
        faults.add(format!("{path}.fuente_id"), "is not a dataset");
    }

    if let Some(dataset) = dataset
        && let Some(latest) = dataset.versions.last()
    {
        let headings = Grid::new(latest.columns.clone(), vec![]);
        let [key_column, label_column] = source.columns(&headings).map(String::from);
        for (key, column) in [("key_column", &key_column), ("label_column", &label_column)] {
            if headings.column(column).is_none() {
                let message = format!("must be one of its columns: {}", latest.columns.join(", "));
                faults.add(format!("{path}.{key}"), message);
            }
        }
        source.nombre = Some(dataset.name.clone());
        source.key_column = Some(key_column);
        source.label_column = Some(label_column);
    }

    source.fuente_id = source.id();
    source
}

fn set_sources(fields: &mut [Field], sources: &HashMap<String, Source>) {
    for field in fields {
        if let Some(source) = sources.get(&field.name) {
            field.config.insert("dataset".into(), json!(source));
        }
        set_sources(&mut field.fields, sources);
    }
}
