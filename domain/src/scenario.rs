//! Given, when, then: the words in which the domain's tests are written.

use std::fmt::Debug;

use proptest::test_runner::{Config, RngSeed};

use crate::{Aggregate, Decision, Refusal};

/// What a command does to a decision's events before it appends them.
pub type Finish<A> = fn(&A, Vec<<A as Aggregate>::Event>) -> Decision<<A as Aggregate>::Event>;

pub struct Given<A: Aggregate>(pub A, Finish<A>);
pub struct When<E>(Decision<E>);

pub fn given<A: Aggregate>(events: impl IntoIterator<Item = A::Event>) -> Given<A> {
    let mut state = A::default();
    for event in events {
        state.apply(&event);
    }
    Given(state, |_, events| Ok(events))
}

impl<A: Aggregate> Given<A> {
    pub fn finishing_with(self, finish: Finish<A>) -> Self {
        Self(self.0, finish)
    }

    pub fn when(&self, decide: impl FnOnce(&A) -> Decision<A::Event>) -> When<A::Event> {
        When(decide(&self.0))
    }

    /// Applies the decision, if it is not a refusal.
    pub fn and(&mut self, decide: impl FnOnce(&A) -> Decision<A::Event>) -> &mut Self {
        if let Ok(events) = decide(&self.0).and_then(|events| self.1(&self.0, events)) {
            for event in events {
                self.0.apply(&event);
            }
        }
        self
    }
}

impl<E: Debug + PartialEq> When<E> {
    #[track_caller]
    pub fn then<const N: usize>(self, events: [E; N]) {
        assert_eq!(self.0, Ok(events.into()));
    }

    #[track_caller]
    pub fn then_refused(self, refusal: Refusal) {
        assert_eq!(self.0, Err(refusal));
    }
}

/// The fields that a refusal names.
pub fn faulty<T>(outcome: Result<T, Refusal>) -> Vec<String> {
    let Err(refusal) = outcome else {
        return vec![];
    };
    let faults = refusal.faults();
    faults.into_iter().map(|fault| fault.field).collect()
}

pub fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
