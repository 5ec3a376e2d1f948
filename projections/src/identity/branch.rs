use domain::identity::Branch;
use domain::{BranchId, Refusal, TenantId};
use sqlx::PgConnection;
use sqlx::types::Json;
use uuid::Uuid;

use crate::{Column, Projection, Reader, Result, Rows, Table, View};

pub struct Branches;

impl Projection for Branches {
    const NAME: &'static str = "branches";
    const TABLES: &'static [Table] = &[Table {
        name: "branches",
        columns: "name text, slug text, timezone text, currency text, day_ends_at_hour integer",
        indexes: &["(slug)"],
    }];
    const ANALYTICS: &'static [View] = &[View {
        name: "branches",
        comment: "One row for each branch.",
        table: "branches",
        joins: "",
        columns: &[
            Column("branch_id", "t.id", "The branch."),
            Column("name", "t.name", "Its name."),
            Column("slug", "t.slug", "Its name in URLs."),
            Column("timezone", "t.timezone", "Its IANA time zone, for AT TIME ZONE."),
            Column("currency", "t.currency", "The ISO 4217 code. Amounts are in this currency's minor unit."),
            Column("day_ends_at_hour", "t.day_ends_at_hour", "Sales before this local hour count for the day before."),
        ],
    }];
    type Source = Branch;

    fn rows(branch: &Branch, rows: &mut Rows) -> Result<()> {
        rows.put("branches", branch.id, branch)
    }
}

impl Reader<'_> {
    pub async fn branches(&mut self) -> Result<Vec<Branch>> {
        self.list("select to_json(b) from read_models.branches b where tenant_id = $1 order by name, id").await
    }

    pub async fn branch(&mut self, id: BranchId) -> Result<Branch> {
        let sql = "select to_json(b) from read_models.branches b where tenant_id = $1 and id = $2";
        self.one::<Branch, _>(sql, id, "branch_id").await
    }
}

/// For the public, who know a slug and no tenant.
pub async fn branch_by_slug(db: &mut PgConnection, slug: &str) -> Result<(TenantId, Branch)> {
    let query = sqlx::query_as("select tenant_id, to_json(b) from read_models.branches b where slug = $1");
    let found: Option<(Uuid, Json<Branch>)> = query.bind(slug.to_ascii_lowercase()).fetch_optional(db).await?;
    let (tenant_id, Json(branch)) = found.ok_or(Refusal::not_found("branch", "branch_slug"))?;
    Ok((tenant_id.into(), branch))
}
