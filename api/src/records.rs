//! The seven routes that every kind of set-up record has.

use commands::Effect;
use commands::records::{Add, Change, Delete, Kept, Restore};
use domain::identity::Permission;
use domain::{BranchId, Refusal};
use projections::Shown;
use serde::Deserialize;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::http::Access::Can;
use crate::http::{Call, Context, Reply, Result, Routes};

#[derive(Deserialize, ToSchema)]
struct Listing {
    branch_id: Option<BranchId>,
    /// List the deleted ones instead.
    deleted: Option<bool>,
}

pub fn routes<R: Kept + Shown>(routes: &mut Routes)
where
    Vec<R>: ToSchema,
{
    let all = format!("/api/admin/{}", R::PLURAL.replace('_', "-"));
    let noun = R::KIND.replace('_', " ");
    let one = format!("{all}/{{id}}");
    let delete = Can(Permission::Delete);
    let kind = R::KIND;
    let deleting = |preview| {
        move |call: Call<Uuid>| async move {
            call.context
                .execute(&Delete { kind, preview }, &call.path)
                .await
        }
    };

    routes
        .get(
            &all,
            Can(R::READ),
            &format!("Every {noun} that the caller may see"),
        )
        .to(list::<R>);
    let add = routes
        .post(&all, Can(R::WRITE), &format!("Add one {noun}"))
        .with_effect(Effect::Creates);
    add.to(|call: Call<(), R>| async move { call.context.execute(&Add(call.input), &()).await });
    routes
        .get(&one, Can(R::READ), &format!("One {noun}"))
        .to(get::<R>);
    let change = routes
        .patch(&one, Can(R::WRITE), &format!("Change one {noun}"))
        .with_effect(Effect::Changes);
    change.to(|call: Call<Uuid, R::Patch>| async move {
        call.context
            .execute(&Change::<R>(call.input), &call.path.into())
            .await
    });
    routes
        .delete(&one, delete, "Delete it softly, with what belongs to it")
        .with_effect(Effect::Changes)
        .to(deleting(false));
    routes
        .get(
            &format!("{one}/delete-preview"),
            delete,
            "What deleting it would take along",
        )
        .to(deleting(true));
    let restore = routes
        .post(
            &format!("{one}/restore"),
            delete,
            "Restore it, with what went along",
        )
        .with_effect(Effect::Changes);
    restore.to(move |call: Call<Uuid>| async move {
        call.context.execute(&Restore { kind }, &call.path).await
    });
}

/// As much of a record as the caller may see.
fn visible<R: Shown>(context: &Context, mut record: R) -> Result<R> {
    let is_visible = |branch| context.require_in(branch).is_ok();
    let branches = record.branches();
    if !branches.is_empty() && !branches.into_iter().any(is_visible) {
        return Err(Refusal::Forbidden(R::READ).into());
    }
    record.narrow(&is_visible);
    Ok(record)
}

async fn list<R: Shown>(
    Call {
        input, mut context, ..
    }: Call<(), Listing>,
) -> Result<Reply<Vec<R>>> {
    if let Some(branch) = input.branch_id {
        context.branch(branch).await?;
    }
    let records = context
        .read()
        .await?
        .records::<R>(input.branch_id)
        .await?
        .into_iter();
    let wanted = records.filter(|record| record.is_deleted() == input.deleted.unwrap_or(false));
    Ok(Reply::json(
        wanted
            .filter_map(|record| visible(&context, record).ok())
            .collect(),
    ))
}

async fn get<R: Shown>(
    Call {
        path, mut context, ..
    }: Call<Uuid>,
) -> Result<Reply<R>> {
    let record = context.read().await?.record::<R>(path.into(), "id").await?;
    Ok(Reply::json(visible(&context, record)?))
}
