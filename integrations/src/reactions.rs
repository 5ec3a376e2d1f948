//! Turns events into jobs, in one transaction with a checkpoint of its own. So each event is reacted to once.

use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};
use domain::Aggregate;
use domain::field::{Reminder, ReminderEvent};
use domain::restaurant::{SessionEvent, TableSession};
use event_store::{Event, Position, codec, select_events};

use crate::jobs::{Job, TICK};
use crate::push::News;
use crate::{Integrations, Result};

const BATCH: Position = 10_000;
const TYPES: [&str; 5] = [
    "CheckoutStarted",
    "OnlineRefundRequested",
    "RoundReadied",
    "WaiterCalled",
    "ReminderRecorded",
];
/// The kinds of stream that the assistant's passages are made from.
const INDEXED: [&str; 7] = [
    "product",
    "category",
    "subcategory",
    "recipe",
    "ingredient",
    "term",
    "document",
];
const WAITER_NEWS_LASTS: TimeDelta = TimeDelta::minutes(5);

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
            tokio::time::sleep(TICK).await;
        }
    }

    async fn react_to_batch(&self) -> Result<Position> {
        let mut db = self.store.pool().acquire().await?;
        let mut transaction = event_store::begin(&mut db).await?;
        let checkpoint =
            sqlx::query_scalar("select position from integrations.checkpoint for update");
        let after: Position = checkpoint.fetch_one(&mut *transaction).await?;
        let through = event_store::read::end(&mut *transaction)
            .await?
            .min(after + BATCH);
        let events = sqlx::query_as(select_events!(
            "where position > $1 and position <= $2 and (type = any($3) or split_part(stream, '-', 1) = any($4))"
        ));
        // A plan kept from when the log was small would scan all of it.
        let events = events
            .bind(after)
            .bind(through)
            .bind(TYPES)
            .bind(INDEXED)
            .persistent(false);
        let events: Vec<Event> = events.fetch_all(&mut *transaction).await?;
        let mut indexed = std::collections::HashSet::new();
        for event in events
            .iter()
            .filter(|it| !INDEXED.contains(&it.kind()) || indexed.insert(it.tenant_id))
        {
            match self.job_for(event) {
                Ok(Some((job, stale_at))) => {
                    job.queue(&mut *transaction, event.tenant_id.into(), stale_at)
                        .await?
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

    /// With the time after which it is no longer worth doing.
    fn job_for(&self, event: &Event) -> Result<Option<(Job, DateTime<Utc>)>, codec::Error> {
        let at = event.recorded_at;
        let pushes = self.web_push.is_some() || self.fcm.is_some();
        let tell = |news, until| pushes.then_some((Job::Announce(news), until));
        let a_year_on = at + TimeDelta::days(365);
        Ok(
            match (event.kind(), event.stream_id().uuid().map(Into::into)) {
                (Reminder::KIND, _) => {
                    let ReminderEvent::ReminderRecorded(it) =
                        codec::decode(event, Reminder::UPCASTERS)?;
                    tell(
                        News::Due {
                            user: it.user_id,
                            form: it.form_id,
                        },
                        it.due_at.utc(),
                    )
                }
                (TableSession::KIND, Some(session)) => {
                    match codec::decode(event, TableSession::UPCASTERS)? {
                        SessionEvent::CheckoutStarted { checkout } => Some((
                            Job::Poll {
                                session,
                                checkout: checkout.id,
                            },
                            a_year_on,
                        )),
                        SessionEvent::OnlineRefundRequested { request } => Some((
                            Job::Refund {
                                session,
                                refund: request.id,
                            },
                            a_year_on,
                        )),
                        SessionEvent::RoundReadied {
                            round_id: round, ..
                        } => tell(News::Ready { session, round }, at + WAITER_NEWS_LASTS),
                        SessionEvent::WaiterCalled { call } => tell(
                            News::Call {
                                session,
                                call: call.id,
                            },
                            at + WAITER_NEWS_LASTS,
                        ),
                        _ => None,
                    }
                }
                (kind, _) => INDEXED
                    .contains(&kind)
                    .then_some((Job::Index {}, a_year_on)),
            },
        )
    }
}
