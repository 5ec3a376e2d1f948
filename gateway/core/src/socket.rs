//! One socket, from its first message to its close code.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, WebSocket};
use event_store::Cursor;
use serde_json::Value;
use tokio::time::{Instant, Interval, MissedTickBehavior, interval_at, sleep, timeout};

use crate::audit::Tail;
use crate::channel::Admitted;
use crate::close::Close;
use crate::delivery::{Delivery, Resume};
use crate::hub::{Item, Subscription};
use crate::pass::Pass;
use crate::screen::Screen;
use crate::shared::Shared;

const RECHECK: Duration = Duration::from_secs(2);
const MAX_MESSAGES_A_SECOND: u32 = 20;
/// A peer that answers none of this many heartbeats is gone.
const MISSED_HEARTBEATS: u32 = 3;
/// How long a client that has stopped reading has to come back and learn why it was closed.
const CLOSE_LIMIT: Duration = Duration::from_secs(30);
const SHUTDOWN_LIMIT: Duration = Duration::from_secs(1);

pub async fn serve(
    shared: &Shared,
    mut socket: WebSocket,
    admitted: Result<Admitted, Close>,
    resume: Option<Resume>,
) {
    let Admitted { pass, screen } = match admitted {
        Ok(admitted) => admitted,
        Err(refusal) => return refuse(shared, &mut socket, refusal).await,
    };
    let limit = shared.limits.sockets_per_user;
    let Some(subscription) =
        shared
            .hub
            .subscribe(pass.tenant_id, pass.person(), screen.audiences(), limit)
    else {
        return refuse(shared, &mut socket, Close::TOO_MANY_SOCKETS).await;
    };

    let overflow = subscription.overflow();
    let open = metrics::gauge!("bitacora_sockets_open");
    open.increment(1);
    // The last three must be able to end a send that is stuck.
    let close = tokio::select! {
        Err(close) = converse(shared, &mut socket, &pass, screen, subscription, resume) => close,
        Err(close) = keep_checking(shared, &pass) => close,
        () = overflow.cancelled() => Close::TOO_SLOW,
        () = shared.closing.cancelled() => Close::SHUTDOWN,
    };
    open.decrement(1);

    metrics::counter!("bitacora_sockets_closed_total", "code" => close.code.to_string())
        .increment(1);
    send_close(shared, &mut socket, close).await;
}

async fn refuse(shared: &Shared, socket: &mut WebSocket, close: Close) {
    metrics::counter!("bitacora_sockets_rejected_total", "code" => close.code.to_string())
        .increment(1);
    send_close(shared, socket, close).await;
}

async fn send_close(shared: &Shared, socket: &mut WebSocket, close: Close) {
    let frame = CloseFrame {
        code: close.code,
        reason: close.reason.into(),
    };
    // Closing with unread input would reset the connection, and could lose the code.
    let handshake = async {
        if socket.send(Message::Close(Some(frame))).await.is_ok() {
            while let Some(Ok(_)) = socket.recv().await {}
        }
    };
    let shutdown = async {
        shared.closing.cancelled().await;
        sleep(SHUTDOWN_LIMIT).await;
    };
    tokio::select! {
        _ = timeout(CLOSE_LIMIT, handshake) => {}
        () = shutdown => {}
    }
}

async fn keep_checking(shared: &Shared, pass: &Pass) -> Result<Infallible, Close> {
    loop {
        sleep(RECHECK).await;
        Box::pin(pass.check(&shared.auth)).await?;
    }
}

/// Reads are boxed, so that an idle socket does not carry their state.
async fn converse(
    shared: &Shared,
    socket: &mut WebSocket,
    pass: &Pass,
    screen: Box<dyn Screen>,
    mut subscription: Subscription,
    resume: Option<Resume>,
) -> Result<Infallible, Close> {
    let joined = subscription.joined_at;
    let mut delivery = Delivery::new(shared, pass, screen, subscription.vault_turns.clone());
    Box::pin(delivery.start(socket, resume, joined)).await?;

    let mut tail = None;
    if delivery.screen.follows_log() {
        let covered = Cursor {
            position: delivery.covered,
            ..joined
        };
        tail = Some(Box::new(Tail::after(covered, pass.tenant_id)));
    }
    let mut heartbeat = every(shared.limits.heartbeat);
    let mut stale_check = every(RECHECK);
    let mut unanswered = 0;
    let mut rate = IncomingRate::new();

    loop {
        let next = async {
            match &mut tail {
                Some(tail) => Ok(Box::pin(tail.next(shared.store())).await?),
                None => subscription.next().await.ok_or(Close::SHUTDOWN),
            }
        };
        tokio::select! {
            item = next => match item? {
                Item::Message(broadcast) => delivery.send(socket, &broadcast).await?,
                Item::Resync => Box::pin(delivery.send_snapshot(socket)).await?,
            },
            _ = stale_check.tick(), if delivery.screen.is_partial() => {
                Box::pin(delivery.refresh_if_stale(socket)).await?;
            }
            incoming = socket.recv() => {
                let message = incoming.ok_or(Close::GONE)??;
                unanswered = 0;
                rate.count()?;
                if let Message::Text(text) = message {
                    answer(socket, &mut delivery, &text).await?;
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

async fn answer(
    socket: &mut WebSocket,
    delivery: &mut Delivery<'_>,
    text: &str,
) -> Result<(), Close> {
    let refresh_word = delivery.screen.refresh_word();
    if says(text, "ping") {
        socket.send(Message::text(r#"{"type":"pong"}"#)).await?;
    } else if refresh_word.is_some_and(|word| says(text, word)) {
        Box::pin(delivery.send_snapshot(socket)).await?;
    }
    Ok(())
}

/// A client's word may be bare, or `{"type": word}`.
fn says(text: &str, word: &str) -> bool {
    text.trim() == word || text.parse::<Value>().is_ok_and(|json| json["type"] == word)
}

/// Its first tick comes after one period.
fn every(period: Duration) -> Interval {
    let mut interval = interval_at(Instant::now() + period, period);
    interval.set_missed_tick_behavior(MissedTickBehavior::Delay);
    interval
}

/// How many messages the client has sent in the current second.
struct IncomingRate {
    since: Instant,
    messages: u32,
}

impl IncomingRate {
    fn new() -> Self {
        Self {
            since: Instant::now(),
            messages: 0,
        }
    }

    fn count(&mut self) -> Result<(), Close> {
        if self.since.elapsed() > Duration::from_secs(1) {
            *self = Self::new();
        }
        self.messages += 1;
        if self.messages > MAX_MESSAGES_A_SECOND {
            return Err(Close::TOO_MANY_MESSAGES);
        }
        Ok(())
    }
}
