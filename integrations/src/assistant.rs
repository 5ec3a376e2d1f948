//! The menu assistant. Search chooses among dishes that the catalogue's own filter has passed, and a model only words
//! the answer. Prices, availability and allergens are copied from the catalogue.

mod index;
mod lexicon;
mod menu;
mod models;
mod passages;
mod question;
mod wording;

use auth::Seat;
use commands::restaurant::LogAnswer;
use commands::{Actor, Request};
use domain::Clearance;
use domain::identity::Branch;
use domain::restaurant::{Catalogue, Chat, Customer, Language, MenuFilter, MenuProduct};
use domain::{Faults, Refusal};
use secrets::Opener;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use self::menu::Menu;
pub use self::models::{ModelSettings, Models};
use self::question::Reading;
use crate::{Integrations, Result};

const MAX_QUESTION_CHARS: usize = 500;
const MAX_QUESTIONS: usize = 200;

#[derive(Deserialize, ToSchema)]
pub struct Question {
    pub question: String,
    /// The answer's language. Default es. The question may be in any of the three.
    pub lang: Option<Language>,
}

#[derive(Serialize, ToSchema)]
pub struct ChatAnswer {
    pub answer: String,
    /// Whether a model wrote `answer`.
    pub is_generated: bool,
    /// What is offered, best first.
    pub dishes: Vec<MenuProduct>,
    /// What matched, and is not offered: it has an allergen that the diner named, or its allergens are unknown.
    pub withheld: Vec<MenuProduct>,
    pub sources: Vec<ChatSource>,
}

#[derive(Serialize, ToSchema)]
pub struct ChatSource {
    /// `product`, `recipe` or `document`.
    pub kind: &'static str,
    pub id: Uuid,
    pub name: String,
    /// A document's own words.
    pub quote: Option<String>,
}

/// What a diner has told us before this question.
struct DinerHistory {
    /// From this visit.
    questions: Vec<String>,
    saved_filter: MenuFilter,
}

impl Integrations {
    pub async fn answer(
        &self,
        seat: &Seat,
        Question { question, lang }: &Question,
    ) -> Result<ChatAnswer> {
        let tenant = seat.tenant_id;
        let lang = lang.unwrap_or(Language::Es);
        check_question(question)?;
        self.auth.count_question(seat).await?;

        let history = self.diner_history(seat).await?;
        let branch = self
            .auth
            .current::<Branch>(tenant, seat.session.branch_id)
            .await?;
        let (catalogue, mut passages) = self.passages(tenant, &branch).await?;

        let mut reading = Reading::of(question, &catalogue);
        for earlier in &history.questions {
            reading.remember(Reading::of(earlier, &catalogue));
        }
        reading.allergens.extend(history.saved_filter.allergens);
        reading.correct(&passages);

        let menu = Menu::for_diner(&catalogue, &branch, &reading, lang);
        passages.retain(|passage| menu.may_show(passage, &catalogue, &reading));
        let found = self
            .search(tenant, &passages, &reading.wanted, question)
            .await?;
        let mut answer = menu.answer(&found, &catalogue);

        let generated = self
            .generate_text(question, &reading, &answer, &catalogue, lang)
            .await;
        answer.is_generated = generated.is_some();
        answer.answer = match generated {
            Some(text) => text,
            None => wording::from_facts(&answer, &reading, &catalogue, lang),
        };

        self.log_answer(seat, question, &answer).await?;
        Ok(answer)
    }

    /// A model's wording of the answer, if it keeps to the sources. A model never answers about allergies.
    async fn generate_text(
        &self,
        question: &str,
        reading: &Reading,
        answer: &ChatAnswer,
        catalogue: &Catalogue,
        lang: Language,
    ) -> Option<String> {
        let models = self.models.as_ref()?;
        if reading.is_about_allergies() {
            return None;
        }
        let text = models.write(question, answer, lang).await?;
        if !wording::keeps_to_its_sources(&text, answer, catalogue) {
            return None;
        }
        Some(text)
    }

    async fn log_answer(&self, seat: &Seat, question: &str, answer: &ChatAnswer) -> Result<()> {
        let request = Request::new(seat.tenant_id, Actor::Diner(seat.diner_id));
        let command = LogAnswer {
            session_id: seat.session.id,
            customer_id: seat.customer_id,
            question: question.into(),
            answer: answer.answer.clone(),
        };
        self.commands
            .execute(&request, &command, &seat.diner_id)
            .await?;
        Ok(())
    }

    /// Refuses a diner who has reached the limit of questions, or whose data has been erased.
    async fn diner_history(&self, seat: &Seat) -> Result<DinerHistory> {
        let tenant = seat.tenant_id;
        let customer_id = seat.customer_id;
        let chat = self.auth.current::<Chat>(tenant, seat.diner_id).await?;
        if chat.exchanges.len() >= MAX_QUESTIONS {
            let refusal = Refusal::SessionFull {
                limit: MAX_QUESTIONS as i64,
                what: "questions",
            };
            return Err(refusal.into());
        }

        let customer = self.auth.current::<Customer>(tenant, customer_id).await?;
        if customer.is_erased {
            return Err(Refusal::Erased.into());
        }
        let clearance = Clearance::of(&seat.viewer(), &*customer);
        let opener = Opener::new(&self.vault, tenant, &clearance);

        let mut saved_filter = MenuFilter::default();
        if let Some(preferences) = &customer.preferences {
            let json = opener.value(preferences).await?.ok_or(Refusal::Erased)?;
            saved_filter = serde_json::from_str(&json)?;
        }
        let sealed: Vec<_> = chat
            .exchanges
            .iter()
            .map(|exchange| &exchange.question)
            .collect();
        let questions = opener.list(&sealed).await?.into_iter().flatten().collect();
        Ok(DinerHistory {
            questions,
            saved_filter,
        })
    }
}

fn check_question(question: &str) -> Result<(), Refusal> {
    let mut faults = Faults::default();
    let text = faults.text("question", Some(question), MAX_QUESTION_CHARS);
    faults.require(text.is_some(), "question", "must not be blank");
    faults.finish()
}
