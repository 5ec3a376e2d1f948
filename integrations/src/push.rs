//! Who gets which push notification. Each is checked again as it is sent, in case it has been dealt with meanwhile.

mod fcm;
mod jwt;
mod message;
mod web;

use std::time::Duration;

use domain::identity::{Branch, Role, User};
use domain::restaurant::{AssignedSectors, TableSession};
use domain::{CallId, FormId, RoundId, SessionId, TenantId, UserId};
use projections::Reader;
use serde::{Deserialize, Serialize};

pub use self::fcm::Fcm;
pub use self::web::{KNOWN_SERVICES, Subscription, WebPush};
use crate::jobs::{Job, Next};
use crate::{Error, Integrations, Result};

/// The longest that the services keep a message.
const MAX_TIME_TO_LIVE: Duration = Duration::from_secs(28 * 86_400);

/// What a notification is about. It is stored in queued jobs, so its shape must not change.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum News {
    Ready { session: SessionId, round: RoundId },
    Call { session: SessionId, call: CallId },
    Due { user: UserId, form: FormId },
}

enum Delivery {
    Accepted,
    /// The subscription or token no longer exists.
    Gone,
}

impl Integrations {
    /// Makes one job for each device, so that each is retried alone.
    pub(crate) async fn announce(&self, tenant: TenantId, news: News) -> Result<Next> {
        let users = match news {
            News::Due { user, .. } => vec![user],
            News::Ready { session, .. } | News::Call { session, .. } => {
                self.waiters_of(tenant, session).await?
            }
        };
        let devices = self.auth.push_devices(tenant, &users).await?;
        let jobs = devices
            .into_iter()
            .map(|(user, device)| Job::Push { news, user, device })
            .collect();
        Ok(Next::ReplaceWith(jobs))
    }

    async fn waiters_of(&self, tenant: TenantId, session: SessionId) -> Result<Vec<UserId>> {
        let session = self.auth.current::<TableSession>(tenant, session).await?;
        let branch = self
            .auth
            .current::<Branch>(tenant, session.branch_id)
            .await?;
        let mut db = self.store.pool().acquire().await?;
        let mut reader = Reader::on(&mut db, tenant);
        let roster = reader.roster(&branch, None).await?;

        let mut waiters = Vec::new();
        for user in reader.staff().await? {
            let is_waiter_here = user
                .grants
                .iter()
                .any(|grant| grant.role == Role::Waiter && grant.branch_id == Some(branch.id));
            if is_waiter_here
                && let Ok(sectors) = AssignedSectors::of(&user, &branch, &roster)
                && sectors.covers(session.sector_id)
            {
                waiters.push(user.id);
            }
        }
        Ok(waiters)
    }

    pub(crate) async fn push(
        &self,
        tenant: TenantId,
        news: &News,
        user: UserId,
        device: &str,
        time_left: Duration,
    ) -> Result<Next> {
        let user = self.auth.current::<User>(tenant, user).await?;
        let Some(target) = self.auth.push_target(tenant, user.id, device).await? else {
            return Ok(Next::Done);
        };
        if !user.is_active {
            return Ok(Next::Done);
        }
        let notification = self
            .notification_for(tenant, news, &user, target.language)
            .await?;
        let Some(notification) = notification else {
            return Ok(Next::Done);
        };

        let ttl = time_left.min(MAX_TIME_TO_LIVE);
        let is_urgent = !matches!(news, News::Due { .. });
        // A browser's token is its subscription as JSON. Any other token is FCM's.
        let delivery = if let Ok(subscription) = serde_json::from_str(&target.token) {
            let Some(web_push) = &self.web_push else {
                return Ok(Next::Done);
            };
            web_push
                .send(&subscription, &notification, ttl, is_urgent)
                .await
        } else {
            let Some(fcm) = &self.fcm else {
                return Ok(Next::Done);
            };
            fcm.send(&target.token, &notification, ttl, is_urgent).await
        };

        match delivery {
            Ok(Delivery::Accepted) => {}
            Ok(Delivery::Gone) => self.auth.forget_push_token(tenant, &target.token).await?,
            Err(error @ Error::Declined { .. }) => {
                tracing::warn!(%error, "a notification was not delivered")
            }
            Err(error) => return Err(error),
        }
        Ok(Next::Done)
    }
}
