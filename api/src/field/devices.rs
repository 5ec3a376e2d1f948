//! Devices, and what is due on them.

use std::collections::BTreeMap;

use auth::Device;
use auth_core::terminals::Terminal;
use domain::identity::Permission::{FillForms, PublishForms, ReviewEntries};
use domain::identity::User;
use domain::{FormId, UserId};
use projections::field::Duty;
use projections::identity::StaffMember;
use serde::Serialize;
use utoipa::ToSchema;

use super::library::Selection;
use crate::http::Access::Can;
use crate::http::{Call, Context, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .get(
            "/forms/due",
            Can(FillForms),
            "The caller's recurring forms: due, overdue or done",
        )
        .to(own_duties);
    routes
        .get(
            "/forms/due/all",
            Can(ReviewEntries),
            "The same, for everyone",
        )
        .to(all_duties);
    routes
        .get(
            "/forms/devices",
            Can(PublishForms),
            "Every device, with the versions that it last fetched",
        )
        .to(list);
    routes
        .get(
            "/forms/people",
            Can(ReviewEntries),
            "Everyone's name, for granting forms and reading entries",
        )
        .to(people);
    routes
        .get(
            "/forms/terminals",
            Can(FillForms),
            "The devices that have logged in with a code: one's own, or for a manager everyone's",
        )
        .to(terminals);
}

async fn terminals(Call { context, .. }: Call) -> Result<Reply<Vec<Terminal>>> {
    let user = &context.caller()?.user;
    let only = if user.may_somewhere(PublishForms) {
        None
    } else {
        Some(user.id)
    };
    let terminals = context
        .services()
        .auth
        .terminals(context.tenant_id()?, only)
        .await?;
    Ok(Reply::json(terminals))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fetched {
    Forms,
    Datasets,
}

pub(super) async fn note_fetch(
    context: &Context,
    selection: &Selection,
    fetched: Fetched,
) -> Result<()> {
    let caller = context.caller()?;
    let device_id = context.device_id()?;
    let kind = match fetched {
        Fetched::Forms => "forms",
        Fetched::Datasets => "datasets",
    };

    let noted = &context.api.libraries.noted;
    let key = (caller.tenant_id.0, caller.user.id.0, device_id, kind);
    if noted.get(&key) == Some(selection.fingerprint()) {
        return Ok(());
    }

    let mut forms = BTreeMap::new();
    let mut datasets = BTreeMap::new();
    match fetched {
        Fetched::Forms => forms = selection.versions(),
        Fetched::Datasets => datasets = selection.datasets(),
    }
    let (_, _, device_id, _) = &key;
    let auth = &context.services().auth;
    auth.note_fetch(caller, device_id, forms, datasets).await?;
    noted.insert(key, selection.fingerprint());
    Ok(())
}

#[derive(Serialize, ToSchema)]
struct SeenDevice {
    #[serde(flatten)]
    device: Device,
    /// The forms that it has in a version that is no longer the latest.
    outdated_form_ids: Vec<FormId>,
}

async fn list(Call { context, .. }: Call) -> Result<Reply<Vec<SeenDevice>>> {
    let latest_versions = Selection::of_caller(&context).await?.versions();
    let tenant_id = context.tenant_id()?;
    let devices = context.services().auth.devices(tenant_id).await?;

    let mut seen = Vec::with_capacity(devices.len());
    for device in devices {
        let mut outdated_form_ids = Vec::new();
        for (form_id, fetched) in &device.forms {
            if latest_versions
                .get(form_id)
                .is_some_and(|latest| latest != fetched)
            {
                outdated_form_ids.push(*form_id);
            }
        }
        seen.push(SeenDevice {
            device,
            outdated_form_ids,
        });
    }
    Ok(Reply::json(seen))
}

async fn own_duties(Call { mut context, .. }: Call) -> Result<Reply<Vec<Duty>>> {
    let user = User::clone(&context.caller()?.user);
    let mut reader = context.read().await?;
    let duties = reader.duties(&[user], chrono::Utc::now().into()).await?;
    Ok(Reply::json(duties))
}

async fn all_duties(Call { mut context, .. }: Call) -> Result<Reply<Vec<Duty>>> {
    let mut reader = context.read().await?;
    let staff = reader.staff().await?;
    let duties = reader.duties(&staff, chrono::Utc::now().into()).await?;
    Ok(Reply::json(duties))
}

#[derive(Serialize, ToSchema)]
struct Person {
    id: UserId,
    name: String,
}

impl From<StaffMember> for Person {
    fn from(member: StaffMember) -> Self {
        let full_name = format!("{} {}", member.first_name, member.last_name);
        Self {
            id: member.id,
            name: full_name.trim().into(),
        }
    }
}

async fn people(Call { mut context, .. }: Call) -> Result<Reply<Vec<Person>>> {
    let users = context.read().await?.staff().await?;
    context.release_db();

    let vault = &context.services().vault;
    let tenant_id = context.tenant_id()?;
    let staff = StaffMember::open_for(vault, tenant_id, &context.viewer(), users).await?;
    let people = staff.into_iter().map(Person::from).collect();
    Ok(Reply::json(people))
}
