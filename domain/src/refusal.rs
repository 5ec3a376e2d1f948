use std::collections::HashSet;
use std::fmt::Display;
use std::hash::Hash;
use std::ops::RangeInclusive;

use serde::Serialize;
use utoipa::ToSchema;

use crate::Cents;
use crate::identity::Permission;
use crate::restaurant::{RoundStatus, TicketStatus};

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
    #[error("An API key cannot log in an ADMIN, a MANAGER or an AUDITOR. They use their password.")]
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
    #[error("That has been paid for. Refund the payment first.")]
    AlreadyPaid,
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
        self.into()
    }

    /// The fields of the request that it is about.
    pub fn faults(&self) -> Vec<Fault> {
        let field = match self {
            Self::Invalid(faults) => return faults.clone(),
            Self::NotFound { field, .. } => field.clone(),
            Self::Taken { field } => field.to_string(),
            Self::ProductUnavailable { line, .. } => format!("items[{line}].product_id"),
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

/// What is wrong with one field, which is named by its path: `items[2].qty`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema, thiserror::Error)]
#[error("{field}: {message}")]
pub struct Fault {
    pub field: String,
    pub message: String,
}

/// Collects every fault of a request, so that one answer names them all.
#[derive(Default)]
pub struct Faults(Vec<Fault>);

impl Faults {
    const MAX_LISTED: usize = 1000;

    pub fn add(&mut self, field: impl Display, message: impl Display) {
        if self.0.len() < Self::MAX_LISTED {
            self.0.push(Fault {
                field: field.to_string(),
                message: message.to_string(),
            });
        }
    }

    pub fn require(&mut self, holds: bool, field: impl Display, message: impl Display) {
        if !holds {
            self.add(field, message);
        }
    }

    pub fn within<T: PartialOrd + Display>(
        &mut self,
        field: impl Display,
        value: T,
        range: RangeInclusive<T>,
    ) {
        let low = range.start();
        let high = range.end();
        self.require(
            range.contains(&value),
            field,
            format_args!("must be from {low} to {high}"),
        );
    }

    pub fn count(&mut self, field: impl Display, count: usize, range: RangeInclusive<usize>) {
        let low = range.start();
        let high = range.end();
        self.require(
            range.contains(&count),
            field,
            format_args!("must have from {low} to {high} elements"),
        );
    }

    /// One line that must not be blank. Returns it trimmed.
    pub fn name(&mut self, field: impl Display, text: &str, max_chars: usize) -> String {
        let text = text.trim();
        self.require(!text.is_empty(), &field, "must not be blank");
        self.require(
            !text.contains(char::is_control),
            &field,
            "must be one line, with no control characters",
        );
        self.text(field, Some(text), max_chars).unwrap_or_default()
    }

    /// Free text, kept as typed. Blank text is no text.
    pub fn text(
        &mut self,
        field: impl Display,
        text: Option<&str>,
        max_chars: usize,
    ) -> Option<String> {
        let text = text.filter(|text| !text.trim().is_empty())?;
        self.require(
            text.chars().count() <= max_chars,
            field,
            format_args!("must be at most {max_chars} characters"),
        );
        Some(text.into())
    }

    pub fn tidy_name(&mut self, field: impl Display, name: &mut String) {
        *name = self.name(field, name, 200);
    }

    pub fn tidy_text(&mut self, field: impl Display, text: &mut Option<String>) {
        *text = self.text(field, text.as_deref(), 5000);
    }

    /// Why something was undone or given away. It must be said.
    pub fn reason(&mut self, text: Option<&str>) -> String {
        let reason = self.text("reason", text, 500);
        self.require(reason.is_some(), "reason", "is required");
        reason.unwrap_or_default()
    }

    /// A list of at most `max` elements, in which no key comes twice.
    pub fn distinct<K: Eq + Hash>(
        &mut self,
        field: impl Display,
        keys: impl ExactSizeIterator<Item = K>,
        max: usize,
    ) {
        self.count(&field, keys.len(), 0..=max);
        let mut seen = HashSet::new();
        keys.enumerate().for_each(|(n, key)| {
            self.require(
                seen.insert(key),
                format_args!("{field}[{n}]"),
                "is listed twice",
            )
        });
    }

    /// A name for URLs. Returns it in lower case.
    pub fn slug(&mut self, field: impl Display, text: &str) -> String {
        let is_slug = text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
            && text.len() <= 64;
        self.require(
            is_slug,
            field,
            "must be 1 to 64 letters (a-z), digits, hyphens and underscores",
        );
        text.to_ascii_lowercase()
    }

    pub fn finish(self) -> Result<(), Refusal> {
        if self.0.is_empty() {
            Ok(())
        } else {
            Err(Refusal::Invalid(self.0))
        }
    }
}
