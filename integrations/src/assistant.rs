//! The menu assistant. Search chooses among dishes that the catalogue's own filter has passed, and a model only words
//! the answer. Prices, availability and allergens are copied from the catalogue.

mod index;
mod lexicon;
mod models;
mod passages;
mod question;
mod wording;

use std::collections::BTreeSet;

use auth::Seat;
use commands::restaurant::LogAnswer;
use commands::{Actor, Request};
use domain::identity::Branch;
use domain::restaurant::{
    Catalogue, Chat, Customer, Language, MenuFilter, MenuProduct, Strictness,
};
use domain::{Faults, Personal, ProductId, Refusal};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use self::models::{ModelSettings, Models};
use self::passages::{Passage, Subject};
use self::question::Reading;
use crate::{Integrations, Result};

const MAX_QUESTION_CHARS: usize = 500;
const MAX_QUESTIONS: usize = 200;
const DISHES: usize = 3;
const QUOTES: usize = 2;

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

impl Integrations {
    pub async fn answer(
        &self,
        seat: &Seat,
        Question { question, lang }: &Question,
    ) -> Result<ChatAnswer> {
        let tenant = seat.tenant_id;
        let lang = lang.unwrap_or(Language::Es);
        let mut faults = Faults::default();
        let is_asked = faults
            .text("question", Some(question), MAX_QUESTION_CHARS)
            .is_some();
        faults.require(is_asked, "question", "must not be blank");
        faults.finish()?;
        self.auth.count_question(seat).await?;
        let (earlier, saved) = self.recall(seat).await?;
        let branch = self
            .auth
            .current::<Branch>(tenant, seat.session.branch_id)
            .await?;
        let (catalogue, mut passages) = self.passages(tenant, &branch).await?;

        let mut reading = Reading::of(question, &catalogue);
        earlier
            .iter()
            .for_each(|question| reading.remember(Reading::of(question, &catalogue)));
        reading.allergens.extend(saved.allergens);
        reading.correct(&passages);
        let menu = Menu::for_diner(&catalogue, &branch, &reading, lang);
        passages.retain(|passage| menu.may_show(passage, &catalogue, &reading));
        let found = self
            .search(tenant, &passages, &reading.wanted, question)
            .await?;
        let mut answer = menu.answer(&found, &catalogue);

        let written = match &self.models {
            Some(models) if !reading.is_about_allergies() => {
                models.write(question, &answer, lang).await
            }
            _ => None,
        };
        let written =
            written.filter(|text| wording::keeps_to_its_sources(text, &answer, &catalogue));
        answer.is_generated = written.is_some();
        answer.answer =
            written.unwrap_or_else(|| wording::from_facts(&answer, &reading, &catalogue, lang));
        let log = LogAnswer {
            session_id: seat.session.id,
            customer_id: seat.customer_id,
            question: question.clone(),
            answer: answer.answer.clone(),
        };
        self.commands
            .execute(
                &Request::new(tenant, Actor::Diner(seat.diner_id)),
                &log,
                &seat.diner_id,
            )
            .await?;
        Ok(answer)
    }

    /// The diner's earlier questions in this visit, and their saved filters.
    async fn recall(
        &self,
        &Seat {
            tenant_id,
            diner_id,
            customer_id,
            ..
        }: &Seat,
    ) -> Result<(Vec<String>, MenuFilter)> {
        let chat = self.auth.current::<Chat>(tenant_id, diner_id).await?;
        if chat.exchanges.len() >= MAX_QUESTIONS {
            return Err(Refusal::SessionFull {
                limit: MAX_QUESTIONS as i64,
                what: "questions",
            }
            .into());
        }
        let customer = self
            .auth
            .current::<Customer>(tenant_id, customer_id)
            .await?;
        let key = self
            .vault
            .keys(tenant_id.0, &[customer_id.0])
            .await?
            .remove(&customer_id.0)
            .ok_or(Refusal::Erased)?;
        let open = |it: &Personal| key.open(&it.sealed);
        let saved = serde_json::from_str(
            customer
                .preferences
                .as_ref()
                .and_then(open)
                .as_deref()
                .unwrap_or("{}"),
        )?;
        Ok((
            chat.exchanges
                .iter()
                .filter_map(|it| open(&it.question))
                .collect(),
            saved,
        ))
    }
}

