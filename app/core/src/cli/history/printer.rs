//! The formats in which `log show` prints events.

use std::io::{self, Write};

use anyhow::Result;
use replay_core::history::Metadata;
use replay_core::names::Record;
use spreadsheets_core::write::{Cell, Csv};

use crate::files::Out;
use crate::terminal::{Zone, clipped, note, say, table};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Table,
    #[value(alias = "json")]
    Jsonl,
    Csv,
}

/// A table is kept until the end, to align its columns. The other formats print as they go.
pub enum Printer {
    Table(Vec<[String; 6]>),
    Jsonl(Out),
    Csv(Box<Csv<Out>>),
}

impl Printer {
    const CSV_HEADINGS: [&str; 11] = [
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

    pub fn new(format: Format) -> Result<Self> {
        match format {
            Format::Table => Ok(Self::Table(vec![])),
            Format::Jsonl => Ok(Self::Jsonl(Out::to(None)?)),
            Format::Csv => {
                let csv = Csv::new(Out::to(None)?, b',', &Self::CSV_HEADINGS)?;
                Ok(Self::Csv(Box::new(csv)))
            }
        }
    }

    pub fn print(&mut self, record: &Record, zone: Zone) -> io::Result<()> {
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

    pub fn finish(self, zone: Zone) -> Result<()> {
        match self {
            Self::Table(rows) if rows.is_empty() => note("No event matches."),
            Self::Table(rows) => {
                let time = format!("TIME ({})", zone.tz);
                let headings = ["POSITION", &time, "WHO", "TYPE", "STREAM", "DATA"];
                say(table(headings, rows))?;
            }
            Self::Jsonl(out) => {
                out.finish()?;
            }
            Self::Csv(csv) => csv.finish()?,
        }
        Ok(())
    }
}
