use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Aggregate, Decision, Faults, TenantId};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Tenant {
    pub id: TenantId,
    pub slug: String,
    pub name: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum TenantEvent {
    TenantCreated { tenant_id: TenantId, slug: String, name: String },
}

impl Tenant {
    /// The claim by which a slug finds its tenant.
    pub fn slug_claim(slug: &str) -> String {
        format!("tenant:{}", slug.to_ascii_lowercase())
    }

    pub fn create(tenant_id: TenantId, slug: &str, name: &str) -> Decision<TenantEvent> {
        let mut faults = Faults::default();
        let (slug, name) = (faults.slug("slug", slug), faults.name("name", name, 200));
        faults.finish()?;
        Ok(vec![TenantEvent::TenantCreated { tenant_id, slug, name }])
    }
}

impl Aggregate for Tenant {
    const KIND: &'static str = "tenant";
    type Id = TenantId;
    type Event = TenantEvent;

    fn apply(&mut self, event: &TenantEvent) {
        let TenantEvent::TenantCreated { tenant_id: id, slug, name } = event.clone();
        *self = Self { id, slug, name };
    }
}
