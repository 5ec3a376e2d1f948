use chrono::NaiveDate;
use domain::restaurant::{Receipt, ReceiptKind};
use domain::{BranchId, CheckId, ReceiptId, Timestamp};
use projections_core::{Projected, Projection, Row, Rows, table};
use sqlx::types::Json;

use crate::{Column, Reader, Result, Table, View};

table! {
    struct ReceiptRow<'a> in "receipts" {
        branch_id: BranchId => "uuid",
        kind: ReceiptKind => "text",
        number: u64 => "bigint",
        check_id: CheckId => "uuid",
        business_day: NaiveDate => "date",
        issued_at: Timestamp => "timestamptz",
        details: &'a Receipt => "json",
    }
    indexes ["(branch_id, business_day)"]
}

pub struct Receipts;

impl Projection for Receipts {
    const NAME: &'static str = "receipts";
    const TABLES: &'static [Table] = &[ReceiptRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "receipts",
        comment: "One row for each receipt and credit note. A corrected check has several, so take sales from day_close.",
        table: "receipts",
        joins: "",
        columns: &[
            Column("branch_id", "t.branch_id", "The branch."),
            Column("receipt_id", "t.id", "This receipt or credit note."),
            Column("kind", "t.kind", "RECEIPT or CREDIT_NOTE."),
            Column(
                "number",
                "t.number",
                "From 1 for each branch and kind, with no gap.",
            ),
            Column(
                "earlier_number",
                "(t.details ->> 'earlier_number')::bigint",
                "The receipt that it replaces or corrects, or null.",
            ),
            Column("check_id", "t.check_id", "The check."),
            Column(
                "total_cents",
                "(t.details ->> 'total_cents')::bigint",
                "What was charged, or for a credit note returned.",
            ),
            Column(
                "business_day",
                "t.business_day",
                "The business day on which it was issued.",
            ),
            Column("issued_at", "t.issued_at", "When it was issued."),
        ],
    }];
    type Source = Receipt;

    fn rows(receipt: &Receipt, rows: &mut Rows) -> Projected {
        let row = ReceiptRow {
            branch_id: receipt.branch_id,
            kind: receipt.kind,
            number: receipt.number,
            check_id: receipt.check_id,
            business_day: receipt.business_day,
            issued_at: receipt.issued_at,
            details: receipt,
        };
        rows.add(receipt.id, &row)
    }
}

impl Reader<'_> {
    pub async fn receipt(&mut self, id: ReceiptId) -> Result<Receipt> {
        let sql = "select details from read_models.receipts where tenant_id = $1 and id = $2";
        self.one::<Receipt, _>(sql, id, "id").await
    }

    /// Newest first.
    pub async fn receipts(&mut self, branch: BranchId, day: NaiveDate) -> Result<Vec<Receipt>> {
        let sql = "select details from read_models.receipts where tenant_id = $1 and branch_id = $2 and business_day = $3
                   order by issued_at desc, number desc";
        let query = sqlx::query_scalar(sql)
            .bind(self.tenant_id.0)
            .bind(branch.0)
            .bind(day);
        let rows = query.fetch_all(&mut *self.db).await?;
        Ok(rows.into_iter().map(|Json(receipt)| receipt).collect())
    }
}
