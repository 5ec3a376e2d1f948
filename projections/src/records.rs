//! The read model of any kind of set-up record: one row each, deleted or not.

use std::marker::PhantomData;

use domain::BranchId;
use domain::record::{Named, Rules};
use event_store::Position;
use projections_core::{Announcer, Projected, Projection, Row, Rows, table};
use serde::Serialize;
use serde_json::Value;
use sqlx::AssertSqlSafe;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::live::{About, Audience, reshape_floor};
use crate::{Reader, Result, Table, View};

pub trait Shown: Rules {
    /// The name of its projection and its table, and with hyphens of its routes.
    const PLURAL: &'static str;
    const ANALYTICS: &'static [View] = &[];
    /// Whether a change to it can change which tables a waiter has.
    const SHAPES_FLOOR: bool = false;
}

/// What managers hear of the set-up. The envelope's `entity_type` says what kind of record the entity is.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum RecordMessage<'a> {
    EntityCreated(Value),
    EntityUpdated(Value),
    EntityDeleted(Value),
    CascadeDelete { id: Uuid, affected: &'a [Named] },
}

table! {
    struct RecordRow<'a, R: Shown> in (R::PLURAL) {
        name: &'a str => "text",
        branch_ids: Vec<BranchId> => "uuid[]",
        is_deleted: bool => "boolean",
        details: &'a R => "jsonb",
        position: Position => "bigint",
    }
}

pub struct Records<R>(PhantomData<R>);

impl<R: Shown> Projection for Records<R> {
    const NAME: &'static str = R::PLURAL;
    const TABLES: &'static [Table] = &[RecordRow::<R>::TABLE];
    const ANALYTICS: &'static [View] = R::ANALYTICS;
    type Source = R;

    fn rows(record: &R, rows: &mut Rows) -> Projected {
        let row = RecordRow {
            name: record.name(),
            branch_ids: record.branches(),
            is_deleted: record.is_deleted(),
            details: record,
            position: rows.position(),
        };
        rows.add(record.id(), &row)
    }

    /// Each branch hears only of its own part.
    fn announce(record: &R, event: &R::Event, to: &mut Announcer) -> Projected {
        let along = R::along(event);
        let message = match along {
            Some(_) => RecordMessage::EntityDeleted,
            None if to.is_first() => RecordMessage::EntityCreated,
            None => RecordMessage::EntityUpdated,
        };
        let mut branches: Vec<_> = record.branches().into_iter().map(Some).collect();
        if branches.is_empty() {
            branches.push(None);
        }

        for branch_id in branches {
            let audience = [branch_id.map_or(Audience::Catalogue, Audience::Admin)];
            let about = About {
                branch_id,
                entity_type: Some(R::KIND),
                ..About::default()
            };
            let mut part = record.clone();
            part.narrow(&|id| Some(id) == branch_id);
            about.send(to, &audience, message(serde_json::to_value(part)?))?;

            if let Some(affected @ [_, ..]) = along {
                about.send(
                    to,
                    &audience,
                    RecordMessage::CascadeDelete {
                        id: record.id().into(),
                        affected,
                    },
                )?;
            }
            if R::SHAPES_FLOOR
                && let Some(branch) = branch_id
            {
                reshape_floor(to, branch)?;
            }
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
