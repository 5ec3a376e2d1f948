//! Who may call a route: staff as the machinery knows them, and diners.

use std::sync::Arc;

use api_core::{Guest, Guests};
use auth::Auth;
use axum::http::HeaderMap;
use commands::Actor;
use domain::identity::Permission;
use domain::{CustomerId, TenantId, Viewer};

use super::Result;

const TABLE_TOKEN: (&str, &str) = ("table", "X-Table-Token");
const DEVICE_TOKEN: (&str, &str) = ("device", "X-Device-Token");

#[derive(Debug, Clone, Copy)]
pub enum Access {
    Public,
    /// Held in some branch. The command or query then checks the branch that it is about.
    Can(Permission),
    /// With a table token.
    Diner,
    /// The same, at most 20 times a minute.
    PayingDiner,
    /// With a device token, or the table token of a visit.
    Customer,
}

impl Access {
    pub(super) fn for_machinery(self, auth: &Auth) -> api_core::Access {
        let (description, schemes): (_, &[_]) = match self {
            Self::Public => return api_core::Access::Public,
            Self::Can(permission) => return api_core::Access::Can(permission.into()),
            Self::Diner => ("For a diner.", &[TABLE_TOKEN]),
            Self::PayingDiner => ("For a diner, 20 times a minute.", &[TABLE_TOKEN]),
            Self::Customer => ("For a diner's device.", &[DEVICE_TOKEN, TABLE_TOKEN]),
        };
        let auth = Arc::new(auth.clone());
        api_core::Access::Guests(Guests {
            description,
            schemes,
            admit: Arc::new(move |headers| {
                let auth = auth.clone();
                Box::pin(async move { Ok(self.admit(&auth, headers).await?) })
            }),
        })
    }

    async fn admit(self, auth: &Auth, headers: &HeaderMap) -> Result<Guest> {
        let wants_customer = matches!(self, Self::Customer);
        if wants_customer && let Some((tenant_id, id)) = device(auth, headers) {
            return customer(auth, tenant_id, id).await;
        }

        let token = header(headers, "x-table-token").unwrap_or_default();
        let seat = auth.seat(token).await?;
        if wants_customer {
            return customer(auth, seat.tenant_id, seat.customer_id).await;
        }
        if matches!(self, Self::PayingDiner) {
            auth.count_billing_call(&seat).await?;
        }
        Ok(Guest {
            tenant_id: seat.tenant_id,
            person: seat.customer_id.0,
            actor: Actor::Diner(seat.diner_id).into(),
            viewer: seat.viewer(),
            details: Box::new(seat),
        })
    }
}

async fn customer(auth: &Auth, tenant_id: TenantId, id: CustomerId) -> Result<Guest> {
    let customer = auth.customer(tenant_id, id).await?;
    Ok(Guest {
        tenant_id,
        person: id.0,
        actor: Actor::Guest.into(),
        viewer: Viewer::Guest {
            person: id.0,
            group: None,
        },
        details: Box::new(customer),
    })
}

/// Whose device token a request has, if it has a good one.
pub(super) fn device(auth: &Auth, headers: &HeaderMap) -> Option<(TenantId, CustomerId)> {
    auth.read_device_token(header(headers, "x-device-token")?)
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}
