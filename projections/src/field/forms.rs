//! The read models of forms and datasets.

use std::collections::BTreeMap;

use domain::field::{
    AnswerTable, Dataset, DatasetEvent, Form, FormCategory, FormEvent, FormTerms, Team,
};
use domain::{DatasetId, FormId, Timestamp, VersionId};
use event_store::Position;
use projections_core::{Announcer, Projected, Projection, Row, Rows, table};
use serde::Serialize;
use utoipa::ToSchema;

use super::dictionary::{self, FORM_COLUMNS, FormColumnRow};
use super::views::{FormView, Naming};
use crate::live::Audience;
use crate::{Column, Shown, Table, View};

/// What `/ws/forms` sends of forms and datasets.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum FormMessage {
    FormPublished(ChangedForm),
    FormUpdated(ChangedForm),
    FormRetired(ChangedForm),
    DatasetPublished {
        id: DatasetId,
        nombre: String,
        version: usize,
    },
}

#[derive(Serialize, ToSchema)]
pub struct ChangedForm {
    id: FormId,
    nombre: String,
    id_index_version: VersionId,
    is_retired: bool,
}

table! {
    struct FormRow<'a> in "forms" {
        name: Option<&'a str> => "text",
        category: Option<&'a str> => "text",
        position: Position => "bigint",
        details: &'a Form => "json",
        versions: usize => "integer",
        is_retired: bool => "boolean",
        recurrence: Option<(FormId, &'a str, Timestamp, &'a FormTerms)> => "json",
        view_name: Option<&'a str> => "text",
        layout: &'a [AnswerTable] => "json",
        view_widths: BTreeMap<&'a str, usize> => "json",
        opaque_view_name: Option<&'a str> => "text",
        opaque_layout: &'a [AnswerTable] => "json",
        opaque_view_widths: BTreeMap<&'a str, usize> => "json",
    }
}

const FORMS: View = View {
    name: "forms",
    comment: "One row for each published form, as of its latest version.",
    table: "select * from @.forms where versions > 0",
    joins: "left join projections.hidden_names h on h.tenant_id = t.tenant_id",
    columns: &[
        Column("form_id", "t.id", "The form."),
        Column("name", "t.name", "Its name."),
        Column("category", "t.category", "Its category, or null."),
        Column(
            "versions",
            "t.versions",
            "How many versions have been published.",
        ),
        Column(
            "is_retired",
            "t.is_retired",
            "Whether it has been taken off devices.",
        ),
        Column(
            "view_name",
            "case when h.hidden_at is null then t.view_name else t.opaque_view_name end",
            "The view that has its entries, with a column for each field.",
        ),
        Column(
            "views",
            "array(select json_object_keys(case when h.hidden_at is null then t.view_widths else t.opaque_view_widths end))",
            "That view, and those of its repeat groups.",
        ),
    ],
};

pub struct Forms;

impl Projection for Forms {
    const NAME: &'static str = "forms";
    const VERSION: i32 = 2;
    const TABLES: &'static [Table] = &[FormRow::TABLE, FormColumnRow::TABLE];
    const ANALYTICS: &'static [View] = &[FORMS, FORM_COLUMNS];
    type Source = Form;

    fn rows(form: &Form, rows: &mut Rows) -> Projected {
        let latest = form.versions.last();
        let layout = form.layout(rows.tenant_id().into());
        let opaque_layout = form.opaque_layout(rows.tenant_id().into());
        let views = FormView::all_of(&layout, Naming::Plain);
        let opaque_views = FormView::all_of(&opaque_layout, Naming::Opaque);
        dictionary::add_rows(form, &views, &opaque_views, rows)?;

        let row = FormRow {
            name: latest.map(|version| version.name.as_str()),
            category: latest.and_then(|version| version.category.as_deref()),
            position: rows.position(),
            details: form,
            versions: form.versions.len(),
            is_retired: form.is_retired,
            recurrence: recurrence(form),
            view_name: views.first().map(|view| view.name),
            layout: &layout,
            view_widths: widths(&views),
            opaque_view_name: opaque_views.first().map(|view| view.name),
            opaque_layout: &opaque_layout,
            opaque_view_widths: widths(&opaque_views),
        };
        rows.add(form.id, &row)
    }

    fn announce(form: &Form, event: &FormEvent, to: &mut Announcer) -> Projected {
        let message = match event {
            FormEvent::FormPublished { .. } => FormMessage::FormPublished,
            FormEvent::FormTermsSet { .. }
            | FormEvent::FormReinstated {}
            | FormEvent::FormMediaKept { .. } => FormMessage::FormUpdated,
            FormEvent::FormRetired {} => FormMessage::FormRetired,
            _ => return Ok(()),
        };
        let Some(latest) = form.versions.last() else {
            return Ok(());
        };
        let changed = ChangedForm {
            id: form.id,
            nombre: latest.name.clone(),
            id_index_version: latest.id,
            is_retired: form.is_retired,
        };
        to.send(&[Audience::Forms.into()], message(changed))
    }
}

/// What reminders need of a form that recurs and is being served.
fn recurrence(form: &Form) -> Option<(FormId, &str, Timestamp, &FormTerms)> {
    form.terms.period_days?;
    let served = form.served()?;
    let first = form.versions.first()?;
    Some((form.id, &served.name, first.published_at, &form.terms))
}

/// The number of columns in each view.
fn widths<'a>(views: &[FormView<'a>]) -> BTreeMap<&'a str, usize> {
    views
        .iter()
        .map(|view| (view.name, view.columns().len()))
        .collect()
}

table! {
    struct DatasetRow<'a> in "datasets" {
        position: Position => "bigint",
        details: &'a Dataset => "json",
    }
}

pub struct Datasets;

impl Projection for Datasets {
    const NAME: &'static str = "datasets";
    const TABLES: &'static [Table] = &[DatasetRow::TABLE];
    type Source = Dataset;

    fn rows(dataset: &Dataset, rows: &mut Rows) -> Projected {
        let row = DatasetRow {
            position: rows.position(),
            details: dataset,
        };
        rows.add(dataset.id, &row)
    }

    fn announce(dataset: &Dataset, _: &DatasetEvent, to: &mut Announcer) -> Projected {
        let message = FormMessage::DatasetPublished {
            id: dataset.id,
            nombre: dataset.name.clone(),
            version: dataset.versions.len(),
        };
        to.send(&[Audience::Forms.into()], message)
    }
}

impl Shown for Team {
    const PLURAL: &'static str = "teams";
}

impl Shown for FormCategory {
    const PLURAL: &'static str = "form_categories";
}
