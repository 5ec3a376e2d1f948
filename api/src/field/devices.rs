//! Devices, and what is due on them.

use auth::Device;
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
    let noted = &context.api.libraries.noted;
    let is_forms = fetched == Fetched::Forms;
    let key = (
        caller.tenant_id.0,
        caller.user.id.0,
        context.device_id()?,
        if is_forms { "forms" } else { "datasets" },
    );
    if noted.get(&key) != Some(selection.fingerprint()) {
        let (forms, datasets) = if is_forms {
            (selection.versions(), [].into())
        } else {
            ([].into(), selection.datasets())
        };
        context
            .services()
            .auth
            .note_fetch(caller, &key.2, forms, datasets)
            .await?;
        noted.insert(key, selection.fingerprint());
    }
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
    let latest = Selection::of_caller(&context).await?.versions();
    let seen = |device: Device| {
        let outdated = device
            .forms
            .iter()
            .filter(|(id, version)| latest.get(id).is_some_and(|latest| latest != *version));
        SeenDevice {
            outdated_form_ids: outdated.map(|(id, _)| *id).collect(),
            device,
        }
    };
    Ok(Reply::json(
        context
            .services()
            .auth
            .devices(context.tenant_id()?)
            .await?
            .into_iter()
            .map(seen)
            .collect(),
    ))
}

async fn own_duties(Call { mut context, .. }: Call) -> Result<Reply<Vec<Duty>>> {
    let user = User::clone(&context.caller()?.user);
    Ok(Reply::json(
        context
            .read()
            .await?
            .duties(&[user], chrono::Utc::now().into())
            .await?,
    ))
}

async fn all_duties(Call { mut context, .. }: Call) -> Result<Reply<Vec<Duty>>> {
    let mut reader = context.read().await?;
    let staff = reader.staff().await?;
    Ok(Reply::json(
        reader.duties(&staff, chrono::Utc::now().into()).await?,
    ))
}

#[derive(Serialize, ToSchema)]
struct Person {
    id: UserId,
    name: String,
}

async fn people(Call { mut context, .. }: Call) -> Result<Reply<Vec<Person>>> {
    let staff = context.read().await?.staff().await?;
    context.release_db();
    let staff = StaffMember::open_for(
        &context.services().vault,
        context.tenant_id()?,
        &context.viewer(),
        staff,
    )
    .await?;
    let person = |it: StaffMember| Person {
        id: it.id,
        name: format!("{} {}", it.first_name, it.last_name).trim().into(),
    };
    Ok(Reply::json(staff.into_iter().map(person).collect()))
}
