//! Logging in and out. A browser keeps its refresh token in a cookie, and a native client gets it
//! in the body.

use std::collections::BTreeMap;

use auth_core::{ACCESS_SECONDS, Caller, Login, REFRESH_SECONDS};
use axum::http::HeaderValue;
use axum::http::header::{COOKIE, SET_COOKIE};
use cookie::{Cookie, SameSite};
use domain_core::identity::User;
use domain_core::{BranchId, Grant, Role, TenantId, UserId};
use projections_core::Reader;
use projections_core::identity::StaffMember;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Access::{Public, SignedIn};
use crate::Services;
use crate::{Call, Context, Problem, Reply, Result, Routes};

const COOKIE_NAME: &str = "refresh_token";
const BRANCHES_LIMIT: std::time::Duration = std::time::Duration::from_secs(1);

pub fn routes(routes: &mut Routes) {
    routes.section("Logging in");
    routes
        .post(
            "/api/auth/login",
            Public,
            "Log in; the refresh token comes in a cookie",
        )
        .ignoring_when("nombre_usuario", has_email)
        .to(login_with_cookie);
    routes
        .post(
            "/api/auth/refresh",
            Public,
            "Trade the refresh cookie for new tokens",
        )
        .to(refresh_with_cookie);
    routes
        .post("/api/auth/logout", SignedIn, "End this session")
        .to(logout);
    routes.get("/api/auth/me", SignedIn, "The caller").to(me);
    routes
        .post("/auth/login", Public, "Log in from a native client")
        .ignoring_when("nombre_usuario", has_email)
        .to(login_native);
    routes
        .post(
            "/auth/refresh",
            Public,
            "Trade a native client's refresh token for new tokens",
        )
        .to(refresh_native);
}

fn has_email(body: &serde_json::Value) -> bool {
    body["email"]
        .as_str()
        .is_some_and(|email| !email.is_empty())
}

#[derive(Deserialize, ToSchema)]
struct Credentials {
    #[schema(example = "admin@demo.com")]
    email: Option<String>,
    /// Instead of `email`.
    nombre_usuario: Option<String>,
    #[schema(format = Password, example = "admin123")]
    password: String,
}

#[derive(Serialize, ToSchema)]
pub(super) struct LoggedIn {
    access_token: String,
    token_type: &'static str,
    /// Seconds.
    expires_in: i64,
    user: Me,
    /// For native clients only.
    #[serde(rename = "refreshToken", skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Me {
    id: UserId,
    email: Option<String>,
    nombre_usuario: String,
    nombre: String,
    tenant_id: TenantId,
    branch_ids: Vec<BranchId>,
    roles: Vec<Role>,
    branch_roles: Vec<Grant>,
    /// What each of `roles` allows.
    permissions: BTreeMap<Role, Vec<PermissionName>>,
}

