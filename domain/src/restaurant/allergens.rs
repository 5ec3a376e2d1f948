//! Allergens, and the recipes that declare them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Ingredient, Translations};
use crate::identity::Permission;
use crate::record::{Reference, Rules};
use crate::{AllergenId, Faults, IngredientId, RecipeId};

/// From the strongest.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Presence {
    #[default]
    Contains,
    MayContain,
    #[serde(alias = "TRACE")]
    Traces,
}

#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Risk {
    #[default]
    High,
    Medium,
    Low,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Declared {
    pub allergen_id: AllergenId,
    #[serde(default, alias = "presence_type")]
    pub presence: Presence,
    #[serde(default, alias = "risk_level")]
    pub risk: Risk,
}

impl Declared {
    pub(super) fn check(faults: &mut Faults, list: &Option<Vec<Self>>) {
        if let Some(list) = list {
            let ids = list.iter().map(|declared| declared.allergen_id);
            faults.distinct("allergens", ids, 100);
        }
    }

    pub(super) fn references(list: &Option<Vec<Self>>) -> Vec<Reference> {
        let ids = list.iter().flatten().map(|declared| declared.allergen_id);
        Reference::each::<Allergen>(ids, "allergens", ".allergen_id")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CrossReaction {
    pub allergen_id: AllergenId,
    pub severity: Risk,
}

record! {
    /// A deleted one still shows on the products that declare it.
    Allergen("allergen", AllergenId, AllergenPatch, AllergenEvent: AllergenAdded, AllergenDeleted, AllergenRestored)
    fixed {}
    edited AllergenDescribed {
        name: String,
        translations: Translations = "Translations::default",
        icon: Option<String>,
    }
    edited AllergenCrossReactionsSet {
        /// They hold in both directions.
        cross_reactions: Vec<CrossReaction> = "Vec::new",
    }
}

impl Rules for Allergen {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageAllergens;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        self.translations.tidy(faults);
        self.icon = faults.text("icon", self.icon.as_deref(), 20);
        let others = self
            .cross_reactions
            .iter()
            .map(|reaction| reaction.allergen_id);
        if others.clone().any(|id| id == self.id) {
            faults.add("cross_reactions", "must be with other allergens");
        }
        faults.distinct("cross_reactions", others, 100);
    }

    fn references(&self) -> Vec<Reference> {
        let others = self
            .cross_reactions
            .iter()
            .map(|reaction| reaction.allergen_id);
        Reference::each::<Self>(others, "cross_reactions", ".allergen_id")
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Portion {
    pub ingredient_id: IngredientId,
    /// Such as "200 g".
    pub quantity: Option<String>,
}

record! {
    Recipe("recipe", RecipeId, RecipePatch, RecipeEvent: RecipeAdded, RecipeDeleted, RecipeRestored)
    fixed {}
    edited RecipeRewritten {
        name: String,
        description: Option<String>,
        instructions: Option<String>,
        servings: Option<u32>,
        ingredients: Vec<Portion> = "Vec::new",
    }
    edited RecipeAllergensDeclared {
        /// Every product made from it has these too. Null is unknown; an empty list is none.
        allergens: Option<Vec<Declared>>,
    }
}

impl Rules for Recipe {
    const READ: Permission = Permission::ReadRecipes;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        faults.tidy_text("description", &mut self.description);
        faults.tidy_text("instructions", &mut self.instructions);
        faults.within("servings", self.servings.unwrap_or(1), 1..=10_000);
        for (n, portion) in self.ingredients.iter_mut().enumerate() {
            let path = format!("ingredients[{n}].quantity");
            portion.quantity = faults.text(path, portion.quantity.as_deref(), 100);
        }
        let ids = self.ingredients.iter().map(|portion| portion.ingredient_id);
        faults.distinct("ingredients", ids, 200);
        Declared::check(faults, &self.allergens);
    }

    fn references(&self) -> Vec<Reference> {
        let ids = self.ingredients.iter().map(|portion| portion.ingredient_id);
        let mut references = Reference::each::<Ingredient>(ids, "ingredients", ".ingredient_id");
        references.extend(Declared::references(&self.allergens));
        references
    }
}
