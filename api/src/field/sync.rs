//! What a device fetches: the tree, the groups and the datasets, whole or as a delta.

use std::collections::BTreeMap;
use std::future::ready;
use std::sync::Arc;

use domain::field::{Form, FormTree, Grid, TreeGroup};
use domain::identity::Permission::FillForms;
use domain::identity::{Tenant, User};
use domain::{Aggregate, DatasetId, FieldId, FormId, Refusal, VersionId, plain};
use event_store::{Position, Scope, StreamId, read};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::devices::{Fetched, note_fetch};
use super::library::Selection;
use crate::http::Access::{Can, Public};
use crate::http::{Call, Context, Reply, Result, Routes};

const NO_CATEGORY: &str = "Sin categoría";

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
        .to(async |call: Call<(), DatasetQuery>| {
            datasets(
                &call.context,
                Selection::of_caller(&call.context).await?,
                call.input,
            )
            .await
        });
    routes
        .get("/forms/{id}/datasets", may, "One form's datasets")
        .to(async |call: Call<FormId, DatasetQuery>| {
            datasets(
                &call.context,
                Selection::one(&call.context, call.path).await?.0,
                call.input,
            )
            .await
        });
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

#[derive(Serialize, ToSchema)]
struct FormsOfCategory {
    nombre_categoria: String,
    descripcion: Option<String>,
    formularios: Vec<FormTree>,
}

#[derive(Serialize, ToSchema)]
struct ServedDataset {
    /// The field that chooses from it, or whose expressions read it.
    campo_id: FieldId,
    nombre_interno: String,
    etiqueta: String,
    id_formulario: FormId,
    fuente_id: DatasetId,
    /// The name by which expressions know it.
    nombre: String,
    version: usize,
    key_column: String,
    label_column: String,
    total_items: usize,
    rows: Vec<ServedRow>,
}

#[derive(Serialize, ToSchema)]
struct ServedRow {
    key: String,
    label: String,
    /// The other columns.
    extras: BTreeMap<String, String>,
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

    pub(super) fn versions(&self) -> BTreeMap<FormId, VersionId> {
        self.forms
            .iter()
            .filter_map(|form| Some((form.id, form.served()?.id)))
            .collect()
    }

    fn by_category(&self) -> Vec<FormsOfCategory> {
        let mut trees: Vec<_> = self
            .forms
            .iter()
            .filter_map(|form| self.tree(form))
            .collect();
        trees.sort_by_cached_key(|tree| plain(&tree.name));
        let mut categories = BTreeMap::new();
        for tree in trees {
            let name = tree.category.clone().unwrap_or(NO_CATEGORY.into());
            let mut records = self
                .library
                .categories
                .values()
                .map(|it| &it.state)
                .filter(|it| !it.is_deleted());
            let record = records.find(|it| it.name.to_lowercase() == name.to_lowercase());
            let place = (
                record.map_or(0, |it| it.order),
                plain(&name),
                name.to_lowercase(),
            );
            let (nombre_categoria, descripcion) =
                record.map_or((name, None), |it| (it.name.clone(), it.description.clone()));
            categories
                .entry(place)
                .or_insert(FormsOfCategory {
                    nombre_categoria,
                    descripcion,
                    formularios: vec![],
                })
                .formularios
                .push(tree);
        }
        categories.into_values().collect()
    }

