use commands::restaurant::{ChangeConsents, ForgetMe, Register, SavePreferences};
use domain::identity::Permission::SeeCustomers;
use domain::restaurant::{Chat, Consents, Customer, Exchange, MenuFilter, MenuProduct};
use domain::{CustomerId, Personal, Refusal};
use domain_core::Guarded;
use projections::restaurant::History;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::InBranch;
use crate::http::Access::{self, Can};
use crate::http::{Call, Context, Problem, Reply, Result, Routes};

const SUGGESTIONS: usize = 5;

pub fn routes(routes: &mut Routes) {
    let own = Access::Customer;

    routes
        .patch("/api/diner/preferences", own, "Remember the menu's filters")
        .command_on::<SavePreferences, _>(me);
    routes
        .get(
            "/api/diner/device/{id}/preferences",
            own,
            "The caller's own remembered filters",
        )
        .to(preferences);
    routes
        .get(
            "/api/diner/device/{id}/history",
            own,
            "The caller's own visits",
        )
        .to(history);
    routes
        .post(
            "/api/customer/register",
            own,
            "Register, or correct one's profile",
        )
        .command_on::<Register, _>(me);
    routes
        .patch("/api/customer/consents", own, "Give or withdraw consents")
        .command_on::<ChangeConsents, _>(me);
    for path in ["/api/customer/me", "/api/customer/export"] {
        routes
            .get(path, own, "Everything that is kept about the caller")
            .to(everything);
    }
    routes
        .delete("/api/customer/me", own, "Erase the caller for good")
        .command_on::<ForgetMe, _>(me);
    routes
        .get(
            "/api/customer/suggestions",
            own,
            "What the caller tends to order, that suits their filters",
        )
        .to(suggestions);
    routes
        .get(
            "/api/admin/customers",
            Can(SeeCustomers),
            "Registered customers, as far as each has consented",
        )
        .to(list);
}

/// Another device's id is answered like one that does not exist.
fn require_own(context: &Context, id: CustomerId) -> Result<()> {
    if context.customer()?.id != id {
        return Err(Refusal::not_found("device", "id").into());
    }
    Ok(())
}

fn me(context: &Context, (): ()) -> Result<CustomerId> {
    Ok(context.customer()?.id)
}

async fn saved_filter(context: &Context) -> Result<MenuFilter> {
    let customer = context.customer()?;
    let Some(preferences) = &customer.preferences else {
        return Ok(MenuFilter::default());
    };
    let clearance = context.clearance(&*customer);
    let json = context.opener(&clearance)?.value(preferences).await?;
    let json = json.ok_or(auth::Error::InvalidGuestToken)?;
    serde_json::from_str(&json).map_err(Problem::internal)
}

async fn preferences(Call { path, context, .. }: Call<CustomerId>) -> Result<Reply<MenuFilter>> {
    require_own(&context, path)?;
    let filter = saved_filter(&context).await?;
    Ok(Reply::json(filter))
}

async fn history(
    Call {
        path, mut context, ..
    }: Call<CustomerId>,
) -> Result<Reply<History>> {
    require_own(&context, path)?;
    let customer = context.customer()?;
    let history = context.read().await?.history(&customer).await?;
    context.reply_opened(&history, &*customer).await
}

#[derive(Serialize, ToSchema)]
struct CustomerView {
    customer_id: CustomerId,
    /// Null until they register.
    #[schema(value_type = Option<String>)]
    name: Option<Personal>,
    #[schema(value_type = Option<String>)]
    email: Option<Personal>,
    #[schema(value_type = Option<String>)]
    phone: Option<Personal>,
    consents: Consents,
    preferences: Option<MenuFilter>,
    history: Option<History>,
    /// What they asked the menu assistant. Only they are shown it.
    #[schema(value_type = Vec<Object>)]
    chats: Vec<Exchange>,
}

impl CustomerView {
    /// With their name and consents, and nothing that needs a consent.
    fn new(customer: &Customer) -> Self {
        Self {
            customer_id: customer.id,
            name: customer
                .profile
                .as_ref()
                .map(|profile| profile.name.clone()),
            email: None,
            phone: None,
            consents: customer.consents,
            preferences: None,
            history: None,
            chats: vec![],
        }
    }

    fn add_contact(&mut self, customer: &Customer) {
        if let Some(profile) = &customer.profile {
            self.email = Some(profile.email.clone());
            self.phone = Some(profile.phone.clone());
        }
    }
}

async fn everything(Call { mut context, .. }: Call) -> Result<Reply<CustomerView>> {
    let customer = context.customer()?;
    let preferences = saved_filter(&context).await?;
    let history = context.read().await?.history(&customer).await?;
    context.release_db();

    let mut view = CustomerView::new(&customer);
    view.add_contact(&customer);
    view.preferences = Some(preferences);
    view.history = Some(history);

    let auth = &context.services().auth;
    for visit in &customer.visits {
        let tenant_id = context.tenant_id()?;
        let chat = auth.current::<Chat>(tenant_id, visit.diner_id).await?;
        view.chats.extend_from_slice(&chat.exchanges);
    }
    context.reply_opened(&view, &*customer).await
}

async fn suggestions(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<MenuProduct>>> {
    let customer = context.customer()?;
    if !customer.consents.personalization {
        return Err(Refusal::NoConsent.into());
    }
    let filter = saved_filter(&context).await?;

    let mut reader = context.read().await?;
    let branch = reader.branch(input.branch_id).await?;
    let history = reader.history(&customer).await?;
    let catalogue = reader.catalogue(branch.id).await?;

    let mut products = catalogue.products_for(&branch, &filter, None, chrono::Utc::now().into());
    products.retain(|product| product.is_available && units_ordered(&history, product) > 0);
    products.sort_by_cached_key(|product| std::cmp::Reverse(units_ordered(&history, product)));
    products.truncate(SUGGESTIONS);
    Ok(Reply::json(products))
}

fn units_ordered(history: &History, product: &MenuProduct) -> u32 {
    history
        .visits
        .iter()
        .flat_map(|visit| &visit.items)
        .filter(|item| item.product_id == product.id)
        .map(|item| item.qty)
        .sum()
}

#[derive(Deserialize, ToSchema)]
struct CustomerPage {
    /// The last `customer_id` of the page before. A page has 100.
    after: Option<CustomerId>,
}

async fn list(
    Call {
        input, mut context, ..
    }: Call<(), CustomerPage>,
) -> Result<Reply<Vec<CustomerView>>> {
    let mut reader = context.read().await?;
    let customers = reader.customers(input.after).await?;

    let mut views = Vec::new();
    let mut disclosures = Vec::new();
    for customer in customers {
        let mut view = CustomerView::new(&customer);
        disclosures.extend(customer.guards());
        if customer.consents.marketing {
            view.add_contact(&customer);
        }
        if customer.consents.analytics {
            let history = reader.history(&customer).await?;
            disclosures.extend(history.visits.guards());
            view.history = Some(history);
        }
        views.push(view);
    }
    context.reply_opened(&views, &disclosures).await
}
