use std::collections::BTreeMap;

use domain::field::{
    AnswerTable, Dataset, DatasetEvent, Form, FormCategory, FormEvent, FormTerms, Team,
};
use domain::{DatasetId, FormId, Timestamp, VersionId};
use event_store::Position;
use projections_core::{Announcer, Projected, Projection, Row, Rows, table};
use serde::Serialize;
use utoipa::ToSchema;

use super::views;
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
        view_name: Option<&'a String> => "text",
        layout: &'a [AnswerTable] => "json",
        view_widths: BTreeMap<&'a str, usize> => "json",
    }
}

pub struct Forms;

impl Projection for Forms {
    const NAME: &'static str = "forms";
    const TABLES: &'static [Table] = &[FormRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "forms",
        comment: "One row for each published form, as of its latest version.",
        table: "select * from @.forms where versions > 0",
        joins: "",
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
                "t.view_name",
                "The view that has its entries, with a column for each field.",
            ),
            Column(
                "views",
                "array(select json_object_keys(t.view_widths))",
                "That view, and those of its repeat groups.",
            ),
        ],
    }];
    type Source = Form;

    fn rows(form: &Form, rows: &mut Rows) -> Projected {
        let latest = form.versions.last();
        let layout = form.layout(rows.tenant_id().into());
        let recurrence = match (form.served(), form.versions.first(), form.terms.period_days) {
            (Some(served), Some(first), Some(_)) => Some((
                form.id,
                served.name.as_str(),
                first.published_at,
                &form.terms,
            )),
            _ => None,
        };
        let row = FormRow {
            name: latest.map(|version| version.name.as_str()),
            category: latest.and_then(|version| version.category.as_deref()),
            position: rows.position(),
            details: form,
            versions: form.versions.len(),
            is_retired: form.is_retired,
            recurrence,
            view_name: layout.first().and_then(|table| table.views.first()),
            layout: &layout,
            view_widths: views::of(&layout)
                .map(|view| (view.name, view.columns().len()))
                .collect(),
        };
        rows.add(form.id, &row)
    }

    fn announce(form: &Form, event: &FormEvent, to: &mut Announcer) -> Projected {
        let message = match event {
            FormEvent::FormPublished { .. } => FormMessage::FormPublished,
            FormEvent::FormTermsSet { .. } | FormEvent::FormReinstated {} => {
                FormMessage::FormUpdated
            }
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
