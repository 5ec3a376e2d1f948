//! One socket, from its first message to its close code.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, WebSocket};
use event_store::Cursor;
use projections::live::Audience;
use tokio::time::{Instant, MissedTickBehavior, interval_at, timeout};

use crate::Shared;
use crate::admission::Pass;
use crate::audit::Tail;
use crate::hub::{Item, Subscription};
use crate::viewer::Viewer;

const RECHECK: Duration = Duration::from_secs(2);
const MAX_MESSAGES_A_SECOND: u32 = 20;
/// A peer that answers none of this many heartbeats is gone.
const MISSED_HEARTBEATS: u32 = 3;
/// How long a client that has stopped reading has to come back and learn why it was closed.
const CLOSE_LIMIT: Duration = Duration::from_secs(30);
const SHUTDOWN_LIMIT: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy)]
pub struct Close(u16, &'static str);

impl Close {
    const GONE: Self = Self(1000, "");
    const SHUTDOWN: Self = Self(1001, "the server is stopping");
    const SILENT: Self = Self(1001, "no answer to heartbeats");
    const TOO_LARGE: Self = Self(1009, "the message is too large");
    pub const UNAVAILABLE: Self = Self(1013, "the database is unavailable; try again");
    pub const FULL: Self = Self(1013, "this node has too many sockets; try again");
    const TOO_MANY_SOCKETS: Self = Self(1013, "you have too many sockets open; close one");
    pub const ORIGIN: Self = Self(4003, "this origin is not allowed");
    const UNASSIGNED: Self = Self(4003, "you have no sector in this branch today");
    pub const TOKEN: Self = Self(4001, "the token is missing, expired or revoked");
    pub const FORBIDDEN: Self = Self(4003, "your roles do not allow this socket in this branch");
    pub const NO_BRANCH: Self = Self(4003, "branch_id is missing, or not a UUID");
    const TOO_SLOW: Self = Self(4008, "too slow; reconnect with since");
    const TOO_MANY: Self = Self(4029, "too many messages");
}

impl From<auth::Error> for Close {
    fn from(error: auth::Error) -> Self {
        if matches!(
            error,
            auth::Error::InvalidToken | auth::Error::InvalidGuestToken
        ) {
            Self::TOKEN
        } else {
            Self::UNAVAILABLE
        }
    }
}

impl From<projections::Error> for Close {
    fn from(error: projections::Error) -> Self {
        if matches!(
            error,
            projections::Error::Refused(domain::Refusal::NotAssigned)
        ) {
            return Self::UNASSIGNED;
        }
        tracing::warn!(%error, "a socket could not be brought up to date");
        Self::UNAVAILABLE
    }
}

impl From<axum::Error> for Close {
    fn from(error: axum::Error) -> Self {
        if error.to_string().contains("too long") {
            Self::TOO_LARGE
        } else {
            Self::GONE
        }
    }
}

pub async fn serve(shared: &Shared, mut socket: WebSocket, pass: Result<Pass, Close>) {
    let subscribe = |pass: Pass| {
        Ok((
            shared
                .hub
                .subscribe(&pass, shared.limits.sockets_per_user)
                .ok_or(Close::TOO_MANY_SOCKETS)?,
            pass,
        ))
    };
    let (Close(code, reason), metric) = match pass.and_then(subscribe) {
        Ok((subscription, pass)) => (
            stream(shared, &mut socket, &pass, subscription).await,
            "bitacora_sockets_closed_total",
        ),
        Err(refusal) => (refusal, "bitacora_sockets_rejected_total"),
    };
    metrics::counter!(metric, "code" => code.to_string()).increment(1);
    // Closing with unread input would reset the connection, and could lose the code.
    let goodbye = async {
        if socket
            .send(Message::Close(Some(CloseFrame {
                code,
                reason: reason.into(),
            })))
            .await
            .is_ok()
        {
            while let Some(Ok(_)) = socket.recv().await {}
        }
    };
    let hurry = async {
        shared.closing.cancelled().await;
        tokio::time::sleep(SHUTDOWN_LIMIT).await;
    };
    tokio::select! {
        _ = timeout(CLOSE_LIMIT, goodbye) => {}
        () = hurry => {}
    }
}

async fn stream(
    shared: &Shared,
    socket: &mut WebSocket,
    pass: &Pass,
    subscription: Subscription,
) -> Close {
    let overflow = subscription.overflow();
    let open = metrics::gauge!("bitacora_sockets_open");
    open.increment(1);
    // These three must be able to end a send that is stuck.
    let close = tokio::select! {
        Err(close) = converse(shared, socket, pass, subscription) => close,
        Err(close) = keep_checking(shared, pass) => close,
        () = overflow.cancelled() => Close::TOO_SLOW,
        () = shared.closing.cancelled() => Close::SHUTDOWN,
    };
    open.decrement(1);
    close
}

async fn keep_checking(shared: &Shared, pass: &Pass) -> Result<Infallible, Close> {
    loop {
        tokio::time::sleep(RECHECK).await;
        Box::pin(pass.recheck(shared)).await?;
    }
}

async fn converse(
    shared: &Shared,
    socket: &mut WebSocket,
    pass: &Pass,
    mut subscription: Subscription,
) -> Result<Infallible, Close> {
    // Boxed, so that an idle socket does not carry the state of a database read.
    let mut viewer = Box::pin(Viewer::start(shared, pass, socket, subscription.joined_at)).await?;
    let start = Cursor {
        position: viewer.covered,
        ..subscription.joined_at
    };
    let mut tail =
        (pass.audience == Audience::Audit).then(|| Box::new(Tail::after(start, pass.tenant_id)));
    let period = shared.limits.heartbeat;
    let mut heartbeat = interval_at(Instant::now() + period, period);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut shifts = interval_at(Instant::now() + RECHECK, RECHECK);
    shifts.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut unanswered = 0;
    let mut second = Instant::now();
    let mut in_second = 0;
    loop {
        let next = async {
            match &mut tail {
                Some(tail) => Ok(Box::pin(tail.next(shared.states.store())).await?),
                None => subscription.next().await.ok_or(Close::SHUTDOWN),
            }
        };
        tokio::select! {
            item = next => match item? {
                Item::Message(told) => viewer.show(socket, told).await?,
                Item::Resync => Box::pin(viewer.snapshot(socket)).await?,
            },
            _ = shifts.tick(), if viewer.is_waiter() => Box::pin(viewer.follow_shifts(socket)).await?,
            incoming = socket.recv() => {
                if second.elapsed() > Duration::from_secs(1) {
                    (second, in_second) = (Instant::now(), 0);
                }
                (unanswered, in_second) = (0, in_second + 1);
                match incoming.ok_or(Close::GONE)?? {
                    _ if in_second > MAX_MESSAGES_A_SECOND => return Err(Close::TOO_MANY),
                    Message::Text(text) if is("ping", &text) => socket.send(Message::text(r#"{"type":"pong"}"#)).await?,
                    Message::Text(text) if viewer.is_waiter() && is("refresh_sectors", &text) => Box::pin(viewer.snapshot(socket)).await?,
                    _ => {}
                }
            }
            _ = heartbeat.tick() => {
                unanswered += 1;
                if unanswered > MISSED_HEARTBEATS {
                    return Err(Close::SILENT);
                }
                socket.send(Message::Ping(Default::default())).await?;
            }
        }
    }
}

/// A client's word, bare or as `{"type": word}`.
fn is(word: &str, text: &str) -> bool {
    text.trim() == word
        || serde_json::from_str::<serde_json::Value>(text).is_ok_and(|json| json["type"] == word)
}
