use domain::identity::Branch;
use domain::{BranchId, Refusal, TenantId};
use event_store::{Scope, read};
use sqlx::PgConnection;

use crate::{Column, Reader, Result, Shown, View};

impl Shown for Branch {
    const PLURAL: &'static str = "branches";
    const SHAPES_FLOOR: bool = true;
    const ANALYTICS: &'static [View] = &[View {
        name: "branches",
        comment: "One row for each branch, deleted ones too.",
        table: "branches",
        joins: "",
        columns: &[
            Column("branch_id", "t.id", "The branch."),
            Column("name", "t.name", "Its name."),
            Column("slug", "t.details ->> 'slug'", "Its name in URLs."),
            Column(
                "timezone",
                "t.details ->> 'timezone'",
                "Its IANA time zone, for AT TIME ZONE.",
            ),
            Column(
                "currency",
                "t.details ->> 'currency'",
                "The ISO 4217 code. Amounts are in this currency's minor unit.",
            ),
            Column(
                "day_ends_at_hour",
                "(t.details -> 'day_ends_at_hour')::integer",
                "Sales before this local hour count for the day before.",
            ),
            Column("is_deleted", "t.is_deleted", "Whether it is deleted."),
        ],
    }];
}

impl Reader<'_> {
    /// Those that are not deleted, by name.
    pub async fn branches(&mut self) -> Result<Vec<Branch>> {
        let sql = "select details from read_models.branches \
                   where tenant_id = $1 and not is_deleted order by name, id";
        self.list(sql).await
    }

    pub async fn branch(&mut self, id: BranchId) -> Result<Branch> {
        self.record(id, "branch_id").await
    }
}

/// For the public, who know a slug and no tenant.
pub async fn branch_by_slug(db: &mut PgConnection, slug: &str) -> Result<(TenantId, Branch)> {
    let unknown = || Refusal::not_found("branch", "branch_slug");
    let claim = Branch::slug_claim(slug);
    let Some(stream) = read::claim(&mut *db, Scope::Deployment, &claim).await? else {
        return Err(unknown().into());
    };

    let tenant_id = stream.tenant_id.into();
    let id = stream.uuid().unwrap_or_default();
    let mut reader = Reader::on(db, tenant_id);
    let branch: Branch = reader.record(id.into(), "branch_slug").await?;
    if branch.deleted.is_some() {
        return Err(unknown().into());
    }
    Ok((tenant_id, branch))
}
