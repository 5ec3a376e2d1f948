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
    let me = |context: &Context, ()| Ok(context.customer()?.id);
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
    Ok((context.customer()?.id == id)
        .then_some(())
        .ok_or(Refusal::not_found("device", "id"))?)
}

async fn filter(context: &Context) -> Result<MenuFilter> {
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
    Ok(Reply::json(filter(&context).await?))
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
    fn new(
        customer: &Customer,
        has_contact: bool,
        preferences: Option<MenuFilter>,
        history: Option<History>,
    ) -> Self {
        let name = customer.profile.clone().map(|profile| profile.name);
        let (email, phone) = customer
            .profile
            .clone()
            .filter(|_| has_contact)
            .map(|it| (it.email, it.phone))
            .unzip();
        Self {
            customer_id: customer.id,
            name,
            email,
            phone,
            consents: customer.consents,
            preferences,
            history,
            chats: vec![],
        }
    }
}

async fn everything(Call { mut context, .. }: Call) -> Result<Reply<CustomerView>> {
    let customer = context.customer()?;
    let preferences = filter(&context).await?;
    let history = context.read().await?.history(&customer).await?;
    let mut view = CustomerView::new(&customer, true, Some(preferences), Some(history));
    context.release_db();
    for visit in &customer.visits {
        let chat = context
            .services()
            .auth
            .current::<Chat>(context.tenant_id()?, visit.diner_id)
            .await?;
        view.chats.extend_from_slice(&chat.exchanges);
    }
    context.reply_opened(&view, &*customer).await
}

async fn suggestions(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<MenuProduct>>> {
    let customer = Some(context.customer()?)
        .filter(|it| it.consents.personalization)
        .ok_or(Refusal::NoConsent)?;
    let filter = filter(&context).await?;
    let mut reader = context.read().await?;
    let branch = reader.branch(input.branch_id).await?;
    let history = reader.history(&customer).await?;
    let lines = || history.visits.iter().flat_map(|visit| &visit.items);
    let units = |product: &MenuProduct| {
        lines()
            .filter(|it| it.product_id == product.id)
            .map(|it| it.qty)
            .sum::<u32>()
    };
    let mut products = reader.catalogue(branch.id).await?.products_for(
        &branch,
        &filter,
        None,
        chrono::Utc::now().into(),
    );
    products.retain(|product| product.is_available && units(product) > 0);
    products.sort_by_cached_key(|product| std::cmp::Reverse(units(product)));
    products.truncate(SUGGESTIONS);
    Ok(Reply::json(products))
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
    let mut views = Vec::new();
    let mut disclosures = Vec::new();
    for customer in reader.customers(input.after).await? {
        let history = if customer.consents.analytics {
            Some(reader.history(&customer).await?)
        } else {
            None
        };
        disclosures.extend(customer.guards());
        if let Some(history) = &history {
            disclosures.extend(history.visits.guards());
        }
        views.push(CustomerView::new(
            &customer,
            customer.consents.marketing,
            None,
            history,
        ));
    }
    context.reply_opened(&views, &disclosures).await
}
