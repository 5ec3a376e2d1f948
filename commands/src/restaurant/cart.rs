use domain::restaurant::{CartView, Catalogue, Item, NewItem, Sending, SessionEvent};
use domain::{DinerId, Faults, ItemId, ModifierId, SessionId};
use serde::Deserialize;
use utoipa::ToSchema;

use super::catalogue::catalogue_for;
use super::sessions::Party;
use crate::work::new_id;
use crate::{Command, Effect, Identified, Result, Work};

/// Prices a line, and adds it to the cart or replaces the one with its id.
async fn put(
    work: &mut Work,
    party: &Party,
    id: ItemId,
    line: usize,
    asked: NewItem,
) -> Result<CartView> {
    let mut faults = Faults::default();
    asked.check(&mut faults, "");
    faults.finish()?;
    let catalogue = catalogue_for(work, std::slice::from_ref(&asked)).await?;
    let item = catalogue.price(id, line, &asked, &party.branch, work.now())?;
    let decision = party.session.cart.put(item);
    let session = party.emit(work, decision).await?;
    Ok(session.cart_view(None))
}

/// Adds a line to the cart.
impl Command for NewItem {
    const EFFECT: Effect = Effect::Creates;
    type Target = (SessionId, DinerId);
    type Answer = CartView;

    async fn run(&self, &(id, diner): &(SessionId, DinerId), work: &mut Work) -> Result<CartView> {
        let party = Party::served(work, id).await?;
        let line = party.session.cart.items.len();
        let asked = Self {
            diner_id: Some(diner),
            ..self.clone()
        };
        put(work, &party, new_id(), line, asked).await
    }
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
pub struct ChangeLine {
    #[serde(alias = "quantity")]
    pub qty: Option<u32>,
    /// Empty text removes them.
    pub notes: Option<String>,
    pub modifier_ids: Option<Vec<ModifierId>>,
    /// The cart's version as the diner saw it. If it has moved on, nothing changes.
    pub version: Option<u32>,
}

impl Command for ChangeLine {
    type Target = ((SessionId, DinerId), ItemId);
    type Answer = CartView;

    async fn run(&self, &((id, diner), item): &Self::Target, work: &mut Work) -> Result<CartView> {
        let party = Party::served(work, id).await?;
        let cart = &party.session.cart;
        cart.require_version(self.version)?;
        let (line, stored) = cart.line_of(diner, item)?;

        let old = stored.asked();
        let asked = NewItem {
            qty: self.qty.unwrap_or(old.qty),
            notes: self.notes.clone().or(old.notes),
            modifier_ids: self.modifier_ids.clone().unwrap_or(old.modifier_ids),
            ..old
        };
        put(work, &party, item, line, asked).await
    }
}

#[derive(Deserialize, ToSchema)]
pub struct RemoveLine {}

impl Command for RemoveLine {
    type Target = ((SessionId, DinerId), ItemId);
    type Answer = CartView;

    async fn run(
        &self,
        &((id, diner), item_id): &Self::Target,
        work: &mut Work,
    ) -> Result<CartView> {
        let party = Party::served(work, id).await?;
        // Refuses a line that is missing or is someone else's.
        party.session.cart.line_of(diner, item_id)?;
        let removed = SessionEvent::CartItemRemoved { item_id };
        let session = party.emit(work, Ok(vec![removed])).await?;
        Ok(session.cart_view(None))
    }
}

/// Proposes to send the cart (`Agree<true>`), or agrees to it. The last agreement sends it.
#[derive(Deserialize, ToSchema)]
#[schema(as = Agreement)]
pub struct Agree<const PROPOSES: bool> {
    /// The cart's version as the diner saw it. If it has moved on, nothing is agreed.
    pub version: Option<u32>,
}

impl<const PROPOSES: bool> Command for Agree<PROPOSES> {
    type Target = (SessionId, DinerId);
    type Answer = CartView;

    async fn run(&self, &(id, diner): &(SessionId, DinerId), work: &mut Work) -> Result<CartView> {
        let party = Party::served(work, id).await?;
        let Party { session, branch } = &party;
        session.cart.require_version(self.version)?;

        let catalogue = catalogue_of_cart(work, &party).await?;
        let sending = Sending {
            round_id: new_id(),
            catalogue: &catalogue,
            branch,
            at: work.now(),
        };
        let decision = if PROPOSES {
            session.propose(diner, &sending)
        } else {
            session.agree(diner, &sending)
        };
        let session = party.emit(work, decision).await?;

        let sent_round = session.round(sending.round_id).ok();
        Ok(session.cart_view(sent_round.map(|round| round.id)))
    }
}

/// Shows the diners the menu's present prices, after a proposal was refused for an old one.
pub struct RepriceCart;

impl Command for RepriceCart {
    type Target = (SessionId, DinerId);
    type Answer = Identified;

    async fn run(&self, &(id, _): &(SessionId, DinerId), work: &mut Work) -> Result<Identified> {
        let party = Party::served(work, id).await?;
        let catalogue = catalogue_of_cart(work, &party).await?;
        let sending = Sending {
            round_id: new_id(),
            catalogue: &catalogue,
            branch: &party.branch,
            at: work.now(),
        };
        party.emit(work, party.session.reprice(&sending)).await?;
        Ok(Identified::by(id))
    }
}

async fn catalogue_of_cart(work: &mut Work, party: &Party) -> Result<Catalogue> {
    let lines: Vec<_> = party.session.cart.items.iter().map(Item::asked).collect();
    catalogue_for(work, &lines).await
}

#[derive(Deserialize, ToSchema)]
pub struct CancelProposal {}

impl Command for CancelProposal {
    type Target = (SessionId, DinerId);
    type Answer = CartView;

    async fn run(&self, &(id, diner): &(SessionId, DinerId), work: &mut Work) -> Result<CartView> {
        let party = Party::served(work, id).await?;
        let decision = party.session.cart.cancel_proposal(diner, work.now());
        let session = party.emit(work, decision).await?;
        Ok(session.cart_view(None))
    }
}

/// Tells the table that time is up. A late agreement is refused whether or not this has run.
pub struct ExpireProposal;

impl Command for ExpireProposal {
    type Target = SessionId;
    type Answer = Identified;

    async fn run(&self, &id: &SessionId, work: &mut Work) -> Result<Identified> {
        let party = Party::load(work, id).await?;
        let events = party.session.cart.expire_proposal(work.now());
        party.emit(work, Ok(events)).await?;
        Ok(Identified::by(id))
    }
}
