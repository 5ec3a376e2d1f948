use domain::restaurant::{self, TableEvent};
use domain::{Aggregate, BranchId, SessionId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::live::Announcer;
use crate::{Projection, Reader, Result, Rows, Table};

pub struct Tables;

impl Projection for Tables {
    const NAME: &'static str = "tables";
    const TABLES: &'static [Table] =
        &[Table { name: "tables", columns: "branch_id uuid, code text, capacity integer", indexes: &["(branch_id)"] }];
    type Source = restaurant::Table;

    fn rows(table: &restaurant::Table, rows: &mut Rows) -> Result<()> {
        rows.put("tables", table.id, table)
    }

    fn announce(table: &restaurant::Table, _: &TableEvent, to: &mut Announcer) -> Result<()> {
        to.entity_changed(table.branch_id, restaurant::Table::KIND, table)
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SeatedTable {
    #[serde(flatten)]
    pub table: restaurant::Table,
    /// Its open session, if it has a party.
    pub session_id: Option<SessionId>,
}

impl Reader<'_> {
    pub async fn tables(&mut self, branch: BranchId) -> Result<Vec<SeatedTable>> {
        let sql = "select to_json(seated) from (
                       select t.*, s.id as session_id from read_models.tables t
                       left join read_models.sessions s
                           on (s.tenant_id, s.branch_id, s.table_id) = (t.tenant_id, t.branch_id, t.id)
                          and s.closed_at is null
                       where t.tenant_id = $1 and t.branch_id = $2
                   ) seated order by code";
        self.all(sql, branch.0).await
    }
}
