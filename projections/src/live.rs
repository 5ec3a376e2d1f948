//! The screens of table service and field capture: who hears what, and what each starts with.

mod released;
mod snapshots;

use domain::{BranchId, DinerId, SectorId, SessionId, TableId};
use projections_core::{Delivery, Projected};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use projections_core::live::SUBJECT;
pub use released::{Announcer, Envelope, Message, Range, Snapshot, replay, snapshot};
pub use snapshots::{DinerSnapshot, FloorSnapshot, FormsSnapshot, KitchenSnapshot};

/// The screens, within one tenant, that a message is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Audience {
    Admin(BranchId),
    Kitchen(BranchId),
    /// Each hears only of their own sectors.
    Waiters(BranchId),
    Diners(SessionId),
    /// Every branch's managers.
    Catalogue,
    Forms,
    /// Hears the log itself, so no projection tells it anything.
    Audit,
}

impl From<Audience> for projections_core::Audience {
    fn from(audience: Audience) -> Self {
        match audience {
            Audience::Admin(branch) => Self::managers(branch),
            Audience::Kitchen(branch) => Self::of("Kitchen", branch),
            Audience::Waiters(branch) => Self::of("Waiters", branch),
            Audience::Diners(session) => Self::of("Diners", session),
            Audience::Catalogue => Self::named("Catalogue"),
            Audience::Forms => Self::named("Forms"),
            Audience::Audit => Self::named("Audit"),
        }
    }
}

/// What a message means to the socket that gets it, besides being sent on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Reach {
    #[default]
    Plain,
    /// It is not sent: the socket reads a new snapshot.
    Reshapes,
    /// It ends the visit of this diner, or of them all.
    LastFor(Option<DinerId>),
}

/// Where a change happened.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct About {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch_id: Option<BranchId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table_id: Option<TableId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session_id: Option<SessionId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sector_id: Option<SectorId>,
    #[serde(skip)]
    pub reach: Reach,
    /// For `ENTITY_*` messages, the kind of entity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entity_type: Option<&'static str>,
    /// Leave it out: a snapshot adds its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epoch: Option<Uuid>,
}

impl About {
    /// Sends a message about this place.
    pub fn send(
        self,
        to: &mut projections_core::Announcer,
        audiences: &[Audience],
        message: impl Serialize,
    ) -> Projected {
        let reach = match self.reach {
            Reach::Plain => projections_core::Reach::Plain,
            Reach::Reshapes => projections_core::Reach::Reshapes,
            Reach::LastFor(diner) => projections_core::Reach::LastFor(diner.map(Uuid::from)),
        };
        let delivery = Delivery {
            part: self.sector_id.map(Uuid::from),
            reach,
        };
        let audiences = audiences.iter().map(|&audience| audience.into()).collect();
        to.send_with(audiences, delivery, self, message)
    }
}

/// Has a branch's waiters' screens start again from a snapshot, since their tables may be others
/// now.
pub(crate) fn reshape_floor(to: &mut projections_core::Announcer, branch: BranchId) -> Projected {
    let about = About {
        reach: Reach::Reshapes,
        ..About::default()
    };
    about.send(to, &[Audience::Waiters(branch)], ())
}
