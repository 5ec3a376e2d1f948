use commands::restaurant::{AddTables, CopyAssignments, RotateQr, SetAssignments};
use domain::identity::Permission::{ManageTables, ServeTables};
use domain::restaurant::{Beat, Roster, Sector, Table};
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
    let services = context.services();
    let server = context.public_url();
    let secret = services.auth.qr_secret(context.tenant_id()?, &table);
    let query = serde_urlencoded::to_string([("branch", &branch.slug), ("table", &table.code)])
        .map_err(Problem::internal)?;
    let url = format!("{server}/menu/?{query}#{secret}");
    let svg = QrCode::new(&url)
        .map_err(Problem::internal)?
        .render::<svg::Color>()
        .min_dimensions(300, 300)
        .build();
    Ok(Reply::json(TableQr { url, secret, svg }))
}

async fn roster(
    Call {
        input, mut context, ..
    }: Call<(), OnDay>,
) -> Result<Reply<Roster>> {
    let branch = context.branch(input.branch_id).await?;
    Ok(Reply::json(
        context.read().await?.roster(&branch, input.date).await?,
    ))
}

async fn assignment(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Beat>> {
    Ok(Reply::json(context.beat(input.branch_id).await?))
}

async fn tables(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<SeatedTable>>> {
    let beat = context.beat(input.branch_id).await?;
    Ok(Reply::json(
        context.read().await?.tables(input.branch_id, &beat).await?,
    ))
}
