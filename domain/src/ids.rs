use domain_core::ids;
pub use domain_core::{ApiKeyId, BranchId, TenantId, UserId};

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
    TaxId,
    TransactionId,
    WriteOffId,
    DrawerId,
    DayReportId,
    ReceiptId
);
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
