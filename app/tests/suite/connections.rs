//! Replicas, TLS, and what happens while PostgreSQL is away.

use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use local_servers::{Postgres, postgres_program};
use sqlx::{Executor, PgPool};
use tokio::process::Command;

use crate::harness::*;

async fn shell(stack: &Stack, script: &str) {
    run(Command::new("sh")
        .args(["-ec", script])
        .current_dir(stack.path("")))
    .await
    .ok();
}

#[tokio::test]
async fn queries_use_a_replica_only_while_it_has_what_they_must_see() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let mut copy = Command::new(postgres_program("pg_basebackup", None).unwrap());
    copy.args([
        "--write-recovery-conf",
        "--checkpoint=fast",
        "--dbname",
        &stack.env["DATABASE_URL"],
        "--pgdata",
    ]);
    run(copy.arg(stack.path("replica/data"))).await.ok();
    let owner = stack.path("postgres/data").metadata().unwrap().uid();
    shell(
        &stack,
        &format!("cp postgres/password replica/; chown -R {owner} replica"),
    )
    .await;
    let replica = Postgres::start(&stack.path("replica")).unwrap();
    let pool = PgPool::connect(replica.url()).await.unwrap();
    let node = stack
        .node("api", &[("DATABASE_READ_URL", replica.url())])
        .await;
    let reader = t.admin.at(&node);
    let from_replica = async || {
        node.metric("bitacora_queries_total{source=\"replica\"}")
            .await
    };
    let count =
        async |client: &Client| list(&client.get("/api/admin/categories").await.is(200)).len();
    eventually(
        async || count(&reader).await == 1 && from_replica().await > 0.0,
        true,
    )
    .await;

    pool.execute("select pg_wal_replay_pause()").await.unwrap();
    let state = async || {
        sqlx::query_scalar::<_, String>("select pg_get_wal_replay_pause_state()")
            .fetch_one(&pool)
            .await
            .unwrap()
    };
    eventually(state, "paused").await;
    let add = async |client: &Client, name| {
        client
            .post(
                "/api/admin/categories",
                json!({"branch_id": t.branch, "name": name}),
            )
            .await
    };
    let before = from_replica().await;
    assert_eq!(
        count(&reader.with(
            "x-min-position",
            add(&t.admin, "Elsewhere").await.position()
        ))
        .await,
        2
    );
    assert_eq!(from_replica().await, before);
    // A replica that stays behind is soon not asked at all.
    eventually(async || count(&reader).await, 2).await;
    add(&reader, "Here").await.is(201);
    assert_eq!(count(&reader).await, 3);

    let before = from_replica().await;
    pool.execute("select pg_wal_replay_resume()").await.unwrap();
    eventually(
        async || count(&reader).await == 3 && from_replica().await > before,
        true,
    )
    .await;
    drop(replica);
    assert_eq!(count(&reader).await, 3);
}

#[tokio::test]
async fn postgres_and_nats_are_reached_over_tls_and_only_with_a_certificate_that_is_trusted() {
    let mut stack = Stack::start().await;
    let script = "make() { name=$1; shift; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \\
                      -subj /CN=$name -keyout $name.key -out $name.crt \"$@\"; }
                  make ca; make other
                  make server -CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE
                  cp server.crt server.key postgres/data/
                  echo 'ssl = on' >> postgres/data/postgresql.conf
                  echo 'hostssl all all 127.0.0.1/32 scram-sha-256' > postgres/data/pg_hba.conf
                  echo \"tls { cert_file: '$PWD/server.crt', key_file: '$PWD/server.key', ca_file: '$PWD/ca.crt', verify: true }\" > nats/extra.conf";
    shell(&stack, script).await;
    let key = stack.path("postgres/data/server.key");
    let owner = stack.path("postgres/data").metadata().unwrap().uid();
    chown(&key, Some(owner), None)
        .and_then(|()| std::fs::set_permissions(&key, PermissionsExt::from_mode(0o600)))
        .unwrap();
    stack.stop_postgres();
    stack.stop_nats();
    stack.start_postgres();
    stack.start_nats();

    let [ca, other, certificate, key] = ["ca.crt", "other.crt", "server.crt", "server.key"]
        .map(|name| stack.path(name).display().to_string());
    let url = format!(
        "{}?sslmode=verify-full&sslrootcert=",
        stack.env["DATABASE_URL"]
    );
    run(stack
        .command("migrate")
        .env("DATABASE_URL", format!("{url}{other}")))
    .await
    .fails(1, "certificate");
    let settings = [
        ("DATABASE_URL", format!("{url}{ca}")),
        ("NATS_CA_FILE", ca),
        ("NATS_CERT_FILE", certificate),
        ("NATS_KEY_FILE", key),
    ];
    stack
        .env
        .extend(settings.map(|(name, value)| (name.into(), value)));
    let node = stack.node("", &[]).await;
    let wary = stack.node("api", &[("NATS_CA_FILE", &other)]).await;
    let t = stack.tenant(&node, "ceiba").await;
    let through_jetstream = async || {
        t.table().await;
        node.metric("bitacora_projector_events_total{source=\"jetstream\"}")
            .await
            > 0.0
    };
    eventually(through_jetstream, true).await;
    assert_eq!(wary.metric("bitacora_nats_up").await, 0.0);
    run(stack.command("serve").env("NATS_CA_FILE", "missing.crt"))
        .await
        .fails(1, "NATS_CA_FILE: cannot read missing.crt");
}

#[tokio::test]
async fn while_postgres_is_down_a_command_is_refused_without_waiting_for_it() {
    let (mut stack, _node, t) = Stack::with_tenant().await;
    // Waiting for a connection takes three seconds, so here it would show as a timeout.
    let node = stack.node("api", &[("REQUEST_TIMEOUT_SECONDS", "1")]).await;
    let client = t.admin.at(&node);
    let body = json!({"branch_id": t.branch, "name": "Postres"});
    stack.crash_postgres();
    eventually(
        async || {
            client
                .post("/api/admin/categories", body.clone())
                .await
                .body["code"]
                .take()
        },
        "database_unavailable",
    )
    .await;
    eventually(
        async || client.try_login("admin@ceiba.example", PASSWORD).await.body["code"].take(),
        "database_unavailable",
    )
    .await;
    node.anonymous().get("/health").await.is(200);
    stack.start_postgres();
    client.insist("/api/admin/categories", body).await.is(201);
}
