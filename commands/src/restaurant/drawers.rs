//! Cash drawers.
//!
//! Counting takes two commands. The first records the count and switches the drawer off in the branch's
//! books, after which no payment can reach it. The second sums it from the log.

use std::sync::Arc;

use commands_core::Span;
use domain::identity::{Branch, Permission};
use domain::restaurant::{Books, BooksEvent, Drawer, MoveCash, Posting, Stamp, TableSession};
use domain::{BranchId, Cents, DrawerId};
use serde::Deserialize;
use utoipa::ToSchema;

use super::books::stamp;
use super::floor::branch_of;
use crate::{Command, Effect, Result, Work};

#[derive(Deserialize, ToSchema)]
pub struct OpenDrawer {
    pub id: Option<DrawerId>,
    pub branch_id: BranchId,
    /// The cash that it starts with.
    pub float_cents: Cents,
}

impl Command for OpenDrawer {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = Drawer;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Drawer> {
        let branch = work.get::<Branch>(self.branch_id, "branch_id").await?;
        work.require(Permission::CountCash, branch.id)?;

        let stamp = stamp(work, &branch).await?;
        let id = work.start::<Drawer>(self.id).await?;
        let events = Drawer::open(id, branch.id, self.float_cents, &stamp)?;
        work.emit::<Books>(
            branch.id,
            vec![BooksEvent::DrawerSwitched {
                drawer_id: Some(id),
            }],
        )?;
        Ok(Arc::unwrap_or_clone(work.emit::<Drawer>(id, events)?))
    }
}

async fn drawer_for(
    work: &mut Work,
    id: DrawerId,
    permission: Permission,
) -> Result<(Arc<Drawer>, Stamp)> {
    let drawer = work.edit::<Drawer>(id, "id").await?;
    work.require(permission, drawer.branch_id)?;
    let branch = branch_of(work, drawer.branch_id).await?;
    Ok((drawer, stamp(work, &branch).await?))
}

impl Command for MoveCash {
    const EFFECT: Effect = Effect::Creates;
    type Target = DrawerId;
    type Answer = Drawer;

    async fn run(&self, &id: &DrawerId, work: &mut Work) -> Result<Drawer> {
        let (drawer, stamp) = drawer_for(work, id, Permission::KeepBooks).await?;
        let events = drawer.move_cash(self, &stamp)?;
        Ok(Arc::unwrap_or_clone(work.emit::<Drawer>(id, events)?))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct CountDrawer {
    /// All the cash in it, with the float.
    pub counted_cents: Cents,
}

impl Command for CountDrawer {
    type Target = DrawerId;
    type Answer = Drawer;

    async fn run(&self, &id: &DrawerId, work: &mut Work) -> Result<Drawer> {
        let (drawer, stamp) = drawer_for(work, id, Permission::CountCash).await?;
        let events = drawer.take_count(self.counted_cents, &stamp)?;
        if !events.is_empty() {
            work.emit::<Books>(
                drawer.branch_id,
                vec![BooksEvent::DrawerSwitched { drawer_id: None }],
            )?;
        }
        Ok(Arc::unwrap_or_clone(work.emit::<Drawer>(id, events)?))
    }
}

/// Records what a counted drawer was over or short. It decides nothing, so it needs no permission.
pub struct CloseDrawer;

impl Command for CloseDrawer {
    type Target = DrawerId;
    type Answer = Drawer;

    async fn run(&self, &id: &DrawerId, work: &mut Work) -> Result<Drawer> {
        let drawer = work.edit::<Drawer>(id, "id").await?;
        if drawer.expected_cents.is_some() {
            return Ok(Arc::unwrap_or_clone(drawer));
        }
        let expected_cents = cash_in(work, &drawer).await?;
        let branch = branch_of(work, drawer.branch_id).await?;
        let events = drawer.close(expected_cents, &stamp(work, &branch).await?)?;
        Ok(Arc::unwrap_or_clone(work.emit::<Drawer>(id, events)?))
    }
}

async fn cash_in(work: &Work, drawer: &Drawer) -> Result<Cents> {
    let opened = work.place_of::<Drawer>(drawer.id, 1).await?;
    let span = Span {
        after: opened.tenant_seq,
        through: i64::MAX,
    };
    let sessions = work
        .changed_in::<TableSession>(span, "branch_id", drawer.branch_id)
        .await?;

    let cash = |posting: &Posting| {
        if posting.is_cash_in(drawer.id) {
            posting.amount_cents
        } else {
            Cents::ZERO
        }
    };
    let own = drawer
        .transactions
        .iter()
        .flat_map(|transaction| &transaction.postings);
    let mut total: Cents = own.map(cash).sum();
    let add = |session: &TableSession| total += session.postings().map(cash).sum();
    work.fold_each(&sessions, span.through, |_, _| {}, add)
        .await?;
    Ok(total)
}

#[derive(Deserialize, ToSchema)]
pub struct RecountDrawer {
    pub counted_cents: Cents,
    pub reason: Option<String>,
}

impl Command for RecountDrawer {
    type Target = DrawerId;
    type Answer = Drawer;

    async fn run(&self, &id: &DrawerId, work: &mut Work) -> Result<Drawer> {
        let (drawer, stamp) = drawer_for(work, id, Permission::KeepBooks).await?;
        let events = drawer.recount(self.counted_cents, self.reason.as_deref(), &stamp)?;
        Ok(Arc::unwrap_or_clone(work.emit::<Drawer>(id, events)?))
    }
}
