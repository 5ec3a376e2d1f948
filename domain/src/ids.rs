use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(
            Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema,
        )]
        #[serde(transparent)]
        pub struct $name(pub Uuid);

        impl From<Uuid> for $name {
            fn from(id: Uuid) -> Self {
                Self(id)
            }
        }

        impl From<$name> for Uuid {
            fn from(id: $name) -> Self {
                id.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                self.0.fmt(formatter)
            }
        }
    )*};
}

ids!(TenantId, BranchId, UserId, ApiKeyId);
ids!(
    CategoryId,
    SubcategoryId,
    ProductId,
    ModifierId,
    PromotionId,
    AllergenId,
    RecipeId,
    TermId
);
ids!(
    IngredientGroupId,
    IngredientId,
    SectorId,
    TableId,
    RosterId,
    CustomerId
);
ids!(
    SessionId, DinerId, CallId, RoundId, ItemId, TicketId, CheckId, PaymentId, DiscountId, RefundId
);
ids!(CheckoutId, DocumentId);
ids!(
    FormId,
    VersionId,
    PageId,
    FieldId,
    EntryId,
    DatasetId,
    StructureId,
    TeamId,
    FormCategoryId,
    ReminderId
);
