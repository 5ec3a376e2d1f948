//! Logging in by QR code, and the API keys of the systems that ask for such codes.

use auth_core::terminals::{Terminal, TerminalInfo};
use auth_core::{QR_SECONDS, QrCode, QrStatus};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use commands_core::identity::{NewApiKey, RevokeApiKey};
use commands_core::{Effect, Identified};
use domain_core::{Permission, UserId, identity};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::login::{LoggedIn, logged_in, with_cookie};
use crate::Access::{ApiKey, Can, Public};
use crate::{Access, Call, Problem, Reply, Result, Routes};

const KEY_MANAGERS: Access = Can(Permission::MANAGE_API_KEYS);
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
        .to(claim_with_cookie);
    routes
        .get(
            "/auth/qr/status/{sid}",
            ApiKey,
            "Whether a code has been used",
        )
        .to(status);
    routes
        .get(
            "/auth/qr/terminals",
            ApiKey,
            "The devices that have logged in with a code",
        )
        .to(terminals);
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
    routes
        .post(
            keys,
            KEY_MANAGERS,
            "Issue an API key, which is shown only now",
        )
        .with_effect(Effect::Creates)
        .to(issue_key);
    routes.get(keys, KEY_MANAGERS, "The API keys").to(list_keys);
    routes
        .delete(
            "/api/admin/api-keys/{id}",
            KEY_MANAGERS,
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
    let integration = context.integration()?;
    let auth = &context.services().auth;
    let code = auth.start_qr(integration, &input.nombre_usuario).await?;
    show(code)
}

async fn start_for(Call { path, context, .. }: Call<UserId>) -> Result<Reply<QrStarted>> {
    let caller = context.caller()?;
    let code = context.services().auth.start_qr_for(caller, path).await?;
    show(code)
}

fn show(QrCode { sid, nonce, sig }: QrCode) -> Result<Reply<QrStarted>> {
    let payload = serde_json::json!({"sid": sid, "nonce": nonce, "sig": sig, "v": 1}).to_string();
    let png = draw(&payload).map_err(Problem::internal)?;
    let qr = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png));
    Ok(Reply::json(QrStarted {
        sid,
        qr,
        expires_in: QR_SECONDS,
        payload,
    }))
}

/// A greyscale PNG of the code for `text`.
fn draw(text: &str) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    const BLACK: u8 = 0;
    const WHITE: u8 = u8::MAX;

    let code = qrcode::QrCode::new(text).map_err(|error| error.to_string())?;
    let side = (code.width() + 2 * MARGIN) * MODULE_PIXELS;
    let module_at = |pixel: usize| {
        (pixel / MODULE_PIXELS)
            .checked_sub(MARGIN)
            .filter(|module| *module < code.width())
    };
    let mut pixels = Vec::with_capacity(side * side);
    for y in 0..side {
        for x in 0..side {
            let shade = match (module_at(x), module_at(y)) {
                (Some(column), Some(row)) => code[(column, row)].select(BLACK, WHITE),
                _ => WHITE,
            };
            pixels.push(shade);
        }
    }

    let mut png = Vec::new();
    let mut writer = png::Encoder::new(&mut png, side as u32, side as u32).write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(png)
}

#[derive(Deserialize, ToSchema)]
struct ScannedCode {
    sid: Uuid,
    nonce: String,
    sig: String,
    /// Whatever the device says of itself. It is listed at `/auth/qr/terminals`.
    device_info: Option<serde_json::Map<String, serde_json::Value>>,
}

async fn terminals(Call { context, .. }: Call) -> Result<Reply<Vec<Terminal>>> {
    let tenant_id = context.integration()?.tenant_id();
    Ok(Reply::json(
        context.services().auth.terminals(tenant_id, None).await?,
    ))
}

async fn claim(Call { input, context, .. }: Call<(), ScannedCode>) -> Result<Reply<LoggedIn>> {
    let ScannedCode {
        sid,
        nonce,
        sig,
        device_info,
    } = input;
    let info = device_info.map(TerminalInfo::new).transpose()?;
    let auth = &context.services().auth;
    let login = auth.claim_qr(&QrCode { sid, nonce, sig }).await?;
    if let Some(info) = info {
        auth.note_terminal(&login.caller, &info).await?;
    }
    let body = logged_in(context.services(), login).await?;
    Ok(Reply::json(body))
}

async fn claim_with_cookie(
    Call { input, context, .. }: Call<(), QrCode>,
) -> Result<Reply<LoggedIn>> {
    let login = context.services().auth.claim_qr(&input).await?;
    with_cookie(&context, login).await
}

async fn status(Call { path, context, .. }: Call<Uuid>) -> Result<Reply<QrState>> {
    let integration = context.integration()?;
    let status = context.services().auth.qr_status(integration, path).await?;
    Ok(Reply::json(QrState { status }))
}

async fn list_keys(Call { mut context, .. }: Call) -> Result<Reply<Vec<identity::ApiKey>>> {
    let mut reader = context.read().await?;
    let keys = reader.api_keys().await?;
    Ok(Reply::json(keys))
}

async fn issue_key(Call { input, context, .. }: Call<(), NewApiKey>) -> Result<Reply<IssuedKey>> {
    let request = context.request(context.tenant_id()?)?;
    let tenant = request.tenant_id.0;
    let user = context.caller()?.user.id.0;
    let auth = &context.services().auth;
    let key = match &request.idempotency {
        // The secret is not stored, so a retry must derive the same one.
        Some(idempotency) => {
            let seed: [&[u8]; 4] = [
                b"api key",
                tenant.as_bytes(),
                user.as_bytes(),
                &idempotency.key,
            ];
            auth.api_secret(Some(&seed))?
        }
        None => auth.api_secret(None)?,
    };
    let secret = key.clone();
    let with_key = |Identified { id }| IssuedKey { id, key };
    context.execute_and(&input, &secret, with_key).await
}
