use std::fmt::Display;

use domain_core::{Reason, RefusalKind};

use crate::identity::Permission;
use crate::restaurant::{RoundStatus, TicketStatus};
use crate::{Cents, Fault};

/// Why a command was not carried out. A variant's name, in snake case, is its stable `code`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Refusal {
    #[error("{}", .0.iter().map(Fault::to_string).collect::<Vec<_>>().join("; "))]
    Invalid(Vec<Fault>),
    #[error("There is no such {what}.")]
    NotFound { what: &'static str, field: String },
    #[error("Only {} may {}.", .0.holders(), .0.action())]
    Forbidden(Permission),
    #[error("Only the entry's author, or a manager, may see or change it.")]
    NotTheAuthor,
    #[error("This form has not been granted to you.")]
    FormNotGranted,
    #[error("A code cannot log in an ADMIN, a MANAGER or an AUDITOR. They use their password.")]
    TooPrivileged,
    #[error("This account is no longer active.")]
    Deactivated,
    #[error("This person has been erased.")]
    Erased,
    #[error("This {field} is already in use.")]
    Taken { field: &'static str },
    #[error(
        "You cannot deactivate or erase yourself, or give up your own ADMIN role. Ask another admin."
    )]
    OwnAccount,
    #[error("{0} is not set up here.")]
    NotConfigured(&'static str),
    #[error("This table already has a party. Close it first, or add to its session.")]
    TableOccupied,
    #[error("This table has no party.")]
    TableFree,
    #[error("This table has been closed. Seat the party again.")]
    SessionClosed,
    #[error(
        "This table has reached the limit of {limit} {what}. Close it, and seat the party again."
    )]
    SessionFull { limit: i64, what: &'static str },
    #[error("You have no sector in this branch today. Ask a manager to assign you one.")]
    NotAssigned,
    #[error("This table is in another waiter's sector today.")]
    OutsideYourSectors,
    #[error("It belongs to {name}, which is deleted. Restore that first.")]
    ParentDeleted { name: String },
    #[error("This QR code is not the table's current one. Ask the staff.")]
    WrongQrCode,
    #[error("This table already has a party. Ask them, or the waiter, for its 4-digit code.")]
    JoinCodeNeeded,
    #[error("That is not this table's code.")]
    WrongJoinCode,
    #[error("This visit has ended. Scan the table's code again.")]
    VisitEnded,
    #[error("Only the diner who {0} may do this.")]
    NotYours(&'static str),
    #[error("The cart is empty.")]
    CartEmpty,
    #[error("The cart has changed. Look at it again.")]
    CartChanged,
    #[error("Nobody is proposing to send the cart, or the time to agree has run out.")]
    NoProposal,
    #[error("Register first.")]
    NotRegistered,
    #[error("Suggestions need your consent to personalization.")]
    NoConsent,
    #[error("The ticket is {status}, and cannot go to {to}.")]
    WrongTicketStatus {
        status: TicketStatus,
        to: TicketStatus,
    },
    #[error("Only {left} cents of this payment are left to refund.")]
    RefundTooLarge { left: Cents },
    #[error(
        "A refund of {pending} cents of this payment is still in process. Wait for its outcome."
    )]
    RefundInProcess { pending: Cents },
    #[error(
        "This check is in {currency}, and Mercado Pago settles here only in {settled}. Pay the waiter."
    )]
    CurrencyNotSettled { currency: String, settled: String },
    #[error("{name}: {cause}.")]
    WrongModifiers {
        name: String,
        line: usize,
        cause: String,
    },
    #[error("{name} is not available in this branch.")]
    ProductUnavailable { name: String, line: usize },
    #[error("The round is {status}, and must be {needed} for this step.")]
    WrongRoundStatus {
        status: RoundStatus,
        needed: RoundStatus,
    },
    #[error("The round has been served, and cannot be canceled.")]
    RoundServed,
    #[error(
        "That is more than is still owed for those dishes. To void one, refund it first. To discount one, refund it as owed again, or withdraw the write-off if it has one."
    )]
    AlreadyPaid,
    #[error("This table has been closed. Reopen its check first.")]
    #[strum(serialize = "session_closed")]
    CheckClosed,
    #[error("Nothing is owed on this check.")]
    NothingOwed,
    #[error("A round is still pending. Accept or cancel it first.")]
    RoundPending,
    #[error("Mercado Pago took this payment, so its method is certain. Refund it instead.")]
    PaidOnline,
    #[error("The price of {name} has changed. Look at the cart, and send it again.")]
    PriceChanged { name: String },
    #[error(
        "{name} has a tax rate that this branch has removed. An admin must choose another for it."
    )]
    TaxRemoved { name: String, line: usize },
    #[error("This branch already has an open drawer. Count that one first.")]
    DrawerOpen,
    #[error("This drawer has been counted. Open another.")]
    DrawerCounted,
    #[error("This drawer has not been counted yet.")]
    DrawerNotCounted,
    #[error("That day has ended with nothing to close. The open day is {open_day}.")]
    DayEnded { open_day: chrono::NaiveDate },
    #[error(
        "That refund is owed again, so it has no credit note. Issue a new receipt once the check is paid."
    )]
    RefundOwedAgain,
    #[error("The payment is more than the {remaining} cents left to pay.")]
    Overpayment { remaining: Cents },
    #[error("The table still owes {remaining} cents.")]
    MoneyOwed { remaining: Cents },
    #[error("This id belongs to an entry of another form.")]
    EntryOfAnotherForm,
    #[error("The entry is now at revision {revision}. Look at it again.")]
    EntryChanged { revision: usize },
    #[error("The entry is not finished.")]
    EntryUnfinished,
    #[error("This entry's personal answers and attachments have been erased.")]
    EntryErased,
    #[error(
        "Revision {client_revision} of this entry is stored with other answers. Send a higher client_revision."
    )]
    RevisionReused { client_revision: u32 },

    /// One of the machinery's that has no variant here. It keeps its own code.
    #[error(transparent)]
    Other(domain_core::Refusal),
}

