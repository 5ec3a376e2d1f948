use domain::identity::{Branch, Tenant};
use domain::{BranchId, Refusal};
use event_store::{Scope, read};
use projections::Reader;
use serde::{Deserialize, Serialize};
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
        .to(public);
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

async fn public(
    Call {
        input, mut context, ..
    }: Call<(), OfTenant>,
) -> Result<Reply<Vec<PublicBranch>>> {
    let db = context.db().await?;
    let tenant_id = if let Some(slug) = input.tenant {
        let stream = read::claim(&mut **db, Scope::Deployment, &Tenant::slug_claim(&slug)).await?;
        stream
            .ok_or(Refusal::not_found("tenant", "tenant"))?
            .tenant_id
    } else {
        let tenants = sqlx::query_scalar("select tenant_id from event_store.tenants limit 2")
            .fetch_all(&mut **db)
            .await?;
        let [only] = tenants[..] else {
            return Err(Problem::invalid("tenant", "is required"));
        };
        only
    };
    let branches = Reader::on(db, tenant_id.into())
        .branches()
        .await?
        .into_iter();
    Ok(Reply::json(
        branches
            .map(
                |Branch {
                     id,
                     name,
                     slug,
                     address,
                     phone,
                     ..
                 }| PublicBranch {
                    id,
                    name,
                    slug,
                    address,
                    phone,
                },
            )
            .collect(),
    ))
}
