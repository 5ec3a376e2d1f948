//! The checks that every channel shares: the origin, the pass and the node's limit.

use std::sync::Arc;

use axum::extract::{Query, WebSocketUpgrade};
use axum::http::header::{AUTHORIZATION, AsHeaderName, HOST, ORIGIN};
use axum::http::{HeaderMap, HeaderValue, Uri};
use axum::response::Response;
use serde::Deserialize;

use crate::channel::{Admitted, Applicant, Channel};
use crate::close::Close;
use crate::delivery::Resume;
use crate::shared::Shared;
use crate::socket;

/// Clients send only short words, such as `ping`.
const MAX_INCOMING_BYTES: usize = 4096;
const READ_BUFFER_BYTES: usize = 512;

#[derive(Default, Deserialize)]
struct Params {
    #[serde(alias = "table_token")]
    token: Option<String>,
    branch_id: Option<String>,
    since: Option<String>,
    epoch: Option<String>,
}

impl Params {
    fn resume(&self) -> Option<Resume> {
        let since = self.since.as_ref()?.parse().ok()?;
        if since < 0 {
            return None;
        }
        Some(Resume {
            since,
            epoch: self.epoch.clone(),
        })
    }
}

/// Upgrades even a caller who is refused, to send them the close code.
pub async fn upgrade(
    shared: Arc<Shared>,
    channel: Channel,
    upgrade: WebSocketUpgrade,
    uri: Uri,
    headers: HeaderMap,
) -> Response {
    let Query(params) = Query::<Params>::try_from_uri(&uri).unwrap_or_default();
    let resume = params.resume();
    let applicant = Applicant {
        token: token(&params, &headers).to_owned(),
        uri,
        branch_id: params.branch_id,
        auth: shared.auth.clone(),
    };
    let admitted = admit(&shared, &channel, applicant, &headers).await;

    let place = shared.sockets.token();
    upgrade
        .read_buffer_size(READ_BUFFER_BYTES)
        .write_buffer_size(0)
        .max_message_size(MAX_INCOMING_BYTES)
        .max_frame_size(MAX_INCOMING_BYTES)
        .on_upgrade(|socket| async move {
            socket::serve(&shared, socket, admitted, resume).await;
            drop(place);
        })
}

async fn admit(
    shared: &Shared,
    channel: &Channel,
    applicant: Applicant,
    headers: &HeaderMap,
) -> Result<Admitted, Close> {
    if !is_origin_allowed(headers, &shared.limits.origins) {
        return Err(Close::ORIGIN);
    }
    let admitted = channel.admit(applicant).await?;
    admitted.pass.check(&shared.auth).await?;
    if shared.sockets.len() >= shared.limits.sockets {
        return Err(Close::FULL);
    }
    Ok(admitted)
}

fn is_origin_allowed(headers: &HeaderMap, allowed: &[HeaderValue]) -> bool {
    // Only browsers send an origin.
    let Some(origin) = headers.get(ORIGIN) else {
        return true;
    };
    if allowed.contains(origin) {
        return true;
    }
    let scheme_and_host = header(headers, ORIGIN).and_then(|origin| origin.split_once("://"));
    scheme_and_host.is_some_and(|(_, host)| header(headers, HOST) == Some(host))
}

fn token<'a>(params: &'a Params, headers: &'a HeaderMap) -> &'a str {
    let bearer = header(headers, AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .map(|(_, token)| token.trim());
    params
        .token
        .as_deref()
        .or(header(headers, "x-table-token"))
        .or(bearer)
        .unwrap_or_default()
}

fn header(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
