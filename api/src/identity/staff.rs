use commands::identity::{
    ChangePassword, Erase, NewStaff, PasswordHash, ResetPassword, SetStaffDeleted, StaffChanges,
    TenantChanges,
};
use commands::{Effect, Identified};
use domain::UserId;
use domain::identity::Permission::{
    Delete, ErasePeople, ManageBranches, ManageStaff, ResetPasswords,
};
use projections::identity::StaffMember;

use crate::http::Access::{Can, SignedIn};
use crate::http::{Call, Context, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let tenant = async |mut call: Call| Reply::json(call.context.read().await?.tenant().await?);
    routes
        .get("/api/admin/tenant", Can(ManageBranches), "The tenant")
        .to(tenant);
    routes
        .patch(
            "/api/admin/tenant",
            Can(ManageBranches),
            "Set the tenant's time zone",
        )
        .command::<TenantChanges>();
    routes
        .post(
            "/api/admin/staff",
            Can(ManageStaff),
            "Add a member of staff",
        )
        .with_effect(Effect::Creates)
        .to(add);
    routes
        .get(
            "/api/admin/staff",
            Can(ManageStaff),
            "The staff whom the caller may manage",
        )
        .to(list);
    routes
        .patch(
            "/api/admin/staff/{id}",
            Can(ManageStaff),
            "Change roles, or deactivate",
        )
        .command::<StaffChanges>();
    let set_deleted = |it| {
        move |call: Call<UserId>| async move {
            call.context.execute(&SetStaffDeleted(it), &call.path).await
        }
    };
    routes
        .delete(
            "/api/admin/staff/{id}",
            Can(Delete),
            "Delete softly, and end their sessions",
        )
        .with_effect(Effect::Changes)
        .to(set_deleted(true));
    routes
        .post(
            "/api/admin/staff/{id}/restore",
            Can(Delete),
            "Restore someone who was deleted",
        )
        .with_effect(Effect::Changes)
        .to(set_deleted(false));
    routes
        .post(
            "/api/admin/erasures",
            Can(ErasePeople),
            "Forget a person for good",
        )
        .command::<Erase>();
    let summary = "Set someone's password, and end their sessions";
    routes
        .post(
            "/api/admin/staff/{id}/password",
            Can(ResetPasswords),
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
    Ok(PasswordHash(
        context.services().auth.hash_password(password).await?,
    ))
}

async fn add(Call { input, context, .. }: Call<(), NewStaff>) -> Result<Reply<Identified>> {
    context
        .execute(&input, &hash(&context, &input.password).await?)
        .await
}

async fn reset(
    Call {
        path,
        input,
        context,
    }: Call<UserId, ResetPassword>,
) -> Result<Reply<Identified>> {
    context
        .execute(&input, &(path, hash(&context, &input.new_password).await?))
        .await
}

async fn change(
    Call { input, context, .. }: Call<(), ChangePassword>,
) -> Result<Reply<Identified>> {
    match context
        .services()
        .auth
        .confirm_password(
            context.caller()?,
            &input.current_password,
            context.address(),
        )
        .await
    {
        // A 401 would tell the client that its token is at fault.
        Err(auth::Error::WrongCredentials) => {
            return Err(Problem::invalid("current_password", "is wrong"));
        }
        confirmed => confirmed?,
    }
    context
        .execute(&input, &hash(&context, &input.new_password).await?)
        .await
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
    Reply::json(StaffMember::open_all(&context.services().vault, caller.tenant_id, staff).await?)
}
