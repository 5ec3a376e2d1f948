//! Sealed values, and the rules that say who may open them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{BranchId, Permission, Role};

/// Text about a person, sealed with that person's key. Once the key is erased, nobody can read it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Personal {
    pub subject: Uuid,
    pub sealed: String,
}

impl Personal {
    /// What is shown in place of an erased person's text.
    pub const ERASED: &str = "erased";
}

/// One rule: these readers may open these values.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Disclosure {
    pub(crate) secrets: Secrets,
    pub(crate) readers: Vec<Readers>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Secrets {
    Subject(Uuid),
    Values(Vec<Personal>),
}

impl Disclosure {
    /// Everything that is sealed with one subject's key, blobs included.
    pub fn of_subject(subject: impl Into<Uuid>, readers: impl Into<Vec<Readers>>) -> Self {
        Self {
            secrets: Secrets::Subject(subject.into()),
            readers: readers.into(),
        }
    }

    /// These values, and nothing else that has the same key.
    pub fn of_values<'a>(
        values: impl IntoIterator<Item = &'a Personal>,
        readers: impl Into<Vec<Readers>>,
    ) -> Self {
        let values = values.into_iter().cloned().collect();
        Self {
            secrets: Secrets::Values(values),
            readers: readers.into(),
        }
    }
}

/// The people to whom something is disclosed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Readers {
    /// An ADMIN, and whoever has one of these roles in the branch. With no branch, in any.
    Staff {
        roles: Vec<Role>,
        branch: Option<BranchId>,
    },
    /// One member of staff, by their id.
    User(crate::UserId),
    /// One guest, by the id of their key.
    Guest(Uuid),
    /// The guests who share something, such as a table.
    Group(Uuid),
}

impl Readers {
    /// Staff who have a permission in some branch.
    pub fn with(permission: impl Into<Permission>) -> Self {
        Self::Staff {
            roles: permission.into().roles.into(),
            branch: None,
        }
    }

    /// Staff who have a permission in this branch.
    pub fn in_branch(permission: impl Into<Permission>, branch: BranchId) -> Self {
        Self::Staff {
            roles: permission.into().roles.into(),
            branch: Some(branch),
        }
    }
}
