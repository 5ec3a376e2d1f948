use std::cell::Cell;

use sqlx::Executor;

use crate::analysts::{ask, grant};
use crate::harness::*;

const LIVE_SESSIONS: &str = "select schema_name from projections.generations where projection = 'sessions' and state = 'live'";
const SHADOWS: &str = "select count(*) > 0 from projections.generations where state = 'shadow'";

/// Every row of every read model.
pub async fn contents(stack: &Stack) -> Vec<String> {
    stack.projected().await;
    let views = stack
        .sql("select viewname from pg_views where schemaname = 'read_models' order by 1")
        .await;
    let rows = |view| format!("select t from read_models.{view} t order by id");
    join_all(views.lines().map(async |view| stack.sql(&rows(view)).await)).await
}

#[tokio::test]
async fn an_empty_store_can_be_rebuilt() {
    let stack = Stack::start().await;
    stack.cli("migrate").await.ok();
    assert_eq!(
        stack.cli("projections rebuild --all --json").await.json()["position"],
        0
    );
    let statuses = stack.cli("projections status --json").await.json();
    assert!(
        list(&statuses)
            .iter()
            .all(|status| status["state"] == "live" && status["lag_events"] == 0)
    );
    assert_eq!(
        stack
            .sql("select count(*) from analytics.order_lines")
            .await,
        "0"
    );
}

#[tokio::test]
async fn two_rebuilds_under_load_show_no_partial_table_and_change_nothing() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.admin
        .post(
            "/forms/entries",
            t.entry(&t.form().await, json!({"lote": "007"})),
        )
        .await
        .is(201);
    let mut kitchen = t.kitchen().await;
    t.serve(3).await;
    let served = Cell::new(3);
    let is_done = Cell::new(false);
    let mut analyst = grant(&stack, "--tenant ceiba").await;
    let mut slow = grant(&stack, "--tenant ceiba --login slow").await;
    stack
        .sql("create schema mine authorization analyst_ceiba")
        .await;
    ask(&mut analyst, "set default_transaction_read_only = off")
        .await
        .unwrap();
    ask(
        &mut analyst,
        "create view mine.takings as select count(*) as payments from payments",
    )
    .await
    .unwrap();

    let serve = async |_| {
        while !is_done.get() {
            t.serve(1).await;
            served.set(served.get() + 1);
        }
    };
    let watch = async {
        let mut last = 0;
        while !is_done.get() {
            let now = ask(&mut analyst, "select payments from mine.takings")
                .await
                .unwrap()
                .parse()
                .unwrap();
            assert!(now >= last, "the count fell from {last} to {now}");
            last = now;
        }
    };
    let rebuild = async {
        for _ in 0..2 {
            let before = stack.sql(LIVE_SESSIONS).await;
            let count = "select count(*) from order_lines";
            let seen = ask(
                &mut slow,
                &format!("begin isolation level repeatable read; {count}"),
            )
            .await
            .unwrap();
            let (rebuilt, ()) = tokio::join!(stack.cli("projections rebuild --all"), async {
                stack.sql_becomes(SHADOWS, "t").await;
                let so_far = served.get();
                eventually(async || served.get() > so_far + 3, true).await;
                assert_eq!(ask(&mut slow, &format!("{count}; commit")).await, Ok(seen));
            });
            rebuilt.ok();
            stack.cli("projections check").await.ok();
            assert_ne!(stack.sql(LIVE_SESSIONS).await, before);
        }
        is_done.set(true);
    };
    tokio::join!(join_all((0..3).map(serve)), watch, rebuild);

    stack.has_sold(served.get()).await;
    kitchen.expect_rounds(served.get()).await;
    let live = contents(&stack).await;
    stack.cli("projections rebuild --all").await.ok();
    assert_eq!(contents(&stack).await, live);
    assert_eq!(
        ask(&mut analyst, "table mine.takings").await,
        Ok(served.get().to_string())
    );
    assert_eq!(
        stack
            .sql("select count(*) from pg_namespace where nspname like 'read\\_sessions%'")
            .await,
        "1"
    );
}

#[tokio::test]
async fn long_queries_delay_the_swap_and_nothing_else() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.serve(2).await;
    stack.projected().await;
    let before = stack.sql(LIVE_SESSIONS).await;
    // One has a snapshot and has not touched the view yet. The other has the view locked.
    let mut early = stack
        .session("begin isolation level repeatable read; select 1")
        .await;
    let locking = stack
        .session("begin; select count(*) from analytics.order_lines")
        .await;

    let (rebuilt, ()) = tokio::join!(stack.cli("projections rebuild sessions"), async {
        stack.sql_becomes(SHADOWS, "t").await;
        stack
            .cli("projections rebuild --all")
            .await
            .fails(1, "sessions is already being rebuilt");
        let statuses = stack.cli("projections status --json").await.json();
        assert_eq!(
            list(&statuses)
                .iter()
                .filter(|status| status["state"] == "rebuilding")
                .count(),
            1
        );
        t.serve(1).await;
        let seen = sqlx::query_scalar::<_, i64>("select count(*) from analytics.payments")
            .fetch_one(&mut early);
        assert_eq!(seen.await.unwrap(), 2);
        early.execute("commit").await.unwrap();

        t.serve(1).await;
        stack.has_sold(4).await;
        assert_eq!(stack.sql(LIVE_SESSIONS).await, before);
        drop(locking);
    });
    assert!(
        rebuilt.err.contains("waiting for older transactions"),
        "{rebuilt:?}"
    );
    rebuilt.ok();
    assert_ne!(stack.sql(LIVE_SESSIONS).await, before);
    stack.has_sold(4).await;
}

