//! Who may open which socket. A refusal is a close code, since a browser cannot see an upgrade's status.

use std::sync::Arc;

use auth::Caller;
use axum::extract::{Query, WebSocketUpgrade};
use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, Uri};
use axum::response::Response;
use domain::identity::{Branch, Permission};
use domain::{Aggregate, BranchId};
use event_store::codec::Fold;
use event_store::{Position, StreamId};
use projections::live::Audience;
use serde::Deserialize;

use crate::Shared;
use crate::socket::{self, Close};

/// Clients send nothing but `ping`.
const MAX_INCOMING_BYTES: usize = 4096;
const READ_BUFFER_BYTES: usize = 512;

#[derive(Clone, Copy)]
pub enum Channel {
    OfBranch(fn(BranchId) -> Audience),
    OfTenant(Audience),
}

#[derive(Default, Deserialize)]
struct Params {
    token: Option<String>,
    branch_id: Option<String>,
    since: Option<String>,
    epoch: Option<String>,
}

/// An admitted socket.
pub struct Pass {
    pub caller: Caller,
    pub audience: Audience,
    permission: Permission,
    branch: Option<BranchId>,
    pub since: Option<Position>,
    pub epoch: Option<String>,
}

pub async fn upgrade(
    shared: Arc<Shared>,
    permission: Permission,
    channel: Channel,
    upgrade: WebSocketUpgrade,
    (uri, headers): (Uri, HeaderMap),
) -> Response {
    let mut params: Params = Query::try_from_uri(&uri).map(|Query(params)| params).unwrap_or_default();
    let bearer = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    params.token = params.token.or(bearer.map(|(_, token)| token.trim().into()));
    let (pass, place) = (admit(&shared, permission, channel, params).await, shared.sockets.token());
    let upgrade = upgrade.read_buffer_size(READ_BUFFER_BYTES).write_buffer_size(0);
    upgrade.max_message_size(MAX_INCOMING_BYTES).max_frame_size(MAX_INCOMING_BYTES).on_upgrade(|socket| async move {
        socket::serve(&shared, socket, pass).await;
        drop(place);
    })
}

async fn admit(shared: &Shared, permission: Permission, channel: Channel, params: Params) -> Result<Pass, Close> {
    let caller = shared.auth.authenticate(&params.token.unwrap_or_default()).await?;
    let (audience, branch) = match channel {
        Channel::OfTenant(audience) => (audience, None),
        Channel::OfBranch(audience) => {
            let branch = BranchId(params.branch_id.and_then(|id| id.parse().ok()).ok_or(Close::NO_BRANCH)?);
            let (states, stream) = (&shared.states, StreamId::new(caller.tenant_id, Branch::KIND, branch));
            let fold = Fold { upcasters: Branch::UPCASTERS, apply: Branch::apply };
            let found = states.load(states.store().head().get().epoch, &stream, fold).await;
            if found.map_err(|_| Close::UNAVAILABLE)?.version == 0 {
                return Err(Close::FORBIDDEN);
            }
            (audience(branch), Some(branch))
        }
    };
    let since = params.since.and_then(|since| since.parse().ok()).filter(|since| *since >= 0);
    let pass = Pass { caller, audience, permission, branch, since, epoch: params.epoch };
    pass.check_role(&pass.caller)?;
    if shared.sockets.len() >= shared.limits.sockets { Err(Close::FULL) } else { Ok(pass) }
}

impl Pass {
    pub async fn recheck(&self, shared: &Shared) -> Result<(), Close> {
        self.check_role(&shared.auth.recheck(&self.caller).await?)
    }

    fn check_role(&self, Caller { user, .. }: &Caller) -> Result<(), Close> {
        let may = self.branch.map_or(user.may_somewhere(self.permission), |branch| user.may(self.permission, branch));
        may.then_some(()).ok_or(Close::FORBIDDEN)
    }
}
