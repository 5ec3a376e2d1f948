//! Turns events into jobs. The jobs and the checkpoint are saved in one transaction, so each event is handled once.

use std::collections::HashSet;
use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};
use domain::field::{Reminder, ReminderEvent};
use domain::restaurant::{SessionEvent, TableSession};
use domain::{Aggregate, SessionId};
use event_store::{Event, Position, codec, select_events};

use crate::jobs::{Job, POLL_INTERVAL};
use crate::push::News;
use crate::{Integrations, Result};

const BATCH: Position = 10_000;
/// The events that start a payment job or a notification.
const EVENT_TYPES: [&str; 5] = [
    "CheckoutStarted",
    "OnlineRefundRequested",
    "RoundReadied",
    "WaiterCalled",
    "ReminderRecorded",
];
/// The kinds of stream that the assistant's passages are made from.
const INDEXED_KINDS: [&str; 7] = [
    "product",
    "category",
    "subcategory",
    "recipe",
    "ingredient",
    "term",
    "document",
];
const WAITER_NEWS_LIFETIME: TimeDelta = TimeDelta::minutes(5);
const JOB_LIFETIME: TimeDelta = TimeDelta::days(365);

/// A job, and the time after which it is no longer worth doing.
type Reaction = (Job, DateTime<Utc>);

impl Integrations {
    pub async fn react(self: Arc<Self>) {
        let mut reached = None;
        loop {
            let head = self.store.head().get();
            if reached != Some(head) {
                match self.react_to_batch().await {
                    Ok(position) if position >= head.position => reached = Some(head),
                    Ok(_) => continue,
                    Err(error) => {
                        tracing::warn!(%error, "events could not be turned into jobs; trying again")
                    }
                }
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    /// Returns the new checkpoint.
    async fn react_to_batch(&self) -> Result<Position> {
        let mut db = self.store.pool().acquire().await?;
        let mut transaction = event_store::begin(&mut db).await?;
        let after: Position =
            sqlx::query_scalar("select position from integrations.checkpoint for update")
                .fetch_one(&mut *transaction)
                .await?;
        let log_end = event_store::read::end(&mut *transaction).await?;
        let through = log_end.min(after + BATCH);

        let events: Vec<Event> = sqlx::query_as(select_events!(
            "where position > $1 and position <= $2
             and (type = any($3) or split_part(stream, '-', 1) = any($4))"
        ))
        .bind(after)
        .bind(through)
        .bind(EVENT_TYPES)
        .bind(INDEXED_KINDS)
        // A plan cached when the log was small would scan all of it.
        .persistent(false)
        .fetch_all(&mut *transaction)
        .await?;

        let mut reindexed_tenants = HashSet::new();
        for event in &events {
            // One indexing job covers all of a tenant's changes.
            if INDEXED_KINDS.contains(&event.kind()) && !reindexed_tenants.insert(event.tenant_id) {
                continue;
            }
            match self.reaction_to(event) {
                Ok(Some((job, stale_at))) => {
                    let tenant = event.tenant_id.into();
                    job.enqueue(&mut *transaction, tenant, stale_at).await?;
                }
                // The projector parks a malformed event, and tells the operators.
                Ok(None) | Err(codec::Error::Malformed { .. }) => {}
                Err(error) => return Err(event_store::Error::from(error).into()),
            }
        }

        sqlx::query("update integrations.checkpoint set position = $1")
            .bind(through)
            .execute(&mut *transaction)
            .await?;
        transaction.commit().await?;
        Ok(through)
    }

    fn reaction_to(&self, event: &Event) -> Result<Option<Reaction>, codec::Error> {
        let kind = event.kind();
        if kind == Reminder::KIND {
            let ReminderEvent::ReminderRecorded(reminder) =
                codec::decode(event, Reminder::UPCASTERS)?;
            let news = News::Due {
                user: reminder.user_id,
                form: reminder.form_id,
            };
            return Ok(self.announcement(news, reminder.due_at.utc()));
        }
        if kind == TableSession::KIND
            && let Some(session) = event.stream_id().uuid()
        {
            let decoded = codec::decode(event, TableSession::UPCASTERS)?;
            return Ok(self.reaction_in_session(session.into(), decoded, event.recorded_at));
        }
        if INDEXED_KINDS.contains(&kind) {
            return Ok(Some((Job::Index {}, event.recorded_at + JOB_LIFETIME)));
        }
        Ok(None)
    }

    fn reaction_in_session(
        &self,
        session: SessionId,
        event: SessionEvent,
        recorded_at: DateTime<Utc>,
    ) -> Option<Reaction> {
        match event {
            SessionEvent::CheckoutStarted { checkout } => {
                let job = Job::Poll {
                    session,
                    checkout: checkout.id,
                };
                Some((job, recorded_at + JOB_LIFETIME))
            }
            SessionEvent::OnlineRefundRequested { request } => {
                let job = Job::Refund {
                    session,
                    refund: request.id,
                };
                Some((job, recorded_at + JOB_LIFETIME))
            }
            SessionEvent::RoundReadied { round_id, .. } => {
                let news = News::Ready {
                    session,
                    round: round_id,
                };
                self.announcement(news, recorded_at + WAITER_NEWS_LIFETIME)
            }
            SessionEvent::WaiterCalled { call } => {
                let news = News::Call {
                    session,
                    call: call.id,
                };
                self.announcement(news, recorded_at + WAITER_NEWS_LIFETIME)
            }
            _ => None,
        }
    }

    /// `None` if no push service is configured.
    fn announcement(&self, news: News, stale_at: DateTime<Utc>) -> Option<Reaction> {
        if self.web_push.is_none() && self.fcm.is_none() {
            return None;
        }
        Some((Job::Announce(news), stale_at))
    }
}
