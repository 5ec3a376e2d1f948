//! One message, shared by all the sockets that get it.

use std::sync::{Arc, Mutex, PoisonError};

use axum::extract::ws::Utf8Bytes;
use domain_core::{Clearance, Disclosure, TenantId, Viewer};
use event_store::{Position, Vault};
use projections_core::{Message, Reach};
use secrets::Opener;
use tokio::sync::{OnceCell, Semaphore};
use uuid::Uuid;

type OpenedText = Arc<OnceCell<Utf8Bytes>>;

#[derive(Default)]
pub struct Broadcast {
    pub position: Position,
    pub part: Option<Uuid>,
    pub reach: Reach,
    /// Personal data in it is still sealed.
    pub text: Utf8Bytes,
    disclosures: Vec<Disclosure>,
    /// The text for each clearance that has asked for it.
    opened: Mutex<Vec<(Clearance, OpenedText)>>,
}

impl From<Message> for Broadcast {
    fn from(message: Message) -> Self {
        let text = String::from(Box::<str>::from(message.json));
        Self {
            position: message.position,
            part: message.part,
            reach: message.reach,
            text: text.into(),
            disclosures: message.disclosures,
            opened: Mutex::default(),
        }
    }
}

impl Broadcast {
    /// One in which nothing is opened for anyone.
    pub fn verbatim(position: Position, text: String) -> Self {
        Self {
            position,
            text: text.into(),
            ..Self::default()
        }
    }

    /// Whether there is anyone for whom something in it would be opened.
    pub fn has_disclosures(&self) -> bool {
        !self.disclosures.is_empty()
    }

    /// The text as `viewer` may see it. The vault is read once for each clearance, with one of `turns`.
    pub async fn open(
        &self,
        vault: &Vault,
        tenant_id: TenantId,
        viewer: &Viewer,
        turns: &Semaphore,
    ) -> Result<Utf8Bytes, event_store::Error> {
        let clearance = Clearance::of(viewer, &self.disclosures);
        let open = || async {
            let _turn = turns.acquire().await;
            let opener = Opener::new(vault, tenant_id, &clearance);
            opener
                .text(self.text.to_string())
                .await
                .map(Utf8Bytes::from)
        };
        let text = self.text_for(&clearance);
        text.get_or_try_init(open).await.cloned()
    }

    fn text_for(&self, clearance: &Clearance) -> OpenedText {
        let mut opened = self.opened.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, text)) = opened.iter().find(|(other, _)| other == clearance) {
            return text.clone();
        }
        let text = OpenedText::default();
        opened.push((clearance.clone(), text.clone()));
        text
    }
}

#[cfg(test)]
mod tests {
    use domain_core::Readers;

    use super::*;

    #[test]
    fn opened_text_is_shared_only_between_equal_clearances() {
        let owner = Uuid::from_u128(1);
        let disclosure = Disclosure::of_subject(owner, [Readers::Guest(owner)]);
        let broadcast = Broadcast::default();
        let text_for = |person| {
            let viewer = Viewer::Guest {
                person,
                group: None,
            };
            broadcast.text_for(&Clearance::of(&viewer, &disclosure))
        };

        assert!(Arc::ptr_eq(&text_for(owner), &text_for(owner)));
        assert!(!Arc::ptr_eq(
            &text_for(owner),
            &text_for(Uuid::from_u128(2))
        ));
    }
}
