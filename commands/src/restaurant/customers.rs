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

async fn customer(work: &mut Work, id: CustomerId) -> Result<Arc<Customer>> {
    work.concerns(id);
    Ok(Some(work.edit::<Customer>(id, "id").await?)
        .filter(|it| !it.is_erased)
        .ok_or(Refusal::Erased)?)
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
        let customer = customer(work, id).await?;
        let clearance = Clearance::of(
            &Viewer::Guest {
                person: id.0,
                group: None,
            },
            &*customer,
        );
        let saved = match &customer.preferences {
            Some(sealed) => work.opener(&clearance).value(sealed).await?,
            None => None,
        };
        let old: MenuFilter = serde_json::from_str(saved.as_deref().unwrap_or("{}"))?;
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
            let [preferences] = work
                .seal_for::<Customer, 1>(id, &[serde_json::to_string(&new)?])
                .await?;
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
        customer(work, id).await?;
        let mut faults = Faults::default();
        let given = |text: &Option<String>| text.clone().filter(|it| !it.trim().is_empty());
        let name = faults.name("name", &self.name, 100);
        let email = given(&self.email)
            .map(|email| check_email(&mut faults, &email))
            .unwrap_or_default();
        let phone = given(&self.phone)
            .map(|phone| faults.name("phone", &phone, 40))
            .unwrap_or_default();
        faults.finish()?;
        let [name, email, phone] = work
            .seal_for::<Customer, 3>(id, &[name, email, phone])
            .await?;
        work.emit::<Customer>(
            id,
            vec![CustomerEvent::CustomerRegistered {
                profile: CustomerProfile { name, email, phone },
            }],
        )?;
        self.consents.run(&id, work).await?;
        Ok(Registered { customer_id: id })
    }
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
        let customer = Some(customer(work, id).await?)
            .filter(|it| it.profile.is_some())
            .ok_or(Refusal::NotRegistered)?;
        let consents = Consents {
            marketing: self.marketing.unwrap_or(customer.consents.marketing),
            analytics: self.analytics.unwrap_or(customer.consents.analytics),
            personalization: self
                .personalization
                .unwrap_or(customer.consents.personalization),
        };
        Ok(work
            .emit::<Customer>(id, customer.consent(consents))?
            .consents)
    }
}

#[derive(Deserialize, ToSchema)]
pub struct ForgetMe {}

impl Command for ForgetMe {
    type Target = CustomerId;
    type Answer = Erasure;

    async fn run(&self, &id: &CustomerId, work: &mut Work) -> Result<Erasure> {
        if !work.edit::<Customer>(id, "id").await?.is_erased {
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
