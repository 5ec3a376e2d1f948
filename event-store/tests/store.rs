//! The store as a library, against a real PostgreSQL.
#![cfg(test)]

use std::collections::HashMap;

use bitacora_event_store::chain::Chain;
use bitacora_event_store::*;
use futures_util::TryStreamExt;
use futures_util::future::join_all;
use local_servers::Postgres;
use sqlx::{Executor, PgPool};
use uuid::Uuid;

const TENANT: Uuid = Uuid::from_u128(1);

struct Log {
    store: Store,
    pool: PgPool,
    _server: (Postgres, tempfile::TempDir),
}

impl Log {
    async fn start() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let postgres = Postgres::start(dir.path()).unwrap();
        let pool = PgPool::connect(postgres.url()).await.unwrap();
        migrations::run(&pool).await.unwrap();
        Self {
            store: Store::open(pool.clone()).await.unwrap(),
            pool,
            _server: (postgres, dir),
        }
    }

    /// Streams, each with its expected version and the number of events to add.
    fn append(&self, streams: &[(&str, i32, usize)]) -> Append {
        let event = NewEvent {
            type_name: "Noted".into(),
            schema_version: 1,
            data: r#"{"b":  "ñ", "a": 1.0}"#.into(),
        };
        let write = |&(stream, expected_version, count): &(&str, i32, usize)| StreamWrite {
            stream: stream.into(),
            expected_version,
            events: vec![event.clone(); count],
        };
        let epoch = self.store.head().get().epoch;
        let streams = streams.iter().map(write).collect();
        Append {
            epoch,
            tenant_id: TENANT,
            metadata: "{}".into(),
            streams,
            ..Append::default()
        }
    }

    /// Commits [`Self::append`] of these streams.
    async fn write(&self, streams: &[(&str, i32, usize)]) -> Result<Appended, Error> {
        self.store.append(self.append(streams)).await
    }

    /// Every event, having checked that positions have no gap and that every chain holds.
    async fn events(&self) -> Vec<Event> {
        let events: Vec<_> = read::range(&self.pool, 0, Position::MAX)
            .try_collect()
            .await
            .unwrap();
        let mut chains = HashMap::<_, Chain>::new();
        for (position, event) in (1..).zip(&events) {
            assert_eq!(event.position, position);
            chains
                .entry(event.tenant_id)
                .or_default()
                .extend(event)
                .unwrap();
        }
        assert!(events.is_sorted_by_key(|event| event.recorded_at));
        events
    }
}

fn claiming(key: &str, released: bool, append: Append) -> Append {
    let claim = Claim {
        scope: Scope::Deployment,
        key: key.into(),
        stream: append.streams[0].stream.clone(),
        released,
    };
    Append {
        claims: vec![claim],
        ..append
    }
}

fn keyed(request: u8, answer: &str, append: Append) -> Append {
    let receipt = Receipt {
        key: [1; 32],
        request_hash: [request; 32],
        answer: answer.into(),
        subject: None,
    };
    Append {
        receipt: Some(receipt),
        ..append
    }
}

#[tokio::test]
async fn an_append_over_several_streams_is_all_or_nothing() {
    let log = Log::start().await;
    let first = log.write(&[("a-1", 0, 2), ("b-1", 0, 1)]).await;
    assert_eq!(first.unwrap(), Appended::Now(3));

    let stale = log.append(&[("c-1", 0, 1), ("a-1", 1, 0), ("b-1", 5, 1)]);
    let mut stale = keyed(1, "first", claiming("name", false, stale));
    stale.side_rows.push(SideRow {
        kind: "note",
        id: TENANT,
        value: vec![1],
    });
    let refusal = log.store.append(stale).await.unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "a-1 is at version 2, not 1; b-1 is at version 1, not 5"
    );

    let events = log.events().await;
    assert_eq!(events.len(), 3);
    assert_eq!(&*events[0].data, r#"{"b":  "ñ", "a": 1.0}"#);
    let side_row = read::side_row(&log.pool, TENANT, "note", TENANT).await;
    assert_eq!(side_row.unwrap(), None);

    // The refused append took neither the key nor the claim.
    let fresh = log.append(&[("c-1", 0, 1)]);
    let fresh = keyed(2, "second", claiming("name", false, fresh));
    assert_eq!(log.store.append(fresh).await.unwrap(), Appended::Now(4));
}

