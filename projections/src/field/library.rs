//! All of a tenant's forms, with what serving them takes. It is small and seldom changes, so it is held in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use domain::field::{Dataset, Form, FormCategory, Team};
use domain::identity::{Permission, User};
use domain::{DatasetId, FormId, Refusal};
use event_store::Position;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use crate::{Error, Reader, Result};

/// A state, and the position of its last change.
pub struct Placed<T> {
    pub position: Position,
    pub state: Arc<T>,
}

type Shelf<T> = BTreeMap<Uuid, Placed<T>>;

#[derive(Default)]
pub struct Library {
    pub forms: Shelf<Form>,
    pub datasets: Shelf<Dataset>,
    pub teams: Shelf<Team>,
    pub categories: Shelf<FormCategory>,
    stalled: BTreeMap<Uuid, Position>,
    /// The sum of all its positions, which changes with anything in it.
    pub mark: i64,
    /// That of its last change.
    pub position: Position,
}

macro_rules! from_library {
    ($select:literal) => {
        concat!(
            $select,
            " from (
                select 'form' as kind, id, position, details::text from read_models.forms where tenant_id = $1
                union all select 'dataset', id, position, details::text from read_models.datasets where tenant_id = $1
                union all select 'team', id, position, details::text from read_models.teams where tenant_id = $1
                union all select 'category', id, position, details::text from read_models.form_categories where tenant_id = $1
                union all select 'stalled', substr(stream, 6)::uuid, -position, null from projections.dead_letters
                          where tenant_id = $1 and stream ~ '^form-[0-9a-f-]{36}$'
            ) library"
        )
    };
}

impl Reader<'_> {
    /// The library as it is now. Only what differs from `known` is read.
    pub async fn library(&mut self, known: Arc<Library>) -> Result<Arc<Library>> {
        let mark: i64 =
            sqlx::query_scalar(from_library!("select coalesce(sum(position), 0)::bigint"))
                .bind(self.tenant_id.0)
                .fetch_one(&mut *self.db)
                .await?;
        if mark == known.mark {
            return Ok(known);
        }

        let held: Vec<_> = known.forms.values().map(|form| form.position).collect();
        let sql = from_library!(
            "select kind, id, position, case when position <> all($2) then details end"
        );
        let rows: Vec<(String, Uuid, Position, Option<String>)> = sqlx::query_as(sql)
            .bind(self.tenant_id.0)
            .bind(held)
            .fetch_all(&mut *self.db)
            .await?;

        let mut library = Library::default();
        for (kind, id, position, json) in rows {
            library.mark += position;
            library.position = library.position.max(position);
            match (kind.as_str(), json) {
                ("form", None) => {
                    if let Some(unchanged) = known.forms.get(&id) {
                        let state = unchanged.state.clone();
                        library.forms.insert(id, Placed { position, state });
                    }
                }
                ("form", Some(json)) => place(&mut library.forms, id, position, &json)?,
                ("dataset", Some(json)) => place(&mut library.datasets, id, position, &json)?,
                ("team", Some(json)) => place(&mut library.teams, id, position, &json)?,
                ("category", Some(json)) => place(&mut library.categories, id, position, &json)?,
                _ => {
                    library.stalled.insert(id, -position);
                }
            }
        }
        Ok(library.into())
    }
}

fn place<T: DeserializeOwned>(
    shelf: &mut Shelf<T>,
    id: Uuid,
    position: Position,
    json: &str,
) -> Result<()> {
    let state = Arc::new(serde_json::from_str(json)?);
    shelf.insert(id, Placed { position, state });
    Ok(())
}

impl Library {
    pub fn form(&self, id: FormId) -> Result<&Arc<Form>> {
        if let Some(&position) = self.stalled.get(&id.0) {
            return Err(Error::Stalled {
                what: "form",
                position,
            });
        }
        let form = self
            .forms
            .get(&id.0)
            .ok_or(Refusal::not_found("form", "id"))?;
        Ok(&form.state)
    }

    /// `None` for one that has not been uploaded.
    pub fn dataset(&self, id: DatasetId) -> Option<&Dataset> {
        Some(&self.datasets.get(&id.0)?.state)
    }

    /// Whoever publishes forms sees them all. With no user, only the public ones are seen.
    pub fn shows(&self, form: &Form, user: Option<&User>) -> bool {
        let Some(user) = user else {
            return form
                .terms
                .access
                .as_ref()
                .is_some_and(|access| access.public);
        };
        let is_in = |id: domain::TeamId| {
            self.teams
                .get(&id.0)
                .is_some_and(|team| team.state.has(user.id))
        };
        user.may_somewhere(Permission::PublishForms)
            || form.terms.grants(user.id, &user.roles(), is_in)
    }

    /// The forms that belong on someone's device.
    pub fn served_to(&self, user: Option<&User>) -> Vec<Arc<Form>> {
        let forms = self.forms.values().map(|form| &form.state);
        forms
            .filter(|form| form.served().is_some() && self.shows(form, user))
            .cloned()
            .collect()
    }

    /// 0 for one that has not been uploaded.
    pub fn version_of(&self, id: DatasetId) -> usize {
        self.dataset(id).map_or(0, |dataset| dataset.versions.len())
    }
}
