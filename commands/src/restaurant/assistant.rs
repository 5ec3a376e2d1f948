use domain::restaurant::{Chat, ChatEvent, Customer, Document, Exchange};
use domain::{CustomerId, DinerId, SessionId};

use crate::records::Kept;
use crate::{Command, Identified, Result, Work};

impl Kept for Document {}

pub struct LogAnswer {
    pub session_id: SessionId,
    pub customer_id: CustomerId,
    pub question: String,
    pub answer: String,
}

impl Command for LogAnswer {
    type Target = DinerId;
    type Answer = Identified;

    async fn run(&self, &id: &DinerId, work: &mut Work) -> Result<Identified> {
        work.edit_or_start::<Chat>(id).await?;
        let [question, answer] = work
            .seal_for::<Customer, 2>(
                self.customer_id,
                &[self.question.clone(), self.answer.clone()],
            )
            .await?;
        work.emit::<Chat>(
            id,
            vec![ChatEvent::QuestionAnswered(Exchange {
                session_id: self.session_id,
                question,
                answer,
            })],
        )?;
        Ok(Identified::by(id))
    }
}
