use domain::FormId;
use domain::field::{Form, FormTree};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Column, Projection, Reader, Result, Rows, Table, View};

pub struct Forms;

impl Projection for Forms {
    const NAME: &'static str = "forms";
    const TABLES: &'static [Table] =
        &[Table { name: "forms", columns: "name text, category text, tree json", indexes: &[] }];
    const ANALYTICS: &'static [View] = &[View {
        name: "forms",
        comment: "One row for each form, as of its latest version.",
        table: "forms",
        joins: "",
        columns: &[
            Column("form_id", "t.id", "The form."),
            Column("name", "t.name", "Its name."),
            Column("category", "t.category", "Its category, or null."),
        ],
    }];
    type Source = Form;

    fn rows(form: &Form, rows: &mut Rows) -> Result<()> {
        let Some(tree) = form.tree() else { return Ok(()) };
        let row = serde_json::json!({"id": form.id, "name": tree.name, "category": tree.category, "tree": tree});
        rows.put("forms", form.id, &row)
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct FormCategory {
    #[serde(rename = "nombre_categoria")]
    pub name: String,
    #[serde(rename = "descripcion")]
    pub description: Option<String>,
    #[serde(rename = "formularios")]
    pub forms: Vec<FormTree>,
}

impl Reader<'_> {
    pub async fn forms_by_category(&mut self) -> Result<Vec<FormCategory>> {
        let sql =
            "select json_build_object('nombre_categoria', heading, 'formularios', json_agg(tree order by name, id))
                   from read_models.forms, coalesce(category, 'Sin categoría') heading
                   where tenant_id = $1 group by heading order by heading";
        self.list(sql).await
    }

    pub async fn form(&mut self, id: FormId) -> Result<FormTree> {
        self.one::<Form, _>("select tree from read_models.forms where tenant_id = $1 and id = $2", id, "id").await
    }
}
