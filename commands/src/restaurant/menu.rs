//! Importing a menu, all of it or none.

use std::collections::HashMap;
use std::sync::Arc;

use domain::identity::{Branch, Permission};
use domain::record::Rules;
use domain::restaurant::{Category, ImportedProduct, Product, Subcategory};
use domain::{BranchId, Faults, Refusal};
use serde::Serialize;
use utoipa::ToSchema;

use crate::records::{Add, Kept, children, save};
use crate::{Command, Error, Result, Work};

/// A row updates the product of its name in its category, and otherwise adds one. Nothing is deleted.
pub struct ImportMenu {
    pub products: Vec<ImportedProduct>,
    pub dry_run: bool,
}

#[derive(Debug, Default, Serialize, serde::Deserialize, ToSchema)]
pub struct Imported {
    pub created: usize,
    pub updated: usize,
    pub unchanged: usize,
}

impl Command for ImportMenu {
    type Target = BranchId;
    type Answer = Imported;

    async fn run(&self, &branch_id: &BranchId, work: &mut Work) -> Result<Imported> {
        // Two imports of one file must not both find a product missing.
        work.edit::<Branch>(branch_id, "branch_id").await?;
        work.require(Permission::ManageMenu, branch_id)?;
        let mut import = Import {
            branch_id,
            categories: children::<Branch, _>(work, branch_id).await?,
            ..Import::default()
        };
        for row in &self.products {
            import.take(work, row).await.map_err(|error| match error {
                Error::Refused(refusal) => {
                    Refusal::invalid(format_args!("row {}", row.row), refusal).into()
                }
                other => other,
            })?;
        }
        if self.dry_run {
            work.discard();
        }
        Ok(import.counts)
    }
}

#[derive(Default)]
struct Import {
    branch_id: BranchId,
    categories: Vec<Arc<Category>>,
    /// For each category that has come up: its subcategories, and the products that no row has taken yet.
    contents: HashMap<domain::CategoryId, Contents>,
    counts: Imported,
}

struct Contents {
    subcategories: Vec<Arc<Subcategory>>,
    unmatched: Vec<Arc<Product>>,
}

fn is_called(record: &impl Rules, name: &str) -> bool {
    record.name().to_lowercase() == name.to_lowercase()
}

async fn find_or_add<R: Kept>(work: &mut Work, known: &mut Vec<Arc<R>>, new: R) -> Result<R::Id> {
    if let Some(found) = known.iter().find(|it| is_called(&***it, new.name())) {
        return Ok(found.id());
    }
    let added = Add(new).run(&(), work).await?;
    known.push(Arc::new(added.clone()));
    Ok(added.id())
}

impl Import {
    async fn take(&mut self, work: &mut Work, row: &ImportedProduct) -> Result<()> {
        let category = Category {
            branch_id: self.branch_id,
            name: row.category.clone(),
            ..Category::default()
        };
        let category_id = find_or_add(work, &mut self.categories, category).await?;
        let mut contents = match self.contents.remove(&category_id) {
            Some(contents) => contents,
            None => Contents {
                subcategories: children::<Category, _>(work, category_id).await?,
                unmatched: children::<Category, _>(work, category_id).await?,
            },
        };
        let mut subcategory_id = None;
        if let Some(name) = row.subcategory.clone() {
            let subcategory = Subcategory {
                category_id,
                name,
                ..Subcategory::default()
            };
            subcategory_id =
                Some(find_or_add(work, &mut contents.subcategories, subcategory).await?);
        }
        let is_it = |it: &Arc<Product>| {
            is_called(&**it, &row.name)
                && subcategory_id.is_none_or(|id| it.subcategory_id.is_none_or(|own| own == id))
        };
        let old = contents
            .unmatched
            .iter()
            .position(is_it)
            .map(|at| contents.unmatched.remove(at));
        self.contents.insert(category_id, contents);

        let mut new = old.as_deref().cloned().unwrap_or_else(|| Product {
            category_id,
            ..Product::default()
        });
        new.subcategory_id = subcategory_id.or(new.subcategory_id);
        new.take(row, self.branch_id);
        let Some(old) = old else {
            self.counts.created += 1;
            return Add(new).run(&(), work).await.map(drop);
        };
        let is_same = save(work, Some(&*old), new, Faults::default()).await? == *old;
        *if is_same {
            &mut self.counts.unchanged
        } else {
            &mut self.counts.updated
        } += 1;
        Ok(())
    }
}
