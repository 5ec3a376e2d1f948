//! Paying through Mercado Pago.

use commands::restaurant::{PaymentAccount, SetPaymentAccount};
use commands::{Effect, Identified};
use domain::identity::Permission::{ManageBranches, OverseeBranch};
use domain::restaurant::{Checkout, NewCheckout};
use domain::{Cents, CheckoutId, TenantId};
use integrations::payments::Notice;
use projections::restaurant::Unsettled;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::InBranch;
use crate::http::Access::{Can, PayingDiner, Public};
use crate::http::{Call, Intake, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .post(
            "/api/billing/mercadopago/preference",
            PayingDiner,
            "Start paying the check, or a share",
        )
        .with_effect(Effect::Creates)
        .to(checkout);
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
    routes
        .put(account, may, "Use the tenant's own account")
        .with_effect(Effect::Changes)
        .to(set_account);
    routes
        .delete(account, may, "Go back to the deployment's account")
        .with_effect(Effect::Changes)
        .to(unset_account);
}

#[derive(Serialize, ToSchema)]
struct CheckoutOpened {
    checkout_id: CheckoutId,
    /// Send the diner here. They come back to `/menu/check`.
    init_point: String,
    /// With the tip, rounded up to an amount that Mercado Pago takes.
    charge_cents: Cents,
}

async fn checkout(
    Call { input, context, .. }: Call<(), NewCheckout>,
) -> Result<Reply<CheckoutOpened>> {
    let seat = context.seat()?;
    let integrations = &context.services().integrations;
    integrations
        .require_account_in(seat.tenant_id, &seat.session.currency)
        .await?;

    let diner = (seat.session.id, seat.diner_id);
    let outcome = context.run(seat.tenant_id, &input, &diner).await?;
    let checkout: Checkout = serde_json::from_slice(&outcome.body).map_err(Problem::internal)?;

    let server = context.public_url();
    let init_point = integrations
        .open_checkout(seat.tenant_id, &seat.session, &checkout, &server)
        .await?;
    let opened = CheckoutOpened {
        checkout_id: checkout.id,
        init_point,
        charge_cents: checkout.amount_cents + checkout.tip_cents,
    };
    Ok(Reply::json(opened).of_command(true, outcome.cursor))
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
    let tenant = input.tenant.unwrap_or_default();
    let integrations = &context.services().integrations;
    integrations.take_notice(tenant, &notice).await?;
    Ok(Reply::json(NoticeTaken {}))
}

async fn unsettled(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<Unsettled>>> {
    context.branch(input.branch_id).await?;
    let visits = context.read().await?.unsettled(input.branch_id).await?;
    Ok(Reply::json(visits))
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
    let own_account = PaymentAccount::of(tenant, context.pool(), &services.vault).await?;
    let default_account = &services.integrations.mercado_pago.default_account;
    let server = context.public_url();
    Ok(Reply::json(AccountInUse {
        is_own: own_account.is_some(),
        is_configured: own_account.is_some() || default_account.is_some(),
        webhook_url: format!("{server}/api/billing/webhook?tenant={tenant}"),
    }))
}

async fn set_account(call: Call<(), PaymentAccount>) -> Result<Reply<Identified>> {
    let command = SetPaymentAccount(Some(call.input));
    call.context.execute(&command, &()).await
}

async fn unset_account(call: Call) -> Result<Reply<Identified>> {
    call.context.execute(&SetPaymentAccount(None), &()).await
}
