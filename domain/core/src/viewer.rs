//! The one check of who may open what.

use std::collections::BTreeSet;
use std::sync::Arc;

use uuid::Uuid;

use crate::identity::User;
use crate::personal::Secrets;
use crate::{Guarded, Readers, Role};

/// Whoever is to be shown something.
#[derive(Debug, Clone)]
pub enum Viewer {
    /// Someone who has not said who they are.
    Nobody,
    /// Someone at the command line who has the master key, and so could open anything anyway.
    Operator,
    /// A member of staff, with their present roles.
    Staff(Arc<User>),
    /// Someone with no account, who has proved that they are `person` and belong to `group`.
    Guest { person: Uuid, group: Option<Uuid> },
}

impl Viewer {
    fn is_among(&self, readers: &Readers) -> bool {
        match (self, readers) {
            (Self::Staff(user), Readers::Staff { roles, branch }) => {
                user.has_role(|role| role == Role::Admin || roles.contains(&role), *branch)
            }
            (Self::Staff(user), Readers::User(id)) => user.id == *id,
            (Self::Guest { person, .. }, Readers::Guest(id)) => person == id,
            (Self::Guest { group, .. }, Readers::Group(id)) => *group == Some(*id),
            _ => false,
        }
    }
}

/// What one viewer may open. Opening takes one, and only [`Clearance::of`] makes one.
#[derive(Debug, Clone, PartialEq)]
pub struct Clearance {
    is_total: bool,
    subjects: BTreeSet<Uuid>,
    /// As they are sealed. No two subjects have a value in common.
    values: BTreeSet<String>,
}

impl Clearance {
    /// What the rules of `holder` disclose to `viewer`.
    pub fn of(viewer: &Viewer, holder: &(impl Guarded + ?Sized)) -> Self {
        let mut clearance = Self {
            is_total: matches!(viewer, Viewer::Operator),
            subjects: BTreeSet::new(),
            values: BTreeSet::new(),
        };
        for disclosure in holder.guards() {
            if !disclosure
                .readers
                .iter()
                .any(|readers| viewer.is_among(readers))
            {
                continue;
            }
            match disclosure.secrets {
                Secrets::Subject(subject) => {
                    clearance.subjects.insert(subject);
                }
                Secrets::Values(values) => clearance
                    .values
                    .extend(values.into_iter().map(|value| value.sealed)),
            }
        }
        clearance
    }

    /// What either allows, for an answer that is made from several things.
    pub fn and(mut self, other: Self) -> Self {
        self.is_total |= other.is_total;
        self.subjects.extend(other.subjects);
        self.values.extend(other.values);
        self
    }

    /// Whether it covers one sealed value.
    pub fn covers(&self, subject: Uuid, sealed: &str) -> bool {
        self.covers_subject(subject) || self.values.contains(sealed)
    }

    /// Whether it covers all that is sealed with a subject's key.
    pub fn covers_subject(&self, subject: Uuid) -> bool {
        self.is_total || self.subjects.contains(&subject)
    }
}
