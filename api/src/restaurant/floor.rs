use commands::restaurant::{AddTables, CopyAssignments, RotateQr, SetAssignments};
use domain::identity::Permission::{ManageTables, ServeTables};
use domain::restaurant::{AssignedSectors, Roster, Sector, Table};
use domain::{BranchId, TableId};
use projections::restaurant::SeatedTable;
use qrcode::QrCode;
use qrcode::render::svg;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::InBranch;
use crate::http::Access::Can;
use crate::http::{Call, Problem, Reply, Result, Routes};
use crate::records;

pub fn routes(routes: &mut Routes) {
    let manage = Can(ManageTables);
    records::routes::<Sector>(routes);
    records::routes::<Table>(routes);
    routes
        .post("/api/admin/tables/bulk", manage, "Add many tables")
        .command::<AddTables>();
    routes
        .get(
            "/api/admin/tables/{id}/qr",
            manage,
            "A table's QR code, to print",
        )
        .to(qr);
    routes
        .post(
            "/api/admin/tables/{id}/qr/rotate",
            manage,
            "Replace a table's QR code",
        )
        .command::<RotateQr>();
    routes
        .get(
            "/api/admin/assignments",
            manage,
            "Who serves which sector on a day",
        )
        .to(roster);
    routes
        .put("/api/admin/assignments", manage, "Set a day's assignments")
        .command::<SetAssignments>();
    routes
        .post(
            "/api/admin/assignments/copy",
            manage,
            "Copy another day's assignments",
        )
        .command::<CopyAssignments>();
    routes
        .get(
            "/api/waiter/assignment",
            Can(ServeTables),
            "The caller's sectors today; 403 if they need one",
        )
        .to(assignment);
    routes
        .get(
            "/api/waiter/tables",
            Can(ServeTables),
            "The caller's tables, each with its state",
        )
        .to(tables);
}

#[derive(Deserialize, ToSchema)]
pub(super) struct OnDay {
    pub branch_id: BranchId,
    /// A business day. Default today.
    pub date: Option<chrono::NaiveDate>,
}

#[derive(Serialize, ToSchema)]
struct TableQr {
    /// What the code holds. The secret is in the fragment, which browsers never send.
    url: String,
    secret: String,
    svg: String,
}

async fn qr(
    Call {
        path, mut context, ..
    }: Call<TableId>,
) -> Result<Reply<TableQr>> {
    let table: Table = context.read().await?.record(path, "id").await?;
    let branch = context.branch(table.branch_id).await?;
    let tenant_id = context.tenant_id()?;
    let secret = context.services().auth.qr_secret(tenant_id, &table);

    let server = context.public_url();
    let parameters = [("branch", &branch.slug), ("table", &table.code)];
    let query = serde_urlencoded::to_string(parameters).map_err(Problem::internal)?;
    let url = format!("{server}/menu/?{query}#{secret}");

    let code = QrCode::new(&url).map_err(Problem::internal)?;
    let svg = code.render::<svg::Color>().min_dimensions(300, 300).build();
    Ok(Reply::json(TableQr { url, secret, svg }))
}

async fn roster(
    Call {
        input, mut context, ..
    }: Call<(), OnDay>,
) -> Result<Reply<Roster>> {
    let branch = context.branch(input.branch_id).await?;
    let roster = context.read().await?.roster(&branch, input.date).await?;
    Ok(Reply::json(roster))
}

async fn assignment(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<AssignedSectors>> {
    let assigned = context.assigned_sectors(input.branch_id).await?;
    Ok(Reply::json(assigned))
}

async fn tables(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<SeatedTable>>> {
    let assigned = context.assigned_sectors(input.branch_id).await?;
    let mut reader = context.read().await?;
    let tables = reader.tables(input.branch_id, &assigned).await?;
    Ok(Reply::json(tables))
}
