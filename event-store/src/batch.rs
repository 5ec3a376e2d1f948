//! Appends as the arrays that `event_store.append` takes, and its verdict on each.

use sqlx::{PgConnection, PgExecutor};
use uuid::Uuid;

use crate::{Append, Conflict, Cursor, Error, Position, StreamWrite, chain};

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.expectation")]
struct Expectation {
    append: i32,
    tenant_id: Uuid,
    stream: String,
    version: i32,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.claim_read")]
struct ClaimRead {
    append: i32,
    scope: Uuid,
    low: String,
    high: String,
    digest: Vec<u8>,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.claim_change")]
struct ClaimChange {
    append: i32,
    scope: Uuid,
    key: String,
    tenant_id: Uuid,
    stream: String,
    released: bool,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.receipt")]
struct Receipt {
    append: i32,
    tenant_id: Uuid,
    key: [u8; 32],
    request_hash: [u8; 32],
    answer: Vec<u8>,
    subject: Option<Uuid>,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.side_row")]
struct SideRow {
    append: i32,
    tenant_id: Uuid,
    kind: String,
    id: Uuid,
    value: Vec<u8>,
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.new_event")]
struct NewEvent {
    append: i32,
    tenant_id: Uuid,
    stream: String,
    version: i32,
    type_name: String,
    schema_version: i32,
    data: String,
    metadata: String,
    digest: [u8; 32],
}

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.objection")]
struct Objection {
    append: i32,
    kind: String,
    name: String,
    actual_version: i32,
}

/// An append, and the claims that its decision read.
pub struct Proposal {
    pub append: Append,
    pub claim_reads: Vec<crate::ClaimRead>,
}

/// What the database decided about one append.
pub enum Verdict {
    Accepted(Position),
    /// Its receipt's key is already recorded.
    Answered,
    Refused(Error),
}

/// The arguments of `event_store.append`. Each element names its append by number, from 1.
#[derive(Default)]
struct Arrays {
    expectations: Vec<Expectation>,
    claim_reads: Vec<ClaimRead>,
    claims: Vec<ClaimChange>,
    receipts: Vec<Receipt>,
    side_rows: Vec<SideRow>,
    events: Vec<NewEvent>,
}

impl Arrays {
    fn of(proposals: &[&Proposal]) -> Self {
        let mut arrays = Self::default();
        for (number, proposal) in (1..).zip(proposals) {
            arrays.add(number, proposal);
        }
        arrays
    }

    fn add(&mut self, number: i32, proposal: &Proposal) {
        let append = &proposal.append;
        let tenant_id = append.tenant_id;
        for write in &append.streams {
            self.add_stream(number, append, write);
        }
        for read in &proposal.claim_reads {
            self.claim_reads.push(ClaimRead {
                append: number,
                scope: read.range.scope.uuid(),
                low: read.range.low.clone(),
                high: read.range.high.clone(),
                digest: read.digest.clone(),
            });
        }
        for claim in &append.claims {
            self.claims.push(ClaimChange {
                append: number,
                scope: claim.scope.uuid(),
                key: claim.key.clone(),
                tenant_id,
                stream: claim.stream.clone(),
                released: claim.released,
            });
        }
        for row in &append.side_rows {
            self.side_rows.push(SideRow {
                append: number,
                tenant_id,
                kind: row.kind.into(),
                id: row.id,
                value: row.value.clone(),
            });
        }
        if let Some(receipt) = &append.receipt {
            self.receipts.push(Receipt {
                append: number,
                tenant_id,
                key: receipt.key,
                request_hash: receipt.request_hash,
                answer: receipt.answer.clone(),
                subject: receipt.subject,
            });
        }
    }

