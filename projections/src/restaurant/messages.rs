//! Who hears what of a session. A branch's managers hear all of it.

use domain::restaurant::{
    CartView, Check, Diner, OnlinePayment, OnlineStatus, Place, Round, RoundStatus, ServiceCall,
    SessionEvent, TableSession, TableStatus, TicketStatus, TicketView,
};
use domain::{Cents, RoundId, SessionId, TableId, TicketId};
use projections_core::{Announcer, Projected};
use serde::Serialize;
use utoipa::ToSchema;

use crate::live::{About, Audience, Reach};

/// What the sockets of managers, waiters, the kitchen and diners send of a party. Each has the whole changed view.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum TableMessage<'a> {
    TableSessionStarted(&'a TableSession),
    TableMoved(&'a TableSession),
    TableCleared(&'a TableSession),
    TableStatusChanged {
        id: TableId,
        code: String,
        #[schema(required)]
        session_id: Option<SessionId>,
        status: TableStatus,
    },

    DinerJoined(&'a Diner),
    DinerLeft(&'a Diner),
    ServiceCallCreated(&'a ServiceCall),
    ServiceCallAcked(&'a ServiceCall),
    ServiceCallClosed(&'a ServiceCall),

    CartSync(CartView),
    CartItemAdded(CartView),
    CartItemUpdated(CartView),
    CartItemRemoved(CartView),
    CartProposed(CartView),
    CartAgreed(CartView),
    CartProposalCanceled(CartView),
    CartProposalExpired(CartView),
    CartCleared(CartView),

    RoundPending(&'a Round),
    RoundConfirmed(&'a Round),
    RoundSubmitted(&'a Round),
    RoundInKitchen(&'a Round),
    RoundReady(&'a Round),
    RoundServed(&'a Round),
    RoundCanceled(&'a Round),
    RoundItemDeleted(&'a Round),
    RoundMoved(&'a Round),

    TicketPending(TicketView),
    TicketInProgress(TicketView),
    TicketReady(TicketView),
    TicketDelivered(TicketView),
    TicketCanceled(TicketView),

    CheckRequested(Check),
    CheckUpdated(Check),
    CheckPaid(Check),
    PaymentApproved(Check),
    PaymentRefunded(Check),
    PaymentRejected(Check),
    PaymentFailed(Check),
    PaymentUpdated(Check),
    PaymentOverpaid(&'a OnlinePayment),
}

/// Who hears a message, besides the managers.
#[derive(Clone, Copy)]
enum Listener {
    Waiters,
    Kitchen,
    Diners,
}

const TABLE: &[Listener] = &[Listener::Waiters, Listener::Diners];

/// Sends the messages of one event of a session.
struct Sender<'a, 'b> {
    session: &'a TableSession,
    to: &'a mut Announcer<'b>,
    about: About,
}

pub fn announce(session: &TableSession, event: &SessionEvent, to: &mut Announcer) -> Projected {
    use SessionEvent::{PartyMoved, RoundCanceled, RoundItemVoided, RoundPlaced};

    let about = About {
        branch_id: Some(session.branch_id),
        table_id: Some(session.table_id),
        session_id: Some(session.id),
        sector_id: session.sector_id,
        ..About::default()
    };
    let mut sender = Sender { session, to, about };
    sender.event(event)?;

    if matches!(
        event,
        RoundPlaced { .. } | RoundCanceled { .. } | RoundItemVoided { .. }
    ) {
        sender.check(TableMessage::CheckUpdated)?;
    }
    if session.status_changed || matches!(event, PartyMoved { .. }) {
        let place = Place {
            table_id: session.table_id,
            table_code: session.table_code.clone(),
            sector_id: session.sector_id,
        };
        sender.table(place, session.closed_at.is_none())?;
    }
    Ok(())
}

impl<'a> Sender<'a, '_> {
    fn event(&mut self, event: &SessionEvent) -> Projected {
        use SessionEvent::*;
        use TableMessage as Message;

        let session = self.session;
        match event {
            SessionOpened { .. } | SessionReopened { .. } => {
                self.send(&[Listener::Waiters], Message::TableSessionStarted(session))
            }
            PartyMoved { from, .. } => {
                self.send(TABLE, Message::TableMoved(session))?;
                for round in session.rounds.iter().filter(|round| round.is_in_kitchen()) {
                    self.send(&[Listener::Kitchen], Message::RoundMoved(round))?;
                }
                self.table(from.clone(), false)
            }
            SessionClosed { .. } => {
                self.about.reach = Reach::LastFor(None);
                self.send(TABLE, Message::TableCleared(session))
            }

            DinerJoined { diner_id, .. } => {
                self.send(TABLE, Message::DinerJoined(session.diner(*diner_id)?))
            }
            DinerLeft { diner_id } => {
                let diner = session
                    .diners
                    .iter()
                    .find(|diner| diner.id == *diner_id)
                    .ok_or("the diner who left never joined")?;
                self.about.reach = Reach::LastFor(Some(*diner_id));
                self.send(TABLE, Message::DinerLeft(diner))?;
                self.cart(Message::CartSync, None)
            }
            WaiterCalled { call } => self.send(TABLE, Message::ServiceCallCreated(call)),
            CallAcknowledged { call_id, .. } => {
                self.send(TABLE, Message::ServiceCallAcked(session.call(*call_id)?))
            }
            CallClosed { call_id, .. } => {
                self.send(TABLE, Message::ServiceCallClosed(session.call(*call_id)?))
            }

            CartItemAdded { .. } => self.cart(Message::CartItemAdded, None),
            CartItemUpdated { .. } => self.cart(Message::CartItemUpdated, None),
            CartItemRemoved { .. } => self.cart(Message::CartItemRemoved, None),
            CartProposed { .. } => self.cart(Message::CartProposed, None),
            CartAgreed { .. } => self.cart(Message::CartAgreed, None),
            ProposalCanceled {} => self.cart(Message::CartProposalCanceled, None),
            ProposalExpired {} => self.cart(Message::CartProposalExpired, None),
            CartCleared { round_id } => self.cart(Message::CartCleared, Some(*round_id)),

            RoundPlaced { round_id, .. }
            | RoundConfirmed { round_id, .. }
            | RoundSubmitted { round_id, .. }
            | RoundStarted { round_id, .. }
            | RoundReadied { round_id, .. }
            | RoundServed { round_id, .. }
            | RoundCanceled { round_id, .. } => self.round_status(*round_id),
            RoundItemVoided { round_id, .. } => {
                self.round(session.round(*round_id)?, Message::RoundItemDeleted, true)
            }
            TicketAdvanced {
                ticket_id, status, ..
            } => self.ticket(*ticket_id, *status),

            CheckRequested { .. } => self.check(Message::CheckRequested),
            DiscountGranted { .. }
            | DiscountWithdrawn { .. }
            | PaymentMethodChanged { .. }
            | CheckWrittenOff { .. }
            | WriteOffWithdrawn { .. } => self.check(Message::CheckUpdated),
            PaymentRecorded { .. } => self.check(Message::PaymentApproved),
            PaymentRefunded { .. } => self.check(Message::PaymentRefunded),
            CheckPaid { .. } => self.check(Message::CheckPaid),
            CheckoutStarted { .. } => Ok(()),
            OnlinePaymentChanged { payment, .. } => self.online_payment(payment),
            OnlineRefundRequested { .. } | OnlineRefundMade { .. } | OnlineRefundFailed { .. } => {
                self.check(Message::PaymentUpdated)
            }
        }
    }

    fn send(&mut self, listeners: &[Listener], message: TableMessage) -> Projected {
        let branch = self.session.branch_id;
        let audience = |listener: &Listener| match listener {
            Listener::Waiters => Audience::Waiters(branch),
            Listener::Kitchen => Audience::Kitchen(branch),
            Listener::Diners => Audience::Diners(self.session.id),
        };
        let mut audiences: Vec<_> = listeners.iter().map(audience).collect();
        audiences.push(Audience::Admin(branch));
        self.about.send(self.to, &audiences, message)
    }

    /// Diners hear of a round once it is being cooked.
    fn round_status(&mut self, id: RoundId) -> Projected {
        let round = self.session.round(id)?;
        let message = match round.status {
            RoundStatus::Pending => TableMessage::RoundPending,
            RoundStatus::Confirmed => TableMessage::RoundConfirmed,
            RoundStatus::Submitted => TableMessage::RoundSubmitted,
            RoundStatus::InKitchen => TableMessage::RoundInKitchen,
            RoundStatus::Ready => TableMessage::RoundReady,
            RoundStatus::Served => TableMessage::RoundServed,
            RoundStatus::Canceled => TableMessage::RoundCanceled,
        };
        self.round(round, message, round.status >= RoundStatus::InKitchen)
    }

    /// The kitchen hears of a round once it has been sent there.
    fn round(
        &mut self,
        round: &'a Round,
        message: fn(&'a Round) -> TableMessage<'a>,
        is_for_diners: bool,
    ) -> Projected {
        let mut listeners = vec![Listener::Waiters];
        if round.submitted_at.is_some() {
            listeners.push(Listener::Kitchen);
        }
        if is_for_diners {
            listeners.push(Listener::Diners);
        }
        self.send(&listeners, message(round))
    }

    fn ticket(&mut self, id: TicketId, status: TicketStatus) -> Projected {
        let (round, ticket) = self.session.ticket(id)?;
        let message = match status {
            TicketStatus::Pending => TableMessage::TicketPending,
            TicketStatus::InProgress => TableMessage::TicketInProgress,
            TicketStatus::Ready => TableMessage::TicketReady,
            TicketStatus::Delivered => TableMessage::TicketDelivered,
            TicketStatus::Canceled => TableMessage::TicketCanceled,
        };
        self.send(
            &[Listener::Waiters, Listener::Kitchen],
            message(round.ticket_view(ticket)),
        )
    }

    fn cart(
        &mut self,
        message: fn(CartView) -> TableMessage<'a>,
        round: Option<RoundId>,
    ) -> Projected {
        self.send(&[Listener::Diners], message(self.session.cart_view(round)))
    }

    /// Until the check has been asked for, there is nothing to send.
    fn check(&mut self, message: fn(Check) -> TableMessage<'a>) -> Projected {
        match self.session.check() {
            Ok(check) => self.send(TABLE, message(check)),
            Err(_) => Ok(()),
        }
    }

    fn online_payment(&mut self, payment: &OnlinePayment) -> Projected {
        let message = match payment.report.status {
            OnlineStatus::Rejected => TableMessage::PaymentRejected,
            OnlineStatus::Canceled => TableMessage::PaymentFailed,
            OnlineStatus::Approved if payment.is_mismatched => TableMessage::PaymentFailed,
            _ => TableMessage::PaymentUpdated,
        };
        self.check(message)?;
        if payment.overpaid_cents > Cents::ZERO {
            self.send(&[], TableMessage::PaymentOverpaid(payment))?;
        }
        Ok(())
    }

    fn table(&mut self, place: Place, is_theirs: bool) -> Projected {
        let mut session_id = None;
        let mut status = TableStatus::Free;
        if is_theirs {
            session_id = Some(self.session.id);
            status = self.session.status;
        }
        self.about.table_id = Some(place.table_id);
        self.about.sector_id = place.sector_id;

        let message = TableMessage::TableStatusChanged {
            id: place.table_id,
            code: place.table_code,
            session_id,
            status,
        };
        self.send(&[Listener::Waiters], message)
    }
}
