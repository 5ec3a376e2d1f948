use domain::field::{Reminder, ReminderEvent};

use crate::{Command, Identified, Result, Work};

impl Command for Reminder {
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        let id = self.id();
        if work.find::<Self>(id).await?.is_none() {
            let recorded = ReminderEvent::ReminderRecorded(self.clone());
            work.emit::<Self>(id, vec![recorded])?;
        }
        Ok(Identified::by(id))
    }
}