    fn served_datasets(
        &self,
        grids: &[(DatasetId, Arc<Grid>)],
        search: &str,
        is_wanted: impl Fn(&Form, DatasetId) -> bool,
    ) -> Vec<ServedDataset> {
        let mut served = Vec::new();
        let search = plain(search);
        let is_found = |row: &usize, grid: &Grid| {
            let text = if search.is_empty() {
                String::new()
            } else {
                plain(&grid.rows[*row].join(" "))
            };
            search.split(' ').all(|word| text.contains(word))
        };
        for (form, version) in self
            .forms
            .iter()
            .filter_map(|form| Some((form, form.served()?)))
        {
            let mut sent = Vec::new();
            for (slot, id) in version.uses().filter(|(_, id)| is_wanted(form, *id)) {
                let source = slot.field.source().filter(|source| source.id() == Some(id));
                // Expressions that only read a dataset share one copy of it.
                let grid = grids
                    .iter()
                    .find(|(known, _)| *known == id)
                    .filter(|_| source.is_some() || !sent.contains(&id));
                let (Some((_, grid)), source) = (grid, source.unwrap_or_default()) else {
                    continue;
                };
                let [key, label] = source.columns(grid);
                let row = |row: usize| {
                    let cells = grid
                        .columns
                        .iter()
                        .cloned()
                        .zip(grid.rows[row].iter().cloned());
                    let extras = cells
                        .filter(|(column, _)| column != key && column != label)
                        .collect();
                    ServedRow {
                        key: grid.cell(row, key).into(),
                        label: grid.cell(row, label).into(),
                        extras,
                    }
                };
                let rows: Vec<_> = (0..grid.rows.len())
                    .filter(|row| is_found(row, grid))
                    .map(row)
                    .collect();
                sent.push(id);
                served.push(ServedDataset {
                    campo_id: slot.field.id,
                    nombre_interno: slot.field.name.clone(),
                    etiqueta: slot.field.label.clone(),
                    id_formulario: form.id,
                    fuente_id: id,
                    nombre: self
                        .library
                        .datasets
                        .get(&id.0)
                        .map(|it| it.state.name.clone())
                        .unwrap_or_default(),
                    version: self.library.version_of(id),
                    key_column: key.into(),
                    label_column: label.into(),
                    total_items: rows.len(),
                    rows,
                });
            }
        }
        served
    }

    /// A form has changed if it has, or if one of its teams has, since that may be why the caller now has it.
    fn has_changed(&self, form: &Form, since: Position) -> bool {
        let teams = form
            .terms
            .access
            .iter()
            .flat_map(|access| &access.team_ids)
            .filter_map(|id| self.library.teams.get(&id.0));
        self.library
            .forms
            .get(&form.id.0)
            .map(|it| it.position)
            .into_iter()
            .chain(teams.map(|it| it.position))
            .any(|at| at > since)
    }

    async fn delta(
        &self,
        context: &Context,
        since: Position,
        position: Position,
    ) -> Result<Reply<Synced>> {
        let prepare = async {
            let grids = self.grids(context).await?;
            Ok(move |all: &Self| {
                let changed = || all.forms.iter().filter(|form| all.has_changed(form, since));
                let is_newer = |id: DatasetId| {
                    all.library
                        .datasets
                        .get(&id.0)
                        .is_some_and(|it| it.position > since)
                };
                Synced {
                    position,
                    epoch: all.cursor.epoch,
                    is_whole: since == 0,
                    versions: all.versions(),
                    formularios: changed().filter_map(|form| all.tree(form)).collect(),
                    grupos: changed().flat_map(|form| groups_of(form)).collect(),
                    datasets: all.served_datasets(&grids, "", |form, id| {
                        is_newer(id) || all.has_changed(form, since)
                    }),
                }
            })
        };
        Ok(self
            .answer(context, format!("sync {since} {position}"), prepare)
            .await?
            .reply(context))
    }
}

fn groups_of(form: &Form) -> Vec<TreeGroup> {
    form.served()
        .map(|version| form.groups(version))
        .unwrap_or_default()
}

async fn tree(Call { context, .. }: Call) -> Result<Reply<Vec<FormsOfCategory>>> {
    let all = Selection::of_caller(&context).await?;
    note_fetch(&context, &all, Fetched::Forms).await?;
    Ok(all
        .answer(&context, "tree".into(), ready(Ok(Selection::by_category)))
        .await?
        .reply(&context))
}

