//! What a device fetches: the tree, the groups and the datasets, whole or as a delta.

mod categories;
mod datasets;

use std::collections::{BTreeMap, BTreeSet};

use domain::field::{Form, FormTree, TreeGroup};
use domain::identity::Permission::FillForms;
use domain::identity::{Tenant, User};
use domain::{Aggregate, DatasetId, FormId, Refusal, VersionId};
use event_store::{Position, Scope, StreamId, read};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use categories::{FormsOfCategory, by_category};
use datasets::{ServedDataset, served_datasets};

use super::devices::{Fetched, note_fetch};
use super::library::{LatestGrids, Selection};
use crate::http::Access::{Can, Public};
use crate::http::{Call, Context, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let may = Can(FillForms);
    routes
        .get("/forms/tree", may, "The caller's forms, by category")
        .to(tree);
    routes.get("/forms/{id}/tree", may, "One form").to(one_tree);
    routes
        .get("/groups", may, "The repeat groups of the caller's forms")
        .to(groups);
    routes
        .get("/groups/{id}", may, "One repeat group, of any version")
        .to(one_group);
    routes
        .get("/forms/datasets", may, "The datasets of the caller's forms")
        .to(all_datasets);
    routes
        .get("/forms/{id}/datasets", may, "One form's datasets")
        .to(datasets_of_form);
    routes
        .get(
            "/forms/sync",
            may,
            "All that a device needs, or what has changed since a position",
        )
        .to(sync);
    routes
        .get(
            "/api/public/forms/{tenant_slug}",
            Public,
            "A tenant's public forms, in the shape of a sync",
        )
        .to(public);
}

#[derive(Deserialize, ToSchema)]
struct DatasetQuery {
    /// Only the rows that hold each of these words, in any letter case, with or without accents.
    q: Option<String>,
    #[serde(rename = "notFoundWhenEmpty")]
    not_found_when_empty: Option<bool>,
}

#[derive(Deserialize, ToSchema)]
struct SyncQuery {
    /// The `position` of the last sync.
    since: Option<Position>,
    /// Its `epoch`.
    epoch: Option<Uuid>,
}

#[derive(Serialize, ToSchema)]
struct Synced {
    position: Position,
    epoch: Uuid,
    /// Whether this is everything, and not only what has changed.
    is_whole: bool,
    /// Every form that the device should now offer, with its version. It hides the others.
    versions: BTreeMap<FormId, VersionId>,
    formularios: Vec<FormTree>,
    grupos: Vec<TreeGroup>,
    datasets: Vec<ServedDataset>,
}

impl Selection {
    fn tree(&self, form: &Form) -> Option<FormTree> {
        Some(form.tree(form.served()?, |id| self.library.version_of(id)))
    }

    /// A form has changed if it has, or if one of its teams has, since that may be why the caller now has it.
    fn has_changed(&self, form: &Form, since: Position) -> bool {
        let placed = self.library.forms.get(&form.id.0);
        if placed.is_some_and(|form| form.position > since) {
            return true;
        }
        let Some(access) = &form.terms.access else {
            return false;
        };
        let mut teams = access
            .team_ids
            .iter()
            .filter_map(|id| self.library.teams.get(&id.0));
        teams.any(|team| team.position > since)
    }

    /// Whether a device that last synced at `since` lacks this dataset of this form.
    fn needs_dataset(&self, form: &Form, id: DatasetId, since: Position) -> bool {
        let placed = self.library.datasets.get(&id.0);
        placed.is_some_and(|dataset| dataset.position > since) || self.has_changed(form, since)
    }

    fn changes(&self, grids: &LatestGrids, since: Position, position: Position) -> Synced {
        let mut formularios = Vec::new();
        let mut grupos = Vec::new();
        for (form, version) in self.served_versions() {
            if self.has_changed(form, since) {
                formularios.extend(self.tree(form));
                grupos.extend(form.groups(version));
            }
        }
        Synced {
            position,
            epoch: self.cursor.epoch,
            is_whole: since == 0,
            versions: self.versions(),
            formularios,
            grupos,
            datasets: served_datasets(self, grids, "", |form, id| {
                self.needs_dataset(form, id, since)
            }),
        }
    }

