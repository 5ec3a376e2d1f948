//! A tenant: one organization, whose data no other sees.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Aggregate, Decision, Faults, Refusal, TenantId};

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Tenant {
    pub id: TenantId,
    pub slug: String,
    pub name: String,
    /// The zone of its forms' periods. With none, that of its oldest branch, or else UTC.
    pub timezone: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum TenantEvent {
    TenantCreated {
        tenant_id: TenantId,
        slug: String,
        name: String,
    },
    TenantClockSet {
        timezone: String,
    },
    PaymentAccountChanged {
        is_own: bool,
    },
}

impl Tenant {
    /// The claim by which a slug finds its tenant.
    pub fn slug_claim(slug: &str) -> String {
        format!("tenant:{}", slug.to_ascii_lowercase())
    }

    /// Checks the slug and the name. That the slug is free is for the command to claim.
    pub fn create(tenant_id: TenantId, slug: &str, name: &str) -> Decision<TenantEvent> {
        let mut faults: Faults = Faults::default();
        let slug = faults.slug("slug", slug);
        let name = faults.name("name", name, 200);
        faults.finish()?;
        Ok(vec![TenantEvent::TenantCreated {
            tenant_id,
            slug,
            name,
        }])
    }

    /// Takes an IANA name in any letter case, and records its usual spelling.
    pub fn set_timezone(&self, name: &str) -> Decision<TenantEvent> {
        let zone = chrono_tz::Tz::from_str_insensitive(name.trim());
        let zone = zone.map_err(|_| {
            Refusal::invalid(
                "timezone",
                "must be an IANA name, such as America/Guatemala",
            )
        })?;
        if self.timezone.as_deref() == Some(zone.name()) {
            return Ok(vec![]);
        }
        let timezone = zone.name().into();
        Ok(vec![TenantEvent::TenantClockSet { timezone }])
    }
}

impl Aggregate for Tenant {
    const KIND: &'static str = "tenant";
    type Id = TenantId;
    type Event = TenantEvent;

    fn apply(&mut self, event: &TenantEvent) {
        match event.clone() {
            TenantEvent::TenantCreated {
                tenant_id: id,
                slug,
                name,
            } => {
                *self = Self {
                    id,
                    slug,
                    name,
                    timezone: None,
                }
            }
            TenantEvent::TenantClockSet { timezone } => self.timezone = Some(timezone),
            TenantEvent::PaymentAccountChanged { .. } => {}
        }
    }
}