impl From<Vec<Fault>> for Refusal {
    fn from(faults: Vec<Fault>) -> Self {
        Self::Invalid(faults)
    }
}

impl From<domain_core::Refusal> for Refusal {
    fn from(refusal: domain_core::Refusal) -> Self {
        use domain_core::Refusal as Core;

        match refusal {
            Core::Invalid(faults) => Self::Invalid(faults),
            Core::NotFound { what, field } => Self::NotFound { what, field },
            Core::TooPrivileged => Self::TooPrivileged,
            Core::Deactivated => Self::Deactivated,
            Core::Erased => Self::Erased,
            Core::Taken { field } => Self::Taken { field },
            Core::OwnAccount => Self::OwnAccount,
            Core::StreamFull {
                what: "session",
                limit,
            } => Self::SessionFull {
                limit: limit.into(),
                what: "changes",
            },
            Core::Forbidden(rule) => {
                match Permission::all().find(|permission| permission.rule() == rule) {
                    Some(permission) => Self::Forbidden(permission),
                    None => Self::Other(refusal),
                }
            }
            Core::Product(ref product) => match product.downcast::<Self>() {
                Some(own) => own.clone(),
                None => Self::Other(refusal),
            },
            other => Self::Other(other),
        }
    }
}

impl Reason for Refusal {
    fn code(&self) -> &'static str {
        Self::code(self)
    }

    fn kind(&self) -> RefusalKind {
        match self {
            Self::Invalid(_) => RefusalKind::Invalid,
            Self::NotFound { .. } => RefusalKind::NotFound,
            Self::Forbidden(_)
            | Self::NotTheAuthor
            | Self::NotYours(_)
            | Self::NoConsent
            | Self::NotAssigned
            | Self::OutsideYourSectors
            | Self::WrongQrCode
            | Self::WrongJoinCode
            | Self::FormNotGranted
            | Self::TooPrivileged => RefusalKind::Forbidden,
            Self::Deactivated | Self::VisitEnded => RefusalKind::Unauthenticated,
            Self::Other(other) => other.kind(),
            _ => RefusalKind::Conflict,
        }
    }

    fn faults(&self) -> Vec<Fault> {
        Self::faults(self)
    }
}

impl Refusal {
    pub fn invalid(field: impl Display, message: impl Display) -> Self {
        Self::Invalid(vec![Fault {
            field: field.to_string(),
            message: message.to_string(),
        }])
    }

    pub fn not_found(what: &'static str, field: impl Display) -> Self {
        Self::NotFound {
            what,
            field: field.to_string(),
        }
    }

    pub fn code(&self) -> &'static str {
        match self {
            Self::Other(other) => other.code(),
            own => own.into(),
        }
    }

    /// The fields of the request that it is about.
    pub fn faults(&self) -> Vec<Fault> {
        let field = match self {
            Self::Invalid(faults) => return faults.clone(),
            Self::Other(other) => return other.faults(),
            Self::NotFound { field, .. } => field.clone(),
            Self::Taken { field } => field.to_string(),
            Self::ProductUnavailable { line, .. } | Self::TaxRemoved { line, .. } => {
                format!("items[{line}].product_id")
            }
            Self::WrongModifiers { line, .. } => format!("items[{line}].modifier_ids"),
            Self::JoinCodeNeeded | Self::WrongJoinCode => "join_code".into(),
            Self::Overpayment { .. } | Self::RefundTooLarge { .. } => "amount_cents".into(),
            _ => return vec![],
        };
        vec![Fault {
            field,
            message: self.to_string(),
        }]
    }
}
