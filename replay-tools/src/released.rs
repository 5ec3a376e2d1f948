//! The interface of release 0.1.0, for programs that were written against it. `replay_core` documents each item.

use projections::Definition;

fn unwrapped(definitions: &[&Definition]) -> Vec<projections_core::Definition> {
    definitions.iter().map(|definition| definition.0).collect()
}

pub mod check {
    use event_store::Position;
    use projections::Definition;
    pub use replay_core::check::Difference;
    use sqlx::PgPool;

    use crate::{Observer, Result};

    pub async fn run(
        pool: &PgPool,
        definitions: &[&'static Definition],
        observer: Observer<'_>,
        report: &mut dyn FnMut(Difference) -> Result<()>,
    ) -> Result<Position> {
        replay_core::check::run(pool, &super::unwrapped(definitions), observer, report).await
    }
}

pub mod rebuild {
    use event_store::Position;
    use projections::{Definition, registry};
    pub use replay_core::rebuild::Stale;
    use sqlx::PgPool;

    use crate::{Observer, Result};

    pub async fn run(
        pool: &PgPool,
        definitions: &[&'static Definition],
        observer: Observer<'_>,
    ) -> Result<Position> {
        replay_core::rebuild::run(registry(), pool, &super::unwrapped(definitions), observer).await
    }

    pub async fn bring_up_to_date(
        pool: &PgPool,
        which: Stale,
        observer: Observer<'_>,
    ) -> Result<()> {
        replay_core::rebuild::bring_up_to_date(registry(), pool, which, observer).await
    }
}

pub mod past {
    use event_store::Position;
    pub use replay_core::past::remove;
    use sqlx::PgPool;

    use crate::{Observer, Result};

    pub async fn build(
        pool: &PgPool,
        schema: &str,
        as_of: Position,
        observer: Observer<'_>,
    ) -> Result<usize> {
        replay_core::past::build(projections::registry(), pool, schema, as_of, observer).await
    }
}

pub mod status {
    pub use replay_core::status::{ProjectionStatus, State};

    pub async fn of_projections(pool: &sqlx::PgPool) -> crate::Result<Vec<ProjectionStatus>> {
        replay_core::status::of_projections(projections::registry(), pool).await
    }
}

pub mod replay {
    use event_store::Event;
    use projections::registry;
    use replay_core::moment::AsOf;
    use replay_core::names::Names;
    pub use replay_core::replay::{Change, Replay, ReplayStep, compare};
    use sqlx::PgPool;
    use uuid::Uuid;

    use crate::Result;

    pub async fn from_log(
        pool: &PgPool,
        tenant: Option<Uuid>,
        name: &str,
        as_of: AsOf,
        names: Names,
    ) -> Result<Replay> {
        replay_core::replay::from_log(registry(), pool, tenant, name, as_of, names).await
    }

    pub async fn of_events(events: &[Event], as_of: AsOf, names: Names) -> Result<Replay> {
        replay_core::replay::of_events(registry(), events, as_of, names).await
    }
}

pub mod kinds {
    use projections::{field, registry, restaurant};
    pub use projections_core::Stepper;

    #[derive(Clone, Copy)]
    pub struct Kind {
        pub name: &'static str,
        pub stepper: fn() -> Stepper,
    }

    impl Kind {
        pub const fn of<A: domain::Aggregate>() -> Self {
            Self::like(&projections_core::Kind::of::<A>())
        }

        pub fn named(name: &str) -> Option<&'static Self> {
            ALL.iter().find(|kind| kind.name == name)
        }

        const fn like(kind: &projections_core::Kind) -> Self {
            Self {
                name: kind.name,
                stepper: kind.stepper,
            }
        }
    }

    const PROJECTED: usize = projections::ALL.len();
    const BEFORE_FIELD: usize = PROJECTED + restaurant::OTHER_STREAMS.len();
    const COUNT: usize = BEFORE_FIELD + field::OTHER_STREAMS.len();

    /// Every kind of stream.
    pub static ALL: &[Kind] = &{
        let mut all = [Kind::of::<domain::identity::Tenant>(); COUNT];
        let mut index = 0;
        while index < COUNT {
            let kind = match index {
                ..PROJECTED => &projections::ALL[index].0.source,
                PROJECTED..BEFORE_FIELD => &restaurant::OTHER_STREAMS[index - PROJECTED],
                _ => &field::OTHER_STREAMS[index - BEFORE_FIELD],
            };
            all[index] = Kind::like(kind);
            index += 1;
        }
        all
    };

    pub fn json_schema() -> crate::Result<serde_json::Value> {
        replay_core::kinds::json_schema(registry())
    }

    pub fn event_types() -> Vec<String> {
        replay_core::kinds::event_types(registry())
    }
}

pub mod history {
    use std::ops::{Deref, DerefMut};

    use chrono::{DateTime, Utc};
    use event_store::{Event, Position, StreamId};
    use projections::registry;
    use replay_core::history;
    pub use replay_core::history::Metadata;
    pub use replay_core::names::{Names, Record};
    use sqlx::PgPool;
    use uuid::Uuid;

    use crate::Result;

    #[derive(Debug, Clone, Default)]
    pub struct Filter {
        pub tenant_id: Option<Uuid>,
        pub stream: Option<String>,
        pub types: Vec<String>,
        pub actor: Option<Uuid>,
        pub correlation_id: Option<String>,
        pub from: Option<Position>,
        pub to: Option<Position>,
        pub since: Option<DateTime<Utc>>,
        pub until: Option<DateTime<Utc>>,
    }

    impl From<Filter> for history::Filter {
        fn from(filter: Filter) -> Self {
            let Filter {
                tenant_id,
                stream,
                types,
                actor,
                correlation_id,
                from,
                to,
                since,
                until,
            } = filter;
            Self {
                tenant_id,
                stream,
                types,
                actor,
                correlation_id,
                from,
                to,
                since,
                until,
            }
        }
    }

    impl Filter {
        pub fn with_types(
            mut self,
            names: impl IntoIterator<Item = impl AsRef<str>>,
        ) -> Result<Self> {
            let checked = history::Filter::default().with_types(registry(), names)?;
            self.types.extend(checked.types);
            Ok(self)
        }

        pub fn matches(&self, event: &Event) -> bool {
            history::Filter::from(self.clone()).matches(event)
        }
    }

    pub async fn find_stream(
        pool: &PgPool,
        tenant_id: Option<Uuid>,
        name: &str,
    ) -> Result<StreamId> {
        history::find_stream(registry(), pool, tenant_id, name).await
    }

    pub struct Search(history::Search);

    impl Search {
        pub async fn begin(pool: &PgPool, filter: Filter) -> Result<Self> {
            history::Search::begin(registry(), pool, filter.into())
                .await
                .map(Self)
        }
    }

    impl Deref for Search {
        type Target = history::Search;

        fn deref(&self) -> &Self::Target {
            &self.0
        }
    }

    impl DerefMut for Search {
        fn deref_mut(&mut self) -> &mut Self::Target {
            &mut self.0
        }
    }
}
