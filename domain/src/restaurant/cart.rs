//! The cart that a table's diners share, and their agreement to send it.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::SessionEvent::{self, *};
use super::ordering::{MAX_LINES, MAX_QTY};
use super::{Catalogue, Item, TableSession};
use crate::identity::Branch;
use crate::{Cents, Decision, DinerId, ItemId, Personal, Refusal, RoundId, Timestamp};

/// Keeps a session's stream short, whatever a phone does.
const MAX_CHANGES: u32 = 5000;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Cart {
    /// Rises with each change to the lines.
    pub version: u32,
    pub items: Vec<Item>,
    pub proposal: Option<Proposal>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Proposal {
    pub proposer_id: DinerId,
    pub agreed: Vec<DinerId>,
    pub expires_at: Timestamp,
}

/// The cart as a screen shows it.
#[derive(Debug, Serialize, ToSchema)]
pub struct CartView {
    pub version: u32,
    pub items: Vec<CartLine>,
    pub total_cents: Cents,
    pub proposal: Option<Proposal>,
    /// The round that it has just become.
    pub round_id: Option<RoundId>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CartLine {
    #[serde(flatten)]
    pub item: Item,
    #[schema(value_type = String)]
    pub diner_name: Personal,
    pub diner_color: String,
}

impl Cart {
    /// Whoever agreed, agreed to another cart.
    pub(super) fn change(&mut self, change: impl FnOnce(&mut Vec<Item>)) {
        change(&mut self.items);
        (self.version, self.proposal) = (self.version + 1, None);
    }

    pub(super) fn propose(&mut self, proposer_id: DinerId, expires_at: Timestamp) {
        self.proposal = Some(Proposal {
            proposer_id,
            agreed: vec![proposer_id],
            expires_at,
        });
    }

    fn open_proposal(&self, at: Timestamp) -> Option<&Proposal> {
        self.proposal
            .as_ref()
            .filter(|proposal| at < proposal.expires_at)
    }

    pub fn require_version(&self, seen: Option<u32>) -> Result<(), Refusal> {
        seen.is_none_or(|seen| seen == self.version)
            .then_some(())
            .ok_or(Refusal::CartChanged)
    }

    /// A diner's own line, and its place in the cart.
    pub fn line_of(&self, diner: DinerId, id: ItemId) -> Result<(usize, &Item), Refusal> {
        let found = self
            .items
            .iter()
            .enumerate()
            .find(|(_, item)| item.id == id)
            .ok_or(Refusal::not_found("cart item", "id"))?;
        if found.1.diner_id == Some(diner) {
            Ok(found)
        } else {
            Err(Refusal::NotYours("added a line"))
        }
    }

    /// Adds a priced line, or replaces the one with its id. The same diner's same order joins its twin.
    pub fn put(&self, item: Item) -> Decision<SessionEvent> {
        if self.version >= MAX_CHANGES {
            return Err(Refusal::SessionFull {
                limit: MAX_CHANGES.into(),
                what: "changes to its cart",
            });
        }
        let old = self.items.iter().find(|old| old.id == item.id);
        let order = |it: &Item| {
            (
                it.diner_id,
                it.product_id,
                it.notes.clone(),
                it.asked().modifier_ids,
            )
        };
        match (
            self.items
                .iter()
                .find(|twin| twin.id != item.id && order(twin) == order(&item)),
            old,
        ) {
            (Some(twin), _) if twin.qty + item.qty > MAX_QTY => Err(Refusal::invalid(
                "qty",
                format_args!(
                    "would make {}; a line holds at most {MAX_QTY}",
                    twin.qty + item.qty
                ),
            )),
            (Some(twin), old) => {
                let joined = CartItemUpdated {
                    item: Item {
                        id: twin.id,
                        qty: twin.qty + item.qty,
                        ..item
                    },
                };
                Ok(old
                    .map(|old| CartItemRemoved { item_id: old.id })
                    .into_iter()
                    .chain([joined])
                    .collect())
            }
            (None, Some(old)) => Ok(if *old == item {
                vec![]
            } else {
                vec![CartItemUpdated { item }]
            }),
            (None, None) if self.items.len() >= MAX_LINES => Err(Refusal::SessionFull {
                limit: MAX_LINES as i64,
                what: "lines in its cart",
            }),
            (None, None) => Ok(vec![CartItemAdded { item }]),
        }
    }

    pub fn cancel_proposal(&self, by: DinerId, at: Timestamp) -> Decision<SessionEvent> {
        match self.open_proposal(at) {
            None => Ok(vec![]),
            Some(proposal) if proposal.proposer_id == by => Ok(vec![ProposalCanceled {}]),
            Some(_) => Err(Refusal::NotYours("proposed")),
        }
    }

    pub fn expire_proposal(&self, at: Timestamp) -> Vec<SessionEvent> {
        self.proposal
            .iter()
            .filter(|proposal| proposal.expires_at <= at)
            .map(|_| ProposalExpired {})
            .collect()
    }
}

/// What it takes to send a cart.
pub struct Sending<'a> {
    pub round_id: RoundId,
    pub catalogue: &'a Catalogue,
    pub branch: &'a Branch,
    pub at: Timestamp,
}

impl TableSession {
    pub fn cart_view(&self, round_id: Option<RoundId>) -> CartView {
        let Cart {
            version,
            items,
            proposal,
        } = self.cart.clone();
        let line = |item: Item| {
            let diner = self
                .diners
                .iter()
                .find(|diner| Some(diner.id) == item.diner_id)?;
            Some(CartLine {
                item,
                diner_name: diner.name.clone(),
                diner_color: diner.color.clone(),
            })
        };
        let total_cents = items.iter().map(Item::total).sum();
        CartView {
            version,
            total_cents,
            items: items.into_iter().filter_map(line).collect(),
            proposal,
            round_id,
        }
    }

    /// Each line as the menu has it now. One that has been withdrawn is refused.
    fn repriced_cart(
        &self,
        Sending {
            catalogue,
            branch,
            at,
            ..
        }: &Sending,
    ) -> Result<Vec<Item>, Refusal> {
        self.cart
            .items
            .iter()
            .enumerate()
            .map(|(line, it)| catalogue.price(it.id, line, &it.asked(), branch, *at))
            .collect()
    }

    /// Proposing is agreeing. Prices are brought up to date first, so that all agree to what will be charged.
    pub fn propose(&self, diner_id: DinerId, sending: &Sending) -> Decision<SessionEvent> {
        if self.cart.open_proposal(sending.at).is_some() {
            return self.agree(diner_id, sending);
        }
        if self.cart.items.is_empty() {
            return Err(Refusal::CartEmpty);
        }
        let changed = self
            .repriced_cart(sending)?
            .into_iter()
            .filter(|item| !self.cart.items.contains(item));
        let mut events: Vec<_> = changed.map(|item| CartItemUpdated { item }).collect();
        let expires_at = (sending.at.utc()
            + TimeDelta::seconds(sending.branch.confirmation_seconds.into()))
        .into();
        events.push(CartProposed {
            diner_id,
            expires_at,
        });
        self.send_if_agreed(events, sending)
    }

    pub fn agree(&self, diner_id: DinerId, sending: &Sending) -> Decision<SessionEvent> {
        if self
            .cart
            .open_proposal(sending.at)
            .ok_or(Refusal::NoProposal)?
            .agreed
            .contains(&diner_id)
        {
            return Ok(vec![]);
        }
        self.repriced_cart(sending)?;
        self.send_if_agreed(vec![CartAgreed { diner_id }], sending)
    }

    fn send_if_agreed(
        &self,
        mut events: Vec<SessionEvent>,
        sending: &Sending,
    ) -> Decision<SessionEvent> {
        let next = self.after(&events);
        let &Sending {
            round_id,
            branch,
            at,
            ..
        } = sending;
        if next.cart.proposal.iter().any(|proposal| {
            next.present()
                .all(|diner| proposal.agreed.contains(&diner.id))
        }) {
            events.extend(next.place_round(round_id, next.cart.items.clone(), None, branch, at)?);
            events.push(CartCleared { round_id });
        }
        Ok(events)
    }
}