async fn one_tree(Call { path, context, .. }: Call<FormId>) -> Result<Reply<FormTree>> {
    let (one, form) = Selection::one(&context, path).await?;
    form.served().ok_or(Refusal::not_found("form", "id"))?;
    note_fetch(&context, &one, Fetched::Forms).await?;
    Ok(one
        .answer(
            &context,
            "form".into(),
            ready(Ok(move |one: &Selection| one.tree(&form))),
        )
        .await?
        .reply(&context))
}

async fn groups(Call { context, .. }: Call) -> Result<Reply<Vec<TreeGroup>>> {
    let make = |all: &Selection| {
        all.forms
            .iter()
            .flat_map(|form| groups_of(form))
            .collect::<Vec<_>>()
    };
    Ok(Selection::of_caller(&context)
        .await?
        .answer(&context, "groups".into(), ready(Ok(make)))
        .await?
        .reply(&context))
}

async fn one_group(Call { path, context, .. }: Call<Uuid>) -> Result<Reply<TreeGroup>> {
    let all = Selection::of_caller(&context).await?;
    let found = all.forms.iter().find_map(|form| {
        Some((
            form.clone(),
            form.versions.iter().rfind(|it| it.has_group(path))?.clone(),
        ))
    });
    let (form, version) = found.ok_or(Refusal::not_found("group", "id"))?;
    let make = move |_: &Selection| {
        form.groups(&version)
            .into_iter()
            .find(|group| group.id == path)
    };
    Ok(all
        .answer(&context, format!("group {path}"), ready(Ok(make)))
        .await?
        .reply(&context))
}

async fn datasets(
    context: &Context,
    selection: Selection,
    query: DatasetQuery,
) -> Result<Reply<Vec<ServedDataset>>> {
    if query.not_found_when_empty == Some(true) && selection.datasets().is_empty() {
        return Err(Refusal::not_found("dataset", "notFoundWhenEmpty").into());
    }
    let search = query.q.unwrap_or_default();
    if search.is_empty() {
        note_fetch(context, &selection, Fetched::Datasets).await?;
    }
    let what = format!("datasets {search}");
    let prepare = async {
        let grids = selection.grids(context).await?;
        Ok(move |all: &Selection| all.served_datasets(&grids, &search, |_, _| true))
    };
    Ok(selection
        .answer(context, what, prepare)
        .await?
        .reply(context))
}

async fn sync(Call { input, context, .. }: Call<(), SyncQuery>) -> Result<Reply<Synced>> {
    let all = Selection::of_caller(&context).await?;
    let caller = context.caller()?;
    let user = StreamId::new(caller.tenant_id, User::KIND, caller.user.id);
    let last_change = "select position from event_store.events where (tenant_id, stream) = ($1, $2) order by version desc limit 1";
    let user_changed_at: Option<Position> = sqlx::query_scalar(last_change)
        .bind(user.tenant_id)
        .bind(&user.name)
        .fetch_optional(context.pool())
        .await?;
    // A changed role may have brought any form. A position that is ahead, or of another epoch, means nothing here.
    let usable = user_changed_at.unwrap_or(0)
        ..=context
            .services()
            .store
            .head()
            .get()
            .position
            .max(all.cursor.position);
    let since = input.since.filter(|since| {
        usable.contains(since) && input.epoch.is_none_or(|epoch| epoch == all.cursor.epoch)
    });
    note_fetch(&context, &all, Fetched::Forms).await?;
    note_fetch(&context, &all, Fetched::Datasets).await?;
    // The last change that matters to it, so that the answer and its ETag stay the same until the next.
    let position = all
        .library
        .position
        .max(*usable.start())
        .min(all.cursor.position);
    all.delta(&context, since.unwrap_or(0), position).await
}

async fn public(Call { path, context, .. }: Call<String>) -> Result<Reply<Synced>> {
    let stream = read::claim(
        context.pool(),
        Scope::Deployment,
        &Tenant::slug_claim(&path),
    )
    .await?;
    let tenant = stream
        .ok_or(Refusal::not_found("tenant", "tenant_slug"))?
        .tenant_id
        .into();
    Selection::served(&context, tenant, None)
        .await?
        .delta(&context, 0, 0)
        .await
}
