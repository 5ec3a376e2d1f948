//! The outside services, as the settings describe them.

use anyhow::{Context, Result, bail, ensure};
use commands::restaurant::PaymentAccount;
use event_store::Vault;
use integrations::assistant::{ModelSettings, Models};
use integrations::payments::MercadoPago;
use integrations::push::{Fcm, KNOWN_SERVICES, WebPush};
use url::Url;

use app_core::Env;
use app_core::files;

fn web_url(name: &str, text: &str) -> Result<Url> {
    match Url::parse(text.trim()) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        _ => bail!("{name}: {text:?} is not an http or https URL"),
    }
}

fn base_url(env: &Env, name: &str, default: &str) -> Result<String> {
    let text = env.get(name).unwrap_or(default);
    let url = web_url(name, text)?;
    Ok(url.as_str().trim_end_matches('/').into())
}

fn timeout(env: &Env) -> Result<std::time::Duration> {
    env.seconds("PROVIDER_TIMEOUT_SECONDS", 8)
}

pub fn mercado_pago(env: &Env) -> Result<MercadoPago> {
    let account = default_payment_account(env)?;
    let url = base_url(env, "MERCADOPAGO_URL", "https://api.mercadopago.com")?;
    let poll_period = env.seconds("PAYMENT_POLL_SECONDS", 15)?;
    let timeout = timeout(env)?;
    Ok(MercadoPago::new(&url, account, poll_period, timeout))
}

fn default_payment_account(env: &Env) -> Result<Option<PaymentAccount>> {
    let Some(token) = env.get("MERCADOPAGO_ACCESS_TOKEN") else {
        return Ok(None);
    };
    let secret = env
        .require("MERCADOPAGO_WEBHOOK_SECRET")
        .context("MERCADOPAGO_ACCESS_TOKEN needs its secret")?;
    Ok(Some(PaymentAccount {
        access_token: token.into(),
        webhook_secret: secret.into(),
    }))
}

pub fn web_push(env: &Env, vault: &Vault) -> Result<Option<WebPush>> {
    let Some(subject) = env.get("VAPID_SUBJECT") else {
        return Ok(None);
    };
    ensure!(
        subject.starts_with("mailto:") || subject.starts_with("https://"),
        "VAPID_SUBJECT must start with mailto: or https://"
    );

    let listed = env.get("PUSH_SERVICES").unwrap_or(KNOWN_SERVICES);
    let services = listed
        .split(',')
        .map(|service| web_url("PUSH_SERVICES", service))
        .collect::<Result<_>>()?;
    let timeout = timeout(env)?;
    let web_push = WebPush::new(vault, subject, services, timeout)?;
    Ok(Some(web_push))
}

pub fn fcm(env: &Env) -> Result<Option<Fcm>> {
    const NAME: &str = "FCM_SERVICE_ACCOUNT_FILE";
    let Some(path) = env.get(NAME) else {
        return Ok(None);
    };
    let url = base_url(env, "FCM_URL", "https://fcm.googleapis.com")?;
    let file = files::open(path.as_ref()).context(NAME)?;
    let timeout = timeout(env)?;
    match Fcm::new(&url, file, timeout) {
        Ok(fcm) => Ok(Some(fcm)),
        Err(cause) => bail!("{NAME} is not a service account's key: {cause}"),
    }
}

pub fn models(env: &Env) -> Result<Option<Models>> {
    let api_key = env.get("ASSISTANT_API_KEY").map(String::from);
    let embedding_model = env.get("ASSISTANT_EMBEDDING_MODEL").map(String::from);
    let chat_model = env.get("ASSISTANT_CHAT_MODEL").map(String::from);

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
