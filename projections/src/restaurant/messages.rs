//! Who hears what of a session. A branch's managers hear all of it.

use domain::restaurant::{OnlineStatus, Place, RoundStatus, SessionEvent, TableSession};
use domain::{Cents, RoundId};
use serde::Serialize;
use serde_json::json;

use crate::Result;
use crate::live::{About, Announcer, Audience, Reach};

#[derive(Clone, Copy)]
enum Who {
    Waiters,
    Kitchen,
    Diners,
}

struct Teller<'a, 'b> {
    session: &'a TableSession,
    to: &'a mut Announcer<'b>,
    about: About,
}

impl Teller<'_, '_> {
    fn tell(&mut self, who: &[Who], type_name: &str, entity: impl Serialize) -> Result<()> {
        let &TableSession { id, branch_id, .. } = self.session;
        let others = who.iter().map(|who| match who {
            Who::Waiters => Audience::Waiters(branch_id),
            Who::Kitchen => Audience::Kitchen(branch_id),
            Who::Diners => Audience::Diners(id),
        });
        self.to.tell(
            &others
                .chain([Audience::Admin(branch_id)])
                .collect::<Vec<_>>(),
            type_name,
            self.about,
            entity,
        )
    }

    /// The kitchen hears of a round once it has been sent there, and the diners once it is being cooked or is changed.
    fn round(&mut self, id: RoundId, status: Option<RoundStatus>) -> Result<()> {
        let round = self.session.round(id)?;
        let mut who = vec![Who::Waiters];
        who.extend(round.submitted_at.map(|_| Who::Kitchen));
        who.extend(
            status
                .is_none_or(|status| status >= RoundStatus::InKitchen)
                .then_some(Who::Diners),
        );
        self.tell(
            &who,
            &status.map_or("ROUND_ITEM_DELETED".into(), |status| {
                format!("ROUND_{status}")
            }),
            round,
        )
    }

    fn cart(&mut self, type_name: &str, round: Option<RoundId>) -> Result<()> {
        self.tell(&[Who::Diners], type_name, self.session.cart_view(round))
    }

    fn check(&mut self, type_name: &str) -> Result<()> {
        self.session
            .check()
            .map_or(Ok(()), |check| self.tell(TABLE, type_name, check))
    }

    fn table(
        &mut self,
        Place {
            table_id,
            table_code,
            sector_id,
        }: Place,
        is_theirs: bool,
    ) -> Result<()> {
        let (session_id, status) = if is_theirs {
            (Some(self.session.id), self.session.status)
        } else {
            Default::default()
        };
        self.about = About {
            table_id: Some(table_id),
            sector_id,
            ..self.about
        };
        let table =
            json!({"id": table_id, "code": table_code, "session_id": session_id, "status": status});
        self.tell(&[Who::Waiters], "TABLE_STATUS_CHANGED", table)
    }
}

const TABLE: &[Who] = &[Who::Waiters, Who::Diners];

