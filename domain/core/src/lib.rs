//! The terms in which a product describes its business, and the tenants and staff that every
//! product has. No I/O, no async, no clock, no randomness.
//!
//! A decision is a method of a state that returns events or a refusal. Applying an event never
//! fails and never checks a rule: it has already happened. An event copies in whatever it must
//! remember, so that a later edit elsewhere cannot change its meaning.

mod aggregate;
mod faults;
pub mod identity;
mod ids;
mod permission;
mod personal;
mod refusal;
mod timestamp;
mod viewer;

pub use aggregate::{Aggregate, Guarded, MAX_STREAM_EVENTS, Upcasters};
pub use faults::Fault;
pub use ids::{ApiKeyId, BranchId, TenantId, UserId};
pub use permission::{Grant, Permission, Role};
pub use personal::{Disclosure, Personal, Readers};
pub use refusal::{Permit, ProductRefusal, Reason, Refusal, RefusalKind};
pub use timestamp::Timestamp;
pub use viewer::{Clearance, Viewer};

/// Collects every fault of a request, so that one refusal of the type `R` names them all.
pub type Faults<R = Refusal> = faults::Faults<R>;

/// The events that a command causes, which may be none, or why it may not be carried out.
pub type Decision<E> = Result<Vec<E>, Refusal>;
