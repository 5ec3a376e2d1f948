//! Reads the other server's tables, all in one snapshot. Names are that schema's.

use anyhow::Result;
use chrono::{DateTime, NaiveDate, Utc};
use domain::field::{Grid, Scalar};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use sqlx::types::Json;
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use uuid::Uuid;

/// An entry holds its whole form and any signature, so few are read at a time.
const ENTRIES_AT_ONCE: usize = 50;
const NOT_CARRIED: [&str; 3] = [
    "formularios_usuario_groups",
    "formularios_usuario_user_permissions",
    "formularios_user_terminal",
];

pub struct Source(PgConnection);

#[derive(Deserialize)]
pub struct User {
    pub nombre_usuario: String,
    pub nombre: String,
    pub correo: String,
    pub password: String,
    pub activo: bool,
    pub acceso_web: bool,
    pub is_superuser: bool,
}

#[derive(Deserialize)]
pub struct Category {
    pub id: Uuid,
    pub nombre: String,
    pub descripcion: String,
}

#[derive(Deserialize)]
pub struct Dataset {
    pub id: Uuid,
    pub nombre: String,
    columnas: Value,
    /// Each field that uses the dataset has its own copy of the rows, with the columns that it needs.
    values: Vec<DatasetValue>,
}

#[derive(Deserialize)]
struct DatasetValue {
    key_text: Option<String>,
    label_text: String,
    columna: String,
    valor_raw: Value,
    extras: Value,
}

#[derive(Deserialize)]
pub struct Form {
    pub id: Uuid,
    pub nombre: String,
    pub descripcion: String,
    pub categoria: Option<String>,
    pub disponible_desde_fecha: NaiveDate,
    pub disponible_hasta_fecha: NaiveDate,
    pub es_publico: bool,
    pub periodicidad: Option<i64>,
    pub usernames: Vec<String>,
    /// Oldest first.
    pub versions: Vec<Version>,
}

#[derive(Deserialize)]
pub struct Version {
    pub id: Uuid,
    pub fecha_creacion: DateTime<Utc>,
    pub pages: Vec<Page>,
}

#[derive(Deserialize)]
pub struct Page {
    pub id_pagina: Uuid,
    pub nombre: String,
    pub descripcion: String,
    pub fields: Vec<Field>,
}

#[derive(Deserialize)]
pub struct Field {
    pub id_campo: Uuid,
    pub clase: String,
    pub nombre_campo: String,
    pub etiqueta: String,
    pub ayuda: Option<String>,
    /// JSON, as text.
    pub config: Option<String>,
    pub requerido: Option<bool>,
    pub id_grupo: Option<Uuid>,
    #[serde(default)]
    pub children: Vec<Field>,
}

#[derive(Deserialize)]
pub struct Entry {
    pub id: Uuid,
    pub id_usuario_id: String,
    /// The body that its device sent.
    pub as_sent: Value,
}

/// A page has the fields of its latest page version, less those that are in a group, as that server serves it.
const FORMS: &str = "
    select f.*, c.nombre as categoria,
        array(select id_usuario_id from formularios_user_formulario where id_formulario_id = f.id order by 1) as usernames,
        array(
            select json_build_object('id', v.id_index_version, 'fecha_creacion', v.fecha_creacion, 'pages', array(
                select to_jsonb(p) || jsonb_build_object('fields', array(
                    select to_jsonb(field) || jsonb_build_object('id_grupo', g.id_grupo, 'children', array(
                        select to_jsonb(child) from formularios_campo_grupo member
                        join formularios_campo child using (id_campo)
                        left join formularios_pagina_campo placed using (id_campo)
                        where member.id_grupo = g.id_grupo order by placed.sequence, member.id))
                    from formularios_pagina_campo placed join formularios_campo field using (id_campo)
                    left join formularios_grupo g on g.id_campo_group = field.id_campo
                    where placed.id_pagina_version = (
                        select id_pagina_version from formularios_pagina_version
                        where id_pagina = p.id_pagina order by fecha_creacion desc limit 1)
                    and field.id_campo not in (select id_campo from formularios_campo_grupo)
                    order by placed.sequence, field.id_campo))
                from formularios_pagina_index_version listed join formularios_pagina p using (id_pagina)
                where listed.id_index_version = v.id_index_version order by p.secuencia, p.id_pagina))
            from formularios_formularios_index_version link join formularios_formularioindexversion v using (id_index_version)
            where link.id_formulario = f.id order by v.fecha_creacion
        ) as versions
    from formularios_formulario f left join formularios_categoria c on c.id = f.categoria_id order by f.nombre, f.id";

