//! Importing a menu, all of it or none.

use std::collections::HashMap;
use std::sync::Arc;

use domain::identity::{Branch, Permission};
use domain::record::Rules;
use domain::restaurant::{Category, ImportedProduct, Product, Subcategory};
use domain::{BranchId, CategoryId, Faults, Refusal, SubcategoryId};
use serde::Serialize;
use utoipa::ToSchema;

use crate::records::{Add, Kept, children, save};
use crate::{Command, Error, Result, Work};

/// A row updates the product of its name in its category, and otherwise adds one. Nothing is
/// deleted.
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

        let categories = children::<Branch, _>(work, branch_id).await?;
        let mut import = Import {
            branch_id,
            categories,
            ..Import::default()
        };
        for row in &self.products {
            match import.apply_row(work, row).await {
                Ok(()) => {}
                Err(Error::Refused(refusal)) => {
                    return Err(Refusal::invalid(format_args!("row {}", row.row), refusal).into());
                }
                Err(other) => return Err(other),
            }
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
    /// For each category that has come up: its subcategories, and the products that no row has
    /// taken yet.
    contents: HashMap<CategoryId, Contents>,
    counts: Imported,
}

struct Contents {
    subcategories: Vec<Arc<Subcategory>>,
    unmatched: Vec<Arc<Product>>,
}

impl Contents {
    async fn load(work: &mut Work, category_id: CategoryId) -> Result<Self> {
        let subcategories = children::<Category, _>(work, category_id).await?;
        let unmatched = children::<Category, _>(work, category_id).await?;
        Ok(Self {
            subcategories,
            unmatched,
        })
    }

    /// Removes the first product of this name, passing over those of another subcategory.
    fn take_match(
        &mut self,
        name: &str,
        subcategory_id: Option<SubcategoryId>,
    ) -> Option<Arc<Product>> {
        let index = self.unmatched.iter().position(|product| {
            let fits_subcategory = match (subcategory_id, product.subcategory_id) {
                (Some(wanted), Some(own)) => wanted == own,
                _ => true,
            };
            fits_subcategory && is_called(product.as_ref(), name)
        })?;
        Some(self.unmatched.remove(index))
    }
}

fn is_called(record: &impl Rules, name: &str) -> bool {
    record.name().to_lowercase() == name.to_lowercase()
}

async fn find_or_add<R: Kept>(work: &mut Work, known: &mut Vec<Arc<R>>, new: R) -> Result<R::Id> {
    for record in known.iter() {
        if is_called(record.as_ref(), new.name()) {
            return Ok(record.id());
        }
    }
    let added = Add(new).run(&(), work).await?;
    known.push(Arc::new(added.clone()));
    Ok(added.id())
}

impl Import {
    async fn apply_row(&mut self, work: &mut Work, row: &ImportedProduct) -> Result<()> {
        let category = Category {
            branch_id: self.branch_id,
            name: row.category.clone(),
            ..Category::default()
        };
        let category_id = find_or_add(work, &mut self.categories, category).await?;
        let mut contents = match self.contents.remove(&category_id) {
            Some(contents) => contents,
            None => Contents::load(work, category_id).await?,
        };

        let mut subcategory_id = None;
        if let Some(name) = row.subcategory.clone() {
            let subcategory = Subcategory {
                category_id,
                name,
                ..Subcategory::default()
            };
            let id = find_or_add(work, &mut contents.subcategories, subcategory).await?;
            subcategory_id = Some(id);
        }
        let old = contents.take_match(&row.name, subcategory_id);
        self.contents.insert(category_id, contents);

        let mut new = match &old {
            Some(old) => Product::clone(old),
            None => Product {
                category_id,
                ..Product::default()
            },
        };
        new.subcategory_id = subcategory_id.or(new.subcategory_id);
        new.take(row, self.branch_id);

        let Some(old) = old else {
            Add(new).run(&(), work).await?;
            self.counts.created += 1;
            return Ok(());
        };
        let saved = save(work, Some(&*old), new, Faults::default()).await?;
        if saved == *old {
            self.counts.unchanged += 1;
        } else {
            self.counts.updated += 1;
        }
        Ok(())
    }
}
