//! The outside services, as the settings describe them.

use anyhow::{Context, Result, anyhow, ensure};
use commands::restaurant::PaymentAccount;
use event_store::Vault;
use integrations::assistant::{ModelSettings, Models};
use integrations::payments::MercadoPago;
use integrations::push::{Fcm, KNOWN_SERVICES, WebPush};
use url::Url;

use app_core::Env;
use app_core::files;

fn web_url(name: &str, text: &str) -> Result<Url> {
    let url = Url::parse(text.trim())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    url.with_context(|| format!("{name}: {text:?} is not an http or https URL"))
}

fn base_url(env: &Env, name: &str, default: &str) -> Result<String> {
    Ok(web_url(name, env.get(name).unwrap_or(default))?
        .as_str()
        .trim_end_matches('/')
        .into())
}

fn timeout(env: &Env) -> Result<std::time::Duration> {
    env.seconds("PROVIDER_TIMEOUT_SECONDS", 8)
}

pub fn mercado_pago(env: &Env) -> Result<MercadoPago> {
    let account = |token: &str| {
        let secret = env
            .require("MERCADOPAGO_WEBHOOK_SECRET")
            .context("MERCADOPAGO_ACCESS_TOKEN needs its secret")?;
        anyhow::Ok(PaymentAccount {
            access_token: token.into(),
            webhook_secret: secret.into(),
        })
    };
    let account = env
        .get("MERCADOPAGO_ACCESS_TOKEN")
        .map(account)
        .transpose()?;
    let url = base_url(env, "MERCADOPAGO_URL", "https://api.mercadopago.com")?;
    Ok(MercadoPago::new(
        &url,
        account,
        env.seconds("PAYMENT_POLL_SECONDS", 15)?,
        timeout(env)?,
    ))
}

pub fn web_push(env: &Env, vault: &Vault) -> Result<Option<WebPush>> {
    let Some(subject) = env.get("VAPID_SUBJECT") else {
        return Ok(None);
    };
    ensure!(
        ["mailto:", "https://"]
            .iter()
            .any(|it| subject.starts_with(it)),
        "VAPID_SUBJECT must start with mailto: or https://"
    );
    let services = env
        .get("PUSH_SERVICES")
        .unwrap_or(KNOWN_SERVICES)
        .split(',')
        .map(|it| web_url("PUSH_SERVICES", it));
    Ok(Some(WebPush::new(
        vault,
        subject,
        services.collect::<Result<_>>()?,
        timeout(env)?,
    )?))
}

pub fn fcm(env: &Env) -> Result<Option<Fcm>> {
    const NAME: &str = "FCM_SERVICE_ACCOUNT_FILE";
    let Some(path) = env.get(NAME) else {
        return Ok(None);
    };
    let url = base_url(env, "FCM_URL", "https://fcm.googleapis.com")?;
    let file = files::open(path.as_ref()).context(NAME)?;
    Fcm::new(&url, file, timeout(env)?)
        .map(Some)
        .map_err(|cause| anyhow!("{NAME} is not a service account's key: {cause}"))
}

pub fn models(env: &Env) -> Result<Option<Models>> {
    let [api_key, embedding_model, chat_model] = [
        "ASSISTANT_API_KEY",
        "ASSISTANT_EMBEDDING_MODEL",
        "ASSISTANT_CHAT_MODEL",
    ]
    .map(|name| env.get(name).map(String::from));
    let has_model = embedding_model.is_some() || chat_model.is_some();
    ensure!(
        has_model == env.get("ASSISTANT_URL").is_some(),
        "ASSISTANT_URL goes with ASSISTANT_EMBEDDING_MODEL, ASSISTANT_CHAT_MODEL or both"
    );
    if !has_model {
        return Ok(None);
    }
    let url = base_url(env, "ASSISTANT_URL", "")?;
    let timeout = env.seconds("ASSISTANT_TIMEOUT_SECONDS", 15)?;
    Ok(Some(Models::new(ModelSettings {
        url,
        api_key,
        embedding_model,
        chat_model,
        timeout,
    })))
}
