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
        let texts = [self.question.clone(), self.answer.clone()];
        let [question, answer] = work
            .seal_for::<Customer, 2>(self.customer_id, &texts)
            .await?;
        let exchange = Exchange {
            session_id: self.session_id,
            question,
            answer,
        };
        work.emit::<Chat>(id, vec![ChatEvent::QuestionAnswered(exchange)])?;
        Ok(Identified::by(id))
    }
}
