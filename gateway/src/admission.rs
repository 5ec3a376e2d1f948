//! Who may open which socket. A refusal is a close code, since a browser cannot see an upgrade's status.

use std::sync::Arc;

use auth::Caller;
use axum::extract::{Query, WebSocketUpgrade};
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::{HeaderMap, Uri};
use axum::response::Response;
use domain::identity::{Branch, Permission, User};
use domain::{Aggregate, BranchId, DinerId, TenantId};
use event_store::codec::Fold;
use event_store::{Position, StreamId};
use projections::live::Audience;
use serde::Deserialize;
use uuid::Uuid;

use crate::Shared;
use crate::socket::{self, Close};

/// Clients send only short words, such as `ping`.
const MAX_INCOMING_BYTES: usize = 4096;
const READ_BUFFER_BYTES: usize = 512;

#[derive(Clone, Copy)]
pub enum Channel {
    Branch(Permission, fn(BranchId) -> Audience),
    Tenant(Permission, Audience),
    Table,
}

#[derive(Default, Deserialize)]
struct Params {
    #[serde(alias = "table_token")]
    token: Option<String>,
    branch_id: Option<String>,
    since: Option<String>,
    epoch: Option<String>,
}

pub enum Holder {
    Staff {
        caller: Caller,
        permission: Permission,
        branch: Option<BranchId>,
    },
    Diner {
        id: DinerId,
        expires_at: i64,
    },
}

/// An admitted socket.
pub struct Pass {
    pub tenant_id: TenantId,
    pub holder: Holder,
    pub audience: Audience,
    pub since: Option<Position>,
    pub epoch: Option<String>,
}

pub async fn upgrade(
    shared: Arc<Shared>,
    channel: Channel,
    upgrade: WebSocketUpgrade,
    (uri, headers): (Uri, HeaderMap),
) -> Response {
    let params: Params = Query::try_from_uri(&uri)
        .map(|Query(params)| params)
        .unwrap_or_default();
    let pass = admit(&shared, channel, params, &headers).await;
    let place = shared.sockets.token();
    let upgrade = upgrade
        .read_buffer_size(READ_BUFFER_BYTES)
        .write_buffer_size(0);
    upgrade
        .max_message_size(MAX_INCOMING_BYTES)
        .max_frame_size(MAX_INCOMING_BYTES)
        .on_upgrade(|socket| async move {
            socket::serve(&shared, socket, pass).await;
            drop(place);
        })
}

async fn admit(
    shared: &Shared,
    channel: Channel,
    params: Params,
    headers: &HeaderMap,
) -> Result<Pass, Close> {
    let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    // Only browsers send an origin.
    if let Some(origin) = headers
        .get(ORIGIN)
        .filter(|origin| !shared.limits.origins.contains(origin))
    {
        let host = origin
            .to_str()
            .ok()
            .and_then(|origin| origin.split_once("://"))
            .map(|(_, host)| host);
        host.filter(|host| header(HOST.as_str()) == Some(host))
            .ok_or(Close::ORIGIN)?;
    }
    let bearer = header(AUTHORIZATION.as_str())
        .and_then(|value| value.split_once(' '))
        .map(|(_, token)| token.trim());
    let token = params
        .token
        .as_deref()
        .or(header("x-table-token"))
        .or(bearer)
        .unwrap_or_default();
    let (tenant_id, holder, audience) = match channel {
        Channel::Table => {
            let seat = shared.auth.seat(token).await?;
            (
                seat.tenant_id,
                Holder::Diner {
                    id: seat.diner_id,
                    expires_at: seat.expires_at,
                },
                Audience::Diners(seat.session.id),
            )
        }
        Channel::Tenant(permission, audience) => {
            let caller = shared.auth.authenticate(token).await?;
            (
                caller.tenant_id,
                Holder::Staff {
                    caller,
                    permission,
                    branch: None,
                },
                audience,
            )
        }
        Channel::Branch(permission, audience) => {
            let caller = shared.auth.authenticate(token).await?;
            let branch = BranchId(
                params
                    .branch_id
                    .and_then(|id| id.parse().ok())
                    .ok_or(Close::NO_BRANCH)?,
            );
            let states = &shared.states;
            let stream = StreamId::new(caller.tenant_id, Branch::KIND, branch);
            let fold = Fold {
                upcasters: Branch::UPCASTERS,
                apply: Branch::apply,
            };
            let found = states
                .load(states.store().head().get().epoch, &stream, fold)
                .await;
            if found.map_err(|_| Close::UNAVAILABLE)?.version == 0 {
                return Err(Close::FORBIDDEN);
            }
            (
                caller.tenant_id,
                Holder::Staff {
                    caller,
                    permission,
                    branch: Some(branch),
                },
                audience(branch),
            )
        }
    };
    let since = params
        .since
        .and_then(|since| since.parse().ok())
        .filter(|since| *since >= 0);
    let pass = Pass {
        tenant_id,
        holder,
        audience,
        since,
        epoch: params.epoch,
    };
    pass.recheck(shared).await?;
    if shared.sockets.len() >= shared.limits.sockets {
        Err(Close::FULL)
    } else {
        Ok(pass)
    }
}

impl Pass {
    pub fn person(&self) -> Uuid {
        match &self.holder {
            Holder::Staff { caller, .. } => caller.user.id.0,
            Holder::Diner { id, .. } => id.0,
        }
    }

    /// The holder as they are now, if they may still listen. A diner has no roles, and hears when their visit ends.
    pub async fn recheck(&self, shared: &Shared) -> Result<Arc<User>, Close> {
        match self.holder {
            Holder::Diner { expires_at, .. } => (chrono::Utc::now().timestamp() < expires_at)
                .then(Arc::default)
                .ok_or(Close::TOKEN),
            Holder::Staff {
                ref caller,
                permission,
                branch,
            } => {
                let user = shared.auth.recheck(caller).await?.user;
                let may = branch.map_or(user.may_somewhere(permission), |branch| {
                    user.may(permission, branch)
                });
                may.then_some(user).ok_or(Close::FORBIDDEN)
            }
        }
    }
}
