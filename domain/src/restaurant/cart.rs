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
    /// Any change cancels the proposal, since the diners agreed to the cart as it was.
    pub(super) fn change(&mut self, change: impl FnOnce(&mut Vec<Item>)) {
        change(&mut self.items);
        self.version += 1;
        self.proposal = None;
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
        if seen.is_some_and(|seen| seen != self.version) {
            return Err(Refusal::CartChanged);
        }
        Ok(())
    }

    /// A diner's own line, and its place in the cart.
    pub fn line_of(&self, diner: DinerId, id: ItemId) -> Result<(usize, &Item), Refusal> {
        let Some(line) = self.items.iter().position(|item| item.id == id) else {
            return Err(Refusal::not_found("cart item", "id"));
        };
        let item = &self.items[line];
        if item.diner_id != Some(diner) {
            return Err(Refusal::NotYours("added a line"));
        }
        Ok((line, item))
    }

    /// Adds a priced line, or replaces the one with its id. If the diner already has a line
    /// for the same order, the two are merged.
    pub fn put(&self, item: Item) -> Decision<SessionEvent> {
        if self.version >= MAX_CHANGES {
            return Err(Refusal::SessionFull {
                limit: MAX_CHANGES.into(),
                what: "changes to its cart",
            });
        }
        let old = self.items.iter().find(|old| old.id == item.id);
        let duplicate = self
            .items
            .iter()
            .find(|other| other.id != item.id && is_same_order(other, &item));
        if let Some(duplicate) = duplicate {
            return merge_lines(item, duplicate, old);
        }

        if let Some(old) = old {
            if *old == item {
                return Ok(vec![]);
            }
            return Ok(vec![CartItemUpdated { item }]);
        }

        if self.items.len() >= MAX_LINES {
            return Err(Refusal::SessionFull {
                limit: MAX_LINES as i64,
                what: "lines in its cart",
            });
        }
        Ok(vec![CartItemAdded { item }])
    }

    pub fn cancel_proposal(&self, by: DinerId, at: Timestamp) -> Decision<SessionEvent> {
        match self.open_proposal(at) {
            None => Ok(vec![]),
            Some(proposal) if proposal.proposer_id == by => Ok(vec![ProposalCanceled {}]),
            Some(_) => Err(Refusal::NotYours("proposed")),
        }
    }

    pub fn expire_proposal(&self, at: Timestamp) -> Vec<SessionEvent> {
        match &self.proposal {
            Some(proposal) if proposal.expires_at <= at => vec![ProposalExpired {}],
            _ => vec![],
        }
    }
}

fn added_rates(item: &Item) -> Vec<u32> {
    let taxes = item.taxes().into_iter().filter_map(|part| part.tax);
    taxes
        .filter(|tax| !tax.included)
        .map(|tax| tax.rate_bp)
        .collect()
}

fn is_same_order(a: &Item, b: &Item) -> bool {
    a.diner_id == b.diner_id
        && a.product_id == b.product_id
        && a.notes == b.notes
        && a.asked().modifier_ids == b.asked().modifier_ids
}

/// Adds `item`'s quantity to `duplicate`, and removes the line that `item` was an edit of.
fn merge_lines(item: Item, duplicate: &Item, old: Option<&Item>) -> Decision<SessionEvent> {
    let qty = duplicate.qty + item.qty;
    if qty > MAX_QTY {
        let message = format!("would make {qty}; a line holds at most {MAX_QTY}");
        return Err(Refusal::invalid("qty", message));
    }

    let mut events = Vec::new();
    if let Some(old) = old {
        events.push(CartItemRemoved { item_id: old.id });
    }
    let merged = Item {
        id: duplicate.id,
        qty,
        ..item
    };
    events.push(CartItemUpdated { item: merged });
    Ok(events)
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
        let cart = &self.cart;
        let lines = cart.items.iter().filter_map(|item| self.cart_line(item));
        CartView {
            version: cart.version,
            items: lines.collect(),
            total_cents: cart.items.iter().map(Item::total).sum(),
            proposal: cart.proposal.clone(),
            round_id,
        }
    }

    fn cart_line(&self, item: &Item) -> Option<CartLine> {
        let diner_id = item.diner_id?;
        let diner = self.diners.iter().find(|diner| diner.id == diner_id)?;
        Some(CartLine {
            item: item.clone(),
            diner_name: diner.name.clone(),
            diner_color: diner.color.clone(),
        })
    }

    /// Each line as the menu has it now. One that has been withdrawn is refused.
    fn repriced_cart(&self, sending: &Sending) -> Result<Vec<Item>, Refusal> {
        let catalogue = sending.catalogue;
        let mut items = Vec::new();
        for (line, item) in self.cart.items.iter().enumerate() {
            let repriced =
                catalogue.price(item.id, line, &item.asked(), sending.branch, sending.at)?;
            items.push(repriced);
        }
        Ok(items)
    }

    /// Brings the lines up to date with the menu, unless the diners are agreeing to them.
    pub fn reprice(&self, sending: &Sending) -> Decision<SessionEvent> {
        if self.cart.open_proposal(sending.at).is_some() {
            return Ok(vec![]);
        }
        let mut events = Vec::new();
        for item in self.repriced_cart(sending)? {
            if !self.cart.items.contains(&item) {
                events.push(CartItemUpdated { item });
            }
        }
        Ok(events)
    }

    /// Proposing is agreeing, so it is refused if the cart shows a price that the menu no longer has.
    pub fn propose(&self, diner_id: DinerId, sending: &Sending) -> Decision<SessionEvent> {
        if self.cart.open_proposal(sending.at).is_some() {
            return self.agree(diner_id, sending);
        }
        if self.cart.items.is_empty() {
            return Err(Refusal::CartEmpty);
        }
        for (shown, now) in self.cart.items.iter().zip(self.repriced_cart(sending)?) {
            if shown.unit_price_cents != now.unit_price_cents
                || added_rates(shown) != added_rates(&now)
            {
                return Err(Refusal::PriceChanged {
                    name: now.product_name,
                });
            }
        }

        let mut events = self.reprice(sending)?;
        let time_to_agree = TimeDelta::seconds(sending.branch.confirmation_seconds.into());
        let expires_at = Timestamp::from(sending.at.utc() + time_to_agree);
        events.push(CartProposed {
            diner_id,
            expires_at,
        });
        self.send_if_agreed(events, sending)
    }

    pub fn agree(&self, diner_id: DinerId, sending: &Sending) -> Decision<SessionEvent> {
        let Some(proposal) = self.cart.open_proposal(sending.at) else {
            return Err(Refusal::NoProposal);
        };
        if proposal.agreed.contains(&diner_id) {
            return Ok(vec![]);
        }

        // The agreed prices stand. This only refuses a line that has been withdrawn since.
        self.repriced_cart(sending)?;
        self.send_if_agreed(vec![CartAgreed { diner_id }], sending)
    }

    fn send_if_agreed(
        &self,
        mut events: Vec<SessionEvent>,
        sending: &Sending,
    ) -> Decision<SessionEvent> {
        let next = self.after(&events);
        if !next.everyone_agreed() {
            return Ok(events);
        }

        let round_id = sending.round_id;
        let items = next.cart.items.clone();
        let placed = next.place_round(round_id, items, None, sending.branch, sending.at)?;
        events.extend(placed);
        events.push(CartCleared { round_id });
        Ok(events)
    }

    fn everyone_agreed(&self) -> bool {
        let Some(proposal) = &self.cart.proposal else {
            return false;
        };
        self.present()
            .all(|diner| proposal.agreed.contains(&diner.id))
    }
}
