//! The names of those who caused events.

mod lookalikes;

use std::collections::HashMap;

use domain_core::identity::{LoginOrigin, User};
use domain_core::{Aggregate, Clearance, Guarded, Personal, Viewer};
use event_store::codec::Fold;
use event_store::{Event, Vault, select_events};
use secrets::Opener;
use serde::Serialize;
use serde_json::Value;
use sqlx::PgPool;
use uuid::Uuid;

use self::lookalikes::tell_apart;
use crate::Result;
use crate::history::Metadata;

/// An event as it is stored, and the name of whoever caused it.
#[derive(Serialize)]
pub struct Record {
    #[serde(flatten)]
    pub event: Event,
    /// "operator" for the command line, "erased" for a forgotten person, and the id where there is
    /// no vault.
    pub actor_name: String,
}

/// Opens history for one viewer. It lives for one request or command, so it never outlasts an
/// erasure by long.
///
/// The default one has no vault, and opens nothing.
#[derive(Default)]
pub struct Names {
    access: Option<Access>,
    /// By tenant and user.
    known: HashMap<Uuid, HashMap<Uuid, String>>,
}

struct Access {
    pool: PgPool,
    vault: Vault,
    viewer: Viewer,
}

impl Names {
    /// It opens what is disclosed to `viewer`.
    pub fn for_viewer(pool: &PgPool, vault: &Vault, viewer: Viewer) -> Self {
        let access = Access {
            pool: pool.clone(),
            vault: vault.clone(),
            viewer,
        };
        Self {
            access: Some(access),
            known: HashMap::new(),
        }
    }

    /// For an operator at the command line. With a vault, it opens everything.
    pub fn new(pool: &PgPool, vault: Option<&Vault>) -> Self {
        match vault {
            Some(vault) => Self::for_viewer(pool, vault, Viewer::Operator),
            None => Self::default(),
        }
    }

    /// What it opens with.
    pub fn vault(&self) -> Option<&Vault> {
        self.access.as_ref().map(|access| &access.vault)
    }

    /// Opens in `json` what `holder` discloses to the viewer.
    pub(crate) async fn open(
        &self,
        tenant_id: Uuid,
        holder: &impl Guarded,
        json: &mut Value,
    ) -> Result<()> {
        if let Some(access) = &self.access {
            let clearance = Clearance::of(&access.viewer, holder);
            Opener::new(&access.vault, tenant_id.into(), &clearance)
                .json(json)
                .await?;
        }
        Ok(())
    }

    /// Who caused an event. It also says if someone else could have logged in as them.
    pub async fn of_actor(&mut self, event: &Event) -> Result<String> {
        let metadata = Metadata::of(event);
        let name = match (metadata.actor, &metadata.actor_kind) {
            (Some(user), None) => self.of_user(event.tenant_id, user).await?,
            _ => metadata.actor_label(),
        };
        Ok(with_login(name, event))
    }

    /// An event, with [`of_actor`](Self::of_actor).
    pub async fn record(&mut self, event: Event) -> Result<Record> {
        let actor_name = self.of_actor(&event).await?;
        Ok(Record { event, actor_name })
    }

    async fn of_user(&mut self, tenant_id: Uuid, id: Uuid) -> Result<String> {
        let Some(access) = &self.access else {
            return Ok(id.to_string());
        };
        let is_known = self
            .known
            .get(&tenant_id)
            .is_some_and(|staff| staff.contains_key(&id));
        if !is_known {
            let mut staff = access.staff_names(tenant_id).await?;
            staff.entry(id).or_insert_with(|| id.to_string());
            self.known.insert(tenant_id, staff);
        }
        Ok(self.known[&tenant_id][&id].clone())
    }
}

impl Access {
    /// The names of a tenant's staff.
    async fn staff_names(&self, tenant_id: Uuid) -> Result<HashMap<Uuid, String>> {
        // A profile is in its stream's first event, and never changes.
        let sql = select_events!(
            "where tenant_id = $1 and stream > 'user-' and stream < 'user.' and version = 1"
        );
        let events: Vec<Event> = sqlx::query_as(sql)
            .bind(tenant_id)
            .fetch_all(&self.pool)
            .await?;
        let fold = Fold {
            upcasters: User::UPCASTERS,
            apply: User::apply,
        };
        let mut staff = Vec::new();
        let mut sealed = Vec::new();
        for event in &events {
            staff.push(fold.over([event]).map_err(event_store::Error::from)?);
        }
        for user in &staff {
            sealed.extend([&user.profile.first_name, &user.profile.last_name]);
        }

        let clearance = Clearance::of(&self.viewer, &staff);
        let opener = Opener::new(&self.vault, tenant_id.into(), &clearance);
        let opened = opener.list(&sealed).await?;

        let mut names = HashMap::new();
        let mut erased = Vec::new();
        for (user, parts) in staff.iter().zip(opened.chunks(2)) {
            match parts {
                [Some(first), Some(last)] => {
                    names.insert(user.id.0, format!("{first} {last}").trim().to_owned());
                }
                _ => erased.push(user.id.0),
            }
        }
        tell_apart(&mut names);
        for id in erased {
            names.insert(id, Personal::ERASED.to_owned());
        }
        Ok(names)
    }
}

impl Record {
    /// For where there is no vault: the actor goes by their id.
    pub fn unnamed(event: Event) -> Self {
        let actor_name = with_login(Metadata::of(&event).actor_label(), &event);
        Self { event, actor_name }
    }
}

fn with_login(name: String, event: &Event) -> String {
    match Metadata::login(event) {
        None => name,
        Some(LoginOrigin::Code { .. }) => format!("{name} (by login code)"),
        Some(LoginOrigin::ResetPassword) => format!("{name} (by reset password)"),
    }
}
