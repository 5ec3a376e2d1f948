use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Aggregate, BranchId, Decision, Faults, TableId};

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Table {
    pub id: TableId,
    pub branch_id: BranchId,
    pub code: String,
    pub capacity: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum TableEvent {
    TableAdded { table_id: TableId, branch_id: BranchId, code: String, capacity: u32 },
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewTable {
    pub id: Option<TableId>,
    pub branch_id: BranchId,
    /// Unique in the branch, whatever its letter case.
    #[schema(example = "INT-01")]
    pub code: String,
    /// Advice only: a larger party can still be seated.
    #[schema(example = 4)]
    pub capacity: u32,
}

impl Table {
    pub fn add(table_id: TableId, new: &NewTable) -> Decision<TableEvent> {
        let mut faults = Faults::default();
        let code = faults.name("code", &new.code, 50);
        faults.within("capacity", new.capacity, 1..=1000);
        faults.finish()?;
        Ok(vec![TableEvent::TableAdded { table_id, branch_id: new.branch_id, code, capacity: new.capacity }])
    }
}

impl Aggregate for Table {
    const KIND: &'static str = "table";
    type Id = TableId;
    type Event = TableEvent;

    fn apply(&mut self, event: &TableEvent) {
        let TableEvent::TableAdded { table_id: id, branch_id, code, capacity } = event.clone();
        *self = Self { id, branch_id, code, capacity };
    }
}
