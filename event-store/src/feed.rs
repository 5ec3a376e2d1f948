//! The log as an ordered feed: from JetStream when it has the next position, and from PostgreSQL
//! when not.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::{Client, jetstream};
use futures_util::TryStreamExt;
use tokio::sync::{Notify, mpsc};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};
use uuid::Uuid;

use crate::{Backoff, Cursor, Error, Event, Position, Store, nats, read};

const BATCH: usize = 1000;
const PULL_BYTES: usize = 8 << 20;
/// How long a committed event may take through a healthy JetStream before it is read from the log.
const GRACE: Duration = Duration::from_millis(250);
/// The same, while JetStream is silent.
const SHORT_GRACE: Duration = Duration::from_millis(20);
/// A consumer that stays silent for this long, while the log grows, is replaced.
const SILENCE: Duration = Duration::from_secs(2);

/// Where a feed found some events.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    JetStream,
    Log,
}

/// A message as JetStream delivered it.
struct Delivery {
    cursor: Cursor,
    /// A message may name an event without carrying it.
    event: Option<Event>,
}

/// One reader's feed of the log. Its JetStream consumer stops when it is dropped.
pub struct Feed {
    store: Store,
    deliveries: mpsc::Receiver<Delivery>,
    pending: VecDeque<Delivery>,
    silent_since: Option<Instant>,
    replace_consumer: Arc<Notify>,
    _consumer: JoinSet<()>,
}

impl Feed {
    /// Starts consuming in the background. NATS need not be up.
    pub fn new(store: Store, client: Client) -> Self {
        let (sender, deliveries) = mpsc::channel(BATCH);
        let replace_consumer = Arc::new(Notify::new());
        let mut consumer = JoinSet::new();
        consumer.spawn(keep_consuming(client, sender, replace_consumer.clone()));
        Self {
            store,
            deliveries,
            pending: VecDeque::new(),
            silent_since: None,
            replace_consumer,
            _consumer: consumer,
        }
    }

    /// Waits for the events that directly follow `after`, and returns at least one.
    pub async fn next(&mut self, after: Cursor) -> Result<(Vec<Event>, Source), Error> {
        let grace = if self.silent_since.is_none() {
            GRACE
        } else {
            SHORT_GRACE
        };
        let head = self.store.head().clone();
        let overdue = async {
            let now = head.past(after).await;
            // A reader that is a whole batch behind has no reason to wait for JetStream.
            if now.position - after.position < BATCH as Position {
                sleep(grace).await;
            }
        };
        tokio::pin!(overdue);
        loop {
            while self.pending.len() < BATCH
                && let Ok(delivery) = self.deliveries.try_recv()
            {
                self.receive(delivery);
            }
            let events = self.take_run(after.epoch, after.position);
            if !events.is_empty() {
                return Ok((events, Source::JetStream));
            }
            if let Some(first) = self.pending.front() {
                // The log fills the hole before this delivery, and gives its event if it has none.
                let through = match first.event {
                    Some(_) => first.cursor.position - 1,
                    None => first.cursor.position,
                };
                return self.read_log(after, through).await;
            }
            tokio::select! {
                biased;
                () = &mut overdue => break,
                Some(delivery) = self.deliveries.recv() => self.receive(delivery),
            }
        }

        let silent_since = self.silent_since.get_or_insert_with(Instant::now);
        if silent_since.elapsed() > SILENCE {
            self.silent_since = None;
            self.replace_consumer.notify_waiters();
        }
        self.read_log(after, Position::MAX).await
    }

    fn receive(&mut self, delivery: Delivery) {
        self.silent_since = None;
        self.pending.push_back(delivery);
    }

    /// Takes the delivered events that follow `position` with no hole, and drops those already
    /// seen.
    fn take_run(&mut self, epoch: Uuid, mut position: Position) -> Vec<Event> {
        let mut run = Vec::new();
        while let Some(Delivery { cursor, event }) = self.pending.front_mut() {
            if cursor.epoch == epoch && cursor.position > position {
                let Some(event) = event.take_if(|event| event.position == position + 1) else {
                    break;
                };
                position = event.position;
                run.push(event);
            }
            self.pending.pop_front();
        }
        run
    }

    async fn read_log(
        &mut self,
        after: Cursor,
        through: Position,
    ) -> Result<(Vec<Event>, Source), Error> {
        let through = through.clamp(after.position + 1, after.position + BATCH as Position);
        let events = read::page(self.store.pool(), after.position, through).await;
        if self.store.head().get().epoch != after.epoch {
            return Err(Error::EpochChanged);
        }
        if events.is_err() {
            self.pending.clear();
        }
        Ok((events?, Source::Log))
    }
}

async fn keep_consuming(client: Client, deliveries: mpsc::Sender<Delivery>, replace: Arc<Notify>) {
    let mut backoff = Backoff::default();
    loop {
        while !nats::is_connected(&client) {
            sleep(Duration::from_millis(50)).await;
        }
        tokio::select! {
            () = replace.notified() => {}
            ended = consume(client.clone(), &deliveries, &mut backoff) => {
                let error = ended.err().map(tracing::field::display);
                tracing::debug!(error, "making a new JetStream consumer");
            }
        }
        backoff.pause().await;
    }
}

/// Each feed has a consumer of its own, which keeps no state: the caller's cursor is the only
/// checkpoint.
async fn consume(
    client: Client,
    deliveries: &mpsc::Sender<Delivery>,
    backoff: &mut Backoff,
) -> Result<(), nats::Error> {
    let config = pull::Config {
        description: Some("a Bitácora feed".into()),
        deliver_policy: DeliverPolicy::New,
        ack_policy: AckPolicy::None,
        inactive_threshold: Duration::from_secs(30),
        memory_storage: true,
        num_replicas: 1,
        ..pull::Config::default()
    };
    let jetstream = jetstream::new(client);
    let creating = jetstream.create_consumer_on_stream(config, nats::STREAM);
    let consumer = timeout(SILENCE, creating).await??;
    let pulls = consumer
        .stream()
        .max_messages_per_batch(BATCH)
        .max_bytes_per_batch(PULL_BYTES);
    let mut messages = pulls
        .heartbeat(Duration::from_secs(5))
        .expires(Duration::from_secs(15))
        .messages()
        .await?;
    backoff.reset();
    while let Some(message) = messages.try_next().await? {
        if let Some(cursor) = message.headers.as_ref().and_then(nats::cursor) {
            let event = serde_json::from_slice(&message.payload).ok();
            deliveries.send(Delivery { cursor, event }).await?;
        }
    }
    Ok(())
}
