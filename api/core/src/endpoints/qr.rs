use auth_core::{QR_SECONDS, QrCode, QrStatus};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use commands_core::identity::{NewApiKey, RevokeApiKey};
use commands_core::{Effect, Identified};
use domain_core::{Permission, UserId};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::login::{LoggedIn, logged_in, with_cookie};
use crate::Access::{ApiKey, Can, Public};
use crate::{Access, Call, Problem, Reply, Result, Routes};

const MODULE_PIXELS: usize = 8;
/// Scanners need this many blank modules around a code.
const MARGIN: usize = 4;

pub fn routes(routes: &mut Routes) {
    routes
        .post(
            "/auth/qr/start-for-user",
            ApiKey,
            "Make a code that logs one user in, once",
        )
        .to(start);
    routes
        .post("/auth/qr/login", Public, "Log in with a scanned code")
        .to(claim);
    routes
        .post(
            "/api/auth/qr-login",
            Public,
            "The same for a browser: the refresh token comes in a cookie",
        )
        .to(async |Call { input, context, .. }: Call<(), QrCode>| {
            with_cookie(&context, context.services().auth.claim_qr(&input).await?).await
        });
    routes
        .get(
            "/auth/qr/status/{sid}",
            ApiKey,
            "Whether a code has been used",
        )
        .to(status);
    let summary =
        "Make a code that logs a collector in, once; an ADMIN also gets one for a waiter or a cook";
    routes
        .post(
            "/api/admin/staff/{id}/login-code",
            Can(Permission::MANAGE_STAFF),
            summary,
        )
        .to(start_for);
    let keys = "/api/admin/api-keys";
    const ADMINS: Access = Can(Permission::MANAGE_API_KEYS);
    routes
        .post(keys, ADMINS, "Issue an API key, which is shown only now")
        .with_effect(Effect::Creates)
        .to(issue);
    routes
        .get(keys, ADMINS, "The API keys")
        .to(async |mut call: Call| Ok(Reply::json(call.context.read().await?.api_keys().await?)));
    routes
        .delete(
            "/api/admin/api-keys/{id}",
            ADMINS,
            "Revoke an API key, for good",
        )
        .command::<RevokeApiKey>();
}

#[derive(Deserialize, ToSchema)]
struct QrRequest {
    /// A username or an email.
    nombre_usuario: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct QrStarted {
    sid: Uuid,
    /// A PNG data URL.
    qr: String,
    /// Seconds.
    expires_in: u32,
    /// The text in the code, for drawing it oneself.
    payload: String,
}

#[derive(Serialize, ToSchema)]
struct QrState {
    status: QrStatus,
}

#[derive(Serialize, ToSchema)]
struct IssuedKey {
    id: Uuid,
    /// For `X-Api-Key`.
    key: String,
}

async fn start(Call { input, context, .. }: Call<(), QrRequest>) -> Result<Reply<QrStarted>> {
    show(
        context
            .services()
            .auth
            .start_qr(context.integration()?, &input.nombre_usuario)
            .await?,
    )
}

async fn start_for(Call { path, context, .. }: Call<UserId>) -> Result<Reply<QrStarted>> {
    show(
        context
            .services()
            .auth
            .start_qr_for(context.caller()?, path)
            .await?,
    )
}

fn show(QrCode { sid, nonce, sig }: QrCode) -> Result<Reply<QrStarted>> {
    let payload = serde_json::json!({"sid": sid, "nonce": nonce, "sig": sig, "v": 1}).to_string();
    let qr = format!(
        "data:image/png;base64,{}",
        BASE64_STANDARD.encode(draw(&payload).map_err(Problem::internal)?)
    );
    Ok(Reply::json(QrStarted {
        sid,
        qr,
        expires_in: QR_SECONDS,
        payload,
    }))
}

fn draw(text: &str) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let code = qrcode::QrCode::new(text).map_err(|error| error.to_string())?;
    let mut png = Vec::new();
    let side = (code.width() + 2 * MARGIN) * MODULE_PIXELS;
    let module = |pixel: usize| {
        (pixel / MODULE_PIXELS)
            .checked_sub(MARGIN)
            .filter(|module| *module < code.width())
    };
    let shade = |n: usize| {
        module(n % side)
            .zip(module(n / side))
            .map_or(u8::MAX, |place| code[place].select(0, u8::MAX))
    };
    let mut writer = png::Encoder::new(&mut png, side as u32, side as u32).write_header()?;
    writer.write_image_data(&(0..side * side).map(shade).collect::<Vec<_>>())?;
    writer.finish()?;
    Ok(png)
}

async fn claim(Call { input, context, .. }: Call<(), QrCode>) -> Result<Reply<LoggedIn>> {
    Ok(Reply::json(
        logged_in(
            context.services(),
            context.services().auth.claim_qr(&input).await?,
        )
        .await?,
    ))
}

async fn status(Call { path, context, .. }: Call<Uuid>) -> Result<Reply<QrState>> {
    Ok(Reply::json(QrState {
        status: context
            .services()
            .auth
            .qr_status(context.integration()?, path)
            .await?,
    }))
}

async fn issue(Call { input, context, .. }: Call<(), NewApiKey>) -> Result<Reply<IssuedKey>> {
    let request = context.request(context.tenant_id()?)?;
    let tenant = request.tenant_id.0;
    let user = context.caller()?.user.id.0;
    let retry = request.idempotency.as_ref().map(|it| {
        [
            b"api key".as_slice(),
            tenant.as_bytes(),
            user.as_bytes(),
            &it.key,
        ]
    });
    let key = context
        .services()
        .auth
        .api_secret(retry.as_ref().map(|parts| &parts[..]))?;
    context
        .execute_and(&input, &key.clone(), |Identified { id }| IssuedKey {
            id,
            key,
        })
        .await
}
