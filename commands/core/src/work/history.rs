//! Reading the past, for a command that sums many streams. The past never changes, so there is
//! nothing to check at commit.

use domain_core::Aggregate;
use event_store::{Error, Event, Position, codec};
use futures_util::TryStreamExt;
use uuid::Uuid;

use super::Work;
use crate::Result;

/// Where an event is, in the whole log and among its tenant's.
#[derive(Debug, Clone, Copy, sqlx::FromRow)]
pub struct Place {
    pub position: Position,
    pub tenant_seq: i64,
}

/// A tenant's events with a `tenant_seq` above `after`, up to and including `through`.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub after: i64,
    pub through: i64,
}

impl Work {
    /// The place of one of a stream's events, which must exist.
    pub async fn place_of<A: Aggregate>(&self, id: A::Id, version: i32) -> Result<Place> {
        let sql = "select position, tenant_seq from event_store.events where tenant_id = $1 and stream = $2 and version = $3";
        let stream = self.stream::<A>(id);
        let query = sqlx::query_as(sql)
            .bind(stream.tenant_id)
            .bind(stream.name)
            .bind(version);
        Ok(query.fetch_one(self.pool()).await.map_err(Error::from)?)
    }

    /// The streams of this kind that have an event in a span, and whose first event has `owner` in
    /// the given field. Its cost follows the span, and not the whole log.
    pub async fn changed_in<A: Aggregate>(
        &self,
        span: Span,
        field: &str,
        owner: impl Into<Uuid>,
    ) -> Result<Vec<A::Id>> {
        let sql = "with changed as materialized (
                       select stream, min(tenant_seq) as first from event_store.events
                       where tenant_id = $1 and tenant_seq > $2 and tenant_seq <= $3
                         and split_part(stream, '-', 1) = $4
                       group by stream
                   )
                   select substr(stream, length($4) + 2)::uuid from changed
                   where $6::text = (select data ->> $5 from event_store.events
                                     where tenant_id = $1 and stream = changed.stream and version = 1)
                   order by first";
        let query = sqlx::query_scalar(sql)
            .bind(self.tenant_id().0)
            .bind(span.after)
            .bind(span.through)
            .bind(A::KIND)
            .bind(field)
            .bind(owner.into())
            // A plan kept from when the log was small would scan all of it.
            .persistent(false);
        let ids: Vec<Uuid> = query.fetch_all(self.pool()).await.map_err(Error::from)?;
        Ok(ids.into_iter().map(Into::into).collect())
    }

    /// Folds streams up to a `tenant_seq`, one at a time. `step` sees each event just after it has been
    /// applied, and `finish` each stream's last state.
    pub async fn fold_each<A: Aggregate>(
        &self,
        ids: &[A::Id],
        through: i64,
        mut step: impl FnMut(&mut A, &Event) + Send,
        mut finish: impl FnMut(&A) + Send,
    ) -> Result<()> {
        let names: Vec<_> = ids.iter().map(|id| self.stream::<A>(*id).name).collect();
        // The subquery keeps each stream one probe of its index, whatever the planner's statistics say.
        let sql = "select e.position, e.tenant_id, e.tenant_seq, e.stream, e.version, e.type, e.schema_version,
                          e.data::text, e.metadata::text, e.recorded_at, e.hash
                   from unnest($2::text[]) with ordinality wanted (stream, place),
                        lateral (select * from event_store.events
                                 where tenant_id = $1 and stream = wanted.stream offset 0) e
                   where e.tenant_seq <= $3 order by wanted.place, e.version";
        let query = sqlx::query_as::<_, Event>(sql)
            .bind(self.tenant_id().0)
            .bind(names)
            .bind(through);
        let mut events = query.fetch(self.pool());

        let mut current: Option<A> = None;
        while let Some(event) = events.try_next().await.map_err(Error::from)? {
            if event.version == 1
                && let Some(state) = current.take()
            {
                finish(&state);
            }
            let state = current.get_or_insert_default();
            state.apply(&codec::decode(&event, A::UPCASTERS).map_err(Error::from)?);
            step(state, &event);
        }
        if let Some(state) = current {
            finish(&state);
        }
        Ok(())
    }
}
