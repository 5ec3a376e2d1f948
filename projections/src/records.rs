//! The read model of any kind of set-up record: one row each, deleted or not.

use std::marker::PhantomData;

use domain::BranchId;
use domain::record::Rules;
use serde_json::json;
use sqlx::AssertSqlSafe;

use crate::live::{About, Announcer, Audience};
use crate::{Projection, Reader, Result, Rows, Table, View};

pub trait Shown: Rules {
    /// The name of its projection and its table, and with hyphens of its routes.
    const PLURAL: &'static str;
    const ANALYTICS: &'static [View] = &[];
    /// Whether a change to it can change which tables a waiter has.
    const SHAPES_FLOOR: bool = false;
}

pub struct Records<R>(PhantomData<R>);

impl<R: Shown> Projection for Records<R> {
    const NAME: &'static str = R::PLURAL;
    const TABLES: &'static [Table] = &[Table {
        name: R::PLURAL,
        columns: "name text, branch_ids uuid[], is_deleted boolean, details jsonb, position bigint",
        indexes: &[],
    }];
    const ANALYTICS: &'static [View] = R::ANALYTICS;
    type Source = R;

    fn rows(record: &R, rows: &mut Rows) -> Result<()> {
        let id = record.id().into();
        let name = record.name();
        let is_deleted = record.is_deleted();
        let row = json!({"id": id, "name": name, "branch_ids": record.branches(), "is_deleted": is_deleted, "details": record, "position": rows.position});
        rows.put(R::PLURAL, id, &row)
    }

    /// Each branch hears only of its own part.
    fn announce(record: &R, event: &R::Event, to: &mut Announcer) -> Result<()> {
        let along = R::along(event);
        let type_name = match along {
            Some(_) => "ENTITY_DELETED",
            None if to.event.version == 1 => "ENTITY_CREATED",
            None => "ENTITY_UPDATED",
        };
        let branches = record.branches();
        for branch_id in branches
            .iter()
            .copied()
            .map(Some)
            .chain(branches.is_empty().then_some(None))
        {
            let audience = [branch_id.map_or(Audience::Catalogue, Audience::Admin)];
            let mut part = record.clone();
            part.narrow(&|id| Some(id) == branch_id);
            let about = About {
                branch_id,
                entity_type: Some(R::KIND),
                ..About::default()
            };
            to.tell(&audience, type_name, about, part)?;
            if let Some(along @ [_, ..]) = along {
                to.tell(
                    &audience,
                    "CASCADE_DELETE",
                    about,
                    json!({"id": record.id().into(), "affected": along}),
                )?;
            }
            branch_id
                .filter(|_| R::SHAPES_FLOOR)
                .map_or(Ok(()), |branch| to.reshape_floor(branch))?;
        }
        Ok(())
    }
}

impl Reader<'_> {
    /// Oldest first, with the deleted ones. For a branch: its own, and those of the whole tenant.
    pub async fn records<R: Shown>(&mut self, branch: Option<BranchId>) -> Result<Vec<R>> {
        let sql = format!(
            "select details from read_models.{}
             where tenant_id = $1 and ($2::uuid is null or branch_ids = '{{}}' or $2 = any(branch_ids)) order by id",
            R::PLURAL
        );
        self.all(AssertSqlSafe(sql), branch.map(|id| id.0)).await
    }

    /// Deleted or not.
    pub async fn record<R: Shown>(&mut self, id: R::Id, field: &str) -> Result<R> {
        let sql = format!(
            "select details from read_models.{} where tenant_id = $1 and id = $2",
            R::PLURAL
        );
        self.one::<R, _>(AssertSqlSafe(sql), id, field).await
    }
}
