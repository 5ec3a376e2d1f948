//! Sorts slots so that each comes after its dependencies, and reports cycles.

use std::collections::{BTreeSet, btree_set};

use super::{Dependency, Plan, Rule};

const MAX_NAMES_IN_MESSAGE: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unvisited,
    OnStack,
    Sorted,
}

struct Frame<'a> {
    slot: usize,
    remaining: btree_set::Iter<'a, Dependency>,
    /// The rule of the dependency that is being followed.
    rule: Option<Rule>,
}

impl Plan {
    /// A count may read its own group, to add a row while the last one asks for another. Only the device can
    /// follow that.
    pub(super) fn drop_circular_counts(&mut self, dependencies: &mut [BTreeSet<Dependency>]) {
        let is_of_count = |dependency: &Dependency| dependency.rule == Some(Rule::Count);
        for group in 0..dependencies.len() {
            let mut pending: Vec<_> = dependencies[group]
                .iter()
                .copied()
                .filter(is_of_count)
                .collect();
            let mut reached = BTreeSet::new();
            while let Some(Dependency { slot, .. }) = pending.pop() {
                if reached.insert(slot) {
                    pending.extend(&dependencies[slot]);
                }
            }
            if reached.contains(&group) {
                dependencies[group].retain(|dependency| !is_of_count(dependency));
                self.slots[group].unrepeatable.push(Rule::Count);
            }
        }
    }

    /// A depth-first search. It does not recurse, since a chain may be as long as the form.
    pub(super) fn sort(&mut self, dependencies: &[BTreeSet<Dependency>]) {
        let new_frame = |slot: usize| Frame {
            slot,
            remaining: dependencies[slot].iter(),
            rule: None,
        };
        let mut states = vec![State::Unvisited; dependencies.len()];

        for start in 0..dependencies.len() {
            if states[start] != State::Unvisited {
                continue;
            }
            states[start] = State::OnStack;
            let mut stack = vec![new_frame(start)];

            while let Some(frame) = stack.last_mut() {
                let Some(dependency) = frame.remaining.next() else {
                    states[frame.slot] = State::Sorted;
                    self.order.push(frame.slot);
                    stack.pop();
                    continue;
                };

                frame.rule = dependency.rule;
                match states[dependency.slot] {
                    State::Unvisited => {
                        states[dependency.slot] = State::OnStack;
                        stack.push(new_frame(dependency.slot));
                    }
                    State::OnStack => self.report_cycle(&stack, dependency.slot),
                    State::Sorted => {}
                }
            }
        }
    }

    /// The cycle runs from `first_slot` to the top of the stack. The error goes on its last rule.
    fn report_cycle(&mut self, stack: &[Frame], first_slot: usize) {
        let start = stack.iter().position(|frame| frame.slot == first_slot);
        let cycle = &stack[start.unwrap_or(0)..];
        let names: Vec<_> = cycle
            .iter()
            .take(MAX_NAMES_IN_MESSAGE)
            .map(|frame| self.slots[frame.slot].field.name.as_str())
            .collect();
        let message = format!("depends on itself, through {}", names.join(" → "));

        for frame in cycle.iter().rev() {
            if let Some(rule) = frame.rule {
                self.add_error(frame.slot, rule, message);
                return;
            }
        }
    }
}
