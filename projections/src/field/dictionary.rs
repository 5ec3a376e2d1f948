//! What each column of a form's views means, under both its plain and its opaque name.

use domain::FormId;
use domain::field::{ColumnType, Form};
use projections_core::{Projected, Rows, table};
use uuid::Uuid;

use super::views::FormView;
use crate::{Column, View};

table! {
    pub(super) struct FormColumnRow<'a> in "form_columns" {
        form_id: FormId => "uuid",
        view_name: &'a str => "text",
        column_name: &'a str => "text",
        opaque_view_name: &'a str => "text",
        opaque_column_name: &'a str => "text",
        groups: &'a [String] => "text[]",
        field: &'a str => "text",
        label: Option<&'a str> => "text",
        kind: Option<ColumnType> => "text",
    }
}

pub(super) const FORM_COLUMNS: View = View {
    name: "form_columns",
    comment: "One row for each answer column of a form's views, and for the row_id of each repeat group.",
    table: "form_columns",
    joins: "left join projections.hidden_names h on h.tenant_id = t.tenant_id",
    columns: &[
        Column("form_id", "t.form_id", "The form."),
        Column(
            "view_name",
            "case when h.hidden_at is null then t.view_name else t.opaque_view_name end",
            "The view that has the column.",
        ),
        Column(
            "column_name",
            "case when h.hidden_at is null then t.column_name else t.opaque_column_name end",
            "The column.",
        ),
        Column(
            "plain_name",
            "t.column_name",
            "The column's name while the tenant's names are not hidden.",
        ),
        Column(
            "groups",
            "t.groups",
            "The repeat groups that lead to the view's rows, from the outermost.",
        ),
        Column(
            "field",
            "t.field",
            "The nombre_interno of the field, or for row_id, of the group.",
        ),
        Column(
            "label",
            "t.label",
            "Its label, in the last version that has it.",
        ),
        Column(
            "kind",
            "lower(t.kind)",
            "What the column holds, such as text, number or latitude. Null for row_id.",
        ),
    ],
};

/// `plain` and `opaque` are the same views under their two namings.
pub(super) fn add_rows(
    form: &Form,
    plain: &[FormView],
    opaque: &[FormView],
    rows: &mut Rows,
) -> Projected {
    for (view, opaque_view) in plain.iter().zip(opaque) {
        let mut add = |column_name, opaque_column_name, field, kind| {
            let row = FormColumnRow {
                form_id: form.id,
                view_name: view.name,
                column_name,
                opaque_view_name: opaque_view.name,
                opaque_column_name,
                groups: view.groups,
                field,
                label: label_of(form, field),
                kind,
            };
            let name = format!("{}.{opaque_column_name}", opaque_view.name);
            rows.add(Uuid::new_v5(&form.id.0, name.as_bytes()), &row)
        };
        if let Some(group) = view.groups.last() {
            add("row_id", "row_id", group, None)?;
        }
        for (column, opaque_column) in view.answers.iter().zip(opaque_view.answers) {
            add(
                &column.name,
                &opaque_column.name,
                &column.field,
                Some(column.kind),
            )?;
        }
    }
    Ok(())
}

fn label_of<'a>(form: &'a Form, field: &str) -> Option<&'a str> {
    let mut newest_first = form.versions.iter().rev();
    let slot = newest_first.find_map(|version| version.plan().slot(field))?;
    Some(&slot.field.label)
}
