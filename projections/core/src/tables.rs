//! The SQL of a projection's tables and views.
//!
//! Every name here is the code's own or the catalogue's, or has been through [`quoted`].

use crate::{Column, Definition, View};

/// A name as an SQL identifier, whatever characters it has.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// In the form that means the same whatever `standard_conforming_strings` is.
pub fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}

impl Definition {
    /// The SQL that creates its tables in `schema`, with their primary keys only.
    pub fn create_tables(&self, schema: &str) -> String {
        let create = |crate::Table { name, columns, .. }: &crate::Table| {
            let schema = quoted(schema);
            format!(
                "create table {schema}.{name} (tenant_id uuid, id uuid, {columns}, \
                 primary key (tenant_id, id));"
            )
        };
        self.tables.iter().map(create).collect()
    }

    /// Apart from the tables, because indexes are made much faster once these are full.
    pub fn create_indexes(&self, schema: &str) -> String {
        let mut sql = String::new();
        for table in self.tables {
            let name = format!("{}.{}", quoted(schema), table.name);
            for index in table.indexes {
                sql += &format!("create index on {name} {index};");
            }
            sql += &format!("analyze {name};");
        }
        sql
    }

    /// Points the API's and the analysts' views at a schema's tables. Grants and dependent views
    /// survive.
    pub fn repoint_views(&self, schema: &str) -> String {
        let mut sql = self.create_views("analytics", schema, "read_models");
        let schema = quoted(schema);
        for crate::Table { name, .. } in self.tables {
            sql += &format!(
                "create or replace view read_models.{name} as select * from {schema}.{name};"
            );
        }
        sql
    }

    /// The SQL that makes its analytics views in the schema `into`, over the tables in `over`.
    pub fn create_analytics(&self, into: &str, over: &str) -> String {
        self.create_views(into, over, over)
    }

    fn create_views(&self, into: &str, over: &str, others: &str) -> String {
        let views: String = self
            .analytics
            .iter()
            .map(|view| view.create(&quoted(into), &quoted(over), &quoted(others)))
            .collect();
        views + "select projections.grant_to_analysts();"
    }
}

impl View {
    /// `tenant_id`, and then its own.
    pub fn all_columns(&self) -> impl Iterator<Item = &Column> {
        [&Column(
            "tenant_id",
            "t.tenant_id",
            "The tenant that the row belongs to.",
        )]
        .into_iter()
        .chain(self.columns)
    }

    fn create(&self, into: &str, over: &str, others: &str) -> String {
        let Self {
            name,
            comment,
            table,
            joins,
            ..
        } = self;
        let with_schemas = |sql: &str| {
            let sql = sql.replace("@@.", &format!("{others}."));
            sql.replace("@.", &format!("{over}."))
        };
        let columns: Vec<_> = self
            .all_columns()
            .map(|Column(name, sql, comment)| {
                [name.to_string(), with_schemas(sql), comment.to_string()]
            })
            .collect();
        let table = if table.starts_with("select") {
            format!("({table})")
        } else {
            format!("@.{table}")
        };
        let from = with_schemas(&format!("{table} t {joins}"));
        analytics_view(&format!("{into}.{name}"), comment, &columns, &from)
    }
}

/// A view that shows an analyst only their tenant's rows of `t`. A column is its name, its SQL and
/// its comment.
pub fn analytics_view(view: &str, comment: &str, columns: &[[String; 3]], from: &str) -> String {
    let selected: Vec<_> = columns
        .iter()
        .map(|[name, sql, _]| format!("{sql} as {}", quoted(name)))
        .collect();
    let mut sql = format!(
        "create or replace view {view} with (security_barrier) as
         select {} from {from}
         where t.tenant_id between (select low from projections.visible_tenants)
                               and (select high from projections.visible_tenants);
         comment on view {view} is {};",
        selected.join(", "),
        literal(comment),
    );
    for [name, _, comment] in columns {
        sql += &format!(
            "comment on column {view}.{} is {};",
            quoted(name),
            literal(comment)
        );
    }
    sql
}
