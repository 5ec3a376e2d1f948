//! No caller grows a stream without limit, a load reads only what is new, and side tables and lists stay cheap.

use crate::harness::*;

/// Makes a stream this long, by repeating its last two events as a caller could have.
async fn lengthen(stack: &Stack, t: &Tenant, stream: &str, length: i32) {
    use event_store::{Append, NewEvent, Store, StreamId, StreamWrite, read};
    let tenant_id = t.id.parse().unwrap();
    let id = StreamId {
        tenant_id,
        name: stream.into(),
    };
    let stored = read::stream(&stack.pool, &id).await.unwrap();
    let last_two = stored[stored.len() - 2..].iter().cycle();
    let copies = last_two.map(|event| NewEvent {
        type_name: event.type_name.clone(),
        schema_version: event.schema_version,
        data: event.data.clone(),
    });
    let copies: Vec<_> = copies.take(length as usize - stored.len()).collect();

    let store = Store::open(stack.pool.clone()).await.unwrap();
    let mut version = stored.len() as i32;
    for events in copies.chunks(200) {
        let write = StreamWrite {
            stream: stream.into(),
            expected_version: version,
            events: events.into(),
        };
        let append = Append {
            epoch: store.head().get().epoch,
            tenant_id,
            metadata: "{}".into(),
            streams: vec![write],
            ..Append::default()
        };
        store.append(append).await.unwrap();
        version += events.len() as i32;
    }
}

#[tokio::test]
async fn proposing_and_cancelling_ends_and_the_table_is_still_served() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let table = t.table().await;
    let qr = t.qr(&table).await;
    let ana = qr.join("Ana", None).await;
    qr.join("Luis", Some(&ana)).await;
    ana.add(&t.product, 1).await;
    let session = ana.get("session_id");
    let stream = format!("session-{session}");
    ana.propose().await.is(200);
    ana.phone.delete("/api/diner/cart/proposal").await.is(200);
    let length: i32 = stack
        .sql(&format!(
            "select count(*) from event_store.events where stream = '{stream}'"
        ))
        .await
        .parse()
        .unwrap();
    lengthen(&stack, &t, &stream, length + 5000).await;

    ana.propose().await.refused(409, "session_full");

    // Whatever read the stream from its start again would now fail.
    stack.projected().await;
    stack.tamper(&format!("update event_store.events set type = 'Unreadable' where stream = '{stream}' and version = 1")).await;
    stack
        .append(
            &t,
            &stream,
            "DinerLeft",
            json!({"diner_id": Uuid::new_v4()}),
            None,
        )
        .await;
    assert_eq!(
        ana.phone.get("/api/diner/cart").await.is(200)["total_cents"],
        750
    );
    t.place(&session, t.order()).await;
}

#[tokio::test]
async fn preferences_and_revisions_end_but_erasing_does_not() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let diner = t.qr(&t.table().await).await.join("Ana", None).await;
    let save = |diet: &str| {
        diner
            .device
            .patch("/api/diner/preferences", json!({"diets": [diet]}))
    };
    save("vegan").await.is(200);
    save("vegetarian").await.is(200);
    lengthen(
        &stack,
        &t,
        &format!("customer-{}", diner.get("device_id")),
        2000,
    )
    .await;
    save("keto").await.refused(409, "stream_full");
    diner.device.delete("/api/customer/me").await.is(200);

    let form = t
        .publish(json!([field("lote", "string", json!({"personal": true}))]))
        .await;
    let entry = t
        .capture(&form, "2026-03-01T10:00", json!({"lote": "A"}))
        .await;
    let correct = |lote: &str| t.admin.patch(&entry, json!({"answers": {"lote": lote}}));
    correct("B").await.is(200);
    correct("C").await.is(200);
    lengthen(
        &stack,
        &t,
        &entry.replace("/forms/entries/", "entry-"),
        1000,
    )
    .await;
    correct("D").await.refused(409, "stream_full");
    t.admin
        .post(&format!("{entry}/erase"), json!({}))
        .await
        .is(200);
}

#[tokio::test]
async fn a_collectors_list_uses_an_index_among_many_entries() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (collector, _) = t.hire("COLLECTOR").await;
    let entry = t.entry(&t.form().await, json!({"lote": "A"}));
    collector.post("/forms/entries", entry).await.is(201);
    stack.projected().await;
    let others = "insert into read_models.entries
        select (jsonb_populate_record(e, jsonb_build_object('id', gen_random_uuid(), 'author_id', e.form_id))).*
        from read_models.entries e, generate_series(1, 20000); analyze";
    stack.sql(others).await;

    // PostgreSQL may switch to a plan for any parameters after five runs on one connection.
    for _ in 0..100 {
        let page = collector.get("/forms/entries").await.is(200);
        assert_eq!(list(&page["entries"]).len(), 1);
    }
    let scans = "select sum(idx_scan) >= 100 from pg_stat_user_indexes where indexrelname like 'entries%author_id%'";
    stack.sql_becomes(scans, "t").await;
}

#[tokio::test]
async fn old_rows_of_side_tables_are_forgotten() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let old = t
        .admin
        .post("/forms/entries", t.entry(&form, json!({"lote": "A"})))
        .await
        .id();
    let mut recent = t.entry(&form, json!({"lote": "B"}));
    recent["filled_at_local"] = json!("2026-03-15T10:00");
    t.admin.post("/forms/entries", recent).await.is(201);
    t.admin.get("/forms/tree").await.is(200);
    let counts = "select (select count(*) from event_store.claims where key like 'twin:%'),
        (select count(*) from auth.devices), (select count(*) from auth.refresh_tokens)";
    assert_eq!(stack.sql(counts).await, "2|1|1");

    let ageing = format!("update event_store.events set recorded_at = now() - interval '31 days' where stream = 'entry-{old}';
        update auth.devices set seen_at = now() - interval '13 months';
        update auth.refresh_tokens set issued_at = now() - interval '15 days'");
    stack.tamper(&ageing).await;
    let _reactor = stack.node("reactor", &[]).await;
    stack.sql_becomes(counts, "1|0|0").await;
}
