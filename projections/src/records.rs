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
        let branches = record.branches();
        if branches.is_empty() {
            return announce_part(record, event, None, to);
        }
        for branch_id in branches {
            announce_part(record, event, Some(branch_id), to)?;
            if R::SHAPES_FLOOR {
                reshape_floor(to, branch_id)?;
            }
        }
        Ok(())
    }
}

/// Tells one branch's managers of a change, or every branch's if the record belongs to none.
fn announce_part<R: Shown>(
    record: &R,
    event: &R::Event,
    branch_id: Option<BranchId>,
    to: &mut Announcer,
) -> Projected {
    let audience = [branch_id.map_or(Audience::Catalogue, Audience::Admin)];
    let about = About {
        branch_id,
        entity_type: Some(R::KIND),
        ..About::default()
    };
    let mut part = record.clone();
    part.narrow(&|id| Some(id) == branch_id);
    let entity = serde_json::to_value(part)?;

    let deleted_along = R::along(event);
    let message = match deleted_along {
        Some(_) => RecordMessage::EntityDeleted(entity),
        None if to.is_first() => RecordMessage::EntityCreated(entity),
        None => RecordMessage::EntityUpdated(entity),
    };
    about.send(to, &audience, message)?;

    if let Some(affected) = deleted_along
        && !affected.is_empty()
    {
        let id = record.id().into();
        about.send(to, &audience, RecordMessage::CascadeDelete { id, affected })?;
    }
    Ok(())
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
