//! Where to reach a member of staff, and which outside services are switched on.

use domain::identity::Permission::FillForms;
use domain::restaurant::{Language, online_step};
use domain::{Cents, Faults, Refusal};
use integrations::push::Subscription;
use projections::identity::branch_by_slug;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::Access::{Can, Public};
use crate::http::{Call, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.section("Push notifications");
    routes
        .get(
            "/api/public/features",
            Public,
            "Which outside services are switched on",
        )
        .to(features);
    for path in ["/api/devices/push-token", "/forms/devices/push-token"] {
        routes
            .put(
                path,
                Can(FillForms),
                "Register this device, which X-Device-Id names, for notifications",
            )
            .ignoring_when("push_token", |body| !body["subscription"].is_null())
            .to(register);
    }
}

#[derive(Deserialize, ToSchema)]
struct FeaturesQuery {
    /// Without it, `online_payments` is false.
    branch_slug: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Features {
    /// Whether there is an account that settles in the branch's currency.
    online_payments: bool,
    /// Only with `online_payments`. A charge is rounded up to a multiple of this.
    #[serde(skip_serializing_if = "Option::is_none")]
    online_step_cents: Option<Cents>,
    /// The `applicationServerKey` for a subscription. Null where Web Push is off.
    web_push_key: Option<String>,
    native_push: bool,
}

async fn features(
    Call {
        input, mut context, ..
    }: Call<(), FeaturesQuery>,
) -> Result<Reply<Features>> {
    let integrations = context.services().integrations.clone();
    let mut online_step_cents = None;
    if let Some(slug) = input.branch_slug {
        let db = context.db().await?;
        let (tenant, branch) = branch_by_slug(db, &slug).await?;
        context.release_db();
        if integrations
            .offers_payment(tenant, &branch.currency)
            .await?
        {
            online_step_cents = Some(online_step(&branch.currency));
        }
    }
    let web_push_key = integrations
        .web_push
        .as_ref()
        .map(|web_push| web_push.public_key());
    Ok(Reply::json(Features {
        online_payments: online_step_cents.is_some(),
        online_step_cents,
        web_push_key,
        native_push: integrations.fcm.is_some(),
    }))
}

/// With neither a token nor a subscription, the device gets no more notifications.
#[derive(Deserialize, ToSchema)]
struct PushToken {
    /// A native client's FCM token.
    push_token: Option<String>,
    /// A browser's, instead.
    subscription: Option<Subscription>,
    /// Such as android, ios or web.
    platform: Option<String>,
    /// Default es.
    lang: Option<Language>,
}

#[derive(Serialize, ToSchema)]
struct DeviceRegistered {
    device_id: String,
    /// False where this deployment has no way to reach it.
    will_be_notified: bool,
}

async fn register(
    Call { input, context, .. }: Call<(), PushToken>,
) -> Result<Reply<DeviceRegistered>> {
    let device_id = context.device_id()?;
    let services = context.services();
    let mut faults = Faults::default();
    let mut token = faults.text("push_token", input.push_token.as_deref(), 4096);
    let platform = faults.text("platform", input.platform.as_deref(), 20);
    faults.finish()?;

    let can_use_fcm = token.is_some() && services.integrations.fcm.is_some();
    let will_be_notified = input.subscription.is_some() || can_use_fcm;
    if let Some(subscription) = &input.subscription {
        let Some(web_push) = &services.integrations.web_push else {
            return Err(Refusal::NotConfigured("Web Push").into());
        };
        web_push.check(subscription)?;
        let json = serde_json::to_string(subscription).map_err(Problem::internal)?;
        token = Some(json);
    }

    let caller = context.caller()?;
    services
        .auth
        .set_push_token(
            caller,
            &device_id,
            platform.as_deref(),
            token.as_deref(),
            input.lang,
        )
        .await?;
    Ok(Reply::json(DeviceRegistered {
        device_id,
        will_be_notified,
    }))
}
