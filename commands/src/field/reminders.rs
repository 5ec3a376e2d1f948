use domain::field::{Reminder, ReminderEvent};

use crate::{Command, Identified, Result, Work};

impl Command for Reminder {
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        if work.find::<Self>(self.id()).await?.is_none() {
            work.emit::<Self>(
                self.id(),
                vec![ReminderEvent::ReminderRecorded(self.clone())],
            )?;
        }
        Ok(Identified::by(self.id()))
    }
}
