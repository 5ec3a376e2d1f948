//! From a request to a [`Context`]: the caller, the body, and a place in the tenant's share.

use std::sync::Arc;

use axum::extract::{FromRequestParts, RawPathParams, Request};
use domain_core::Refusal;

use crate::context::Shared;
use crate::operation::Operation;
use crate::{Context, Intake, Problem, Result, input};

pub async fn admit(
    shared: Arc<Shared>,
    operation: Arc<Operation>,
    request: Request,
) -> Result<(Context, RawPathParams)> {
    let (mut parts, body) = request.into_parts();
    let params = RawPathParams::from_request_parts(&mut parts, &()).await;

    let who = if !operation.is_system && shared.services.store().is_down() {
        Err(Problem::database_unavailable())
    } else {
        operation
            .access
            .identify(&shared.services, &parts.headers)
            .await
    };
    // The body is read even from a stranger, who would otherwise see a broken connection instead of
    // the refusal.
    let may_be_large = who.is_ok() && !matches!(operation.intake, Intake::Json | Intake::Signed);
    let bytes = input::read_body(&parts, body, may_be_large).await;
    let who = who?;
    let bytes = bytes?;

    let mut upload = vec![];
    let mut body = serde_json::json!({});
    match operation.intake {
        Intake::File | Intake::Unparsed | Intake::Signed => upload = bytes,
        Intake::Json | Intake::LargeJson => body = input::json(&parts.headers, &bytes)?,
    }

    let place = match who.tenant_id() {
        Some(tenant) => Some(shared.shares.enter(&shared.services, tenant).await?),
        None => None,
    };
    let params = params.map_err(|_| Refusal::not_found("id", "id"))?;
    let context = Context {
        shared,
        operation,
        parts,
        who,
        upload: upload.into(),
        body,
        place,
        db: None,
    };
    Ok((context, params))
}
