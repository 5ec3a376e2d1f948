use domain::identity::{Branch, Tenant};
use domain::{BranchId, Refusal, TenantId};
use event_store::{Scope, read};
use projections::Reader;
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use utoipa::ToSchema;

use crate::http::Access::Public;
use crate::http::{Call, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    crate::records::routes::<Branch>(routes);
    routes
        .get(
            "/api/public/branches",
            Public,
            "A business's branches, to choose from before logging in",
        )
        .to(public_branches);
}

#[derive(Deserialize, ToSchema)]
struct OfTenant {
    /// The tenant's slug. It may be left out where a server has only one.
    tenant: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct PublicBranch {
    id: BranchId,
    name: String,
    slug: String,
    address: Option<String>,
    phone: Option<String>,
}

impl From<Branch> for PublicBranch {
    fn from(branch: Branch) -> Self {
        Self {
            id: branch.id,
            name: branch.name,
            slug: branch.slug,
            address: branch.address,
            phone: branch.phone,
        }
    }
}

async fn public_branches(mut call: Call<(), OfTenant>) -> Result<Reply<Vec<PublicBranch>>> {
    let db = call.context.db().await?;
    let tenant_id = match &call.input.tenant {
        Some(slug) => tenant_by_slug(db, slug).await?,
        None => only_tenant(db).await?,
    };
    let branches = Reader::on(db, tenant_id).branches().await?;
    let branches = branches.into_iter().map(PublicBranch::from).collect();
    Ok(Reply::json(branches))
}

async fn tenant_by_slug(db: &mut PgConnection, slug: &str) -> Result<TenantId> {
    let claim = Tenant::slug_claim(slug);
    let Some(stream) = read::claim(db, Scope::Deployment, &claim).await? else {
        return Err(Refusal::not_found("tenant", "tenant").into());
    };
    Ok(stream.tenant_id.into())
}

async fn only_tenant(db: &mut PgConnection) -> Result<TenantId> {
    let sql = "select tenant_id from event_store.tenants limit 2";
    let tenants = sqlx::query_scalar(sql).fetch_all(db).await?;
    let [only] = tenants[..] else {
        return Err(Problem::invalid("tenant", "is required"));
    };
    Ok(TenantId(only))
}