impl Source {
    pub async fn open(url: &str) -> Result<Self> {
        let mut db = PgConnection::connect(url).await?;
        db.execute("begin isolation level repeatable read, read only")
            .await?;
        db.execute("select from formularios_formulario limit 0")
            .await?;
        Ok(Self(db))
    }

    async fn rows<T: DeserializeOwned + Send + Unpin + 'static>(
        &mut self,
        select: &str,
    ) -> Result<Vec<T>> {
        let sql = format!("select to_jsonb(selected) from ({select}) selected");
        let rows: Vec<Json<T>> = sqlx::query_scalar(AssertSqlSafe(sql))
            .fetch_all(&mut self.0)
            .await?;
        Ok(rows.into_iter().map(|Json(row)| row).collect())
    }

    pub async fn users(&mut self) -> Result<Vec<User>> {
        self.rows("select * from formularios_usuario order by nombre_usuario")
            .await
    }

    pub async fn categories(&mut self) -> Result<Vec<Category>> {
        self.rows("select * from formularios_categoria order by nombre, id")
            .await
    }

    pub async fn datasets(&mut self) -> Result<Vec<Dataset>> {
        self.rows("select d.*, array(select to_jsonb(v) from formularios_fuente_datos_valor v where fuente_id = d.id order by label_text, id) as values
                   from formularios_fuente_datos d order by fecha_subida, id").await
    }

    pub async fn forms(&mut self) -> Result<Vec<Form>> {
        self.rows(FORMS).await
    }

    /// Its client sends times in UTC, with a `Z`.
    pub async fn entries_after(&mut self, id: Uuid) -> Result<Vec<Entry>> {
        self.rows(&format!(
            "select id, id_usuario_id, json_build_object(
                 'form_id', form_id, 'index_version_id', index_version_id, 'status', status, 'fill_json', fill_json,
                 'form_json', nullif(form_json, '{{}}'),
                 'filled_at_local', to_char(filled_at_local at time zone 'UTC', 'YYYY-MM-DD\"T\"HH24:MI:SS.US\"Z\"')) as as_sent
             from formularios_entry where id > '{id}' order by id limit {ENTRIES_AT_ONCE}"
        )).await
    }

    /// Those that are not carried, with the number of their rows, if they have any.
    pub async fn other_tables(&mut self) -> Result<Vec<(String, i64)>> {
        let mut found = Vec::new();
        for table in NOT_CARRIED {
            let exists: bool = sqlx::query_scalar("select to_regclass($1) is not null")
                .bind(table)
                .fetch_one(&mut self.0)
                .await?;
            if exists {
                let rows =
                    sqlx::query_scalar(AssertSqlSafe(format!("select count(*) from {table}")))
                        .fetch_one(&mut self.0)
                        .await?;
                found.push((format!("table {table}"), rows));
            }
        }
        found.retain(|(_, rows)| *rows > 0);
        Ok(found)
    }
}

impl Dataset {
    /// Those of the file that it was uploaded from.
    pub fn columns(&self) -> Vec<String> {
        let names = self.columnas.as_array().into_iter().flatten();
        names.filter_map(Value::as_str).map(String::from).collect()
    }

    /// The copies of one row are joined, where they agree in every column that they share.
    pub fn grid(&self) -> Grid {
        let mut rows = Vec::<Map<String, Value>>::new();
        let mut rows_by_key = std::collections::HashMap::<&str, usize>::new();
        for value in &self.values {
            let mut cells =
                Map::from_iter([(value.columna.clone(), value.label_text.as_str().into())]);
            for more in [&value.extras, &value.valor_raw] {
                cells.extend(more.as_object().cloned().unwrap_or_default());
            }
            let key = value.key_text.as_deref().unwrap_or(&value.label_text);
            let agrees = |row: &usize| {
                cells
                    .iter()
                    .all(|(name, cell)| rows[*row].get(name).is_none_or(|known| known == cell))
            };
            match rows_by_key.get(key).copied().filter(agrees) {
                Some(row) => rows[row].extend(cells),
                None => {
                    rows_by_key.insert(key, rows.len());
                    rows.push(cells);
                }
            }
        }

        let mut columns = self.columns();
        if !rows.is_empty() {
            columns.retain(|column| rows.iter().any(|row| row.contains_key(column)));
        }
        for name in rows.iter().flat_map(Map::keys) {
            if !columns.contains(name) {
                columns.push(name.clone());
            }
        }
        let cell = |row: &Map<String, Value>, column| {
            row.get(column)
                .map(|cell| Scalar::of(cell).text())
                .unwrap_or_default()
        };
        let rows = rows
            .iter()
            .map(|row| columns.iter().map(|column| cell(row, column)).collect())
            .collect();
        Grid::new(columns, rows)
    }
}
