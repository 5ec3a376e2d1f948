//! Paying through Mercado Pago.

use commands::Effect;
use commands::restaurant::{PaymentAccount, SetPaymentAccount};
use domain::identity::Permission::{ManageBranches, OverseeBranch};
use domain::restaurant::{Checkout, NewCheckout};
use domain::{CheckoutId, TenantId};
use integrations::payments::Notice;
use projections::restaurant::Unsettled;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::InBranch;
use crate::http::Access::{Can, PayingDiner, Public};
use crate::http::{Call, Intake, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let preference = routes.post(
        "/api/billing/mercadopago/preference",
        PayingDiner,
        "Start paying the check, or a share",
    );
    preference.with_effect(Effect::Creates).to(checkout);
    routes
        .post(
            "/api/billing/webhook",
            Public,
            "Take a notice that Mercado Pago has signed",
        )
        .taking(Intake::Signed)
        .to(webhook);
    routes
        .get(
            "/api/admin/reports/unsettled",
            Can(OverseeBranch),
            "Overpayments, disputes and unfinished refunds",
        )
        .to(unsettled);

    let account = "/api/admin/payment-account";
    let may = Can(ManageBranches);
    routes
        .get(account, may, "Whose Mercado Pago account takes the money")
        .to(whose_account);
    let set = routes
        .put(account, may, "Use the tenant's own account")
        .with_effect(Effect::Changes);
    set.to(async |call: Call<(), PaymentAccount>| {
        call.context
            .execute(&SetPaymentAccount(Some(call.input)), &())
            .await
    });
    let unset = routes
        .delete(account, may, "Go back to the deployment's account")
        .with_effect(Effect::Changes);
    unset.to(async |call: Call| call.context.execute(&SetPaymentAccount(None), &()).await);
}

#[derive(Serialize, ToSchema)]
struct CheckoutOpened {
    checkout_id: CheckoutId,
    /// Send the diner here. They come back to `/menu/check`.
    init_point: String,
}

async fn checkout(
    Call { input, context, .. }: Call<(), NewCheckout>,
) -> Result<Reply<CheckoutOpened>> {
    let seat = context.seat()?;
    let outside = &context.services().integrations;
    outside.require_account(seat.tenant_id).await?;
    let outcome = context
        .run(seat.tenant_id, &input, &(seat.session.id, seat.diner_id))
        .await?;
    let checkout: Checkout = serde_json::from_slice(&outcome.body).map_err(Problem::internal)?;
    let init_point = outside
        .open_checkout(
            seat.tenant_id,
            &seat.session,
            &checkout,
            &context.public_url(),
        )
        .await?;
    Ok(Reply::json(CheckoutOpened {
        checkout_id: checkout.id,
        init_point,
    })
    .of_command(true, outcome.cursor))
}

#[derive(Deserialize, ToSchema)]
struct NoticeQuery {
    /// Whose webhook secret signed it. Without it, the deployment's.
    tenant: Option<TenantId>,
    #[serde(rename = "data.id")]
    data_id: Option<String>,
    #[serde(rename = "type")]
    topic: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct NoticeTaken {}

async fn webhook(Call { input, context, .. }: Call<(), NoticeQuery>) -> Result<Reply<NoticeTaken>> {
    let notice = Notice {
        signature: context.header("x-signature").unwrap_or_default(),
        request_id: context.header("x-request-id"),
        data_id: input.data_id.as_deref(),
        topic: input.topic.as_deref(),
        body: serde_json::from_slice(&context.upload).unwrap_or_default(),
    };
    context
        .services()
        .integrations
        .take_notice(input.tenant.unwrap_or_default(), &notice)
        .await?;
    Ok(Reply::json(NoticeTaken {}))
}

async fn unsettled(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<Unsettled>>> {
    context.branch(input.branch_id).await?;
    Ok(Reply::json(
        context.read().await?.unsettled(input.branch_id).await?,
    ))
}

#[derive(Serialize, ToSchema)]
struct AccountInUse {
    is_own: bool,
    is_configured: bool,
    /// To enter in the tenant's own Mercado Pago application.
    webhook_url: String,
}

async fn whose_account(Call { context, .. }: Call) -> Result<Reply<AccountInUse>> {
    let services = context.services();
    let tenant = context.tenant_id()?;
    let is_own = PaymentAccount::of(tenant, context.pool(), &services.vault)
        .await?
        .is_some();
    let is_configured = is_own || services.integrations.mercado_pago.default_account.is_some();
    Ok(Reply::json(AccountInUse {
        is_own,
        is_configured,
        webhook_url: format!(
            "{}/api/billing/webhook?tenant={tenant}",
            context.public_url()
        ),
    }))
}
