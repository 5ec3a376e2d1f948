//! Datasets in the shape that a device takes them: once for each field that chooses from one.

use std::collections::BTreeMap;

use domain::field::{Form, Grid};
use domain::{DatasetId, FieldId, FormId, plain};
use serde::Serialize;
use utoipa::ToSchema;

use crate::field::library::{LatestGrids, Selection};

#[derive(Serialize, ToSchema)]
pub(super) struct ServedDataset {
    /// The field that chooses from it, or whose expressions read it.
    campo_id: FieldId,
    nombre_interno: String,
    etiqueta: String,
    id_formulario: FormId,
    fuente_id: DatasetId,
    /// The name by which expressions know it.
    nombre: String,
    version: usize,
    key_column: String,
    label_column: String,
    total_items: usize,
    rows: Vec<ServedRow>,
}

#[derive(Serialize, ToSchema)]
struct ServedRow {
    key: String,
    label: String,
    /// The other columns.
    extras: BTreeMap<String, String>,
}

/// The datasets that `is_wanted` accepts for each form, with the rows that hold every word of `search`.
pub(super) fn served_datasets(
    selection: &Selection,
    grids: &LatestGrids,
    search: &str,
    is_wanted: impl Fn(&Form, DatasetId) -> bool,
) -> Vec<ServedDataset> {
    let search = plain(search);
    let mut served = Vec::new();
    for (form, version) in selection.served_versions() {
        let mut sent = Vec::new();
        for (slot, id) in version.uses() {
            let Some(dataset) = selection.library.dataset(id) else {
                continue;
            };
            let Some(grid) = grids.get(&id) else {
                continue;
            };
            let source = slot.field.source().filter(|source| source.id() == Some(id));
            // Expressions that only read a dataset share one copy of it.
            let is_shared = source.is_none() && sent.contains(&id);
            if is_shared || !is_wanted(form, id) {
                continue;
            }

            let source = source.unwrap_or_default();
            let [key_column, label_column] = source.columns(grid);
            let rows = served_rows(grid, key_column, label_column, &search);
            sent.push(id);
            served.push(ServedDataset {
                campo_id: slot.field.id,
                nombre_interno: slot.field.name.clone(),
                etiqueta: slot.field.label.clone(),
                id_formulario: form.id,
                fuente_id: id,
                nombre: dataset.name.clone(),
                version: dataset.versions.len(),
                key_column: key_column.into(),
                label_column: label_column.into(),
                total_items: rows.len(),
                rows,
            });
        }
    }
    served
}

fn served_rows(grid: &Grid, key_column: &str, label_column: &str, search: &str) -> Vec<ServedRow> {
    let mut rows = Vec::new();
    for (n, cells) in grid.rows.iter().enumerate() {
        if !has_words(cells, search) {
            continue;
        }
        let mut extras = BTreeMap::new();
        for (column, cell) in grid.columns.iter().zip(cells) {
            if column != key_column && column != label_column {
                extras.insert(column.clone(), cell.clone());
            }
        }
        rows.push(ServedRow {
            key: grid.cell(n, key_column).into(),
            label: grid.cell(n, label_column).into(),
            extras,
        });
    }
    rows
}

fn has_words(cells: &[String], search: &str) -> bool {
    if search.is_empty() {
        return true;
    }
    let text = plain(&cells.join(" "));
    search.split(' ').all(|word| text.contains(word))
}
