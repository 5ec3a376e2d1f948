use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Aggregate, FormId, ReminderId, Timestamp, UserId};

/// Says that someone has yet to fill a form in, in a period that is about to end.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Reminder {
    pub user_id: UserId,
    pub form_id: FormId,
    pub period_start: NaiveDate,
    pub due_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum ReminderEvent {
    ReminderRecorded(Reminder),
}

impl Reminder {
    /// There is one stream for each user, form and period, so no scheduler can record a second.
    pub fn id(&self) -> ReminderId {
        let key = format!("reminder {} {}", self.form_id, self.period_start);
        Uuid::new_v5(&self.user_id.0, key.as_bytes()).into()
    }
}

impl Aggregate for Reminder {
    const KIND: &'static str = "reminder";
    type Id = ReminderId;
    type Event = ReminderEvent;

    fn apply(&mut self, ReminderEvent::ReminderRecorded(reminder): &ReminderEvent) {
        *self = reminder.clone();
    }
}
