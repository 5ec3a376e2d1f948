//! An outside consumer that prints each round sent to a kitchen. It needs only a NATS client.
//!
//! `NATS_URL=nats://user:password@localhost:4222 cargo run --example consumer`

use async_nats::jetstream::{self, consumer::pull};
use async_nats::{ConnectOptions, Error, ServerAddr};
use futures_util::TryStreamExt;
use serde_json::Value;

/// Calls `handle` once for each event, until it returns false.
async fn consume(url: &str, mut handle: impl FnMut(Value) -> bool) -> Result<(), Error> {
    let server: ServerAddr = url.parse()?;
    let [user, password] =
        [server.username(), server.password()].map(|text| text.unwrap_or_default().to_owned());
    let client = ConnectOptions::with_user_and_password(user, password)
        .connect(server)
        .await?;
    let config = pull::Config {
        durable_name: Some("kitchen-printer".into()),
        filter_subject: "bitacora.events.*.session.RoundSubmitted".into(),
        ..Default::default()
    };
    let consumer = jetstream::new(client)
        .create_consumer_on_stream(config, "BITACORA_EVENTS")
        .await?;
    let mut messages = consumer.messages().await?;

    // A real consumer stores these two with its own data, in the same transaction.
    let mut epoch = String::new();
    let mut position = 0;
    while let Some(message) = messages.try_next().await? {
        let header = |name| {
            message
                .headers
                .as_ref()
                .and_then(|all| all.get(name))
                .map_or("", |value| value.as_str())
        };
        let its_epoch = header("Bitacora-Epoch");
        let its_position = header("Bitacora-Position").parse::<i64>()?;
        let is_new = its_epoch != epoch || its_position > position;
        let goes_on = !is_new || handle(serde_json::from_slice(&message.payload)?);
        if is_new {
            (epoch, position) = (its_epoch.into(), its_position);
        }
        message.double_ack().await?;
        if !goes_on {
            break;
        }
    }
    Ok(())
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let print = |event: Value| {
        println!(
            "{}  round {}",
            event["recorded_at"], event["data"]["round_id"]
        );
        true
    };
    consume(&std::env::var("NATS_URL")?, print).await
}

#[tokio::test]
async fn it_hears_its_own_type_in_order_and_takes_up_where_it_stopped() {
    use bitacora_event_store::{Append, NewEvent, Store, StreamWrite, nats, relay};
    let dir = tempfile::tempdir().unwrap();
    let postgres = local_servers::Postgres::start(&dir.path().join("postgres")).unwrap();
    let server = local_servers::Nats::start(&dir.path().join("nats")).unwrap();
    let pool = sqlx::PgPool::connect(postgres.url()).await.unwrap();
    migrations::run(&pool).await.unwrap();
    let store = Store::open(pool).await.unwrap();
    let client = nats::connect(server.url()).await.unwrap();
    tokio::spawn(relay::run(store.clone(), client.clone(), 1));
    while jetstream::new(client.clone())
        .get_stream(nats::STREAM)
        .await
        .is_err()
    {
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }

    for n in 0..2 {
        let event = |name: &str| NewEvent {
            type_name: name.into(),
            schema_version: 1,
            data: "{}".into(),
        };
        let events = ["RoundPlaced", "RoundSubmitted"].map(event).into();
        let streams = vec![StreamWrite {
            stream: format!("session-{n}"),
            expected_version: 0,
            events,
        }];
        let epoch = store.head().get().epoch;
        store
            .append(Append {
                epoch,
                metadata: "{}".into(),
                streams,
                ..Append::default()
            })
            .await
            .unwrap();
        let mut heard = Value::Null;
        let once = |event: Value| std::mem::replace(&mut heard, event).is_object();
        consume(server.url(), once).await.unwrap();
        assert_eq!(
            (&heard["type"], &heard["position"]),
            (&"RoundSubmitted".into(), &(n * 2 + 2).into())
        );
    }
}
