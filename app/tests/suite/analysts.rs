use calamine::{Data, Reader};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, Row};

use crate::harness::*;

pub async fn grant(stack: &Stack, args: &str) -> PgConnection {
    let granted = stack
        .cli(&format!("analysts grant --json {args}"))
        .await
        .json();
    PgConnection::connect(&text(&granted["url"])).await.unwrap()
}

/// The first value of the last row.
pub async fn ask(db: &mut PgConnection, sql: &str) -> Result<String, String> {
    let rows = db
        .fetch_all(sqlx::raw_sql(AssertSqlSafe(sql)))
        .await
        .map_err(|error| error.to_string())?;
    Ok(rows
        .last()
        .and_then(|row| row.try_get_unchecked(0).ok())
        .unwrap_or_default())
}

#[tokio::test]
async fn an_analyst_reads_one_tenant_whatever_they_try() {
    let (stack, node, t) = Stack::with_tenant().await;
    let stranger = stack.tenant(&node, "other").await;
    t.serve(1).await;
    stranger
        .place(
            &stranger.party().await,
            json!({"items": [{"product_id": stranger.product, "qty": 1, "notes": "secret"}]}),
        )
        .await;
    stack.cli("projections rebuild --into before").await.ok();
    let mut db = grant(&stack, "--tenant ceiba").await;
    let _other = grant(&stack, "--tenant other").await;
    stack.cli("projections rebuild --all").await.ok();
    stack.cli("projections rebuild --into after").await.ok();
    stack.projected().await;

    ask(&mut db, "set default_transaction_read_only = off")
        .await
        .unwrap();
    let peek = "create function pg_temp.peek(text) returns boolean language plpgsql cost 0.0001 as
                $$ begin if $1 = 'secret' then raise 'leaked'; end if; return true; end $$";
    ask(&mut db, peek).await.unwrap();
    for sql in [
        "select count(*) from order_lines",
        "select count(*) from before.order_lines a full join after.order_lines b using (line_id)",
        "set row_security = off; set enable_indexscan = off; select count(*) from order_lines where pg_temp.peek(notes)",
        "select count(*) from order_lines where (case notes when 'secret' then notes else '1' end)::integer = 1",
        "create temp table analysts (login name); set search_path = pg_temp; select count(*) from analytics.order_lines",
    ] {
        assert_eq!(ask(&mut db, sql).await.as_deref(), Ok("1"), "{sql}");
    }
    for sql in [
        "select * from event_store.events",
        "select * from read_models.rounds",
        "select * from after_tables.rounds",
        "select * from projections.analysts",
        "delete from analytics.products",
        "set role analyst_other",
        "set session authorization analyst_other",
    ] {
        assert!(
            ask(&mut db, sql)
                .await
                .unwrap_err()
                .contains("permission denied"),
            "{sql}"
        );
    }
    // A login that a database administrator adds to an analyst's role sees no more than the analyst.
    stack
        .sql("create role colleague in role analyst_ceiba")
        .await;
    let mut colleague = stack.session("set session authorization colleague").await;
    assert_eq!(
        ask(&mut colleague, "select count(*) from analytics.order_lines")
            .await
            .as_deref(),
        Ok("1")
    );

    stack
        .cli("analysts grant --tenant ceiba --login bitacora")
        .await
        .fails(1, "someone else's");
    stack
        .cli("analysts grant --tenant ceiba --login analyst_other")
        .await
        .fails(1, "someone else's");
    stack
        .cli("analysts revoke bitacora")
        .await
        .fails(1, "there is no analyst");
    let url = text(
        &stack
            .cli("analysts grant --tenant ceiba --json")
            .await
            .json()["url"],
    );
    stack.cli("analysts revoke analyst_ceiba").await.ok();
    eventually(async || ask(&mut db, "select 1").await.is_err(), true).await;
    assert!(PgConnection::connect(&url).await.is_err());
    assert_eq!(
        ask(&mut colleague, "select count(*) from analytics.order_lines")
            .await
            .as_deref(),
        Ok("0")
    );
}

#[tokio::test]
async fn an_overlong_transaction_is_ended_whatever_the_analyst_sets() {
    let (stack, _node, _) = Stack::with_tenant().await;
    let mut db = grant(&stack, "--tenant ceiba --max-seconds 1").await;
    let slept = ask(
        &mut db,
        "set statement_timeout = 0; select count(*) from payments; select pg_sleep(80)",
    )
    .await;
    assert!(slept.unwrap_err().contains("terminating connection"));
}

#[tokio::test]
async fn every_view_and_column_has_a_comment() {
    let stack = Stack::start().await;
    stack.cli("migrate").await.ok();
    let bare = "select count(*) filter (where obj_description(c.oid) is null or col_description(c.oid, attnum) is null), count(*) > 30
                from pg_class c join pg_attribute on attrelid = c.oid where relnamespace = 'analytics'::regnamespace";
    assert_eq!(stack.sql(bare).await, "0|t");
}

#[tokio::test]
async fn exports_keep_text_as_text_and_numbers_as_numbers() {
    let (stack, node, t) = Stack::with_tenant().await;
    stack.tenant(&node, "other").await.serve(1).await;
    let notes = ["=1+1", "007", "-5", "ñ, \"x\"\nline"];
    t.place(
        &t.party().await,
        json!({
            "items": notes.map(|notes| json!({"product_id": t.product, "qty": 2, "notes": notes})),
        }),
    )
    .await;
    stack.projected().await;
    let export = async |args: &str| {
        stack
            .cli(&format!(
                "analytics export order_lines --tenant ceiba {args}"
            ))
            .await
    };

    assert_eq!(
        each(&export("--json").await.json_lines(), "notes"),
        json!(notes)
    );
    let csv = export("").await.ok();
    assert!(csv.starts_with("\u{feff}tenant_id,"));
    for cell in [",1500,'=1+1,", ",007,", ",-5,", ",\"ñ, \"\"x\"\"\nline\","] {
        assert!(csv.contains(cell), "{cell} in {csv}");
    }
    export("--out lines.xlsx --tz America/Guatemala").await.ok();
    let sheet = calamine::open_workbook_auto(stack.path("lines.xlsx"))
        .unwrap()
        .worksheet_range_at(0)
        .unwrap()
        .unwrap();
    let column = |name: &str| {
        let at = sheet
            .headers()
            .unwrap()
            .iter()
            .position(|heading| heading == name)
            .unwrap();
        sheet
            .rows()
            .skip(1)
            .map(|row| row[at].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(column("notes"), notes.map(|text| Data::String(text.into())));
    assert_eq!(column("total_cents")[0], Data::Float(1500.0));
    assert!(matches!(
        [&column("business_day")[0], &column("placed_at")[0]],
        [Data::DateTime(_), Data::DateTime(_)]
    ));
    export("--out lines.pdf").await.fails(1, "give --format");
    stack
        .cli("analytics export nothing")
        .await
        .fails(1, "there is no view");
}
