//! `log show` and `log replay`, from the database or from a bundle.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use event_store::Position;
use replay_core::history::{Filter, Metadata, Search};
use replay_core::moment::{self, AsOf};
use replay_core::names::{Names, Record};
use replay_core::replay::{self, Change};
use replay_core::verify::Trust;
use spreadsheets_core::write::{Cell, Csv};

use super::proof::{read_bundle, require_sound_events};
use super::{erase, tenants};
use crate::Deployment;
use crate::database;
use crate::files::Out;
use crate::terminal::{Output, Progress, Zone, clipped, note, printable, say, table};

const TABLE_PAGE: usize = 100;

#[derive(clap::Args)]
struct Source {
    #[arg(long, value_name = "SLUG")]
    tenant: Option<String>,
    /// Read a file from `log export` instead of the database. It is verified as it is read.
    #[arg(long, value_name = "FILE")]
    bundle: Option<PathBuf>,
    #[command(flatten)]
    zone: Zone,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    #[value(alias = "json")]
    Jsonl,
    Csv,
}

#[derive(clap::Args)]
pub struct Show {
    /// A stream's name or id, the id of a round, check or payment, or a kind such as `session`.
    #[arg(long)]
    stream: Option<String>,
    /// Event types, with commas. `log schema` lists them.
    #[arg(long = "type", value_name = "TYPE", value_delimiter = ',')]
    types: Vec<String>,
    /// A user's id or email.
    #[arg(long)]
    actor: Option<String>,
    #[arg(long, value_name = "ID")]
    correlation_id: Option<String>,
    /// The first position.
    #[arg(long, value_name = "POSITION")]
    from: Option<Position>,
    /// The last position.
    #[arg(long, value_name = "POSITION")]
    to: Option<Position>,
    /// Such as 2026-03-14, '14 March 2026 18:30', yesterday or '2 hours ago'.
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
    /// A date includes its whole day.
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    /// At most so many events [default: 100 in a table, and otherwise all]
    #[arg(long)]
    limit: Option<std::num::NonZero<usize>>,
    #[arg(long, default_value = "table", conflicts_with = "json")]
    format: Format,
    #[command(flatten)]
    source: Source,
}

enum Printer {
    Table(Vec<[String; 6]>),
    Jsonl(Out),
    Csv(Box<Csv<Out>>),
}

impl Printer {
    const CSV: [&str; 11] = [
        "position",
        "recorded_at",
        "tenant_id",
        "actor",
        "actor_name",
        "type",
        "stream",
        "version",
        "correlation_id",
        "data",
        "hash",
    ];

    fn print(&mut self, record: &Record, zone: Zone) -> io::Result<()> {
        let Record { event, actor_name } = record;
        match self {
            Self::Table(rows) => {
                let position = event.position.to_string();
                let time = zone.show(event.recorded_at);
                let type_name = event.type_name.clone();
                let stream = event.stream.clone();
                rows.push([
                    position,
                    time,
                    actor_name.clone(),
                    type_name,
                    stream,
                    clipped(&event.data, 60),
                ]);
                Ok(())
            }
            Self::Jsonl(out) => writeln!(out, "{}", serde_json::to_string(record)?),
            Self::Csv(csv) => {
                let Metadata {
                    actor,
                    correlation_id,
                    ..
                } = Metadata::of(event);
                csv.row(&[
                    Cell::Number(&event.position.to_string()),
                    Cell::Text(&event.recorded_at.with_timezone(&zone.tz).to_rfc3339()),
                    Cell::Text(&event.tenant_id.to_string()),
                    Cell::Text(&actor.map(|id| id.to_string()).unwrap_or_default()),
                    Cell::Text(actor_name),
                    Cell::Text(&event.type_name),
                    Cell::Text(&event.stream),
                    Cell::Number(&event.version.to_string()),
                    Cell::Text(&correlation_id.unwrap_or_default()),
                    Cell::Text(&event.data),
                    Cell::Text(&hex::encode(&event.hash)),
                ])
            }
        }
    }

    fn finish(self, zone: Zone) -> Result<()> {
        match self {
            Self::Table(rows) if rows.is_empty() => note("No event matches."),
            Self::Table(rows) => say(table(
                [
                    "POSITION",
                    &format!("TIME ({})", zone.tz),
                    "WHO",
                    "TYPE",
                    "STREAM",
                    "DATA",
                ],
                rows,
            ))?,
            Self::Jsonl(out) => _ = out.finish()?,
            Self::Csv(csv) => csv.finish()?,
        }
        Ok(())
    }
}

