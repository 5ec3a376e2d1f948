//! What other nodes have revoked. One poll serves the whole node, however many callers and sockets
//! it has.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use domain_core::Aggregate;
use domain_core::identity::User;
use event_store::{Cursor, StateCache, StreamId, read};
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::{ACCESS_SECONDS, Error, Result};

const POLL: Duration = Duration::from_millis(500);
/// No token is accepted on knowledge older than this.
const MAX_AGE: Duration = Duration::from_secs(5);
/// A revocation may commit some time after the moment that it records, and clocks differ.
const MARGIN: Duration = Duration::from_secs(60);
/// By then, every access token of a revoked session has expired.
const REMEMBER: Duration = MARGIN.saturating_add(Duration::from_secs(ACCESS_SECONDS as u64));

#[derive(Clone)]
pub struct Revocations {
    known: Arc<RwLock<Known>>,
    _poller: Arc<JoinSet<()>>,
}

struct Known {
    sessions: HashMap<Uuid, Instant>,
    as_of: Instant,
}

impl Revocations {
    pub async fn start(states: StateCache) -> Result<Self> {
        let known = Arc::new(RwLock::new(Known {
            sessions: HashMap::new(),
            as_of: Instant::now(),
        }));
        let head = states.store().head().get();
        let cursor = poll(&states, &known, head, REMEMBER).await?;
        let mut poller = JoinSet::new();
        poller.spawn(keep_polling(states, known.clone(), cursor));
        Ok(Self {
            known,
            _poller: Arc::new(poller),
        })
    }

    pub fn has(&self, session: Uuid) -> Result<bool> {
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        if known.as_of.elapsed() > MAX_AGE {
            return Err(Error::Blind);
        }
        Ok(known.sessions.contains_key(&session))
    }

    pub fn add(&self, session: Uuid) {
        self.known
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .sessions
            .insert(session, Instant::now());
    }
}

async fn keep_polling(states: StateCache, known: Arc<RwLock<Known>>, mut cursor: Cursor) {
    loop {
        tokio::time::sleep(POLL).await;
        let as_of = known.read().unwrap_or_else(PoisonError::into_inner).as_of;
        let polling = poll(&states, &known, cursor, as_of.elapsed() + MARGIN);
        // A poll on a connection that has gone silent must not outlast the trouble.
        if let Ok(Ok(head)) = tokio::time::timeout(MAX_AGE, polling).await {
            cursor = head;
        }
    }
}

/// Learns of sessions revoked within `window`, and outdates the users that changed after `after`.
async fn poll(
    states: &StateCache,
    known: &RwLock<Known>,
    after: Cursor,
    window: Duration,
) -> Result<Cursor> {
    let started = Instant::now();
    let mut db = states.store().pool().acquire().await?;
    let head = read::head(&mut *db).await?;
    states.store().head().advance(head);
    // In a new epoch, any user may have been cached and then changed since it began.
    let after = if head.epoch == after.epoch {
        after.position
    } else {
        head.position - 100_000
    };
    let changes: Vec<(Uuid, String, i32)> = sqlx::query_as(
        "select tenant_id, stream, version from event_store.events
         where position > $1 and position <= $2 and split_part(stream, '-', 1) = $3",
    )
    .bind(after)
    .bind(head.position)
    .bind(User::KIND)
    .persistent(false)
    .fetch_all(&mut *db)
    .await?;
    for (tenant_id, name, version) in changes {
        states.outdate(head.epoch, StreamId { tenant_id, name }, version);
    }
    let revoked = sqlx::query_scalar(
        "select id from auth.sessions where revoked_at > now() - make_interval(secs => $1)",
    );
    let revoked: Vec<Uuid> = revoked
        .bind(window.as_secs_f64())
        .fetch_all(&mut *db)
        .await?;

    let mut known = known.write().unwrap_or_else(PoisonError::into_inner);
    known
        .sessions
        .retain(|_, learned| learned.elapsed() < REMEMBER);
    known
        .sessions
        .extend(revoked.into_iter().map(|session| (session, started)));
    known.as_of = started;
    Ok(head)
}