    async fn delta(
        &self,
        context: &Context,
        since: Position,
        position: Position,
    ) -> Result<Reply<Synced>> {
        let mut needed = BTreeSet::new();
        for (form, version) in self.served_versions() {
            for &id in version.datasets.keys() {
                if self.needs_dataset(form, id, since) {
                    needed.insert(id);
                }
            }
        }
        let question = format!("sync {since} {position}");
        let make = move |all: &Self, grids: &LatestGrids| all.changes(grids, since, position);
        let answer = self
            .answer_with_rows(context, question, needed, make)
            .await?;
        Ok(answer.reply(context))
    }
}

/// Whether the caller is a React Native app, by the HTTP library of Android or of iOS. The Santa Ana client is one. It
/// evaluates `config.operation` as a script, so its own server compiles the module for it.
fn runs_scripts(context: &Context) -> bool {
    let agent = context.header("user-agent").unwrap_or_default();
    agent.starts_with("okhttp/") || agent.contains(" CFNetwork/")
}

fn for_client(mut tree: FormTree, runs_scripts: bool) -> FormTree {
    if runs_scripts {
        for field in tree.pages.iter_mut().flat_map(|page| &mut page.fields) {
            field.compile_operation();
        }
    }
    tree
}

fn groups_for_client(mut groups: Vec<TreeGroup>, runs_scripts: bool) -> Vec<TreeGroup> {
    if runs_scripts {
        for field in groups.iter_mut().flat_map(|group| &mut group.fields) {
            field.compile_operation();
        }
    }
    groups
}

async fn tree(Call { context, .. }: Call) -> Result<Reply<Vec<FormsOfCategory>>> {
    let all = Selection::of_caller(&context).await?;
    note_fetch(&context, &all, Fetched::Forms).await?;
    let scripts = runs_scripts(&context);
    let make = move |all: &Selection| {
        let trees = all.forms.iter().filter_map(|form| all.tree(form));
        by_category(
            &all.library,
            trees.map(|tree| for_client(tree, scripts)).collect(),
        )
    };
    let answer = all
        .answer(&context, format!("tree {scripts}"), make)
        .await?;
    Ok(answer.reply(&context))
}

async fn one_tree(Call { path, context, .. }: Call<FormId>) -> Result<Reply<FormTree>> {
    let (one, form) = Selection::one(&context, path).await?;
    if form.served().is_none() {
        return Err(Refusal::not_found("form", "id").into());
    }
    note_fetch(&context, &one, Fetched::Forms).await?;
    let scripts = runs_scripts(&context);
    let make = move |one: &Selection| one.tree(&form).map(|tree| for_client(tree, scripts));
    let answer = one
        .answer(&context, format!("form {scripts}"), make)
        .await?;
    Ok(answer.reply(&context))
}

async fn groups(Call { context, .. }: Call) -> Result<Reply<Vec<TreeGroup>>> {
    let all = Selection::of_caller(&context).await?;
    let scripts = runs_scripts(&context);
    let make = move |all: &Selection| {
        let mut groups = Vec::new();
        for (form, version) in all.served_versions() {
            groups.extend(form.groups(version));
        }
        groups_for_client(groups, scripts)
    };
    let answer = all
        .answer(&context, format!("groups {scripts}"), make)
        .await?;
    Ok(answer.reply(&context))
}

