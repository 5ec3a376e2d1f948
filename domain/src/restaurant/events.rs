//! All that can happen to a party at a table.
//!
//! An event that moves money has a `transaction`, unless it is from release 0.1.0.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Checkout, Discount, Item, OnlinePayment, Payment, Place, Refund, RefundRequest, ServiceCall,
    Stamp, TicketStatus, Transaction, WriteOff,
};
use crate::{
    BranchId, CallId, CheckId, DinerId, ItemId, Personal, RefundId, RoundId, SessionId, TicketId,
    Timestamp, UserId,
};
use crate::{DiscountId, PaymentId, PaymentMethod, WriteOffId};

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
    SessionReopened {
        place: Place,
        reason: String,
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
        transaction: Option<Transaction>,
    },
    RoundConfirmed {
        round_id: RoundId,
        by: UserId,
        at: Timestamp,
        transaction: Option<Transaction>,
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
        transaction: Option<Transaction>,
    },
    RoundItemVoided {
        round_id: RoundId,
        item_id: ItemId,
        qty: u32,
        reason: String,
        at: Timestamp,
        transaction: Option<Transaction>,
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
        transaction: Option<Transaction>,
    },
    DiscountWithdrawn {
        discount_id: DiscountId,
        reason: String,
        at: Timestamp,
        transaction: Option<Transaction>,
    },
    PaymentRecorded {
        payment: Payment,
        transaction: Option<Transaction>,
    },
    PaymentMethodChanged {
        payment_id: PaymentId,
        method: PaymentMethod,
        method_name: Option<String>,
        reason: String,
        at: Timestamp,
        transaction: Option<Transaction>,
    },
    PaymentRefunded {
        refund: Refund,
        transaction: Option<Transaction>,
    },
    CheckWrittenOff {
        write_off: WriteOff,
        transaction: Option<Transaction>,
    },
    WriteOffWithdrawn {
        write_off_id: WriteOffId,
        reason: String,
        at: Timestamp,
        transaction: Option<Transaction>,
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
        transaction: Option<Transaction>,
    },
    OnlineRefundRequested {
        request: RefundRequest,
    },
    OnlineRefundMade {
        refund_id: RefundId,
        payment: OnlinePayment,
        transaction: Option<Transaction>,
    },
    OnlineRefundFailed {
        refund_id: RefundId,
        failure: String,
    },
}

impl SessionEvent {
    /// Where its transaction goes, if it is of a type that moves money.
    pub fn transaction_mut(&mut self) -> Option<&mut Option<Transaction>> {
        use SessionEvent::*;
        match self {
            RoundPlaced { transaction, .. }
            | RoundConfirmed { transaction, .. }
            | RoundCanceled { transaction, .. }
            | RoundItemVoided { transaction, .. }
            | DiscountGranted { transaction, .. }
            | DiscountWithdrawn { transaction, .. }
            | PaymentRecorded { transaction, .. }
            | PaymentMethodChanged { transaction, .. }
            | PaymentRefunded { transaction, .. }
            | CheckWrittenOff { transaction, .. }
            | WriteOffWithdrawn { transaction, .. }
            | OnlinePaymentChanged { transaction, .. }
            | OnlineRefundMade { transaction, .. } => Some(transaction),
            _ => None,
        }
    }

    /// A decision goes by the clock, but a manager may have closed that day already.
    pub(super) fn stamp(&mut self, stamp: &Stamp) {
        let day = stamp.business_day;
        match self {
            Self::RoundPlaced { business_day, .. } => *business_day = day,
            Self::DiscountGranted { discount, .. } => discount.business_day = day,
            Self::PaymentRecorded { payment, .. } => payment.business_day = day,
            Self::PaymentRefunded { refund, .. } => refund.business_day = day,
            _ => {}
        }
        if let Some(Some(transaction)) = self.transaction_mut() {
            transaction.stamp(stamp);
        }
    }
}
