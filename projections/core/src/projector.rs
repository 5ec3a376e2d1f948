//! Keeps the live read models current. Any number of copies may run.

use async_nats::Client;
use event_store::{Backoff, Cursor, Event, Feed, Source, Store};

use crate::{
    Applier, Checkpoint, Error, Progress, Range, Registry, Result, Target, dead_letters, live,
};

struct Projector {
    registry: Registry,
    store: Store,
    nats: Client,
    progress: Progress,
    feed: Feed,
    applier: Applier,
    /// What was read under this layout and epoch.
    targets: Option<(Checkpoint, Vec<Target>)>,
    backoff: Backoff,
}

/// Runs until dropped.
pub async fn run(registry: Registry, store: Store, nats: Client, progress: Progress) {
    // So that both series exist before their first event.
    count(Source::JetStream, 0);
    count(Source::Log, 0);
    let feed = Feed::new(store.clone(), nats.clone());
    let applier = Applier::new(registry.read_models()).announcing();
    let mut projector = Projector {
        registry,
        store,
        nats,
        progress,
        feed,
        applier,
        targets: None,
        backoff: Backoff::default(),
    };
    loop {
        if let Err(error) = projector.project().await {
            tracing::warn!(%error, "the projector will try again");
            metrics::counter!("bitacora_projector_errors_total").increment(1);
            projector.report(&error).await;
            projector.targets = None;
            projector.backoff.pause().await;
        }
    }
}

impl Projector {
    /// Projects until another copy, or a rebuild, gets to the checkpoint first.
    async fn project(&mut self) -> Result<()> {
        let Checkpoint {
            mut cursor, layout, ..
        } = self.catch_up_on_layout().await?;
        loop {
            self.progress.cursor().advance(cursor);
            let (events, source) = self.feed.next(cursor).await?;
            let Some(range) = self.commit(cursor, layout, &events).await? else {
                return Ok(());
            };
            cursor.position = range.through;
            count(source, events.len());
            self.backoff.reset();
            live::publish(&self.nats, range);
        }
    }

    async fn catch_up_on_layout(&mut self) -> Result<Checkpoint> {
        let mut db = self.store.pool().acquire().await?;
        let now = Checkpoint::read(&mut *db).await?;
        let is_current =
            |then: &Checkpoint| (then.layout, then.cursor.epoch) == (now.layout, now.cursor.epoch);
        if !self
            .targets
            .as_ref()
            .is_some_and(|(then, _)| is_current(then))
        {
            self.applier.forget();
            self.applier.parked = dead_letters::streams(&mut db).await?;
            let targets = Target::all_maintained(&self.registry, &mut db).await?;
            self.targets = Some((now.clone(), targets));
        }
        Ok(now)
    }

    /// Writes rows and checkpoint together. `None` if the checkpoint is no longer at `after`.
    async fn commit(
        &mut self,
        after: Cursor,
        layout: i64,
        events: &[Event],
    ) -> Result<Option<Range>> {
        let through = after.position + events.len() as i64;
        let mut db = self.store.pool().acquire().await?;
        let mut transaction = event_store::begin(&mut db).await?;
        let advance = sqlx::query(
            "update projections.checkpoint set position = $1, error = null
             where position = $2 and layout = $3 and $4 = (select epoch from event_store.head)",
        );
        let moved = advance
            .bind(through)
            .bind(after.position)
            .bind(layout)
            .bind(after.epoch)
            .execute(&mut *transaction)
            .await?;
        if moved.rows_affected() != 1 {
            return Ok(None);
        }
        let Some((_, targets)) = &self.targets else {
            return Ok(None);
        };
        let applied = self
            .applier
            .apply(&mut transaction, targets, events)
            .await?;
        dead_letters::park(&mut transaction, &applied.dead_letters).await?;
        transaction.commit().await?;
        Ok(Some(Range {
            epoch: after.epoch,
            after: after.position,
            through,
            messages: applied.messages,
        }))
    }

    /// Leaves the cause where `projections status` finds it.
    async fn report(&self, error: &Error) {
        if !matches!(error, Error::Store(error) if error.is_passing()) {
            let report = sqlx::query(
                "update projections.checkpoint set error = $1 where error is distinct from $1",
            );
            let _ = report
                .bind(error.to_string())
                .execute(self.store.pool())
                .await;
        }
    }
}

fn count(source: Source, events: usize) {
    let source = if source == Source::JetStream {
        "jetstream"
    } else {
        "log"
    };
    metrics::counter!("bitacora_projector_events_total", "source" => source)
        .increment(events as u64);
}
