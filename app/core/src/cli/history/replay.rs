//! `log replay`.

use std::path::Path;

use anyhow::{Result, ensure};
use event_store::Event;
use replay_core::history::Filter;
use replay_core::moment::AsOf;
use replay_core::names::Names;
use replay_core::replay::{self, Change};
use replay_core::verify::Trust;

use super::Source;
use crate::cli::proof::{read_bundle, require_sound_events};
use crate::cli::tenants;
use crate::terminal::{Zone, clipped, printable};
use crate::{Deployment, database};

#[derive(clap::Args)]
pub struct Replay {
    /// A stream's name or id, or the id of a round, check or payment.
    stream: String,
    /// A position, a time, or a date, which stands for its end [default: now]
    #[arg(long, value_name = "POSITION|TIME")]
    as_of: Option<String>,
    #[command(flatten)]
    source: Source,
}

impl Replay {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let Source {
            tenant,
            bundle,
            zone,
            output,
        } = &self.source;
        let registry = deployment.registry();
        let as_of = AsOf::parse(self.as_of.as_deref(), zone.tz)?;
        let replay = if let Some(path) = bundle {
            let events = self.events_in_bundle(path)?;
            replay::of_events(registry, &events, as_of, Names::default()).await?
        } else {
            let pool = database::connect_migrated(deployment).await?;
            let vault = database::vault_if_set(deployment, &pool).await?;
            let names = Names::new(&pool, vault.as_ref());
            let tenant = tenants::find_if(&pool, tenant.as_deref()).await?;
            replay::from_log(registry, &pool, tenant, &self.stream, as_of, names).await?
        };
        output.print(&replay, describe(&replay, *zone)?)
    }

    /// The events of the first stream that has the name or the id.
    fn events_in_bundle(&self, path: &Path) -> Result<Vec<Event>> {
        let filter = Filter {
            stream: Some(self.stream.to_lowercase()),
            ..Filter::default()
        };
        let mut events = Vec::<Event>::new();
        let keep_if_wanted = |event: Event| {
            let is_candidate = match events.first() {
                Some(first) => first.stream == event.stream,
                // The filter also accepts a kind, which names no single stream.
                None => event.kind() != self.stream,
            };
            if is_candidate && filter.matches(&event) {
                events.push(event);
            }
            Ok(())
        };
        let tenant = self.source.tenant.as_deref();
        let verdict = read_bundle(path, tenant, Trust::default(), keep_if_wanted)?;
        require_sound_events(verdict)?;
        ensure!(
            !events.is_empty(),
            replay_core::Error::UnknownStream(self.stream.clone())
        );
        Ok(events)
    }
}

/// Each step with its changes, and then the state.
fn describe(replay: &replay::Replay, zone: Zone) -> Result<String> {
    let mut lines = Vec::new();
    for step in &replay.steps {
        let time = zone.show(step.recorded_at);
        lines.push(format!(
            "{}  {time}  {} by {}",
            step.position, step.type_name, step.actor_name
        ));
        lines.extend(step.changes.iter().map(describe_change));
    }

    lines.push(String::new());
    lines.push(format!(
        "{} as of position {} (times in {}):",
        replay.stream, replay.position, zone.tz
    ));
    let state = serde_json::to_string_pretty(&replay.state)?;
    lines.extend(state.lines().map(String::from));

    let lines: Vec<_> = lines.iter().map(|line| printable(line)).collect();
    Ok(lines.join("\n"))
}

fn describe_change(change: &Change) -> String {
    let path = &change.path;
    let after = change.after.to_string();
    if change.before.is_null() {
        return format!("    {path}: {}", clipped(&after, 200));
    }
    let before = change.before.to_string();
    format!(
        "    {path}: {} → {}",
        clipped(&before, 100),
        clipped(&after, 100)
    )
}
