//! Appends as the arrays that `event_store.append` takes, and its verdict on each.

use sqlx::{PgConnection, PgExecutor};
use uuid::Uuid;

use crate::{Append, Conflict, Cursor, Error, Position, chain};

#[derive(sqlx::Type)]
#[sqlx(type_name = "event_store.expectation")]
struct Expectation {
    append: i32,
    tenant_id: Uuid,
    stream: String,
    version: i32,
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

pub enum Verdict {
    Accepted(Position),
    /// Its receipt's key is already recorded.
    Answered,
    Refused(Error),
}

#[derive(Default)]
struct Arrays {
    expectations: Vec<Expectation>,
    claims: Vec<ClaimChange>,
    receipts: Vec<Receipt>,
    side_rows: Vec<SideRow>,
    events: Vec<NewEvent>,
}

impl Arrays {
    fn of(appends: &[&Append]) -> Self {
        let mut arrays = Self::default();
        for (number, append) in (1..).zip(appends) {
            arrays.add(number, (*append).clone());
        }
        arrays
    }

    fn add(
        &mut self,
        append: i32,
        Append {
            tenant_id,
            metadata,
            streams,
            claims,
            side_rows,
            receipt,
            ..
        }: Append,
    ) {
        for crate::StreamWrite {
            stream,
            expected_version,
            events,
        } in streams
        {
            for (version, event) in (expected_version + 1..).zip(events) {
                let crate::NewEvent {
                    type_name,
                    schema_version,
                    data,
                } = event;
                let digest = chain::digest(
                    tenant_id,
                    &stream,
                    version,
                    &type_name,
                    schema_version,
                    &data,
                    &metadata,
                );
                let stream = stream.clone();
                let metadata = metadata.clone();
                let event = NewEvent {
                    append,
                    tenant_id,
                    stream,
                    version,
                    type_name,
                    schema_version,
                    data,
                    metadata,
                    digest,
                };
                self.events.push(event);
            }
            self.expectations.push(Expectation {
                append,
                tenant_id,
                stream,
                version: expected_version,
            });
        }
        for crate::Claim {
            scope,
            key,
            stream,
            released,
        } in claims
        {
            self.claims.push(ClaimChange {
                append,
                scope: scope.uuid(),
                key,
                tenant_id,
                stream,
                released,
            });
        }
        for crate::SideRow { kind, id, value } in side_rows {
            self.side_rows.push(SideRow {
                append,
                tenant_id,
                kind: kind.into(),
                id,
                value,
            });
        }
        if let Some(crate::Receipt {
            key,
            request_hash,
            answer,
            subject,
        }) = receipt
        {
            self.receipts.push(Receipt {
                append,
                tenant_id,
                key,
                request_hash,
                answer,
                subject,
            });
        }
    }
}

/// Commits appends of one epoch, none of which depends on an earlier one. Returns the new head.
pub async fn commit(
    connection: &mut PgConnection,
    appends: &[&Append],
) -> sqlx::Result<(Cursor, Vec<Verdict>)> {
    let arrays = Arrays::of(appends);
    // `fetch_all` waits for the end of the implicit transaction; the row alone precedes the commit.
    let mut rows: Vec<(Uuid, Position, Vec<Objection>)> =
        sqlx::query_as("select * from event_store.append($1, $2, $3, $4, $5, $6)")
            .bind(appends.first().map(|append| append.epoch))
            .bind(arrays.expectations)
            .bind(arrays.claims)
            .bind(arrays.receipts)
            .bind(arrays.side_rows)
            .bind(arrays.events)
            .fetch_all(connection)
            .await?;
    let (epoch, position, objections) = rows.pop().ok_or(sqlx::Error::RowNotFound)?;
    let mut head = Cursor { epoch, position };
    let verdicts = (1..)
        .zip(appends)
        .map(|(number, append)| verdict(number, append, &objections, &mut head))
        .collect();
    Ok((head, verdicts))
}

/// The verdict that an append with no events would get now. Takes no lock and writes nothing.
pub async fn check(
    executor: impl PgExecutor<'_>,
    append: &Append,
) -> sqlx::Result<(Cursor, Verdict)> {
    let arrays = Arrays::of(&[append]);
    let (epoch, position, objections): (Uuid, Position, Vec<Objection>) = sqlx::query_as(
        "select epoch, (select coalesce(max(position), 0) from event_store.events), event_store.objections($1, $2, $3)
         from event_store.head",
    )
    .bind(arrays.expectations)
    .bind(arrays.claims)
    .bind(arrays.receipts)
    .fetch_one(executor)
    .await?;
    let head = Cursor { epoch, position };
    Ok((head, verdict(1, append, &objections, &mut { head })))
}

/// Moves `head` past the append's events if it was accepted.
fn verdict(number: i32, append: &Append, objections: &[Objection], head: &mut Cursor) -> Verdict {
    let of_kind = |kind| {
        objections
            .iter()
            .filter(move |o| o.append == number && o.kind == kind)
    };
    let conflicts: Vec<_> = of_kind("conflict")
        .filter_map(|objection| {
            let write = append
                .streams
                .iter()
                .find(|write| write.stream == objection.name)?;
            let expected = write.expected_version;
            let actual = objection.actual_version;
            Some(Conflict {
                stream: write.stream.clone(),
                expected,
                actual,
            })
        })
        .collect();
    if append.epoch != head.epoch {
        Verdict::Refused(Error::EpochChanged)
    } else if of_kind("answered").next().is_some() {
        Verdict::Answered
    } else if !conflicts.is_empty() {
        Verdict::Refused(Error::Conflict(conflicts))
    } else if let Some(claim) = of_kind("claimed").next() {
        Verdict::Refused(Error::ClaimTaken(claim.name.clone()))
    } else {
        head.position += append.events().count() as Position;
        Verdict::Accepted(head.position)
    }
}
