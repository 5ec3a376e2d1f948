//! Whether an entry may be sent for a form, by the terms that its device could know.

use std::collections::BTreeMap;

use domain::field::{Availability, Flag, Form, FormTerms, LocalTime, Team};
use domain::identity::Permission;
use domain::{Refusal, VersionId};

use crate::{Result, Work};

/// Refuses only what was not allowed under any terms that the device could know. Returns what has changed since.
pub(super) async fn check_access(
    work: &mut Work,
    form: &Form,
    version_id: VersionId,
    filled_at: LocalTime,
) -> Result<Vec<Flag>> {
    let known_terms: Vec<_> = form.terms_of(version_id).collect();
    let mut flags = Vec::new();

    if !is_still_granted(work, form, &known_terms).await? {
        flags.push(Flag::AccessWithdrawn);
    }

    let is_open = |terms: &FormTerms| terms.availability.holds(filled_at);
    if !known_terms.iter().any(|terms| is_open(terms)) {
        return Err(outside_window(&form.terms.availability).into());
    }
    if !is_open(&form.terms) {
        flags.push(Flag::OutsidePresentWindow);
    }

    if form.is_retired {
        flags.push(Flag::FormRetired);
    }
    Ok(flags)
}

/// Refuses if the form was never granted to the caller.
async fn is_still_granted(
    work: &mut Work,
    form: &Form,
    known_terms: &[&FormTerms],
) -> Result<bool> {
    let caller = work.caller();
    let roles = caller.roles();
    if caller.may_somewhere(Permission::PublishForms)
        || form.terms.grants(caller.id, &roles, |_| false)
    {
        return Ok(true);
    }

    let mut teams = BTreeMap::new();
    for terms in known_terms {
        let Some(access) = &terms.access else {
            continue;
        };
        for &id in &access.team_ids {
            if let Some(team) = work.find::<Team>(id).await? {
                teams.insert(id, team);
            }
        }
    }
    let was_member = |id| teams.get(&id).is_some_and(|team| team.has_had(caller.id));
    let is_member = |id| teams.get(&id).is_some_and(|team| team.has(caller.id));

    let roles_ever_held = [roles.clone(), caller.former_roles.clone()].concat();
    let was_granted = known_terms
        .iter()
        .any(|terms| terms.grants(caller.id, &roles_ever_held, was_member));
    if !was_granted {
        return Err(Refusal::FormNotGranted.into());
    }
    Ok(form.terms.grants(caller.id, &roles, is_member))
}

fn outside_window(window: &Availability) -> Refusal {
    let mut message = "must be while the form is open:".to_owned();
    if let Some(from) = &window.from {
        message += &format!(" from {from}");
    }
    if let Some(until) = &window.until {
        message += &format!(" until {until}");
    }
    Refusal::invalid("filled_at_local", message)
}
