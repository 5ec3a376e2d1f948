//! All that can happen to a party at a table.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Checkout, Discount, Item, OnlinePayment, Payment, Place, Refund, RefundRequest, ServiceCall,
    TicketStatus,
};
use crate::{
    BranchId, CallId, CheckId, DinerId, ItemId, Personal, RefundId, RoundId, SessionId, TicketId,
    Timestamp, UserId,
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum SessionEvent {
    SessionOpened {
        session_id: SessionId,
        branch_id: BranchId,
        place: Place,
        currency: String,
        diner_count: u32,
        at: Timestamp,
    },
    PartyMoved {
        from: Place,
        to: Place,
    },
    SessionClosed {
        at: Timestamp,
    },

    DinerJoined {
        diner_id: DinerId,
        name: Personal,
        color: String,
    },
    /// Their lines leave the cart with them.
    DinerLeft {
        diner_id: DinerId,
    },
    WaiterCalled {
        call: ServiceCall,
    },
    CallAcknowledged {
        call_id: CallId,
        at: Timestamp,
    },
    CallClosed {
        call_id: CallId,
        at: Timestamp,
    },

    CartItemAdded {
        item: Item,
    },
    CartItemUpdated {
        item: Item,
    },
    CartItemRemoved {
        item_id: ItemId,
    },
    CartProposed {
        diner_id: DinerId,
        expires_at: Timestamp,
    },
    CartAgreed {
        diner_id: DinerId,
    },
    ProposalCanceled {},
    ProposalExpired {},
    CartCleared {
        round_id: RoundId,
    },

    /// With nobody to confirm it, it is pending.
    RoundPlaced {
        round_id: RoundId,
        items: Vec<Item>,
        confirmed_by: Option<UserId>,
        business_day: NaiveDate,
        at: Timestamp,
    },
    RoundConfirmed {
        round_id: RoundId,
        by: UserId,
        at: Timestamp,
    },
    RoundSubmitted {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundStarted {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundReadied {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundServed {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundCanceled {
        round_id: RoundId,
        reason: String,
        at: Timestamp,
    },
    RoundItemVoided {
        round_id: RoundId,
        item_id: ItemId,
        qty: u32,
        reason: String,
        at: Timestamp,
    },
    TicketAdvanced {
        round_id: RoundId,
        ticket_id: TicketId,
        status: TicketStatus,
        at: Timestamp,
    },

    CheckRequested {
        check_id: CheckId,
        at: Timestamp,
    },
    DiscountGranted {
        discount: Discount,
    },
    PaymentRecorded {
        payment: Payment,
    },
    PaymentRefunded {
        refund: Refund,
    },
    CheckPaid {
        check_id: CheckId,
        at: Timestamp,
    },

    CheckoutStarted {
        checkout: Checkout,
    },
    OnlinePaymentChanged {
        payment: OnlinePayment,
    },
    OnlineRefundRequested {
        request: RefundRequest,
    },
    OnlineRefundMade {
        refund_id: RefundId,
        payment: OnlinePayment,
    },
    OnlineRefundFailed {
        refund_id: RefundId,
        failure: String,
    },
}
