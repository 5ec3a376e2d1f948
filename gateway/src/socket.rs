//! One socket, from its first message to its close code.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, WebSocket};
use event_store::{Cursor, Position};
use projections::live::{self, Audience};
use tokio::time::{Instant, MissedTickBehavior, interval_at, timeout};

use crate::Shared;
use crate::admission::Pass;
use crate::audit::Tail;
use crate::hub::{Item, Subscription};

const RECHECK: Duration = Duration::from_secs(2);
/// How long a snapshot waits for what has just been written. What comes later follows as messages.
const CATCH_UP: Duration = Duration::from_millis(250);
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
    const TOKEN: Self = Self(4001, "the token is missing, expired or revoked");
    pub const FORBIDDEN: Self = Self(4003, "your roles do not allow this socket in this branch");
    pub const NO_BRANCH: Self = Self(4003, "branch_id is missing, or not a UUID");
    const TOO_SLOW: Self = Self(4008, "too slow; reconnect with since");
    const TOO_MANY: Self = Self(4029, "too many messages");
}

impl From<auth::Error> for Close {
    fn from(error: auth::Error) -> Self {
        if matches!(error, auth::Error::InvalidToken) { Self::TOKEN } else { Self::UNAVAILABLE }
    }
}

impl From<projections::Error> for Close {
    fn from(error: projections::Error) -> Self {
        tracing::warn!(%error, "a socket could not be brought up to date");
        Self::UNAVAILABLE
    }
}

impl From<axum::Error> for Close {
    fn from(error: axum::Error) -> Self {
        if error.to_string().contains("too long") { Self::TOO_LARGE } else { Self::GONE }
    }
}

pub async fn serve(shared: &Shared, mut socket: WebSocket, pass: Result<Pass, Close>) {
    let (Close(code, reason), metric) = match pass {
        Ok(pass) => (stream(shared, &mut socket, &pass).await, "bitacora_sockets_closed_total"),
        Err(refusal) => (refusal, "bitacora_sockets_rejected_total"),
    };
    metrics::counter!(metric, "code" => code.to_string()).increment(1);
    // Closing with unread input would reset the connection, and could lose the code.
    let goodbye = async {
        if socket.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await.is_ok() {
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

async fn stream(shared: &Shared, socket: &mut WebSocket, pass: &Pass) -> Close {
    let subscription = shared.hub.subscribe((pass.caller.tenant_id, pass.audience));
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
    let mut covered = match Box::pin(resume(shared, socket, pass, subscription.joined_at)).await? {
        Some(covered) => covered,
        None => Box::pin(snapshot(shared, socket, pass)).await?,
    };
    let start = Cursor { position: covered, ..subscription.joined_at };
    let mut tail = (pass.audience == Audience::Audit).then(|| Box::new(Tail::after(start, pass.caller.tenant_id)));
    let period = shared.limits.heartbeat;
    let mut heartbeat = interval_at(Instant::now() + period, period);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut unanswered, mut second, mut in_second) = (0, Instant::now(), 0);
    loop {
        let next = async {
            match &mut tail {
                Some(tail) => Ok(Box::pin(tail.next(shared.states.store())).await?),
                None => subscription.next().await.ok_or(Close::SHUTDOWN),
            }
        };
        tokio::select! {
            item = next => match item? {
                Item::Message(position, text) if position > covered => socket.send(Message::Text(text)).await?,
                Item::Message(..) => {}
                Item::Resync => covered = Box::pin(snapshot(shared, socket, pass)).await?,
            },
            incoming = socket.recv() => {
                if second.elapsed() > Duration::from_secs(1) {
                    (second, in_second) = (Instant::now(), 0);
                }
                (unanswered, in_second) = (0, in_second + 1);
                match incoming.ok_or(Close::GONE)?? {
                    _ if in_second > MAX_MESSAGES_A_SECOND => return Err(Close::TOO_MANY),
                    Message::Text(text) if is_ping(&text) => socket.send(Message::text(r#"{"type":"pong"}"#)).await?,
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

fn is_ping(text: &str) -> bool {
    text.trim() == "ping" || serde_json::from_str::<serde_json::Value>(text).is_ok_and(|json| json["type"] == "ping")
}

/// Resends what the client asked for, if that can be done. Returns the position that is then covered.
async fn resume(
    shared: &Shared,
    socket: &mut WebSocket,
    pass: &Pass,
    joined: Cursor,
) -> Result<Option<Position>, Close> {
    let is_this_epoch = pass.epoch.as_ref().is_none_or(|epoch| epoch.parse() == Ok(joined.epoch));
    let Some(after) = pass.since.filter(|_| is_this_epoch).map(|since| since - 1) else { return Ok(None) };
    let messages = {
        let (_turn, pool) = (shared.reads.acquire().await, shared.states.store().pool());
        // Another node may have told the client of positions that this one has yet to reach.
        if after > joined.position || pass.audience == Audience::Audit {
            let head = event_store::read::head(pool).await.map_err(projections::Error::from)?;
            return Ok((after <= head.position).then_some(after));
        }
        live::replay(pool, Some(pass.caller.tenant_id), after, joined.position).await?
    };
    let Some(messages) = messages else { return Ok(None) };
    for message in messages.into_iter().filter(|message| message.audiences.contains(&pass.audience)) {
        socket.send(Message::text(message.json.get())).await?;
    }
    Ok(Some(joined.position))
}

async fn snapshot(shared: &Shared, socket: &mut WebSocket, pass: &Pass) -> Result<Position, Close> {
    shared.progress.reaches(shared.states.store().head().get(), CATCH_UP).await;
    let (cursor, text) = {
        let _turn = shared.reads.acquire().await;
        live::snapshot(shared.states.store().pool(), pass.caller.tenant_id, pass.audience).await?
    };
    socket.send(Message::text(text)).await?;
    Ok(cursor.position)
}
