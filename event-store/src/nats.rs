//! The connection to NATS, and how an event looks there.

use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, ConnectOptions, HeaderMap, ServerAddr};

use crate::{Cursor, Event};

/// The JetStream stream that the relay fills.
pub const STREAM: &str = "BITACORA_EVENTS";
/// Its subjects, each `bitacora.events.<tenant>.<kind>.<type>`.
pub const SUBJECTS: &str = "bitacora.events.>";
const EPOCH: &str = "Bitacora-Epoch";
const POSITION: &str = "Bitacora-Position";
/// Room for headers, which count towards a server's `max_payload`.
pub const HEADER_BYTES: usize = 512;

/// Any failure of the NATS client.
pub type Error = async_nats::Error;

/// Connects to one server of a comma-separated list, with the first one's credentials.
/// It returns at once, and keeps trying in the background: nothing here needs NATS to be up.
pub async fn connect(urls: &str) -> Result<Client, Error> {
    connect_with(ConnectOptions::new(), urls).await
}

/// The same, with options such as certificates.
pub async fn connect_with(options: ConnectOptions, urls: &str) -> Result<Client, Error> {
    let servers = urls
        .split(',')
        .map(|url| url.trim().parse())
        .collect::<Result<Vec<ServerAddr>, _>>()?;
    let decoded = |text: &str| {
        percent_encoding::percent_decode_str(text)
            .decode_utf8_lossy()
            .into_owned()
    };
    let options = match servers
        .first()
        .map(|first| (first.username(), first.password()))
    {
        Some((Some(user), Some(password))) => {
            options.user_and_password(decoded(user), decoded(password))
        }
        Some((Some(token), None)) => options.token(decoded(token)),
        _ => options,
    };
    let pause = |attempts: usize| {
        Duration::from_millis(fastrand::u64(0..=(attempts as u64 * 100).min(2000)))
    };
    let options = options
        .name("bitacora")
        .retry_on_initial_connect()
        .ping_interval(Duration::from_secs(5));
    Ok(options
        .reconnect_delay_callback(pause)
        .connect(servers)
        .await?)
}

/// Whether the client has a server at this moment.
pub fn is_connected(client: &Client) -> bool {
    client.connection_state() == State::Connected
}

pub(crate) fn subject(event: &Event) -> String {
    format!(
        "bitacora.events.{}.{}.{}",
        event.tenant_id,
        event.kind(),
        event.type_name
    )
}

pub(crate) fn headers(cursor: Cursor) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert(EPOCH, cursor.epoch.to_string());
    headers.insert(POSITION, cursor.position.to_string());
    headers
}

/// The place in the log of the event that a message carries.
pub fn cursor(headers: &HeaderMap) -> Option<Cursor> {
    let epoch = headers.get(EPOCH)?.as_str();
    let position = headers.get(POSITION)?.as_str();
    Some(Cursor {
        epoch: epoch.parse().ok()?,
        position: position.parse().ok()?,
    })
}
