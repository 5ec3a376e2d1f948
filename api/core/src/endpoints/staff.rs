//! Managing a tenant's staff and their passwords, its time zone, and erasures.

use commands_core::identity::{
    ChangePassword, Erase, NewStaff, PasswordHash, ResetPassword, SetStaffDeleted, StaffChanges,
    TenantChanges,
};
use commands_core::{Effect, Identified};
use domain_core::{Permission, UserId};
use projections_core::identity::{StaffMember, StaffMessage};

use crate::Access::{Can, SignedIn};
use crate::{Call, Context, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.describe::<StaffMessage>();
    routes.section("Branches and staff");
    routes
        .patch(
            "/api/admin/tenant",
            Can(Permission::MANAGE_BRANCHES),
            "Set the tenant's time zone",
        )
        .command::<TenantChanges>();
    routes
        .post(
            "/api/admin/staff",
            Can(Permission::MANAGE_STAFF),
            "Add a member of staff",
        )
        .with_effect(Effect::Creates)
        .to(add);
    routes
        .get(
            "/api/admin/staff",
            Can(Permission::MANAGE_STAFF),
            "The staff whom the caller may manage",
        )
        .to(list);
    routes
        .patch(
            "/api/admin/staff/{id}",
            Can(Permission::MANAGE_STAFF),
            "Change roles, or deactivate",
        )
        .command::<StaffChanges>();
    routes
        .delete(
            "/api/admin/staff/{id}",
            Can(Permission::DELETE),
            "Delete softly, and end their sessions",
        )
        .with_effect(Effect::Changes)
        .to(delete);
    routes
        .post(
            "/api/admin/staff/{id}/restore",
            Can(Permission::DELETE),
            "Restore someone who was deleted",
        )
        .with_effect(Effect::Changes)
        .to(restore);
    routes
        .post(
            "/api/admin/erasures",
            Can(Permission::ERASE_PEOPLE),
            "Forget a person for good",
        )
        .command::<Erase>();
    let summary = "Set someone's password, and end their sessions";
    routes
        .post(
            "/api/admin/staff/{id}/password",
            Can(Permission::RESET_PASSWORDS),
            summary,
        )
        .with_effect(Effect::Changes)
        .to(reset);
    let summary = "Change one's own password, and end all of one's sessions";
    routes
        .post("/api/auth/password", SignedIn, summary)
        .with_effect(Effect::Changes)
        .to(change);
}

async fn hash(context: &Context, password: &str) -> Result<PasswordHash> {
    let hash = context.services().auth.hash_password(password).await?;
    Ok(PasswordHash(hash))
}

async fn add(Call { input, context, .. }: Call<(), NewStaff>) -> Result<Reply<Identified>> {
    let hash = hash(&context, &input.password).await?;
    context.execute(&input, &hash).await
}

async fn delete(Call { path, context, .. }: Call<UserId>) -> Result<Reply<Identified>> {
    context.execute(&SetStaffDeleted(true), &path).await
}

async fn restore(Call { path, context, .. }: Call<UserId>) -> Result<Reply<Identified>> {
    context.execute(&SetStaffDeleted(false), &path).await
}

async fn reset(
    Call {
        path,
        input,
        context,
    }: Call<UserId, ResetPassword>,
) -> Result<Reply<Identified>> {
    let hash = hash(&context, &input.new_password).await?;
    context.execute(&input, &(path, hash)).await
}

async fn change(
    Call { input, context, .. }: Call<(), ChangePassword>,
) -> Result<Reply<Identified>> {
    let caller = context.caller()?;
    let auth = &context.services().auth;
    let confirmed = auth
        .confirm_password(caller, &input.current_password, context.address())
        .await;
    if let Err(auth_core::Error::WrongCredentials) = confirmed {
        // A 401 would tell the client that its token is at fault.
        return Err(Problem::invalid("current_password", "is wrong"));
    }
    confirmed?;

    let hash = hash(&context, &input.new_password).await?;
    context.execute(&input, &hash).await
}

#[derive(serde::Deserialize, utoipa::ToSchema)]
struct StaffListing {
    /// List the deleted ones instead.
    deleted: Option<bool>,
}

async fn list(
    Call {
        input, mut context, ..
    }: Call<(), StaffListing>,
) -> Result<Reply<Vec<StaffMember>>> {
    let mut staff = context.read().await?.staff().await?;
    context.release_db();
    let caller = context.caller()?;
    staff.retain(|user| {
        user.is_deleted == input.deleted.unwrap_or(false)
            && caller.user.require_to_manage(&user.grants).is_ok()
    });
    let vault = context.services().vault();
    let staff = StaffMember::open_for(vault, caller.tenant_id, &caller.viewer(), staff).await?;
    Ok(Reply::json(staff))
}
