//! Who holds a socket, and whether they still may.

use auth_core::{Auth, Caller};
use domain_core::{BranchId, Permission, TenantId, Viewer};
use uuid::Uuid;

use crate::close::Close;

/// The right to listen in one tenant. It is checked on admission, and every two seconds after that.
pub struct Pass {
    /// The only tenant that the socket hears.
    pub tenant_id: TenantId,
    /// Whose it is.
    pub holder: Holder,
}

/// Whoever is at the other end of a socket.
pub enum Holder {
    /// A member of staff, for as long as their token and a permission hold.
    Staff {
        /// As they were when they connected.
        caller: Caller,
        /// What they must be allowed to do.
        permission: Permission,
        /// Where they must be allowed to do it. With `None`, in any branch.
        branch: Option<BranchId>,
    },
    /// Someone with no account, until their token expires or a message is the last for them.
    Guest {
        /// What [`Reach::LastFor`](projections_core::Reach::LastFor) and the limit on sockets know them by.
        id: Uuid,
        /// What decides which sealed values are opened for them.
        viewer: Viewer,
        /// In seconds since the Unix epoch.
        expires_at: i64,
    },
}

impl Pass {
    /// For a caller who must have `permission` in `branch`, or with `None` in any. The gateway checks that they do.
    pub fn staff(
        caller: Caller,
        permission: impl Into<Permission>,
        branch: Option<BranchId>,
    ) -> Self {
        Self {
            tenant_id: caller.tenant_id,
            holder: Holder::Staff {
                caller,
                permission: permission.into(),
                branch,
            },
        }
    }

    pub(crate) fn person(&self) -> Uuid {
        match &self.holder {
            Holder::Staff { caller, .. } => caller.user.id.0,
            Holder::Guest { id, .. } => *id,
        }
    }

    pub(crate) fn is_guest(&self) -> bool {
        matches!(self.holder, Holder::Guest { .. })
    }

    /// The holder as they are now, if they may still listen.
    pub(crate) async fn check(&self, auth: &Auth) -> Result<Viewer, Close> {
        match &self.holder {
            Holder::Guest {
                viewer, expires_at, ..
            } => {
                if chrono::Utc::now().timestamp() >= *expires_at {
                    return Err(Close::TOKEN);
                }
                Ok(viewer.clone())
            }
            Holder::Staff {
                caller,
                permission,
                branch,
            } => {
                let caller = auth.recheck(caller).await?;
                let is_allowed = match branch {
                    Some(branch) => caller.user.may(*permission, *branch),
                    None => caller.user.may_somewhere(*permission),
                };
                if !is_allowed {
                    return Err(Close::FORBIDDEN);
                }
                Ok(caller.viewer())
            }
        }
    }
}
