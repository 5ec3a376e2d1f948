use domain::identity::Tenant;

use crate::{Projection, Reader, Result, Rows, Table};

pub struct Tenants;

impl Projection for Tenants {
    const NAME: &'static str = "tenants";
    const TABLES: &'static [Table] = &[Table {
        name: "tenants",
        columns: "slug text, name text, timezone text",
        indexes: &[],
    }];
    type Source = Tenant;

    fn rows(tenant: &Tenant, rows: &mut Rows) -> Result<()> {
        rows.put("tenants", tenant.id, tenant)
    }
}

impl Reader<'_> {
    /// With the time zone that applies, whether or not one was set.
    pub async fn tenant(&mut self) -> Result<Tenant> {
        let sql = "select to_json(t) from read_models.tenants t where tenant_id = $1 and id = $2";
        let mut tenant = self
            .one::<Tenant, Tenant>(sql, self.tenant_id, "id")
            .await?;
        if tenant.timezone.is_none() {
            tenant.timezone = Some(
                self.branches()
                    .await?
                    .first()
                    .map_or("UTC".into(), |branch| branch.timezone.clone()),
            );
        }
        Ok(tenant)
    }
}