// The document lists the values, which depend on the products.
#[derive(Serialize, ToSchema)]
#[schema(as = Permission)]
struct PermissionName(&'static str);

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct NativeRefresh {
    refresh_token: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct NativeTokens {
    access_token: String,
    refresh_token: String,
}

#[derive(Serialize, ToSchema)]
struct LoggedOut {}

async fn log_in(Call { input, context, .. }: &Call<(), Credentials>) -> Result<Login> {
    let name = match (&input.email, &input.nombre_usuario) {
        (Some(email), _) if !email.is_empty() => email,
        (_, Some(username)) if !username.is_empty() => username,
        _ => {
            let message = "is required, unless nombre_usuario is given";
            return Err(Problem::invalid("email", message));
        }
    };
    let auth = &context.services().auth;
    Ok(auth.login(name, &input.password, context.address()).await?)
}

async fn login_with_cookie(call: Call<(), Credentials>) -> Result<Reply<LoggedIn>> {
    let login = log_in(&call).await?;
    with_cookie(&call.context, login).await
}

async fn login_native(call: Call<(), Credentials>) -> Result<Reply<LoggedIn>> {
    let login = log_in(&call).await?;
    let body = logged_in(call.context.services(), login).await?;
    Ok(Reply::json(body))
}

async fn refresh_with_cookie(Call { context, .. }: Call) -> Result<Reply<LoggedIn>> {
    let token = token_in_cookie(&context).unwrap_or_default();
    let login = context.services().auth.refresh(&token).await?;
    with_cookie(&context, login).await
}

fn token_in_cookie(context: &Context) -> Option<String> {
    for line in context.headers().get_all(COOKIE) {
        let Ok(line) = str::from_utf8(line.as_bytes()) else {
            continue;
        };
        for cookie in Cookie::split_parse(line).flatten() {
            if cookie.name() == COOKIE_NAME {
                return Some(cookie.value().to_owned());
            }
        }
    }
    None
}

async fn refresh_native(call: Call<(), NativeRefresh>) -> Result<Reply<NativeTokens>> {
    let auth = &call.context.services().auth;
    let login = auth.refresh(&call.input.refresh_token).await?;
    Ok(Reply::json(NativeTokens {
        access_token: login.access_token,
        refresh_token: login.refresh_token,
    }))
}

async fn logout(Call { context, .. }: Call) -> Result<Reply<LoggedOut>> {
    context.services().auth.logout(context.caller()?).await?;
    let expired = cookie(&context, "", 0)?;
    Ok(Reply::json(LoggedOut {}).with(SET_COOKIE, expired))
}

async fn me(Call { context, .. }: Call) -> Result<Reply<Me>> {
    let me = describe(context.services(), context.caller()?).await?;
    Ok(Reply::json(me))
}

/// The answer for a browser, whose scripts must not see the refresh token.
pub(super) async fn with_cookie(context: &Context, login: Login) -> Result<Reply<LoggedIn>> {
    let cookie = cookie(context, &login.refresh_token, REFRESH_SECONDS)?;
    let mut body = logged_in(context.services(), login).await?;
    body.refresh_token = None;
    Ok(Reply::json(body).with(SET_COOKIE, cookie))
}

fn cookie(context: &Context, token: &str, seconds: i64) -> Result<HeaderValue> {
    let cookie = Cookie::build((COOKIE_NAME, token))
        .path("/api/auth")
        .http_only(true)
        .same_site(SameSite::Strict);
    let cookie = cookie
        .secure(context.services().settings.secure_cookies)
        .max_age(cookie::time::Duration::seconds(seconds));
    cookie.to_string().parse().map_err(Problem::internal)
}

pub(super) async fn logged_in(services: &Services, login: Login) -> Result<LoggedIn> {
    let user = describe(services, &login.caller).await?;
    Ok(LoggedIn {
        access_token: login.access_token,
        token_type: "Bearer",
        expires_in: ACCESS_SECONDS,
        user,
        refresh_token: Some(login.refresh_token),
    })
}

async fn describe(services: &Services, caller: &Caller) -> Result<Me> {
    let user = User::clone(&caller.user);
    let mut opened = StaffMember::open_for(
        services.vault(),
        caller.tenant_id,
        &caller.viewer(),
        vec![user],
    )
    .await?;
    let member = opened.pop().ok_or(auth_core::Error::InvalidToken)?;

    let roles = caller.user.roles();
    let mut permissions = BTreeMap::new();
    for &role in &roles {
        let held = services
            .permissions
            .iter()
            .filter(|permission| permission.is_held_by(role));
        let names = held.map(|permission| PermissionName(permission.name));
        permissions.insert(role, names.collect());
    }

    let full_name = format!("{} {}", member.first_name, member.last_name);
    let branch_ids = branches_of(services, caller).await?;
    Ok(Me {
        id: member.id,
        email: member.email,
        nombre_usuario: member.nombre_usuario,
        nombre: full_name.trim().into(),
        tenant_id: caller.tenant_id,
        branch_ids,
        roles,
        branch_roles: member.branch_roles,
        permissions,
    })
}

async fn branches_of(services: &Services, caller: &Caller) -> Result<Vec<BranchId>> {
    let spans_tenant = caller.user.roles().iter().any(|role| role.spans_tenant());
    if spans_tenant && let Some(list_branches) = services.branch_lister {
        // Nothing is decided from this list, so lagging read models may shorten it but never stop a
        // login.
        let head = services.store().head().get();
        services.progress.reaches(head, BRANCHES_LIMIT).await;
        let mut db = services.store().pool().acquire().await?;
        return Ok(list_branches(Reader::on(&mut db, caller.tenant_id)).await?);
    }
    let grants = caller.user.grants.iter();
    let mut branches: Vec<_> = grants.filter_map(|grant| grant.branch_id).collect();
    branches.dedup();
    Ok(branches)
}