    fn add_stream(&mut self, number: i32, append: &Append, write: &StreamWrite) {
        let tenant_id = append.tenant_id;
        self.expectations.push(Expectation {
            append: number,
            tenant_id,
            stream: write.stream.clone(),
            version: write.expected_version,
        });
        for (version, event) in (write.expected_version + 1..).zip(&write.events) {
            let digest = chain::digest(
                tenant_id,
                &write.stream,
                version,
                &event.type_name,
                event.schema_version,
                &event.data,
                &append.metadata,
            );
            self.events.push(NewEvent {
                append: number,
                tenant_id,
                stream: write.stream.clone(),
                version,
                type_name: event.type_name.clone(),
                schema_version: event.schema_version,
                data: event.data.clone(),
                metadata: append.metadata.clone(),
                digest,
            });
        }
    }
}

/// Commits appends of one epoch, none of which depends on an earlier one. Returns the new head.
pub async fn commit(
    connection: &mut PgConnection,
    proposals: &[&Proposal],
) -> sqlx::Result<(Cursor, Vec<Verdict>)> {
    let arrays = Arrays::of(proposals);
    // `fetch_all` waits for the end of the implicit transaction; the row alone precedes the commit.
    let mut rows: Vec<(Uuid, Position, Vec<Objection>)> =
        sqlx::query_as("select * from event_store.append($1, $2, $3, $4, $5, $6, $7)")
            .bind(proposals.first().map(|first| first.append.epoch))
            .bind(arrays.expectations)
            .bind(arrays.claims)
            .bind(arrays.receipts)
            .bind(arrays.side_rows)
            .bind(arrays.events)
            .bind(arrays.claim_reads)
            .fetch_all(connection)
            .await?;
    let (epoch, position, objections) = rows.pop().ok_or(sqlx::Error::RowNotFound)?;

    let mut head = Cursor { epoch, position };
    let mut verdicts = Vec::with_capacity(proposals.len());
    for (number, proposal) in (1..).zip(proposals) {
        let verdict = verdict(number, &proposal.append, &objections, head);
        if let Verdict::Accepted(position) = verdict {
            head.position = position;
        }
        verdicts.push(verdict);
    }
    Ok((head, verdicts))
}

/// The verdict that an append with no events would get now. Takes no lock and writes nothing.
pub async fn check(
    executor: impl PgExecutor<'_>,
    proposal: &Proposal,
) -> sqlx::Result<(Cursor, Verdict)> {
    let arrays = Arrays::of(&[proposal]);
    let sql = "select epoch, (select coalesce(max(position), 0) from event_store.events),
            event_store.objections($1, $2, $3) || event_store.changed_claims($4)
        from event_store.head";
    let (epoch, position, objections): (Uuid, Position, Vec<Objection>) = sqlx::query_as(sql)
        .bind(arrays.expectations)
        .bind(arrays.claims)
        .bind(arrays.receipts)
        .bind(arrays.claim_reads)
        .fetch_one(executor)
        .await?;
    let head = Cursor { epoch, position };
    Ok((head, verdict(1, &proposal.append, &objections, head)))
}

/// `head` is the end of the log just before this append.
fn verdict(number: i32, append: &Append, objections: &[Objection], head: Cursor) -> Verdict {
    let of_kind = |kind| {
        objections
            .iter()
            .filter(move |objection| objection.append == number && objection.kind == kind)
    };
    if append.epoch != head.epoch {
        return Verdict::Refused(Error::EpochChanged);
    }
    if of_kind("answered").next().is_some() {
        return Verdict::Answered;
    }
    let conflicts: Vec<_> = of_kind("conflict")
        .filter_map(|objection| conflict(append, objection))
        .collect();
    if !conflicts.is_empty() {
        return Verdict::Refused(Error::Conflict(conflicts));
    }
    if let Some(range) = of_kind("claims_changed").next() {
        return Verdict::Refused(Error::ClaimsChanged(range.name.clone()));
    }
    if let Some(claim) = of_kind("claimed").next() {
        return Verdict::Refused(Error::ClaimTaken(claim.name.clone()));
    }
    Verdict::Accepted(head.position + append.events().count() as Position)
}

fn conflict(append: &Append, objection: &Objection) -> Option<Conflict> {
    let write = append
        .streams
        .iter()
        .find(|write| write.stream == objection.name)?;
    Some(Conflict {
        stream: write.stream.clone(),
        expected: write.expected_version,
        actual: objection.actual_version,
    })
}
