use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::Serialize;
use utoipa::ToSchema;

use crate::Cents;
use crate::identity::Permission;
use crate::restaurant::RoundStatus;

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
    #[error("Only the entry's author, or a manager, may change it.")]
    NotTheAuthor,
    #[error("This account is no longer active.")]
    Deactivated,
    #[error("This person has been erased.")]
    Erased,
    #[error("This {field} is already in use.")]
    Taken { field: &'static str },
    #[error("You cannot deactivate or erase yourself, or give up your own ADMIN role. Ask another admin.")]
    OwnAccount,
    #[error("This table already has a party. Close it first, or add to its session.")]
    TableOccupied,
    #[error("This table has no party.")]
    TableFree,
    #[error("This table has been closed. Seat the party again.")]
    SessionClosed,
    #[error("This table has reached the limit of {limit} {what}. Close it, and seat the party again.")]
    SessionFull { limit: i64, what: &'static str },
    #[error("{name} is not available in this branch.")]
    ProductUnavailable { name: String, line: usize },
    #[error("The round is {status}, and must be {needed} for this step.")]
    WrongRoundStatus { status: RoundStatus, needed: RoundStatus },
    #[error("The round has been served, and cannot be canceled.")]
    RoundServed,
    #[error("The round has been paid for, and cannot be canceled.")]
    RoundPaid,
    #[error("The payment is more than the {remaining} cents left to pay.")]
    Overpayment { remaining: Cents },
    #[error("The table still owes {remaining} cents.")]
    MoneyOwed { remaining: Cents },
    #[error("This id belongs to an entry of another form.")]
    EntryOfAnotherForm,
    #[error("Revision {client_revision} of this entry is stored with other answers. Send a higher client_revision.")]
    RevisionReused { client_revision: u32 },
}

impl Refusal {
    pub fn invalid(field: impl Display, message: impl Display) -> Self {
        Self::Invalid(vec![Fault { field: field.to_string(), message: message.to_string() }])
    }

    pub fn not_found(what: &'static str, field: impl Display) -> Self {
        Self::NotFound { what, field: field.to_string() }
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
            Self::Overpayment { .. } => "amount_cents".into(),
            _ => return vec![],
        };
        vec![Fault { field, message: self.to_string() }]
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
            self.0.push(Fault { field: field.to_string(), message: message.to_string() });
        }
    }

    pub fn require(&mut self, holds: bool, field: impl Display, message: impl Display) {
        if !holds {
            self.add(field, message);
        }
    }

    pub fn within<T: PartialOrd + Display>(&mut self, field: impl Display, value: T, range: RangeInclusive<T>) {
        let (low, high) = (range.start(), range.end());
        self.require(range.contains(&value), field, format_args!("must be from {low} to {high}"));
    }

    pub fn count(&mut self, field: impl Display, count: usize, range: RangeInclusive<usize>) {
        let (low, high) = (range.start(), range.end());
        self.require(range.contains(&count), field, format_args!("must have from {low} to {high} elements"));
    }

    /// One line that must not be blank. Returns it trimmed.
    pub fn name(&mut self, field: impl Display, text: &str, max_chars: usize) -> String {
        let text = text.trim();
        self.require(!text.is_empty(), &field, "must not be blank");
        self.require(!text.contains(char::is_control), &field, "must be one line, with no control characters");
        self.text(field, Some(text), max_chars).unwrap_or_default()
    }

    /// Free text, kept as typed. Blank text is no text.
    pub fn text(&mut self, field: impl Display, text: Option<&str>, max_chars: usize) -> Option<String> {
        let text = text.filter(|text| !text.trim().is_empty())?;
        self.require(text.chars().count() <= max_chars, field, format_args!("must be at most {max_chars} characters"));
        Some(text.into())
    }

    /// A name for URLs. Returns it in lower case.
    pub fn slug(&mut self, field: impl Display, text: &str) -> String {
        let is_slug = text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
            && text.len() <= 64;
        self.require(is_slug, field, "must be 1 to 64 letters (a-z), digits, hyphens and underscores");
        text.to_ascii_lowercase()
    }

    pub fn finish(self) -> Result<(), Refusal> {
        if self.0.is_empty() { Ok(()) } else { Err(Refusal::Invalid(self.0)) }
    }
}
