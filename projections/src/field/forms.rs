use std::collections::BTreeMap;

use domain::field::{Dataset, DatasetEvent, Form, FormCategory, FormEvent, Team};
use serde_json::json;

use super::views;
use crate::live::{About, Announcer, Audience};
use crate::{Column, Projection, Result, Rows, Shown, Table, View};

pub struct Forms;

impl Projection for Forms {
    const NAME: &'static str = "forms";
    const TABLES: &'static [Table] = &[Table {
        name: "forms",
        columns: "name text, category text, position bigint, details json, versions integer, is_retired boolean,
                  recurrence json, view_name text, layout json, view_widths json",
        indexes: &[],
    }];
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

    fn rows(form: &Form, rows: &mut Rows) -> Result<()> {
        let latest = form.versions.last();
        let layout = form.layout(rows.tenant_id.into());
        let recurrence = form
            .served()
            .zip(form.versions.first())
            .filter(|_| form.terms.period_days.is_some());
        let widths: BTreeMap<_, _> = views::of(&layout)
            .map(|view| (view.name, view.columns().len()))
            .collect();
        let row = json!({
            "id": form.id, "name": latest.map(|it| &it.name), "category": latest.map(|it| &it.category),
            "position": rows.position, "details": form, "versions": form.versions.len(), "is_retired": form.is_retired,
            "recurrence": recurrence.map(|(latest, first)| json!([form.id, latest.name, first.published_at, form.terms])),
            "view_name": layout.first().map(|table| table.views.first()), "layout": layout, "view_widths": widths,
        });
        rows.put("forms", form.id, &row)
    }

    fn announce(form: &Form, event: &FormEvent, to: &mut Announcer) -> Result<()> {
        let type_name = match event {
            FormEvent::FormPublished { .. } => "FORM_PUBLISHED",
            FormEvent::FormTermsSet { .. } | FormEvent::FormReinstated {} => "FORM_UPDATED",
            FormEvent::FormRetired {} => "FORM_RETIRED",
            _ => return Ok(()),
        };
        let Some(latest) = form.versions.last() else {
            return Ok(());
        };
        let entity = json!({"id": form.id, "nombre": latest.name, "id_index_version": latest.id, "is_retired": form.is_retired});
        to.tell(&[Audience::Forms], type_name, About::default(), entity)
    }
}

pub struct Datasets;

impl Projection for Datasets {
    const NAME: &'static str = "datasets";
    const TABLES: &'static [Table] = &[Table {
        name: "datasets",
        columns: "position bigint, details json",
        indexes: &[],
    }];
    type Source = Dataset;

    fn rows(dataset: &Dataset, rows: &mut Rows) -> Result<()> {
        rows.put(
            "datasets",
            dataset.id,
            &json!({"id": dataset.id, "position": rows.position, "details": dataset}),
        )
    }

    fn announce(dataset: &Dataset, _: &DatasetEvent, to: &mut Announcer) -> Result<()> {
        let entity =
            json!({"id": dataset.id, "nombre": dataset.name, "version": dataset.versions.len()});
        to.tell(
            &[Audience::Forms],
            "DATASET_PUBLISHED",
            About::default(),
            entity,
        )
    }
}

impl Shown for Team {
    const PLURAL: &'static str = "teams";
}

impl Shown for FormCategory {
    const PLURAL: &'static str = "form_categories";
}
