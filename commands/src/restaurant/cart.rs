use domain::restaurant::{CartView, Item, NewItem, Sending, SessionEvent};
use domain::{DinerId, Faults, ItemId, ModifierId, SessionId};
use serde::Deserialize;
use utoipa::ToSchema;

use super::catalogue::catalogue_for;
use super::sessions::Party;
use crate::work::new_id;
use crate::{Command, Effect, Identified, Result, Work};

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
    Ok(party
        .emit(work, party.session.cart.put(item))?
        .cart_view(None))
}

/// Adds a line to the cart.
impl Command for NewItem {
    const EFFECT: Effect = Effect::Creates;
    type Target = (SessionId, DinerId);
    type Answer = CartView;

    async fn run(&self, &(id, diner): &(SessionId, DinerId), work: &mut Work) -> Result<CartView> {
        let party = Party::served(work, id).await?;
        put(
            work,
            &party,
            new_id(),
            party.session.cart.items.len(),
            Self {
                diner_id: Some(diner),
                ..self.clone()
            },
        )
        .await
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
        party.session.cart.require_version(self.version)?;
        let (line, old) = party
            .session
            .cart
            .line_of(diner, item)
            .map(|(line, old)| (line, old.asked()))?;
        let qty = self.qty.unwrap_or(old.qty);
        let notes = self.notes.clone().or(old.notes);
        let modifier_ids = self.modifier_ids.clone().unwrap_or(old.modifier_ids);
        put(
            work,
            &party,
            item,
            line,
            NewItem {
                qty,
                notes,
                modifier_ids,
                ..old
            },
        )
        .await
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
        let removed = party
            .session
            .cart
            .line_of(diner, item_id)
            .map(|_| vec![SessionEvent::CartItemRemoved { item_id }]);
        Ok(party.emit(work, removed)?.cart_view(None))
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
        let catalogue = catalogue_for(
            work,
            &session
                .cart
                .items
                .iter()
                .map(Item::asked)
                .collect::<Vec<_>>(),
        )
        .await?;
        let sending = Sending {
            round_id: new_id(),
            catalogue: &catalogue,
            branch,
            at: work.now(),
        };
        let session = party.emit(
            work,
            if PROPOSES {
                session.propose(diner, &sending)
            } else {
                session.agree(diner, &sending)
            },
        )?;
        Ok(session.cart_view(session.round(sending.round_id).ok().map(|round| round.id)))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct CancelProposal {}

impl Command for CancelProposal {
    type Target = (SessionId, DinerId);
    type Answer = CartView;

    async fn run(&self, &(id, diner): &(SessionId, DinerId), work: &mut Work) -> Result<CartView> {
        let party = Party::served(work, id).await?;
        Ok(party
            .emit(work, party.session.cart.cancel_proposal(diner, work.now()))?
            .cart_view(None))
    }
}

/// Tells the table that time is up. A late agreement is refused whether or not this has run.
pub struct ExpireProposal;

impl Command for ExpireProposal {
    type Target = SessionId;
    type Answer = Identified;

    async fn run(&self, &id: &SessionId, work: &mut Work) -> Result<Identified> {
        let party = Party::load(work, id).await?;
        party.emit(work, Ok(party.session.cart.expire_proposal(work.now())))?;
        Ok(Identified::by(id))
    }
}
