//! Who is told what. News is checked again as it is sent, so nobody hears of what has been dealt with.

mod fcm;
mod web;

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use domain::identity::{Branch, Role, User};
use domain::restaurant::{Beat, CallStatus, Language, RoundStatus, TableSession};
use domain::{CallId, FormId, RoundId, SessionId, TenantId, UserId};
use projections::Reader;
use projections::field::DutyStatus;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use self::fcm::Fcm;
pub use self::web::{KNOWN_SERVICES, Subscription, WebPush};
use crate::jobs::{Job, Next};
use crate::{Error, Integrations, Result};

/// The longest that the services keep a message.
const MAX_LIFE: Duration = Duration::from_secs(28 * 86_400);
/// This keeps any payload far below the 3,993 bytes that Web Push guarantees.
const MAX_TITLE_CHARS: usize = 200;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum News {
    Ready { session: SessionId, round: RoundId },
    Call { session: SessionId, call: CallId },
    Due { user: UserId, form: FormId },
}

#[derive(Serialize)]
struct Notification {
    title: String,
    body: &'static str,
    /// The path that a tap opens.
    url: String,
    /// A second notification with this tag replaces the first.
    tag: String,
}

enum Delivery {
    Accepted,
    /// The subscription or token no longer exists.
    Gone,
}

impl Integrations {
    pub(crate) async fn announce(&self, tenant: TenantId, news: News) -> Result<Next> {
        let users = match news {
            News::Due { user, .. } => vec![user],
            News::Ready { session, .. } | News::Call { session, .. } => {
                self.waiters_of(tenant, session).await?
            }
        };
        let devices = self.auth.push_devices(tenant, &users).await?;
        Ok(Next::Then(
            devices
                .into_iter()
                .map(|(user, device)| Job::Push { news, user, device })
                .collect(),
        ))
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
        let serves = |user: &User| {
            user.grants
                .iter()
                .any(|it| it.role == Role::Waiter && it.branch_id == Some(branch.id))
                && Beat::of(user, &branch, &roster).is_ok_and(|beat| beat.covers(session.sector_id))
        };
        Ok(reader
            .staff()
            .await?
            .into_iter()
            .filter(serves)
            .map(|user| user.id)
            .collect())
    }

    pub(crate) async fn push(
        &self,
        tenant: TenantId,
        news: &News,
        user: UserId,
        device: &str,
        life: Duration,
    ) -> Result<Next> {
        let user = self.auth.current::<User>(tenant, user).await?;
        let target = self
            .auth
            .push_target(tenant, user.id, device)
            .await?
            .filter(|_| user.is_active);
        let Some(target) = target else {
            return Ok(Next::Done);
        };
        let Some(notification) = self.word(tenant, news, &user, target.language).await? else {
            return Ok(Next::Done);
        };
        let life = life.min(MAX_LIFE);
        let is_urgent = !matches!(news, News::Due { .. });
        let delivery = match (
            serde_json::from_str(&target.token),
            &self.web_push,
            &self.fcm,
        ) {
            (Ok(subscription), Some(web), _) => {
                web.send(&subscription, &notification, life, is_urgent)
                    .await
            }
            (Err(_), _, Some(fcm)) => {
                fcm.send(&target.token, &notification, life, is_urgent)
                    .await
            }
            _ => return Ok(Next::Done),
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

    /// `None` if it is no longer news.
    async fn word(
        &self,
        tenant: TenantId,
        news: &News,
        user: &User,
        language: Language,
    ) -> Result<Option<Notification>> {
        let say = |texts: [&'static str; 3]| texts[language as usize];
        let note = |title: &str, body, url, tag: uuid::Uuid| Notification {
            title: title.chars().take(MAX_TITLE_CHARS).collect(),
            body,
            url,
            tag: tag.simple().to_string(),
        };
        let at_table = |it: &TableSession, body, tag| {
            let title = format!("{} {}", say(["Mesa", "Table", "Mesa"]), it.table_code);
            note(
                &title,
                say(body),
                format!("/waiter/?branch={}&session={}", it.branch_id, it.id),
                tag,
            )
        };
        Ok(match *news {
            News::Ready { session, round } => {
                let session = self.auth.current::<TableSession>(tenant, session).await?;
                let body = [
                    "Un pedido está listo.",
                    "An order is ready.",
                    "Um pedido está pronto.",
                ];
                (session.round(round)?.status == RoundStatus::Ready)
                    .then(|| at_table(&session, body, round.0))
            }
            News::Call { session, call } => {
                let session = self.auth.current::<TableSession>(tenant, session).await?;
                let body = [
                    "Te están llamando.",
                    "They are calling you.",
                    "Estão chamando você.",
                ];
                (session.call(call)?.status == CallStatus::Open)
                    .then(|| at_table(&session, body, call.0))
            }
            News::Due { form, .. } => {
                let mut db = self.store.pool().acquire().await?;
                let duties = Reader::on(&mut db, tenant)
                    .duties(std::slice::from_ref(user), chrono::Utc::now().into())
                    .await?;
                let duty = duties
                    .into_iter()
                    .find(|it| it.period.form_id == form && it.status != DutyStatus::Done);
                let body = say([
                    "Falta llenar este formulario.",
                    "This form is due.",
                    "Falta preencher este formulário.",
                ]);
                duty.map(|it| note(&it.nombre, body, format!("/field/?form={form}"), form.0))
            }
        })
    }
}

fn jwt<S: AsRef<[u8]>>(
    algorithm: &str,
    claims: Value,
    sign: impl FnOnce(&[u8]) -> Option<S>,
) -> Result<String> {
    let parts = [json!({"typ": "JWT", "alg": algorithm}), claims];
    let signed = parts
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    let signature = sign(signed.as_bytes()).ok_or(event_store::Error::Crypto)?;
    Ok(format!(
        "{signed}.{}",
        BASE64_URL_SAFE_NO_PAD.encode(signature)
    ))
}
