//! The text of a notification, in its recipient's language.

use domain::identity::User;
use domain::restaurant::{CallStatus, Language, RoundStatus, TableSession};
use domain::{FormId, TenantId};
use projections::Reader;
use projections::field::DutyStatus;
use serde::Serialize;
use uuid::Uuid;

use super::News;
use crate::{Integrations, Result};

/// This keeps any payload far below the 3,993 bytes that Web Push guarantees.
const MAX_TITLE_CHARS: usize = 200;

/// Spanish, English and Portuguese, in the order of [`Language`].
type Translated = [&'static str; 3];

const TABLE: Translated = ["Mesa", "Table", "Mesa"];
const ORDER_READY: Translated = [
    "Un pedido está listo.",
    "An order is ready.",
    "Um pedido está pronto.",
];
const WAITER_CALLED: Translated = [
    "Te están llamando.",
    "They are calling you.",
    "Estão chamando você.",
];
const FORM_DUE: Translated = [
    "Falta llenar este formulario.",
    "This form is due.",
    "Falta preencher este formulário.",
];

#[derive(Serialize)]
pub(super) struct Notification {
    pub title: String,
    pub body: &'static str,
    /// The path that a tap opens.
    pub url: String,
    /// A second notification with this tag replaces the first.
    pub tag: String,
}

impl Notification {
    fn new(title: &str, body: &'static str, url: String, tag: Uuid) -> Self {
        Self {
            title: title.chars().take(MAX_TITLE_CHARS).collect(),
            body,
            url,
            tag: tag.simple().to_string(),
        }
    }

    fn about_table(
        session: &TableSession,
        body: Translated,
        tag: Uuid,
        language: Language,
    ) -> Self {
        let title = format!("{} {}", TABLE[language as usize], session.table_code);
        let url = format!(
            "/waiter/?branch={}&session={}",
            session.branch_id, session.id
        );
        Self::new(&title, body[language as usize], url, tag)
    }
}

impl Integrations {
    /// `None` if the round, call or form has been dealt with since the news was queued.
    pub(super) async fn notification_for(
        &self,
        tenant: TenantId,
        news: &News,
        user: &User,
        language: Language,
    ) -> Result<Option<Notification>> {
        match *news {
            News::Ready { session, round } => {
                let session = self.auth.current::<TableSession>(tenant, session).await?;
                if session.round(round)?.status != RoundStatus::Ready {
                    return Ok(None);
                }
                let notification =
                    Notification::about_table(&session, ORDER_READY, round.0, language);
                Ok(Some(notification))
            }
            News::Call { session, call } => {
                let session = self.auth.current::<TableSession>(tenant, session).await?;
                if session.call(call)?.status != CallStatus::Open {
                    return Ok(None);
                }
                let notification =
                    Notification::about_table(&session, WAITER_CALLED, call.0, language);
                Ok(Some(notification))
            }
            News::Due { form, .. } => self.form_reminder(tenant, form, user, language).await,
        }
    }

    async fn form_reminder(
        &self,
        tenant: TenantId,
        form: FormId,
        user: &User,
        language: Language,
    ) -> Result<Option<Notification>> {
        let mut db = self.store.pool().acquire().await?;
        let duties = Reader::on(&mut db, tenant)
            .duties(std::slice::from_ref(user), chrono::Utc::now().into())
            .await?;
        let unfinished = duties
            .into_iter()
            .find(|duty| duty.period.form_id == form && duty.status != DutyStatus::Done);
        let Some(duty) = unfinished else {
            return Ok(None);
        };

        let body = FORM_DUE[language as usize];
        let url = format!("/field/?form={form}");
        Ok(Some(Notification::new(&duty.nombre, body, url, form.0)))
    }
}