#[tokio::test]
async fn a_killed_rebuild_does_no_harm_and_the_next_one_mends_damage() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let query = stack
        .session("begin; select count(*) from analytics.order_lines")
        .await;
    let mut rebuild = stack
        .command("projections rebuild --all")
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    stack.sql_becomes(SHADOWS, "t").await;
    rebuild.kill().await.unwrap();
    drop(query);
    t.serve(2).await;
    stack.has_sold(2).await;

    stack
        .sql(&format!(
            "drop table {}.payments cascade",
            stack.sql(LIVE_SESSIONS).await
        ))
        .await;
    stack
        .sql_becomes(
            "select count(*) from pg_locks where locktype = 'advisory'",
            0,
        )
        .await;
    stack.cli("projections rebuild --all").await.ok();
    t.serve(1).await;
    stack.has_sold(3).await;
    assert_eq!(
        stack
            .sql("select distinct state from projections.generations")
            .await,
        "live"
    );
}

#[tokio::test]
async fn a_release_rebuilds_the_projections_that_it_changed_or_added() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    t.serve(2).await;
    let expected = contents(&stack).await;
    node.kill().await;
    stack
        .sql(&format!(
            "update {}.payments set amount_cents = 0",
            stack.sql(LIVE_SESSIONS).await
        ))
        .await;
    stack
        .sql("update projections.generations set version = 0 where projection = 'sessions'")
        .await;
    stack
        .sql("drop view read_models.products; delete from projections.generations where projection = 'products'")
        .await;

    let _node = stack.node("", &[]).await;
    eventually(async || contents(&stack).await, expected).await;
}

#[tokio::test]
async fn a_rebuild_that_would_lose_rows_is_refused_whoever_starts_it() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    t.serve(1).await;
    stack.projected().await;
    node.kill().await;
    stack
        .tamper("update event_store.events set data = '{}' where type = 'SessionOpened'")
        .await;
    stack
        .sql("update projections.generations set version = 0 where projection = 'sessions'")
        .await;

    // The second first brings the read models up to date, as a node does.
    for command in [
        "projections rebuild sessions",
        "analysts hide-names --tenant ceiba",
    ] {
        stack
            .cli(command)
            .await
            .fails(1, "Nothing was changed. One is SessionOpened");
    }
    assert_eq!(
        stack.sql("select count(*) from analytics.payments").await,
        "1"
    );
}

#[tokio::test]
async fn tables_that_changed_at_the_same_version_are_rebuilt() {
    let stack = Stack::start().await;
    stack.cli("migrate").await.ok();
    let old = stack.sql(LIVE_SESSIONS).await;
    stack
        .sql(&format!("comment on schema {old} is 'fewer columns'"))
        .await;
    let statuses = stack.cli("projections status --json").await.json();
    let outdated: Vec<_> = list(&statuses)
        .iter()
        .filter(|status| status["state"] != "live")
        .collect();
    assert_eq!(each(&json!(outdated), "name"), json!(["sessions"]));

    let _node = stack.node("", &[]).await;
    eventually(async || stack.sql(LIVE_SESSIONS).await != old, true).await;
}

#[tokio::test]
async fn a_read_model_that_was_removed_is_retired_and_the_others_go_on() {
    let stack = Stack::start().await;
    stack.cli("migrate").await.ok();
    stack.sql("create schema read_gone; insert into projections.generations values ('read_gone', 'gone', 1, 'live')").await;
    let _node = stack.node("", &[]).await;
    stack
        .cli("tenants create --slug a --name A --admin-email a@a.example")
        .await
        .ok();
    stack
        .sql_becomes(
            "select error like '%projections retire gone%' from projections.checkpoint",
            "t",
        )
        .await;

    stack
        .cli("projections retire sessions")
        .await
        .fails(1, "still has");
    stack.cli("projections retire gone").await.ok();
    stack.projected().await;
    assert_eq!(
        stack
            .sql("select to_regnamespace('read_gone') is null")
            .await,
        "t"
    );
}

#[tokio::test]
async fn a_query_that_forgets_its_tenant_is_refused() {
    let stack = Stack::start().await;
    let mut db = stack.pool.acquire().await.unwrap();
    let mut reader = projections_core::Reader::on(&mut db, Uuid::new_v4().into());
    let refused = reader.list::<Value>("select to_json(1)").await.unwrap_err();
    assert!(refused.to_string().contains("every tenant"), "{refused}");
}