#[tokio::test]
async fn waiting_appends_share_a_commit_and_a_bad_one_fails_alone() {
    let log = Log::start().await;
    let append = |n: usize| {
        let mut append = log.append(&[(&format!("a-{n}"), i32::from(n == 40), 1)]);
        if n == 70 {
            append.streams[0].events[0].data = "{not json".into();
        }
        log.store.append(append)
    };
    let outcomes = join_all((0..100).map(append)).await;
    let failed: Vec<_> = (0..100).filter(|n| outcomes[*n].is_err()).collect();
    assert_eq!(failed, [40, 70]);
    for event in log.events().await {
        let n: usize = event.stream[2..].parse().unwrap();
        assert_eq!(
            outcomes[n].as_ref().unwrap(),
            &Appended::Now(event.position)
        );
    }
    let commits =
        sqlx::query_scalar::<_, i64>("select count(distinct xmin::text) from event_store.events");
    assert!(commits.fetch_one(&log.pool).await.unwrap() < 20);
}

#[tokio::test]
async fn of_twenty_at_once_one_takes_the_version_the_claim_or_the_key() {
    let log = Log::start().await;
    let race = async |append: &dyn Fn(usize) -> Append| {
        join_all((0..20).map(|n| log.store.append(append(n)))).await
    };

    let outcomes = race(&|_| log.append(&[("a-1", 0, 1)])).await;
    let conflicts = outcomes
        .iter()
        .filter(|outcome| matches!(outcome, Err(Error::Conflict(_))));
    assert_eq!(conflicts.count(), 19);

    let outcomes =
        race(&|n| claiming("name", false, log.append(&[(&format!("b-{n}"), 0, 1)]))).await;
    let refusals = outcomes
        .iter()
        .filter(|outcome| matches!(outcome, Err(Error::ClaimTaken(_))));
    assert_eq!(refusals.count(), 19);

    let outcomes =
        race(&|n| keyed(1, &n.to_string(), log.append(&[(&format!("c-{n}"), 0, 1)]))).await;
    let first = Appended::Earlier {
        position: 3,
        answer: "0".into(),
    };
    let repeats = outcomes
        .iter()
        .filter(|outcome| outcome.as_ref().unwrap() == &first);
    assert_eq!(repeats.count(), 19);

    let other_request = keyed(2, "", log.append(&[("d-1", 0, 1)]));
    let outcome = log.store.append(other_request).await;
    assert!(matches!(outcome, Err(Error::KeyReused)));
    assert_eq!(log.events().await.len(), 3);
}

#[tokio::test]
async fn only_its_holder_releases_a_claim() {
    let log = Log::start().await;
    for (stream, version, released, holder) in [
        ("a-1", 0, false, Some("a-1")),
        ("b-1", 0, true, Some("a-1")),
        ("a-1", 1, true, None),
        ("b-1", 1, false, Some("b-1")),
    ] {
        let append = claiming("name", released, log.append(&[(stream, version, 1)]));
        log.store.append(append).await.unwrap();
        let held = read::claim(&log.pool, Scope::Deployment, "name")
            .await
            .unwrap();
        assert_eq!(held.map(|stream| stream.name).as_deref(), holder);
    }
}

#[tokio::test]
async fn random_writers_on_two_nodes_leave_exactly_what_was_acknowledged() {
    let log = Log::start().await;
    let stores = [
        log.store.clone(),
        Store::open(log.pool.clone()).await.unwrap(),
    ];
    let writer = async |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut versions = HashMap::new();
        let mut written = 0;
        for _ in 0..60 {
            let tenant_id = Uuid::from_u128(random.u128(1..4));
            let stream = format!("a-{}", random.u8(..3));
            let count = random.usize(..4);
            let version = versions.entry((tenant_id, stream.clone())).or_insert(0);
            let append = Append {
                tenant_id,
                ..log.append(&[(&stream, *version, count)])
            };
            match stores[seed as usize % 2].append(append).await {
                Ok(_) => {
                    *version += count as i32;
                    written += count;
                }
                Err(Error::Conflict(conflicts)) => *version = conflicts[0].actual,
                Err(error) => panic!("{error}"),
            }
        }
        written
    };
    let written: usize = join_all((0..12).map(writer)).await.into_iter().sum();

    let events = log.events().await;
    let mut versions = HashMap::new();
    assert_eq!(events.len(), written);
    for event in events {
        let previous = versions.insert(event.stream_id(), event.version);
        assert_eq!(previous.unwrap_or(0) + 1, event.version);
    }
}

