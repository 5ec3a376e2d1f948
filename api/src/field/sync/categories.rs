//! Forms grouped by category, in the order that a device shows them.

use std::collections::BTreeMap;

use domain::field::{FormCategory, FormTree};
use domain::{Aggregate, plain};
use projections::field::Library;
use serde::Serialize;
use utoipa::ToSchema;

const NO_CATEGORY: &str = "Sin categoría";

#[derive(Serialize, ToSchema)]
pub(super) struct FormsOfCategory {
    nombre_categoria: String,
    descripcion: Option<String>,
    formularios: Vec<FormTree>,
}

pub(super) fn by_category(library: &Library, mut trees: Vec<FormTree>) -> Vec<FormsOfCategory> {
    trees.sort_by_cached_key(|tree| plain(&tree.name));
    let mut categories = BTreeMap::new();
    for tree in trees {
        let name = tree.category.clone().unwrap_or(NO_CATEGORY.into());
        let record = find_record(library, &name);
        let order = record.map_or(0, |record| record.order);
        let sort_key = (order, plain(&name), name.to_lowercase());

        let category = categories
            .entry(sort_key)
            .or_insert_with(|| FormsOfCategory {
                nombre_categoria: record.map_or(name, |record| record.name.clone()),
                descripcion: record.and_then(|record| record.description.clone()),
                formularios: vec![],
            });
        category.formularios.push(tree);
    }
    categories.into_values().collect()
}

fn find_record<'a>(library: &'a Library, name: &str) -> Option<&'a FormCategory> {
    let name = name.to_lowercase();
    let mut records = library.categories.values().map(|placed| &*placed.state);
    records.find(|record| !record.is_deleted() && record.name.to_lowercase() == name)
}
