//! Copies the log into JetStream, in order.
//!
//! The stream's last message is the relay's checkpoint, so a wiped or rolled-back stream is filled
//! again by itself. Each message names the sequence number that it must follow, so JetStream
//! refuses one that is repeated or out of order, however late it comes.

use std::time::Duration;

use async_nats::Client;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{Config, LastRawMessageErrorKind};
use async_nats::jetstream::{self, Context};
use tokio::time::{Instant, sleep, timeout};
use uuid::Uuid;

use crate::nats::{self, Error};
use crate::{Backoff, Cursor, Event, Position, Store, head, read};

const RETENTION: Duration = Duration::from_secs(7 * 24 * 3600);
const BATCH: Position = 500;
const LEASE: Duration = Duration::from_secs(3);
const RENEW_LEASE: Duration = Duration::from_secs(1);

struct Relay {
    store: Store,
    jetstream: Context,
    replicas: usize,
    id: Uuid,
}

/// The last event in the stream, and its sequence number there.
struct Tail {
    cursor: Cursor,
    sequence: u64,
}

/// Runs until dropped. Among many copies, one works and the others stand by.
/// `replicas` is for a stream that it has to create.
pub async fn run(store: Store, client: Client, replicas: usize) {
    let relay = Relay {
        store,
        jetstream: jetstream::new(client.clone()),
        replicas,
        id: Uuid::new_v4(),
    };
    let mut backoff = Backoff::default();
    loop {
        if !nats::is_connected(&client) {
            sleep(Duration::from_millis(50)).await;
        } else if let Err(error) = relay.turn().await {
            tracing::warn!(%error, "the relay will try again");
            backoff.pause().await;
        } else {
            backoff.reset();
        }
    }
}

impl Relay {
    /// Relays for one period of the lease.
    async fn turn(&self) -> Result<(), Error> {
        let end = Instant::now() + RENEW_LEASE;
        if !self.take_lease().await? {
            sleep(RENEW_LEASE).await;
            return Ok(());
        }
        let mut tail = self.find_tail().await?;
        while let Some(left) = end.checked_duration_since(Instant::now())
            && let Ok(head) = timeout(left, self.store.head().past(tail.cursor)).await
            && head.epoch == tail.cursor.epoch
        {
            // nats-server 2.9 does not check an expected sequence of 0, so the first message goes
            // alone.
            let batch = if tail.sequence == 0 { 1 } else { BATCH };
            let after = tail.cursor.position;
            let events = read::page(self.store.pool(), after, after + batch).await?;
            self.publish(&events, &mut tail).await?;
        }
        Ok(())
    }

    /// Only spares the work of relays that would refuse each other's messages. Order does not rest
    /// on it.
    async fn take_lease(&self) -> sqlx::Result<bool> {
        let query = sqlx::query(
            "insert into event_store.leases as lease values ('relay', $1, now() + $2)
             on conflict (name) do update set holder = excluded.holder, expires_at = excluded.expires_at
             where lease.holder = excluded.holder or lease.expires_at < now()",
        );
        let taken = query
            .bind(self.id)
            .bind(LEASE)
            .execute(self.store.pool())
            .await?;
        Ok(taken.rows_affected() == 1)
    }

    /// Where to go on from. A stream that holds another epoch is emptied first.
    async fn find_tail(&self) -> Result<Tail, Error> {
        let subjects = vec![nats::SUBJECTS.into()];
        let config = Config {
            name: nats::STREAM.into(),
            subjects,
            max_age: RETENTION,
            num_replicas: self.replicas,
            ..Config::default()
        };
        // An existing stream keeps its settings: replicas and retention are its operator's to
        // choose.
        let stream = self.jetstream.get_or_create_stream(config).await?;
        let info = stream.cached_info();
        let last = match stream.get_last_raw_message_by_subject(nats::SUBJECTS).await {
            Ok(message) => nats::cursor(&message.headers).map(|cursor| Tail {
                cursor,
                sequence: message.sequence,
            }),
            Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => None,
            Err(error) => return Err(error.into()),
        };
        let seen = last
            .as_ref()
            .map_or(self.store.head().get(), |last| last.cursor);
        let head = head::read_after(self.store.pool(), seen).await?;
        self.store.head().advance(head);
        if let Some(last) = last.filter(|last| last.cursor.epoch == head.epoch) {
            return Ok(Tail {
                sequence: last.sequence.max(info.state.last_sequence),
                ..last
            });
        }

        if info.state.messages > 0 {
            stream.purge().await?;
        }
        // Start with the oldest event that the stream would still hold.
        let max_age = info.config.max_age;
        let kept_for = if max_age.is_zero() {
            None
        } else {
            Some(max_age.as_secs_f64())
        };
        let position =
            sqlx::query_scalar("select event_store.position_at(now() - make_interval(secs => $1))");
        let position = position.bind(kept_for).fetch_one(self.store.pool()).await?;
        Ok(Tail {
            cursor: Cursor {
                epoch: head.epoch,
                position,
            },
            sequence: info.state.last_sequence,
        })
    }

    async fn publish(&self, events: &[Event], tail: &mut Tail) -> Result<(), Error> {
        let room = self
            .jetstream
            .client()
            .max_payload()
            .saturating_sub(nats::HEADER_BYTES);
        let mut acknowledgements = Vec::with_capacity(events.len());
        for event in events {
            let mut payload = serde_json::to_vec(event)?;
            if payload.len() > room {
                // Where a server allows less than the default size, the headers still say which
                // event to read.
                payload = Vec::new();
            }
            tail.cursor.position = event.position;
            let message = PublishMessage::build()
                .headers(nats::headers(tail.cursor))
                .payload(payload.into())
                .expected_last_sequence(tail.sequence);
            let subject = nats::subject(event);
            let acknowledgement = self.jetstream.send_publish(subject, message).await?;
            acknowledgements.push(acknowledgement);
            tail.sequence += 1;
        }
        for acknowledgement in acknowledgements {
            acknowledgement.await?;
        }
        metrics::counter!("bitacora_relay_events_total").increment(events.len() as u64);
        Ok(())
    }
}