#[tokio::test]
async fn stored_events_cannot_be_changed() {
    let log = Log::start().await;
    log.write(&[("a-1", 0, 1)]).await.unwrap();
    for change in [
        "update event_store.events set data = '{}'",
        "delete from event_store.events",
        "truncate event_store.events",
    ] {
        let error = log.pool.execute(change).await.unwrap_err();
        assert!(error.to_string().contains("immutable"), "{change}");
    }
    assert_eq!(log.events().await.len(), 1);
}

#[tokio::test]
async fn what_could_not_be_delivered_or_read_is_refused_before_commit() {
    let log = Log::start().await;
    let with_data = |data: String| {
        let mut append = log.append(&[("a-1", 0, 1)]);
        append.streams[0].events[0].data = data;
        log.store.append(append)
    };
    assert!(matches!(
        with_data(format!("\"{}\"", "x".repeat(MAX_EVENT_BYTES))).await,
        Err(Error::TooLarge(_))
    ));
    assert!(matches!(
        with_data(r#"["\\\u0000"]"#.into()).await,
        Err(Error::Invalid(_))
    ));
    assert!(matches!(
        log.write(&[("a.>-1", 0, 1)]).await,
        Err(Error::Invalid(_))
    ));
    assert_eq!(
        with_data(r#"["\\u0000 is only text"]"#.into())
            .await
            .unwrap(),
        Appended::Now(1)
    );
}

#[tokio::test]
async fn a_database_of_another_origin_gets_a_new_epoch_and_refuses_the_old_one() {
    let log = Log::start().await;
    let stale = log.append(&[("a-1", 0, 1)]);
    log.pool
        .execute("update event_store.head set origin = 'another timeline'")
        .await
        .unwrap();
    assert!(matches!(
        log.store.append(stale).await,
        Err(Error::EpochChanged)
    ));
    let in_new_epoch = log.write(&[("a-1", 0, 1)]).await;
    assert_eq!(in_new_epoch.unwrap(), Appended::Now(1));
}

#[tokio::test]
async fn a_receipt_lasts_thirty_days() {
    let log = Log::start().await;
    log.store
        .append(keyed(1, "first", log.append(&[])))
        .await
        .unwrap();
    for (age, is_kept) in [("29 days", true), ("31 days", false)] {
        let backdate =
            sqlx::query("update event_store.idempotency set created_at = now() - $1::interval");
        backdate.bind(age).execute(&log.pool).await.unwrap();
        log.store.forget_old_receipts().await.unwrap();
        let again = log
            .store
            .check(keyed(1, "", log.append(&[])))
            .await
            .unwrap();
        assert_eq!(matches!(again, Appended::Earlier { .. }), is_kept);
    }
}

#[tokio::test]
async fn a_sealed_text_opens_only_with_its_own_key_and_the_master_key() {
    let log = Log::start().await;
    let vault = Vault::open(log.pool.clone(), "one master key")
        .await
        .unwrap();
    let ana = Uuid::from_u128(7);
    let luis = Uuid::from_u128(8);
    let (key, ana_row) = vault.new_key(TENANT, ana).unwrap();
    let (_, luis_row) = vault.new_key(TENANT, luis).unwrap();
    let save_keys = Append {
        side_rows: vec![ana_row, luis_row],
        ..log.append(&[])
    };
    log.store.append(save_keys).await.unwrap();

    let sealed = key.seal("Ana Pérez").unwrap();
    #[expect(clippy::disallowed_methods, reason = "these are what it tests")]
    let opened = {
        let keys = vault.keys(TENANT, &[ana, luis]).await.unwrap();
        [ana, luis].map(|person| keys[&person].open(&sealed))
    };
    assert_eq!(opened, [Some("Ana Pérez".into()), None]);
    assert!(matches!(
        Vault::open(log.pool.clone(), "another master key").await,
        Err(Error::WrongMasterKey)
    ));
}
