use domain::identity::ApiKey;

use crate::{Projection, Reader, Result, Rows, Table};

pub struct ApiKeys;

impl Projection for ApiKeys {
    const NAME: &'static str = "api_keys";
    const TABLES: &'static [Table] = &[Table {
        name: "api_keys",
        columns: "name text, issued_at timestamptz, is_revoked boolean",
        indexes: &[],
    }];
    type Source = ApiKey;

    fn rows(key: &ApiKey, rows: &mut Rows) -> Result<()> {
        rows.put("api_keys", key.id, key)
    }
}

impl Reader<'_> {
    pub async fn api_keys(&mut self) -> Result<Vec<ApiKey>> {
        self.list("select to_json(k) from read_models.api_keys k where tenant_id = $1 order by id")
            .await
    }
}
