//! The tenant and its branches. Logins and staff are the machinery's.

mod branch;

use domain::BranchId;
use domain::identity::Permission::ManageBranches;
use domain::identity::Tenant;
use futures_util::future::BoxFuture;
use projections::{Reader, RecordMessage};

use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.describe::<RecordMessage>();
    routes.section("Branches and staff");
    routes
        .get("/api/admin/tenant", Can(ManageBranches), "The tenant")
        .to(tenant);
    branch::routes(routes);
}

async fn tenant(mut call: Call) -> Result<Reply<Tenant>> {
    let tenant = call.context.read().await?.tenant().await?;
    Ok(Reply::json(tenant))
}

/// The machinery's [`BranchLister`](api_core::BranchLister).
pub fn list_branches(
    reader: projections_core::Reader<'_>,
) -> BoxFuture<'_, projections_core::Result<Vec<BranchId>>> {
    Box::pin(async move {
        let branches = Reader::from(reader).branches().await?;
        Ok(branches.iter().map(|branch| branch.id).collect())
    })
}
