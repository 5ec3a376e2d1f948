//! The example in the contributors' guide of release 0.1.0 still compiles, and still works.

use commands::{Actor, Commands, Request};
use event_store::{StateCache, Store, Vault};

use crate::harness::*;

mod in_domain {
    use serde::{Deserialize, Serialize};
    use utoipa::ToSchema;

    use domain::{Aggregate, Decision, DinerId, Faults};

    #[derive(Debug, Clone, Default, Serialize)]
    pub struct Rating {
        pub id: DinerId,
        pub stars: u32,
    }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
    pub enum RatingEvent {
        VisitRated { diner_id: DinerId, stars: u32 },
    }

    impl Rating {
        pub fn give(&self, diner_id: DinerId, stars: u32) -> Decision<RatingEvent> {
            let mut faults = Faults::default();
            faults.within("stars", stars, 1..=5);
            faults.finish()?;
            Ok(if stars == self.stars {
                vec![]
            } else {
                vec![RatingEvent::VisitRated { diner_id, stars }]
            })
        }
    }

    impl Aggregate for Rating {
        const KIND: &'static str = "rating";
        type Id = DinerId;
        type Event = RatingEvent;

        fn apply(&mut self, &RatingEvent::VisitRated { diner_id, stars }: &RatingEvent) {
            *self = Self {
                id: diner_id,
                stars,
            };
        }
    }
}

mod in_commands {
    use super::in_domain::Rating;
    use domain::{DinerId, SessionId};

    use commands::{Command, Identified, Result, Work};

    #[derive(serde::Deserialize, utoipa::ToSchema)]
    pub struct Rate {
        pub stars: u32,
    }

    impl Command for Rate {
        type Target = (SessionId, DinerId);
        type Answer = Identified;

        async fn run(&self, &(_, diner): &Self::Target, work: &mut Work) -> Result<Identified> {
            let rating = work.edit_or_start::<Rating>(diner).await?;
            work.emit::<Rating>(diner, rating.give(diner, self.stars)?)?;
            Ok(Identified::by(diner))
        }
    }
}

#[expect(deprecated, reason = "it is written as it was then")]
mod in_projections {
    use super::in_domain::Rating;

    use projections::{Column, Projection, Result, Rows, Table, View};

    pub struct Ratings;

    impl Projection for Ratings {
        const NAME: &'static str = "ratings";
        const TABLES: &'static [Table] = &[Table {
            name: "ratings",
            columns: "stars integer",
            indexes: &[],
        }];
        const ANALYTICS: &'static [View] = &[View {
            name: "ratings",
            comment: "One row for each diner who rated a visit.",
            table: "ratings",
            joins: "",
            columns: &[Column("stars", "t.stars", "From 1 to 5.")],
        }];
        type Source = Rating;

        fn rows(rating: &Rating, rows: &mut Rows) -> Result<()> {
            rows.put("ratings", rating.id, rating)
        }
    }
}

static RATINGS: projections::Definition = projections::Definition::of::<in_projections::Ratings>();

#[tokio::test]
async fn its_command_runs_and_its_read_model_is_built() {
    let stack = Stack::start().await;
    stack.cli("migrate").await.ok();
    let store = Store::open(stack.pool.clone()).await.unwrap();
    let vault = Vault::open(stack.pool.clone(), &stack.env["MASTER_KEY"])
        .await
        .unwrap();
    let commands = Commands::new(StateCache::new(store, 1 << 20), vault);

    let diner = Uuid::new_v4().into();
    let request = Request::new(Uuid::new_v4().into(), Actor::Diner(diner));
    let target = (Uuid::new_v4().into(), diner);
    let rate = async |stars| {
        commands
            .execute(&request, &in_commands::Rate { stars }, &target)
            .await
    };
    rate(4).await.unwrap();
    assert!(matches!(
        rate(6).await,
        Err(commands::Error::Refused(domain::Refusal::Invalid(_)))
    ));

    // A rebuild goes as far as the projectors have.
    let mut node = stack.node("", &[]).await;
    stack.projected().await;
    node.kill().await;
    replay_tools::rebuild::run(&stack.pool, &[&RATINGS], &|_| {})
        .await
        .unwrap();
    assert_eq!(stack.sql("select stars from analytics.ratings").await, "4");
}