/// The dishes of the diet that was asked for, and which of them are safe to offer.
struct Menu {
    dishes: Vec<MenuProduct>,
    safe: BTreeSet<ProductId>,
}

impl Menu {
    fn for_diner(
        catalogue: &Catalogue,
        branch: &Branch,
        reading: &Reading,
        lang: Language,
    ) -> Self {
        let passing = |allergens| {
            let filter = MenuFilter {
                allergens,
                strictness: Strictness::Strict,
                diets: reading.diets.clone(),
                ..MenuFilter::default()
            };
            catalogue.products_for(branch, &filter, Some(lang), chrono::Utc::now().into())
        };
        let safe = passing(reading.allergens.iter().copied().collect())
            .into_iter()
            .filter(|_| !reading.has_unknown_allergy);
        Self {
            dishes: passing(vec![]),
            safe: safe.map(|it| it.id).collect(),
        }
    }

    fn may_show(&self, passage: &Passage, catalogue: &Catalogue, reading: &Reading) -> bool {
        match passage.subject {
            Subject::Dish(id) => {
                let is_unwanted = || {
                    reading
                        .unwanted
                        .iter()
                        .any(|word| passage.words().any(|it| lexicon::is_like(word, it)))
                };
                self.dishes.iter().any(|it| it.id == id)
                    && !(self.safe.contains(&id) && is_unwanted())
            }
            // A document may recommend a dish too.
            Subject::Quote { .. } => {
                let mut unsafe_dishes = catalogue
                    .products
                    .values()
                    .filter(|it| !self.safe.contains(&it.id));
                !reading.is_about_allergies()
                    || !unsafe_dishes.any(|it| passages::may_name(&passage.plain[1], it))
            }
        }
    }

    /// With no text yet.
    fn answer(&self, found: &[&Passage], catalogue: &Catalogue) -> ChatAnswer {
        let dish = |it: &&Passage| {
            self.dishes
                .iter()
                .find(|dish| it.subject == Subject::Dish(dish.id))
        };
        let ranked = found.iter().filter_map(dish);
        let is_safe = |it: &&MenuProduct| self.safe.contains(&it.id);
        let dishes: Vec<_> = ranked
            .clone()
            .filter(is_safe)
            .take(DISHES)
            .cloned()
            .collect();
        let withheld: Vec<_> = ranked
            .take(DISHES)
            .filter(|it| !is_safe(it))
            .cloned()
            .collect();
        let mut sources = Vec::new();
        for dish in dishes.iter().chain(&withheld) {
            sources.push(ChatSource {
                kind: "product",
                id: dish.id.0,
                name: dish.name.clone(),
                quote: None,
            });
            let recipe = catalogue
                .products
                .get(&dish.id)
                .and_then(|it| passages::recipe_of(it, catalogue));
            sources.extend(recipe.map(|it| ChatSource {
                kind: "recipe",
                id: it.id.0,
                name: it.name.clone(),
                quote: None,
            }));
        }
        let quotes = found
            .iter()
            .take(DISHES)
            .filter_map(|it| match &it.subject {
                Subject::Quote { id, name, text } => Some(ChatSource {
                    kind: "document",
                    id: id.0,
                    name: name.clone(),
                    quote: Some(text.clone()),
                }),
                Subject::Dish(_) => None,
            });
        sources.extend(quotes.take(QUOTES));
        ChatAnswer {
            answer: String::new(),
            is_generated: false,
            dishes,
            withheld,
            sources,
        }
    }
}
