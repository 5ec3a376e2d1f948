//! A customer's own data. The route has proved that the caller is that customer.

use std::sync::Arc;

use domain::identity::check_email;
use domain::restaurant::{Consents, Customer, CustomerEvent, CustomerProfile, MenuFilter};
use domain::{Clearance, CustomerId, Faults, Refusal, Viewer};
use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::identity::Erasure;
use crate::{Command, Effect, Identified, Result, Work};

async fn edit_customer(work: &mut Work, id: CustomerId) -> Result<Arc<Customer>> {
    work.concerns(id);
    let customer = work.edit::<Customer>(id, "id").await?;
    if customer.is_erased {
        return Err(Refusal::Erased.into());
    }
    Ok(customer)
}

async fn saved_filter(work: &mut Work, id: CustomerId, customer: &Customer) -> Result<MenuFilter> {
    let viewer = Viewer::Guest {
        person: id.0,
        group: None,
    };
    let clearance = Clearance::of(&viewer, customer);
    let json = match &customer.preferences {
        Some(sealed) => work.opener(&clearance).value(sealed).await?,
        None => None,
    };
    Ok(serde_json::from_str(json.as_deref().unwrap_or("{}"))?)
}

/// The menu's filters, to be found again on the next visit. What is left out stays as it is.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct SavePreferences {
    pub allergens: Option<Vec<domain::AllergenId>>,
    pub strictness: Option<domain::restaurant::Strictness>,
    #[serde(alias = "dietary")]
    pub diets: Option<Vec<domain::restaurant::Diet>>,
    #[serde(alias = "cooking_excluded")]
    pub exclude_cooking: Option<Vec<domain::TermId>>,
    pub require_cooking: Option<Vec<domain::TermId>>,
}

impl Command for SavePreferences {
    type Target = CustomerId;
    type Answer = Identified;

    async fn run(&self, &id: &CustomerId, work: &mut Work) -> Result<Identified> {
        let customer = edit_customer(work, id).await?;
        let old = saved_filter(work, id, &customer).await?;
        let new = MenuFilter {
            allergens: self.allergens.as_ref().unwrap_or(&old.allergens).clone(),
            strictness: self.strictness.unwrap_or(old.strictness),
            diets: self.diets.as_ref().unwrap_or(&old.diets).clone(),
            exclude_cooking: self
                .exclude_cooking
                .as_ref()
                .unwrap_or(&old.exclude_cooking)
                .clone(),
            require_cooking: self
                .require_cooking
                .as_ref()
                .unwrap_or(&old.require_cooking)
                .clone(),
        };

        let mut faults = Faults::default();
        faults.distinct("allergens", new.allergens.iter(), 100);
        faults.distinct("diets", new.diets.iter(), 6);
        faults.distinct("exclude_cooking", new.exclude_cooking.iter(), 100);
        faults.distinct("require_cooking", new.require_cooking.iter(), 100);
        faults.finish()?;

        if new != old {
            let json = serde_json::to_string(&new)?;
            let [preferences] = work.seal_for::<Customer, 1>(id, &[json]).await?;
            work.emit::<Customer>(id, vec![CustomerEvent::PreferencesSaved { preferences }])?;
        }
        Ok(Identified::by(id))
    }
}

/// Registering again corrects the profile.
#[derive(Deserialize, ToSchema)]
pub struct Register {
    pub name: String,
    pub email: Option<String>,
    pub phone: Option<String>,
    #[serde(default)]
    pub consents: ChangeConsents,
}

#[derive(Serialize, ToSchema)]
pub struct Registered {
    pub customer_id: CustomerId,
}

impl Command for Register {
    const EFFECT: Effect = Effect::Creates;
    type Target = CustomerId;
    type Answer = Registered;

    async fn run(&self, &id: &CustomerId, work: &mut Work) -> Result<Registered> {
        edit_customer(work, id).await?;

        let mut faults = Faults::default();
        let name = faults.name("name", &self.name, 100);
        let email = match non_blank(&self.email) {
            Some(email) => check_email(&mut faults, email),
            None => String::new(),
        };
        let phone = match non_blank(&self.phone) {
            Some(phone) => faults.name("phone", phone, 40),
            None => String::new(),
        };
        faults.finish()?;

        let texts = [name, email, phone];
        let [name, email, phone] = work.seal_for::<Customer, 3>(id, &texts).await?;
        let profile = CustomerProfile { name, email, phone };
        work.emit::<Customer>(id, vec![CustomerEvent::CustomerRegistered { profile }])?;
        self.consents.run(&id, work).await?;
        Ok(Registered { customer_id: id })
    }
}

fn non_blank(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.trim().is_empty())
}

/// Gives or withdraws. What is left out stays as it is, and starts as not given.
#[derive(Default, Deserialize, ToSchema)]
pub struct ChangeConsents {
    pub marketing: Option<bool>,
    pub analytics: Option<bool>,
    pub personalization: Option<bool>,
}

impl Command for ChangeConsents {
    type Target = CustomerId;
    type Answer = Consents;

    async fn run(&self, &id: &CustomerId, work: &mut Work) -> Result<Consents> {
        let customer = edit_customer(work, id).await?;
        if customer.profile.is_none() {
            return Err(Refusal::NotRegistered.into());
        }
        let consents = Consents {
            marketing: self.marketing.unwrap_or(customer.consents.marketing),
            analytics: self.analytics.unwrap_or(customer.consents.analytics),
            personalization: self
                .personalization
                .unwrap_or(customer.consents.personalization),
        };
        let events = customer.consent(consents);
        let customer = work.emit::<Customer>(id, events)?;
        Ok(customer.consents)
    }
}

#[derive(Deserialize, ToSchema)]
pub struct ForgetMe {}

impl Command for ForgetMe {
    type Target = CustomerId;
    type Answer = Erasure;

    async fn run(&self, &id: &CustomerId, work: &mut Work) -> Result<Erasure> {
        let customer = work.edit::<Customer>(id, "id").await?;
        if !customer.is_erased {
            work.emit::<Customer>(id, vec![CustomerEvent::CustomerErased {}])?;
        }
        work.erase_subject::<Customer>(id, &[]).await?;
        Ok(Erasure {
            tenant_id: work.tenant_id().0,
            person_id: id.0,
        })
    }
}

pub(super) const CUSTOMER_ERASER: commands_core::Eraser = commands_core::Eraser {
    kind: <Customer as domain::Aggregate>::KIND,
    takes_bare_id: true,
    erase: erase_customer,
};

fn erase_customer(
    work: &mut commands_core::Work,
    id: Uuid,
) -> BoxFuture<'_, commands_core::Result<bool>> {
    Box::pin(async move {
        if work.find::<Customer>(id.into()).await?.is_none() {
            return Ok(false);
        }
        ForgetMe {}.run(&id.into(), Work::of(work)).await?;
        Ok(true)
    })
}
