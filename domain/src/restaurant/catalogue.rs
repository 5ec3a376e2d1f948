//! What products are sorted and described by.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::image;
use crate::identity::{Branch, Permission};
use crate::record::{Reference, Rules};
use crate::{BranchId, CategoryId, Faults, IngredientGroupId, IngredientId, SubcategoryId, TermId};

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    ToSchema,
    strum::Display,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Language {
    Es,
    En,
    Pt,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Translation {
    pub name: Option<String>,
    pub description: Option<String>,
}

/// By `es`, `en` or `pt`. What is missing falls back to the untranslated text.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Translations(pub BTreeMap<Language, Translation>);

impl Translations {
    pub(super) fn tidy(&mut self, faults: &mut Faults) {
        for (language, Translation { name, description }) in &mut self.0 {
            let path = format!("translations.{language}");
            let trimmed = name.as_deref().map(str::trim);
            *name = faults.text(format_args!("{path}.name"), trimmed, 200);
            faults.tidy_text(format_args!("{path}.description"), description);
        }
    }

    pub fn name(&self, language: Option<Language>, otherwise: &str) -> String {
        language
            .and_then(|language| self.0.get(&language)?.name.clone())
            .unwrap_or_else(|| otherwise.into())
    }

    pub fn description(
        &self,
        language: Option<Language>,
        otherwise: &Option<String>,
    ) -> Option<String> {
        language
            .and_then(|language| self.0.get(&language)?.description.clone())
            .or_else(|| otherwise.clone())
    }
}

record! {
    /// It also shows in any other branch where one of its products has a price.
    Category("category", CategoryId, CategoryPatch, CategoryEvent: CategoryAdded, CategoryDeleted, CategoryRestored)
    fixed { branch_id: BranchId, }
    edited CategoryDescribed {
        /// Unique in the branch, whatever its letter case.
        name: String,
        translations: Translations = "Translations::default",
        image: Option<String>,
        /// Lower comes first.
        order: i32 = "i32::default",
    }
    edited CategoryRouted {
        /// Where its products are made, unless they say otherwise.
        station: Option<String>,
    }
    edited CategoryExclusionsSet { excluded_branch_ids: Vec<BranchId> = "Vec::new", }
}

impl Category {
    pub(super) fn is_shown_in(&self, branch: BranchId) -> bool {
        self.deleted.is_none() && !self.excluded_branch_ids.contains(&branch)
    }
}

impl Rules for Category {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        self.translations.tidy(faults);
        image::tidy(faults, &mut self.image);
        if let Some(station) = &mut self.station {
            faults.tidy_name("station", station);
        }
        faults.distinct("excluded_branch_ids", self.excluded_branch_ids.iter(), 1000);
    }

    fn branches(&self) -> Vec<BranchId> {
        vec![self.branch_id]
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        Some(("name", format!("{}:{}", self.branch_id, self.name)))
    }

    fn references(&self) -> Vec<Reference> {
        let excluded = self.excluded_branch_ids.clone();
        let mut references = vec![Reference::parent::<Branch>(self.branch_id, "branch_id")];
        references.extend(Reference::each::<Branch>(
            excluded,
            "excluded_branch_ids",
            "",
        ));
        references
    }
}

record! {
    Subcategory("subcategory", SubcategoryId, SubcategoryPatch, SubcategoryEvent: SubcategoryAdded, SubcategoryDeleted, SubcategoryRestored)
    fixed { category_id: CategoryId, }
    edited SubcategoryDescribed {
        /// Unique in the category, whatever its letter case.
        name: String,
        translations: Translations = "Translations::default",
        order: i32 = "i32::default",
    }
    edited SubcategoryExclusionsSet { excluded_branch_ids: Vec<BranchId> = "Vec::new", }
}

impl Subcategory {
    pub(super) fn is_shown_in(&self, branch: BranchId) -> bool {
        self.deleted.is_none() && !self.excluded_branch_ids.contains(&branch)
    }
}

impl Rules for Subcategory {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        self.translations.tidy(faults);
        faults.distinct("excluded_branch_ids", self.excluded_branch_ids.iter(), 1000);
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        Some(("name", format!("{}:{}", self.category_id, self.name)))
    }

    fn references(&self) -> Vec<Reference> {
        let category = Reference::parent::<Category>(self.category_id, "category_id");
        let excluded = self.excluded_branch_ids.clone();
        let mut references = vec![category];
        references.extend(Reference::each::<Branch>(
            excluded,
            "excluded_branch_ids",
            "",
        ));
        references
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum TermKind {
    #[default]
    CookingMethod,
    Flavor,
    Texture,
    Cuisine,
}

record! {
    /// A cooking method, flavour, texture or cuisine.
    Term("term", TermId, TermPatch, TermEvent: TermAdded, TermDeleted, TermRestored)
    fixed { kind: TermKind, }
    edited TermRenamed {
        /// Unique among those of its kind.
        name: String,
        translations: Translations = "Translations::default",
    }
}

impl Rules for Term {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        self.translations.tidy(faults);
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        Some(("name", format!("{:?}:{}", self.kind, self.name)))
    }
}

record! {
    IngredientGroup("ingredient_group", IngredientGroupId, IngredientGroupPatch, IngredientGroupEvent: IngredientGroupAdded, IngredientGroupDeleted, IngredientGroupRestored)
    fixed {}
    edited IngredientGroupRenamed { name: String, }
}

impl Rules for IngredientGroup {
    const READ: Permission = Permission::ReadRecipes;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
    }
}

record! {
    Ingredient("ingredient", IngredientId, IngredientPatch, IngredientEvent: IngredientAdded, IngredientDeleted, IngredientRestored)
    fixed {}
    edited IngredientDescribed {
        name: String,
        description: Option<String>,
        group_id: Option<IngredientGroupId>,
        /// What a processed ingredient is made of.
        sub_ingredients: Vec<String> = "Vec::new",
    }
}

impl Rules for Ingredient {
    const READ: Permission = Permission::ReadRecipes;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        faults.tidy_text("description", &mut self.description);
        for (n, name) in self.sub_ingredients.iter_mut().enumerate() {
            faults.tidy_name(format_args!("sub_ingredients[{n}]"), name);
        }
        let names = self.sub_ingredients.iter().map(|name| name.to_lowercase());
        faults.distinct("sub_ingredients", names, 100);
    }

    fn references(&self) -> Vec<Reference> {
        match self.group_id {
            Some(id) => vec![Reference::parent::<IngredientGroup>(id, "group_id")],
            None => vec![],
        }
    }
}
