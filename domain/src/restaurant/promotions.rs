//! Promotions: products that are sold together at one price.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Product, Translations, image};
use crate::identity::{Branch, Permission};
use crate::record::{Reference, Rules};
use crate::{BranchId, Cents, Faults, ProductId, PromotionId, Timestamp};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PromotionItem {
    pub product_id: ProductId,
    pub qty: u32,
}

record! {
    /// Products sold together at one price, as one line.
    Promotion("promotion", PromotionId, PromotionPatch, PromotionEvent: PromotionAdded, PromotionDeleted, PromotionRestored)
    fixed {}
    edited PromotionDescribed {
        name: String,
        description: Option<String>,
        translations: Translations = "Translations::default",
        image: Option<String>,
    }
    edited PromotionTermsSet {
        price_cents: Cents,
        branch_ids: Vec<BranchId>,
        items: Vec<PromotionItem>,
        /// Its first business day.
        starts_on: Option<NaiveDate>,
        /// Its last business day.
        ends_on: Option<NaiveDate>,
    }
}

impl Rules for Promotion {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManagePromotions;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        faults.tidy_text("description", &mut self.description);
        self.translations.tidy(faults);
        image::tidy(faults, &mut self.image);
        let prices = Cents::ZERO..=Cents::MAX_PRICE;
        faults.within("price_cents", self.price_cents, prices);
        if self.branch_ids.is_empty() {
            faults.add("branch_ids", "must name a branch");
        }
        faults.distinct("branch_ids", self.branch_ids.iter(), 1000);

        if self.items.is_empty() {
            faults.add("items", "must name a product");
        }
        faults.distinct("items", self.items.iter().map(|item| item.product_id), 20);
        for (n, item) in self.items.iter().enumerate() {
            faults.within(format_args!("items[{n}].qty"), item.qty, 1..=99);
        }

        if let Some(start) = self.starts_on
            && let Some(end) = self.ends_on
            && end < start
        {
            faults.add("ends_on", "must not be before starts_on");
        }
    }

    fn branches(&self) -> Vec<BranchId> {
        self.branch_ids.clone()
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        None
    }

    fn references(&self) -> Vec<Reference> {
        let branches = Reference::each::<Branch>(self.branches(), "branch_ids", "");
        let product_ids = self.items.iter().map(|item| item.product_id);
        let products = Reference::each::<Product>(product_ids, "items", ".product_id");
        [branches, products].concat()
    }
}

impl Promotion {
    pub fn is_running(&self, branch: &Branch, at: Timestamp) -> bool {
        if self.deleted.is_some() || !self.branch_ids.contains(&branch.id) {
            return false;
        }
        let first_day = self.starts_on.unwrap_or(NaiveDate::MIN);
        let last_day = self.ends_on.unwrap_or(NaiveDate::MAX);
        (first_day..=last_day).contains(&branch.business_day(at))
    }
}
