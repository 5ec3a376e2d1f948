//! `log show`.

use std::path::Path;

use anyhow::{Result, bail};
use event_store::{Event, Position};
use replay_core::history::{Filter, Search};
use replay_core::moment;
use replay_core::names::{Names, Record};
use replay_core::verify::Trust;

use super::Source;
use super::printer::{Format, Printer};
use crate::cli::proof::{read_bundle, require_sound_events};
use crate::cli::{people, tenants};
use crate::terminal::{Progress, note};
use crate::{Deployment, database};

const TABLE_PAGE: usize = 100;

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

impl Show {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let filter = self.filter(deployment)?;
        let next = match &self.source.bundle {
            Some(path) => self.print_from_bundle(path, filter)?,
            None => self.print_from_log(deployment, filter).await?,
        };
        if let Some(position) = next {
            note(format_args!(
                "There are more. For the next page, add --from {position}"
            ));
        }
        Ok(())
    }

    fn format(&self) -> Format {
        if self.source.output.json {
            Format::Jsonl
        } else {
            self.format
        }
    }

    fn limit(&self) -> usize {
        match self.limit {
            Some(limit) => limit.get(),
            None if self.format() == Format::Table => TABLE_PAGE,
            None => usize::MAX,
        }
    }

    /// Every condition but the tenant and the actor, which each source resolves in its own way.
    fn filter(&self, deployment: &Deployment) -> Result<Filter> {
        let zone = self.source.zone.tz;
        let mut filter = Filter {
            stream: self.stream.clone(),
            correlation_id: self.correlation_id.clone(),
            from: self.from,
            to: self.to,
            ..Filter::default()
        };
        if let Some(text) = &self.since {
            filter.since = Some(moment::span("since", text, zone)?.first);
        }
        if let Some(text) = &self.until {
            filter.until = Some(moment::span("until", text, zone)?.last);
        }
        Ok(filter.with_types(deployment.registry(), &self.types)?)
    }

    /// Returns the position of the first match that is over the limit.
    fn print_from_bundle(&self, path: &Path, mut filter: Filter) -> Result<Option<Position>> {
        if let Some(actor) = &self.actor {
            let Ok(id) = actor.parse() else {
                bail!("a bundle holds no readable emails; give the actor's id");
            };
            filter.actor = Some(id);
        }

        let zone = self.source.zone;
        let mut printer = Printer::new(self.format())?;
        let mut left = self.limit();
        let mut next = None;
        let print_if_matching = |event: Event| {
            if !filter.matches(&event) {
                return Ok(());
            }
            if left > 0 {
                left -= 1;
                printer.print(&Record::unnamed(event), zone)?;
            } else if next.is_none() {
                next = Some(event.position);
            }
            Ok(())
        };
        let tenant = self.source.tenant.as_deref();
        let verdict = read_bundle(path, tenant, Trust::default(), print_if_matching)?;
        require_sound_events(verdict)?;
        printer.finish(zone)?;
        Ok(next)
    }

    /// Returns the position of the first match that is over the limit.
    async fn print_from_log(
        &self,
        deployment: &Deployment,
        mut filter: Filter,
    ) -> Result<Option<Position>> {
        let pool = database::connect_migrated(deployment).await?;
        filter.tenant_id = tenants::find_if(&pool, self.source.tenant.as_deref()).await?;
        if let Some(actor) = &self.actor {
            let id = people::find(deployment, &pool, filter.tenant_id, actor).await?;
            filter.actor = Some(id);
        }
        let vault = database::vault_if_set(deployment, &pool).await?;
        let mut names = Names::new(&pool, vault.as_ref());
        let mut search = Search::begin(deployment.registry(), &pool, filter).await?;

        let zone = self.source.zone;
        let mut printer = Printer::new(self.format())?;
        let mut left = self.limit();
        let progress = Progress::beside_output();
        while left > 0 && search.after < search.through {
            let page = search.next(&pool, left).await?;
            for event in page {
                left -= 1;
                let record = names.record(event).await?;
                printer.print(&record, zone)?;
            }
            progress.count(search.after, search.through);
        }
        let following = search.next(&pool, 1).await?;
        drop(progress);
        printer.finish(zone)?;
        Ok(following.first().map(|event| event.position))
    }
}
