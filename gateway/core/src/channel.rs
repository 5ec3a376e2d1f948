//! What a product registers: a path, and how a caller is admitted to it.

use std::sync::Arc;

use auth_core::{Auth, Caller};
use axum::http::Uri;
use domain_core::{BranchId, Permission, TenantId, Viewer};
use futures_util::future::BoxFuture;
use projections_core::{Audience, Reader, Snapshot};
use sqlx::PgPool;

use crate::close::Close;
use crate::pass::Pass;
use crate::screen::Screen;

/// Adds a screen's first messages to its snapshot. The reader sees the read models at the snapshot's position.
pub type Fill =
    for<'a> fn(Reader<'a>, &'a mut Snapshot) -> BoxFuture<'a, projections_core::Result<()>>;

type Admit = dyn Fn(Applicant) -> BoxFuture<'static, Result<Admitted, Close>> + Send + Sync;

/// One kind of socket.
#[derive(Clone)]
pub struct Channel {
    path: &'static str,
    admit: Arc<Admit>,
}

/// A request for a socket, from an allowed origin. Its token has not been checked.
pub struct Applicant {
    /// From the query, the `X-Table-Token` header or the `Authorization` header. Empty if there is none.
    pub token: String,
    /// For a channel with parameters of its own.
    pub uri: Uri,
    pub(crate) branch_id: Option<String>,
    pub(crate) auth: Auth,
}

/// What a channel gives a caller whom it admits.
pub struct Admitted {
    /// Who they are, and what must stay true of them.
    pub pass: Pass,
    /// What they are shown.
    pub screen: Box<dyn Screen>,
}

impl Channel {
    /// A channel with its own way of admitting callers. The gateway then checks the pass and the node's limits.
    pub fn new<F>(
        path: &'static str,
        admit: impl Fn(Applicant) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<Admitted, Close>> + Send + 'static,
    {
        Self {
            path,
            admit: Arc::new(move |applicant| Box::pin(admit(applicant))),
        }
    }

    /// A channel on one audience, for staff who have `permission` in any branch.
    ///
    /// ```
    /// # use bitacora_gateway_core::Channel;
    /// # use domain_core::{Permission, Role};
    /// # use projections_core::Audience;
    /// # use serde::Serialize;
    /// # use serde_json::Value;
    /// # const LEND: Permission = Permission::new("lend", &[Role::Manager], "lend books");
    /// #[derive(Serialize)]
    /// #[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
    /// enum DeskMessage {
    ///     Snapshot { books: Vec<Value> },
    /// }
    ///
    /// Channel::for_staff("/ws/desk", LEND, Audience::named("Desk"), |mut reader, snapshot| {
    ///     Box::pin(async move {
    ///         let sql = "select to_json(b) from read_models.books b where tenant_id = $1";
    ///         let books = reader.list(sql).await?;
    ///         snapshot.add(DeskMessage::Snapshot { books })
    ///     })
    /// });
    /// ```
    pub fn for_staff(
        path: &'static str,
        permission: impl Into<Permission>,
        audience: Audience,
        fill: Fill,
    ) -> Self {
        let permission = permission.into();
        Self::new(path, move |applicant| {
            let audience = audience.clone();
            async move {
                let caller = applicant.authenticate().await?;
                Ok(Admitted {
                    pass: Pass::staff(caller, permission, None),
                    screen: Box::new(AudienceScreen { audience, fill }),
                })
            }
        })
    }

    /// Where it is served, such as `/ws/audit`.
    pub fn path(&self) -> &'static str {
        self.path
    }

    pub(crate) async fn admit(&self, applicant: Applicant) -> Result<Admitted, Close> {
        (self.admit)(applicant).await
    }
}

impl Applicant {
    /// The member of staff whose token it bears.
    pub async fn authenticate(&self) -> Result<Caller, Close> {
        Ok(self.auth.authenticate(&self.token).await?)
    }

    /// The `branch_id` parameter. The branch may not exist.
    pub fn branch_id(&self) -> Result<BranchId, Close> {
        let text = self.branch_id.as_deref().ok_or(Close::NO_BRANCH)?;
        let id = text.parse().map_err(|_| Close::NO_BRANCH)?;
        Ok(BranchId(id))
    }
}

/// Shows all that one audience hears.
struct AudienceScreen {
    audience: Audience,
    fill: Fill,
}

impl Screen for AudienceScreen {
    fn audiences(&self) -> Vec<Audience> {
        vec![self.audience.clone()]
    }

    fn snapshot<'a>(
        &'a mut self,
        pool: &'a PgPool,
        tenant_id: TenantId,
        _viewer: &'a Viewer,
    ) -> BoxFuture<'a, Result<Snapshot, Close>> {
        Box::pin(async move {
            let (mut snapshot, mut transaction) = Snapshot::begin(pool).await?;
            let reader = Reader::on(&mut transaction, tenant_id);
            (self.fill)(reader, &mut snapshot).await?;
            Ok(snapshot)
        })
    }
}
