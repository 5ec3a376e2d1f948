//! Applies a batch of events to tables. Live work, rebuilds and replays all go through here.

use std::borrow::Borrow;
use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use event_store::{Event, StreamId, read};
use sqlx::{Executor, PgConnection};

use crate::dead_letters::DeadLetter;
use crate::states::{AnyStates, Changes};
use crate::{Definition, Error, Message, Result, Target};

const TRIES: usize = 3;
const RECENT_BYTES: usize = 4 << 20;

/// Folds events for some projections, and keeps the states of recent streams between batches.
pub struct Applier {
    read_models: Vec<(Definition, Box<dyn AnyStates>)>,
    announces: bool,
    /// How much of recent streams each projection keeps folded.
    pub recent_bytes: usize,
    /// Streams whose events are passed over, because an earlier one could not be applied.
    pub parked: HashSet<StreamId>,
}

/// What a batch gave besides its rows. The caller records the dead letters.
#[derive(Default)]
pub struct Applied {
    pub messages: Vec<Message>,
    pub dead_letters: Vec<DeadLetter>,
}

impl Applier {
    /// One that writes rows, and makes no messages.
    pub fn new<'a, D: Borrow<Definition> + 'a>(
        definitions: impl IntoIterator<Item = &'a D>,
    ) -> Self {
        let read_models = definitions
            .into_iter()
            .map(|definition| *definition.borrow())
            .map(|definition| (definition, (definition.new_states)()))
            .collect();
        Self {
            read_models,
            announces: false,
            recent_bytes: RECENT_BYTES,
            parked: HashSet::new(),
        }
    }

    /// Also makes the messages for screens.
    pub fn announcing(self) -> Self {
        Self {
            announces: true,
            ..self
        }
    }

    /// Applies events, given in order of position, inside the caller's transaction. The targets
    /// must hold each stream's rows as of its event before these.
    ///
    /// An event that fails by its own fault is found by halving the batch, tried three times, and
    /// parked.
    pub async fn apply(
        &mut self,
        db: &mut PgConnection,
        targets: &[Target],
        events: &[Event],
    ) -> Result<Applied> {
        let mut applied = Applied::default();
        let mut parts = vec![events];
        let mut failures = 0;
        while let Some(part) = parts.pop() {
            db.execute("savepoint part").await?;
            let error = match self.try_apply(db, targets, part).await {
                Ok(messages) => {
                    applied.messages.extend(messages);
                    failures = 0;
                    continue;
                }
                Err(error) => error,
            };
            self.forget();
            if !error.is_the_events_fault() {
                return Err(error);
            }
            db.execute("rollback to savepoint part").await?;
            match part {
                [_] if failures + 1 < TRIES => {
                    failures += 1;
                    parts.push(part);
                }
                [event] => {
                    failures = 0;
                    self.parked.insert(event.stream_id());
                    applied.dead_letters.push(DeadLetter::new(event, &error));
                }
                _ => {
                    let (first, second) = part.split_at(part.len() / 2);
                    parts.extend([second, first]);
                }
            }
        }
        Ok(applied)
    }

    /// Drops every state in memory.
    pub fn forget(&mut self) {
        for (definition, states) in &mut self.read_models {
            *states = (definition.new_states)();
        }
    }

    async fn try_apply(
        &mut self,
        db: &mut PgConnection,
        targets: &[Target],
        events: &[Event],
    ) -> Result<Vec<Message>> {
        let is_flowing =
            |event: &&Event| self.parked.is_empty() || !self.parked.contains(&event.stream_id());
        let events: Vec<_> = events.iter().filter(is_flowing).collect();
        self.recall(db, &events).await?;
        let mut messages = Vec::new();
        let outbox = if self.announces {
            Some(&mut messages)
        } else {
            None
        };
        let changes = self.fold(events, outbox)?;
        write(db, targets, &changes).await?;
        for (_, states) in &mut self.read_models {
            states.trim(self.recent_bytes);
        }
        Ok(messages)
    }

    /// Folds the past of the streams that are not in memory, with one read for them all.
    async fn recall(&mut self, db: &mut PgConnection, events: &[&Event]) -> Result<()> {
        let mut firsts = HashMap::new();
        for event in events {
            firsts
                .entry((event.tenant_id, &event.stream))
                .or_insert(event);
        }
        let mut missing = Vec::new();
        for event in firsts.into_values() {
            let stream = event.stream_id();
            let kind = event.kind();
            let before = event.version - 1;
            let mut read_models = self
                .read_models
                .iter_mut()
                .filter(|(definition, _)| definition.kind == kind);
            if !read_models.all(|(_, states)| states.holds(&stream, before)) {
                // Asking for version 0 makes each forget the stream, so that all fold it anew.
                for (_, states) in &mut self.read_models {
                    states.holds(&stream, 0);
                }
                missing.push((stream, before));
            }
        }
        if !missing.is_empty() {
            let past = read::beginnings(db, &missing).await?;
            self.fold(&past, None)?;
        }
        Ok(())
    }

    fn fold<'a>(
        &mut self,
        events: impl IntoIterator<Item = &'a Event>,
        mut messages: Option<&mut Vec<Message>>,
    ) -> Result<Changes> {
        let fold = || {
            for event in events {
                let kind = event.kind();
                for (definition, states) in &mut self.read_models {
                    if definition.kind == kind {
                        states.apply(event, messages.as_deref_mut())?;
                    }
                }
            }
            let mut changes = Changes::new();
            for (_, states) in &mut self.read_models {
                states.settle(&mut changes)?;
            }
            Ok(changes)
        };
        catch_unwind(AssertUnwindSafe(fold))
            .unwrap_or_else(|_| Err(Error::Unappliable("the fold panicked".into())))
    }

    /// Writes a whole stream's rows, whichever of its events the targets have seen. Parks nothing.
    pub async fn rewrite(
        &mut self,
        db: &mut PgConnection,
        targets: &[Target],
        stream: &[Event],
    ) -> Result<()> {
        // Step by step, to learn of every row that the stream once had.
        self.forget();
        for event in stream {
            let mut deletions = self.fold([event], None)?;
            for table in deletions.values_mut() {
                table.keep_deletions_only();
            }
            write(db, targets, &deletions).await?;
        }
        self.forget();
        let changes = self.fold(stream, None)?;
        write(db, targets, &changes).await
    }
}

async fn write(db: &mut PgConnection, targets: &[Target], changes: &Changes) -> Result<()> {
    for target in targets {
        if let Some(changes) = changes.get(target.table.as_str()) {
            target.write(db, changes).await?;
        }
    }
    Ok(())
}
