//! The person behind a diner's phone. They are anonymous until they register.
//!
//! One key seals their names at every table, their preferences and their profile, so one erasure forgets them all.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::identity::Permission;
use crate::{
    Aggregate, BranchId, CustomerId, DinerId, Disclosure, MAX_STREAM_EVENTS, Personal, Readers,
    SessionId, Timestamp,
};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Customer {
    /// Also their device's id.
    pub id: CustomerId,
    pub visits: Vec<Visit>,
    /// A `MenuFilter`, as JSON. Allergies are health data.
    pub preferences: Option<Personal>,
    pub profile: Option<CustomerProfile>,
    pub consents: Consents,
    pub is_erased: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Visit {
    pub session_id: SessionId,
    pub branch_id: BranchId,
    pub diner_id: DinerId,
    pub at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CustomerProfile {
    pub name: Personal,
    pub email: Personal,
    pub phone: Personal,
}

/// Nothing is consented to unless it is said.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Consents {
    /// Staff may see their email and phone.
    pub marketing: bool,
    /// Staff may see their visits and spending.
    pub analytics: bool,
    /// Their history may be used for suggestions.
    pub personalization: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum CustomerEvent {
    CustomerVisited {
        customer_id: CustomerId,
        visit: Visit,
    },
    PreferencesSaved {
        preferences: Personal,
    },
    CustomerRegistered {
        profile: CustomerProfile,
    },
    ConsentsChanged {
        consents: Consents,
    },
    CustomerErased {},
}

impl Customer {
    pub fn consent(&self, consents: Consents) -> Vec<CustomerEvent> {
        (consents != self.consents)
            .then_some(CustomerEvent::ConsentsChanged { consents })
            .into_iter()
            .collect()
    }
}

impl Aggregate for Customer {
    const KIND: &'static str = "customer";
    type Id = CustomerId;
    type Event = CustomerEvent;

    /// Withdrawing every consent, and being forgotten, are always possible.
    fn limit(event: &CustomerEvent) -> Option<i32> {
        match event {
            CustomerEvent::CustomerErased {} => None,
            CustomerEvent::ConsentsChanged { consents } if *consents == Consents::default() => None,
            CustomerEvent::CustomerVisited { .. } => Some(MAX_STREAM_EVENTS),
            _ => Some(2_000),
        }
    }

    /// They see all of their own data. Staff see a registered name, and how to reach them only with consent.
    fn disclosures(&self) -> Vec<Disclosure> {
        let mut disclosures = vec![Disclosure::of_subject(self.id, [Readers::Guest(self.id.0)])];
        if let Some(profile) = &self.profile {
            let mut values = vec![&profile.name];
            if self.consents.marketing {
                values.extend([&profile.email, &profile.phone]);
            }
            disclosures.push(Disclosure::of_values(
                values,
                [Readers::with(Permission::SeeCustomers)],
            ));
        }
        disclosures
    }

    fn apply(&mut self, event: &CustomerEvent) {
        match event.clone() {
            CustomerEvent::CustomerVisited { customer_id, visit } => {
                self.id = customer_id;
                self.visits.push(visit);
            }
            CustomerEvent::PreferencesSaved { preferences } => self.preferences = Some(preferences),
            CustomerEvent::CustomerRegistered { profile } => self.profile = Some(profile),
            CustomerEvent::ConsentsChanged { consents } => self.consents = consents,
            CustomerEvent::CustomerErased {} => {
                *self = Self {
                    id: self.id,
                    is_erased: true,
                    ..Self::default()
                }
            }
        }
    }
}