impl Show {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let Self {
            stream,
            types,
            actor,
            correlation_id,
            from,
            to,
            since,
            until,
            limit,
            format,
            source,
        } = self;
        let zone = source.zone;
        let format = if source.output.json {
            Format::Jsonl
        } else {
            format
        };
        let since = since
            .map(|text| moment::span("since", &text, zone.tz))
            .transpose()?
            .map(|span| span.first);
        let until = until
            .map(|text| moment::span("until", &text, zone.tz))
            .transpose()?
            .map(|span| span.last);
        let mut filter = Filter {
            stream,
            correlation_id,
            from,
            to,
            since,
            until,
            ..Filter::default()
        }
        .with_types(deployment.registry(), types)?;
        let mut left = limit.map_or(
            if format == Format::Table {
                TABLE_PAGE
            } else {
                usize::MAX
            },
            Into::into,
        );
        let printer = || {
            Ok::<_, anyhow::Error>(match format {
                Format::Table => Printer::Table(vec![]),
                Format::Jsonl => Printer::Jsonl(Out::to(None)?),
                Format::Csv => {
                    Printer::Csv(Box::new(Csv::new(Out::to(None)?, b',', &Printer::CSV)?))
                }
            })
        };
        let mut next = None;
        if let Some(path) = &source.bundle {
            filter.actor = actor.as_deref().and_then(|id| id.parse().ok());
            ensure!(
                filter.actor.is_some() == actor.is_some(),
                "a bundle holds no readable emails; give the actor's id"
            );
            let mut printer = printer()?;
            require_sound_events(read_bundle(
                path,
                source.tenant.as_deref(),
                Trust::default(),
                |event| {
                    match (filter.matches(&event), left) {
                        (false, _) => {}
                        (true, 0) => _ = next.get_or_insert(event.position),
                        (true, _) => {
                            left -= 1;
                            printer.print(&Record::unnamed(event), zone)?;
                        }
                    }
                    Ok(())
                },
            )?)?;
            printer.finish(zone)?;
        } else {
            let pool = database::connect_migrated(deployment).await?;
            filter.tenant_id = tenants::find_if(&pool, source.tenant.as_deref()).await?;
            if let Some(actor) = actor {
                filter.actor =
                    Some(erase::find_person(deployment, &pool, filter.tenant_id, &actor).await?);
            }
            let mut names = Names::new(
                &pool,
                database::vault_if_set(deployment, &pool).await?.as_ref(),
            );
            let mut search = Search::begin(deployment.registry(), &pool, filter).await?;
            let mut printer = printer()?;
            let progress = Progress::beside_output();
            while left > 0 && search.after < search.through {
                for event in search.next(&pool, left).await? {
                    left -= 1;
                    printer.print(&names.record(event).await?, zone)?;
                }
                progress.count(search.after, search.through);
            }
            next = search
                .next(&pool, 1)
                .await?
                .first()
                .map(|event| event.position);
            drop(progress);
            printer.finish(zone)?;
        }
        next.into_iter().for_each(|position| {
            note(format_args!(
                "There are more. For the next page, add --from {position}"
            ))
        });
        Ok(())
    }
}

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
        } = self.source;
        let as_of = AsOf::parse(self.as_of.as_deref(), zone.tz)?;
        let replay = if let Some(path) = bundle {
            let filter = Filter {
                stream: Some(self.stream.to_lowercase()),
                ..Filter::default()
            };
            let mut events = Vec::<event_store::Event>::new();
            require_sound_events(read_bundle(
                &path,
                tenant.as_deref(),
                Trust::default(),
                |event| {
                    let is_it = events.first().map_or(event.kind() != self.stream, |first| {
                        first.stream == event.stream
                    });
                    events.extend((is_it && filter.matches(&event)).then_some(event));
                    Ok(())
                },
            )?)?;
            ensure!(
                !events.is_empty(),
                replay_core::Error::UnknownStream(self.stream)
            );
            replay::of_events(deployment.registry(), &events, as_of, Names::default()).await?
        } else {
            let pool = database::connect_migrated(deployment).await?;
            let names = Names::new(
                &pool,
                database::vault_if_set(deployment, &pool).await?.as_ref(),
            );
            replay::from_log(
                deployment.registry(),
                &pool,
                tenants::find_if(&pool, tenant.as_deref()).await?,
                &self.stream,
                as_of,
                names,
            )
            .await?
        };
        let mut lines = Vec::new();
        for step in &replay.steps {
            lines.push(format!(
                "{}  {}  {} by {}",
                step.position,
                zone.show(step.recorded_at),
                step.type_name,
                step.actor_name
            ));
            lines.extend(step.changes.iter().map(
                |Change {
                     path,
                     before,
                     after,
                 }| match before {
                    serde_json::Value::Null => {
                        format!("    {path}: {}", clipped(&after.to_string(), 200))
                    }
                    _ => {
                        format!(
                            "    {path}: {} → {}",
                            clipped(&before.to_string(), 100),
                            clipped(&after.to_string(), 100)
                        )
                    }
                },
            ));
        }
        lines.extend([
            String::new(),
            format!(
                "{} as of position {} (times in {}):",
                replay.stream, replay.position, zone.tz
            ),
        ]);
        lines.extend(
            serde_json::to_string_pretty(&replay.state)?
                .lines()
                .map(Into::into),
        );
        output.print(
            &replay,
            lines
                .iter()
                .map(|line| printable(line))
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}
