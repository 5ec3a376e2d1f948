//! The seven routes that every kind of set-up record has.

use commands::Effect;
use commands::records::{Add, Affected, Change, Delete, Kept, Restore};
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
    let noun = R::KIND.replace('_', " ");
    let all = format!("/api/admin/{}", R::PLURAL.replace('_', "-"));
    let one = format!("{all}/{{id}}");
    let may_read = Can(R::READ);
    let may_write = Can(R::WRITE);
    let may_delete = Can(Permission::Delete);

    routes
        .get(
            &all,
            may_read,
            &format!("Every {noun} that the caller may see"),
        )
        .to(list::<R>);
    routes
        .post(&all, may_write, &format!("Add one {noun}"))
        .with_effect(Effect::Creates)
        .ignoring(R::MANAGED)
        .ignoring(R::DERIVED)
        .to(add::<R>);
    routes
        .get(&one, may_read, &format!("One {noun}"))
        .to(get::<R>);
    routes
        .patch(&one, may_write, &format!("Change one {noun}"))
        .with_effect(Effect::Changes)
        .ignoring(R::DERIVED)
        .to(change::<R>);
    routes
        .delete(
            &one,
            may_delete,
            "Delete it softly, with what belongs to it",
        )
        .with_effect(Effect::Changes)
        .to(|call| delete(call, R::KIND));
    routes
        .get(
            &format!("{one}/delete-preview"),
            may_delete,
            "What deleting it would take along",
        )
        .to(|call| preview_deletion(call, R::KIND));
    routes
        .post(
            &format!("{one}/restore"),
            may_delete,
            "Restore it, with what went along",
        )
        .with_effect(Effect::Changes)
        .to(|call| restore(call, R::KIND));
}

async fn add<R: Kept>(call: Call<(), R>) -> Result<Reply<R>> {
    call.context.execute(&Add(call.input), &()).await
}

async fn change<R: Kept>(call: Call<Uuid, R::Patch>) -> Result<Reply<R>> {
    let command = Change::<R>(call.input);
    call.context.execute(&command, &call.path.into()).await
}

async fn delete(call: Call<Uuid>, kind: &'static str) -> Result<Reply<Affected>> {
    let command = Delete {
        kind,
        preview: false,
    };
    call.context.execute(&command, &call.path).await
}

async fn preview_deletion(call: Call<Uuid>, kind: &'static str) -> Result<Reply<Affected>> {
    let command = Delete {
        kind,
        preview: true,
    };
    call.context.execute(&command, &call.path).await
}

async fn restore(call: Call<Uuid>, kind: &'static str) -> Result<Reply<Affected>> {
    call.context.execute(&Restore { kind }, &call.path).await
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
    let wants_deleted = input.deleted.unwrap_or(false);
    let records = context.read().await?.records::<R>(input.branch_id).await?;
    let listed = records
        .into_iter()
        .filter(|record| record.is_deleted() == wants_deleted)
        .filter_map(|record| visible(&context, record).ok())
        .collect();
    Ok(Reply::json(listed))
}

async fn get<R: Shown>(
    Call {
        path, mut context, ..
    }: Call<Uuid>,
) -> Result<Reply<R>> {
    let record = context.read().await?.record::<R>(path.into(), "id").await?;
    let visible_part = visible(&context, record)?;
    Ok(Reply::json(visible_part))
}