async fn one_group(Call { path, context, .. }: Call<Uuid>) -> Result<Reply<TreeGroup>> {
    let all = Selection::of_caller(&context).await?;
    let found = all.forms.iter().find_map(|form| {
        let version = form
            .versions
            .iter()
            .rfind(|version| version.has_group(path))?;
        Some((form.clone(), version.clone()))
    });
    let (form, version) = found.ok_or(Refusal::not_found("group", "id"))?;
    let scripts = runs_scripts(&context);
    let make = move |_: &Selection| {
        let groups = groups_for_client(form.groups(&version), scripts);
        groups.into_iter().find(|group| group.id == path)
    };
    let answer = all
        .answer(&context, format!("group {path} {scripts}"), make)
        .await?;
    Ok(answer.reply(&context))
}

async fn all_datasets(call: Call<(), DatasetQuery>) -> Result<Reply<Vec<ServedDataset>>> {
    let all = Selection::of_caller(&call.context).await?;
    search_datasets(&call.context, all, call.input).await
}

async fn datasets_of_form(call: Call<FormId, DatasetQuery>) -> Result<Reply<Vec<ServedDataset>>> {
    let (one, _) = Selection::one(&call.context, call.path).await?;
    search_datasets(&call.context, one, call.input).await
}

async fn search_datasets(
    context: &Context,
    selection: Selection,
    query: DatasetQuery,
) -> Result<Reply<Vec<ServedDataset>>> {
    let ids: BTreeSet<_> = selection.datasets().into_keys().collect();
    if query.not_found_when_empty == Some(true) && ids.is_empty() {
        return Err(Refusal::not_found("dataset", "notFoundWhenEmpty").into());
    }
    let search = query.q.unwrap_or_default();
    if search.is_empty() {
        note_fetch(context, &selection, Fetched::Datasets).await?;
    }

    let question = format!("datasets {search}");
    let make = move |all: &Selection, grids: &LatestGrids| {
        served_datasets(all, grids, &search, |_, _| true)
    };
    let answer = selection
        .answer_with_rows(context, question, ids, make)
        .await?;
    Ok(answer.reply(context))
}

async fn sync(Call { input, context, .. }: Call<(), SyncQuery>) -> Result<Reply<Synced>> {
    let all = Selection::of_caller(&context).await?;
    let caller_changed_at = last_change_of_caller(&context).await?;
    let head = context.services().store.head().get().position;

    // A changed role may have brought any form. A position that is ahead, or of another epoch, means nothing here.
    let usable = caller_changed_at..=head.max(all.cursor.position);
    let is_this_epoch = input.epoch.is_none_or(|epoch| epoch == all.cursor.epoch);
    let since = match input.since {
        Some(since) if is_this_epoch && usable.contains(&since) => since,
        _ => 0,
    };
    note_fetch(&context, &all, Fetched::Forms).await?;
    note_fetch(&context, &all, Fetched::Datasets).await?;

    // The last change that matters to it, so that the answer and its ETag stay the same until the next.
    let last_change = all.library.position.max(caller_changed_at);
    all.delta(&context, since, last_change.min(all.cursor.position))
        .await
}

async fn last_change_of_caller(context: &Context) -> Result<Position> {
    let caller = context.caller()?;
    let stream = StreamId::new(caller.tenant_id, User::KIND, caller.user.id);
    let sql = "select position from event_store.events
               where (tenant_id, stream) = ($1, $2) order by version desc limit 1";
    let position: Option<Position> = sqlx::query_scalar(sql)
        .bind(stream.tenant_id)
        .bind(&stream.name)
        .fetch_optional(context.pool())
        .await?;
    Ok(position.unwrap_or(0))
}

async fn public(Call { path, context, .. }: Call<String>) -> Result<Reply<Synced>> {
    let claim = Tenant::slug_claim(&path);
    let stream = read::claim(context.pool(), Scope::Deployment, &claim).await?;
    let stream = stream.ok_or(Refusal::not_found("tenant", "tenant_slug"))?;
    let selection = Selection::served(&context, stream.tenant_id.into(), None).await?;
    selection.delta(&context, 0, 0).await
}
