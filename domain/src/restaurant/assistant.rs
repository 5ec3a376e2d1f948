//! What the menu assistant knows besides the catalogue, and what it has been asked.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::identity::{Branch, Permission};
use crate::record::{Reference, Rules};
use crate::{
    Aggregate, BranchId, DinerId, Disclosure, DocumentId, Faults, Personal, Readers, SessionId,
};

const MAX_DOCUMENT_CHARS: usize = 50_000;

record! {
    /// Any diner of its branch may be quoted any part of it.
    Document("document", DocumentId, DocumentPatch, DocumentEvent: DocumentAdded, DocumentDeleted, DocumentRestored)
    fixed { branch_id: BranchId, }
    edited DocumentRewritten {
        name: String,
        /// Plain text or Markdown, of at most 50,000 characters.
        text: String,
    }
}

impl Rules for Document {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        let has_text = faults
            .text("text", Some(&self.text), MAX_DOCUMENT_CHARS)
            .is_some();
        faults.require(has_text, "text", "must not be blank");
    }

    fn branches(&self) -> Vec<BranchId> {
        vec![self.branch_id]
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        Some(("name", format!("{}:{}", self.branch_id, self.name)))
    }

    fn references(&self) -> Vec<Reference> {
        vec![Reference::parent::<Branch>(self.branch_id, "branch_id")]
    }
}

/// One diner's questions in one visit. It is sealed with their key, so erasing them erases it.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Chat {
    pub exchanges: Vec<Exchange>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Exchange {
    pub session_id: SessionId,
    pub question: Personal,
    pub answer: Personal,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum ChatEvent {
    QuestionAnswered(Exchange),
}

impl Aggregate for Chat {
    const KIND: &'static str = "chat";
    type Id = DinerId;
    type Event = ChatEvent;

    /// Only the diner who asked may read it.
    fn disclosures(&self) -> Vec<Disclosure> {
        let disclose = |exchange: &Exchange| {
            let diner = Readers::Guest(exchange.question.subject);
            Disclosure::of_values([&exchange.question, &exchange.answer], [diner])
        };
        self.exchanges.iter().map(disclose).collect()
    }

    fn apply(&mut self, ChatEvent::QuestionAnswered(exchange): &ChatEvent) {
        self.exchanges.push(exchange.clone());
    }
}
