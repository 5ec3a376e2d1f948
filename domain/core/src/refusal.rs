//! Why a command was not carried out.

use std::any::Any;
use std::fmt::{self, Display};
use std::sync::Arc;

use crate::{Fault, Permission};

/// What a client can do about a refusal. It decides the HTTP status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RefusalKind {
    /// Correct the request: 422.
    Invalid,
    /// It names something that does not exist: 404.
    NotFound,
    /// Log in again: 401.
    Unauthenticated,
    /// Someone else must do it: 403.
    Forbidden,
    /// The present state does not allow it: 409.
    Conflict,
}

/// A product's own refusals. Its `Display` is the message for people.
pub trait Reason: std::error::Error + Any + Send + Sync {
    /// Stable, for programs. In snake case.
    fn code(&self) -> &'static str;

    /// What a client can do about it.
    fn kind(&self) -> RefusalKind {
        RefusalKind::Conflict
    }

    /// The fields of the request that it is about.
    fn faults(&self) -> Vec<Fault> {
        vec![]
    }
}

/// A product's [`Reason`], on its way through the machinery.
#[derive(Debug, Clone)]
pub struct ProductRefusal(Arc<dyn Reason>);

impl ProductRefusal {
    /// The reason, if it is of this type.
    pub fn downcast<R: Reason>(&self) -> Option<&R> {
        let reason: &dyn Any = &*self.0;
        reason.downcast_ref()
    }
}

impl Display for ProductRefusal {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl PartialEq for ProductRefusal {
    fn eq(&self, other: &Self) -> bool {
        self.0.code() == other.0.code() && self.0.to_string() == other.0.to_string()
    }
}

impl Eq for ProductRefusal {}

/// Why a command was not carried out. A variant's name, in snake case, is its stable `code`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Refusal {
    #[error("{}", .0.iter().map(Fault::to_string).collect::<Vec<_>>().join("; "))]
    Invalid(Vec<Fault>),
    #[error("There is no such {what}.")]
    NotFound { what: &'static str, field: String },
    #[error("Only {} may {}.", .0.holders(), .0.action)]
    Forbidden(Permission),
    #[error("A code cannot log in an ADMIN, a MANAGER or an AUDITOR. They use their password.")]
    TooPrivileged,
    #[error("This person is, or has been, your equal. {remedy}")]
    EqualsAccount { remedy: &'static str },
    #[error("This account is no longer active.")]
    Deactivated,
    #[error("Your roles or your password have changed. Log in again.")]
    #[strum(serialize = "invalid_token")]
    SessionEnded,
    #[error("This person has been erased.")]
    Erased,
    #[error("This {field} is already in use.")]
    Taken { field: &'static str },
    #[error(
        "You cannot deactivate or erase yourself, or give up your own ADMIN role. \
         Ask another admin."
    )]
    OwnAccount,
    #[error("This {what} has had {limit} changes, and takes no more of this kind.")]
    StreamFull { what: &'static str, limit: i32 },
    /// A product's own, with its own code.
    #[error("{0}")]
    Product(ProductRefusal),
}

impl<R: Reason> From<R> for Refusal {
    fn from(reason: R) -> Self {
        Self::Product(ProductRefusal(Arc::new(reason)))
    }
}

impl From<Vec<Fault>> for Refusal {
    fn from(faults: Vec<Fault>) -> Self {
        Self::Invalid(faults)
    }
}

impl Refusal {
    /// One field is wrong.
    pub fn invalid(field: impl Display, message: impl Display) -> Self {
        Self::Invalid(vec![Fault {
            field: field.to_string(),
            message: message.to_string(),
        }])
    }

    /// `field` names a `what` that does not exist.
    pub fn not_found(what: &'static str, field: impl Display) -> Self {
        Self::NotFound {
            what,
            field: field.to_string(),
        }
    }

    /// Stable, for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Product(product) => product.0.code(),
            other => other.into(),
        }
    }

    /// What a client can do about it.
    pub fn kind(&self) -> RefusalKind {
        match self {
            Self::Invalid(_) => RefusalKind::Invalid,
            Self::NotFound { .. } => RefusalKind::NotFound,
            Self::Forbidden(_) | Self::TooPrivileged | Self::EqualsAccount { .. } => {
                RefusalKind::Forbidden
            }
            Self::Deactivated | Self::SessionEnded => RefusalKind::Unauthenticated,
            Self::Erased | Self::Taken { .. } | Self::OwnAccount | Self::StreamFull { .. } => {
                RefusalKind::Conflict
            }
            Self::Product(product) => product.0.kind(),
        }
    }

    /// The fields of the request that it is about.
    pub fn faults(&self) -> Vec<Fault> {
        let field = match self {
            Self::Invalid(faults) => return faults.clone(),
            Self::Product(product) => return product.0.faults(),
            Self::NotFound { field, .. } => field.clone(),
            Self::Taken { field } => field.to_string(),
            _ => return vec![],
        };
        vec![Fault {
            field,
            message: self.to_string(),
        }]
    }
}

/// A [`Permission`], or a product's own name for one, with the type of refusal that goes with it.
pub trait Permit: Copy + Into<Permission> {
    /// What someone who lacks it is refused with.
    type Refusal: From<Refusal>;
}

impl Permit for Permission {
    type Refusal = Refusal;
}
