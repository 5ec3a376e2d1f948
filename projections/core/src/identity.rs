//! The read models of tenants, staff and API keys, which every product has.

mod staff;

use domain_core::Timestamp;
use domain_core::identity::{ApiKey, Tenant};

pub use staff::{Staff, StaffMember, StaffMessage};

use crate::{Definition, Projected, Projection, Reader, Result, Row, Rows, Table, table};

/// A [`Registry`](crate::Registry) always has these.
pub const READ_MODELS: &[Definition] = &[
    Definition::of::<Tenants>(),
    Definition::of::<ApiKeys>(),
    Definition::of::<Staff>(),
];

table! {
    struct TenantRow<'a> in "tenants" {
        slug: &'a str => "text",
        name: &'a str => "text",
        timezone: Option<&'a str> => "text",
    }
}

/// One row for each tenant.
pub struct Tenants;

impl Projection for Tenants {
    const NAME: &'static str = "tenants";
    const TABLES: &'static [Table] = &[TenantRow::TABLE];
    type Source = Tenant;

    fn rows(tenant: &Tenant, rows: &mut Rows) -> Projected {
        rows.add(
            tenant.id,
            &TenantRow {
                slug: &tenant.slug,
                name: &tenant.name,
                timezone: tenant.timezone.as_deref(),
            },
        )
    }
}

table! {
    struct ApiKeyRow<'a> in "api_keys" {
        name: &'a str => "text",
        issued_at: Timestamp => "timestamptz",
        is_revoked: bool => "boolean",
    }
}

/// One row for each API key.
pub struct ApiKeys;

impl Projection for ApiKeys {
    const NAME: &'static str = "api_keys";
    const TABLES: &'static [Table] = &[ApiKeyRow::TABLE];
    type Source = ApiKey;

    fn rows(key: &ApiKey, rows: &mut Rows) -> Projected {
        rows.add(
            key.id,
            &ApiKeyRow {
                name: &key.name,
                issued_at: key.issued_at,
                is_revoked: key.is_revoked,
            },
        )
    }
}

impl Reader<'_> {
    /// The reader's own tenant.
    pub async fn tenant(&mut self) -> Result<Tenant> {
        let sql = "select to_json(t) from read_models.tenants t where tenant_id = $1 and id = $2";
        self.one::<Tenant, Tenant>(sql, self.tenant_id, "id").await
    }

    /// Oldest first, with the revoked ones.
    pub async fn api_keys(&mut self) -> Result<Vec<ApiKey>> {
        self.list("select to_json(k) from read_models.api_keys k where tenant_id = $1 order by id")
            .await
    }
}