pub fn announce(session: &TableSession, event: &SessionEvent, to: &mut Announcer) -> Result<()> {
    use SessionEvent::*;
    let &TableSession {
        id,
        branch_id,
        table_id,
        sector_id,
        ..
    } = session;
    let about = About {
        branch_id: Some(branch_id),
        table_id: Some(table_id),
        session_id: Some(id),
        sector_id,
        ..About::default()
    };
    let mut it = Teller { session, to, about };
    match event {
        SessionOpened { .. } => it.tell(&[Who::Waiters], "TABLE_SESSION_STARTED", session),
        PartyMoved { from, .. } => {
            it.tell(TABLE, "TABLE_MOVED", session)?;
            let mut cooking = session.rounds.iter().filter(|round| round.is_in_kitchen());
            cooking.try_for_each(|round| it.tell(&[Who::Kitchen], "ROUND_MOVED", round))?;
            it.table(from.clone(), false)
        }
        SessionClosed { .. } => {
            it.about.reach = Reach::LastFor(None);
            it.tell(TABLE, "TABLE_CLEARED", session)
        }

        DinerJoined { diner_id, .. } => it.tell(TABLE, "DINER_JOINED", session.diner(*diner_id)?),
        DinerLeft { diner_id } => {
            it.about.reach = Reach::LastFor(Some(*diner_id));
            it.tell(
                TABLE,
                "DINER_LEFT",
                session.diners.iter().find(|diner| diner.id == *diner_id),
            )?;
            it.cart("CART_SYNC", None)
        }
        WaiterCalled { call } => it.tell(TABLE, "SERVICE_CALL_CREATED", call),
        CallAcknowledged { call_id, .. } => {
            it.tell(TABLE, "SERVICE_CALL_ACKED", session.call(*call_id)?)
        }
        CallClosed { call_id, .. } => {
            it.tell(TABLE, "SERVICE_CALL_CLOSED", session.call(*call_id)?)
        }

        CartItemAdded { .. } => it.cart("CART_ITEM_ADDED", None),
        CartItemUpdated { .. } => it.cart("CART_ITEM_UPDATED", None),
        CartItemRemoved { .. } => it.cart("CART_ITEM_REMOVED", None),
        CartProposed { .. } => it.cart("CART_PROPOSED", None),
        CartAgreed { .. } => it.cart("CART_AGREED", None),
        ProposalCanceled {} => it.cart("CART_PROPOSAL_CANCELED", None),
        ProposalExpired {} => it.cart("CART_PROPOSAL_EXPIRED", None),
        CartCleared { round_id } => it.cart("CART_CLEARED", Some(*round_id)),

        RoundPlaced { round_id, .. }
        | RoundConfirmed { round_id, .. }
        | RoundSubmitted { round_id, .. }
        | RoundStarted { round_id, .. }
        | RoundReadied { round_id, .. }
        | RoundServed { round_id, .. }
        | RoundCanceled { round_id, .. } => {
            it.round(*round_id, Some(session.round(*round_id)?.status))
        }
        RoundItemVoided { round_id, .. } => it.round(*round_id, None),
        TicketAdvanced {
            ticket_id, status, ..
        } => {
            let (round, ticket) = session.ticket(*ticket_id)?;
            it.tell(
                &[Who::Waiters, Who::Kitchen],
                &format!("TICKET_{status}"),
                round.ticket_view(ticket),
            )
        }

        CheckRequested { .. } => it.check("CHECK_REQUESTED"),
        DiscountGranted { .. } => it.check("CHECK_UPDATED"),
        PaymentRecorded { .. } => it.check("PAYMENT_APPROVED"),
        PaymentRefunded { .. } => it.check("PAYMENT_REFUNDED"),
        CheckPaid { .. } => it.check("CHECK_PAID"),

        CheckoutStarted { .. } => Ok(()),
        OnlinePaymentChanged { payment } => {
            it.check(match payment.report.status {
                OnlineStatus::Rejected => "PAYMENT_REJECTED",
                OnlineStatus::Canceled => "PAYMENT_FAILED",
                OnlineStatus::Approved if payment.is_mismatched => "PAYMENT_FAILED",
                _ => "PAYMENT_UPDATED",
            })?;
            if payment.overpaid_cents > Cents::ZERO {
                it.tell(&[], "PAYMENT_OVERPAID", payment)
            } else {
                Ok(())
            }
        }
        OnlineRefundRequested { .. } | OnlineRefundMade { .. } | OnlineRefundFailed { .. } => {
            it.check("PAYMENT_UPDATED")
        }
    }?;
    if matches!(
        event,
        RoundPlaced { .. } | RoundCanceled { .. } | RoundItemVoided { .. }
    ) {
        it.check("CHECK_UPDATED")?;
    }
    if session.status_changed || matches!(event, PartyMoved { .. }) {
        it.table(
            Place {
                table_id,
                table_code: session.table_code.clone(),
                sector_id,
            },
            session.closed_at.is_none(),
        )?;
    }
    Ok(())
}
