//! From one of the other server's versions to a draft that can be published here.

use std::collections::HashMap;

use commands::field::MigrateVersion;
use domain::UserId;
use domain::field::{
    Availability, Class, Draft, DraftField, DraftPage, FormAccess, FormTermsPatch, FormerIds,
};
use serde_json::{Map, Value, json};

use super::source;

type Note<'a> = &'a mut dyn FnMut(String);

pub fn of(
    form: &source::Form,
    version: &source::Version,
    users: &HashMap<String, UserId>,
    note: Note,
) -> Result<MigrateVersion, String> {
    // That system moves a page on to each new version, and so keeps no older one whole.
    let mut pages = &version.pages;
    if pages.is_empty()
        && let Some(later) = form.versions.iter().rfind(|other| !other.pages.is_empty())
    {
        note(format!(
            "its version {} has no pages there, and takes those of {}",
            version.id, later.id
        ));
        pages = &later.pages;
    }
    if pages.iter().all(|page| page.fields.is_empty()) {
        return Err("it has no questions".into());
    }
    if !form.descripcion.trim().is_empty() {
        note("its description is left out, since a form here has none".into());
    }

    let is_never_open = form.disponible_hasta_fecha < form.disponible_desde_fecha;
    let terms = terms(form, is_never_open, users, note);
    let mut converter = Converter {
        ids: FormerIds::default(),
        note,
    };
    let pages = pages.iter().map(|page| converter.page(page)).collect();
    Ok(MigrateVersion {
        draft: Draft {
            name: form.nombre.clone(),
            category: form.categoria.clone(),
            pages,
            terms,
            ..Draft::default()
        },
        former_ids: converter.ids,
        published_at: version.fecha_creacion.into(),
        is_retired: is_never_open,
    })
}

/// A public form there is for everyone who can log in.
fn terms(
    form: &source::Form,
    is_never_open: bool,
    users: &HashMap<String, UserId>,
    note: Note,
) -> FormTermsPatch {
    let mut terms = FormTermsPatch::default();
    let from = form.disponible_desde_fecha.to_string();
    let until = form.disponible_hasta_fecha.to_string();
    if is_never_open {
        note(format!(
            "it closes on {until}, before it opens on {from}, so it is retired and has no dates"
        ));
    } else {
        terms.availability = Some(Some(Availability {
            from: Some(from),
            until: Some(until),
        }));
    }

    if !form.es_publico {
        let user_ids = form
            .usernames
            .iter()
            .filter_map(|name| users.get(name))
            .copied()
            .collect();
        terms.access = Some(Some(FormAccess {
            user_ids,
            ..FormAccess::default()
        }));
    }
    match form.periodicidad {
        Some(days @ 1..=3660) => terms.period_days = Some(Some(days as u32)),
        Some(days) if days != 0 => note(format!("its period of {days} days is left out")),
        _ => {}
    }
    terms
}

struct Converter<'a> {
    ids: FormerIds,
    note: Note<'a>,
}

impl Converter<'_> {
    fn page(&mut self, page: &source::Page) -> DraftPage {
        self.ids.pages.push(page.id_pagina.into());
        DraftPage {
            name: page.nombre.clone(),
            description: Some(page.descripcion.clone()),
            fields: page.fields.iter().map(|field| self.field(field)).collect(),
            ..DraftPage::default()
        }
    }

    fn field(&mut self, field: &source::Field) -> DraftField {
        let former_name = &field.nombre_campo;
        let mut config = self.config(field);
        let mut name = former_name.clone();
        for number in 2.. {
            if !self.ids.fields.contains_key(&name) {
                break;
            }
            name = format!("{former_name}_{number}");
        }
        if name != *former_name {
            (self.note)(format!(
                "it has two fields called {former_name}, so one is now {name}. Devices may still send the old name"
            ));
            config.insert("former_name".into(), former_name.as_str().into());
        }
        self.ids.fields.insert(name.clone(), field.id_campo.into());

        let class = self.class(field, &config);
        let mut fields = None;
        if class == Class::Group {
            if let Some(id) = field.id_grupo {
                config.insert("id_group".into(), json!(id));
            }
            if field.children.is_empty() {
                (self.note)(format!("its group {name} has no fields"));
            }
            fields = Some(
                field
                    .children
                    .iter()
                    .map(|child| self.field(child))
                    .collect(),
            );
        }
        let label = if field.etiqueta.trim().is_empty() {
            &name
        } else {
            &field.etiqueta
        };
        DraftField {
            label: label.clone(),
            name,
            class,
            required: field.requerido,
            help: field.ayuda.clone(),
            config: Some(config),
            fields,
        }
    }

    fn config(&mut self, field: &source::Field) -> Map<String, Value> {
        let text = field
            .config
            .as_deref()
            .filter(|text| !text.trim().is_empty());
        let mut config = match text.map(str::parse) {
            None | Some(Ok(Value::Null)) => Map::new(),
            Some(Ok(Value::Object(config))) => config,
            Some(_) => {
                (self.note)(format!(
                    "the config of {} is not a JSON object, and is left out",
                    field.nombre_campo
                ));
                Map::new()
            }
        };
        // A dataset of one column names it this way.
        if let Some(Value::Object(dataset)) = config.get_mut("dataset")
            && let Some(column) = dataset.get("column").cloned()
        {
            for key in ["key_column", "label_column"] {
                if dataset.get(key).is_none_or(Value::is_null) {
                    dataset.insert(key.into(), column.clone());
                }
            }
        }
        config
    }

    /// What cannot be checked here is text, so that its answers are kept.
    fn class(&mut self, field: &source::Field, config: &Map<String, Value>) -> Class {
        let name = field.clase.to_lowercase();
        let is_item =
            |item: &Value| item.is_number() || item.as_str().is_some_and(|text| !text.is_empty());
        let has_items = config
            .get("items")
            .and_then(Value::as_array)
            .is_some_and(|items| !items.is_empty() && items.iter().all(is_item));
        let has_operation = config
            .get("operation")
            .and_then(Value::as_str)
            .is_some_and(|text| !text.trim().is_empty());

        let lack =
            match serde_json::from_value(json!(if name == "text" { "string" } else { &name })) {
                Ok(Class::List) if !has_items => "has no usable items",
                Ok(Class::Calc) if !has_operation => "has no operation",
                Ok(Class::Dataset) if !config.contains_key("dataset") => "names no dataset",
                Ok(class) => return class,
                Err(_) => "is of no class that is known here",
            };
        (self.note)(format!(
            "its {name} field {} {lack}, and is now text",
            field.nombre_campo
        ));
        Class::String
    }
}
