use std::io::Read;

use crate::harness::*;

fn fields(extra: &[Value]) -> Value {
    let plot = field("lote", "dataset", json!({"dataset": {"nombre": "lotes"}}));
    let area = field(
        "area",
        "calc",
        json!({"expression": "number(pulldata('lotes', 'area', 'name', ${lote}))"}),
    );
    [
        &[
            plot,
            area,
            field("cortada", "number", json!({"constraint": ". <= ${area}"})),
            field("foto", "photo", json!({})),
        ],
        extra,
    ]
    .concat()
    .into()
}

#[tokio::test]
async fn a_device_offline_across_versions_a_dataset_change_and_the_windows_end_syncs_every_entry_once()
 {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (phone, _) = t.hire("COLLECTOR").await;
    t.upload("lotes", "name,label,area\n000,Sold before the form,1")
        .await
        .is(201);
    t.upload("lotes", "name,label,area\n007,Caña,10\n008,Río,20")
        .await
        .is(200);
    let mut new = draft(fields(&[]));
    new["disponibilidad"] = json!({"desde": "2026-03-01", "hasta": "2026-03-31"});
    t.admin.post("/forms", new).await.is(201);
    let form = phone.get("/forms/sync").await.is(200)["formularios"][0].take();

    t.republish(
        &form,
        fields(&[field("brix", "number", json!({"required_if": "true()"}))]),
    )
    .await;
    t.upload("lotes", "name,label,area\n008,Río,5\n009,Pino,30")
        .await
        .is(200);
    t.republish(&form, json!([field("otro", "string", json!({}))]))
        .await;
    t.admin
        .patch(
            &path(&form, ""),
            json!({"disponibilidad": {"hasta": "2026-03-10"}, "acceso": {}}),
        )
        .await
        .is(200);
    t.admin
        .post(&path(&form, "/retire"), json!({}))
        .await
        .is(200);

    let outbox = json!({
        "entries": [
            t.entry_at(&form, "2026-03-01T00:00-06", json!({"lote": "007", "cortada": 10, "foto": PNG})),
            t.entry_at(&form, "2026-03-31T23:30-06", json!({"lote": "008", "cortada": 20})),
            t.entry(&form, json!({"lote": "008"})),
        ],
    });
    let sync = async || {
        each(
            &phone
                .post("/forms/entries/batch", outbox.clone())
                .await
                .is(200)["results"],
            "status",
        )
    };
    assert_eq!(sync().await, json!([201, 201, 201]));
    t.upload("lotes", "name,label,area\n008,Río,1")
        .await
        .is(200);
    let head = stack.head().await;
    assert_eq!(sync().await, json!([200, 200, 200]));
    assert_eq!(stack.head().await, head);
    let rows = "select string_agg(concat_ws(' ', filled_on, answers ->> 'lote', answers ->> 'area', revision), ', ' order by filled_on) from analytics.entries";
    stack
        .sql_becomes(
            rows,
            "2026-03-01 007 10 1, 2026-03-14 008 20 1, 2026-03-31 008 20 1",
        )
        .await;
    let flags = stack
        .sql("select flags from analytics.entries where filled_on = '2026-03-31'")
        .await;
    assert_eq!(
        flags,
        "{access_withdrawn,outside_present_window,form_retired}"
    );

    // What no device could have been allowed is still refused.
    let page = text(&form["paginas"][0]["id_pagina"]);
    for (filled_at, answers, fault) in [
        (
            "2026-04-01T00:00-06",
            json!({"lote": "007"}),
            "filled_at_local".into(),
        ),
        (
            "2026-03-05T10:00-06",
            json!({"lote": "000"}),
            format!("fill_json.{page}.lote"),
        ),
        (
            "2026-03-05T10:00-06",
            json!({"lote": "008", "cortada": 21}),
            format!("fill_json.{page}.cortada"),
        ),
    ] {
        phone
            .post("/forms/entries", t.entry_at(&form, filled_at, answers))
            .await
            .refused(422, "invalid")
            .naming(&[&fault]);
    }
}

#[tokio::test]
async fn changing_only_a_dataset_shows_in_every_way_of_syncing() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (phone, collector) = t.hire("COLLECTOR").await;
    let phone = phone.with("x-device-id", "tableta 3");
    let dataset = t
        .upload("lotes", "name,label,area\n007,Caña,10")
        .await
        .is(201);
    let form = t.publish(fields(&[])).await;
    let other = t.form().await;
    let mut fetched = Vec::new();
    for route in ["/forms/tree", "/forms/datasets", "/forms/sync", "/groups"] {
        let plain = phone.get(route).await;
        let packed = phone.with("accept-encoding", "br, gzip").get(route).await;
        let mut unpacked = vec![];
        flate2::read::GzDecoder::new(&packed.bytes[..])
            .read_to_end(&mut unpacked)
            .unwrap();
        assert_eq!(
            (unpacked, packed.header("content-encoding")),
            (plain.bytes.clone(), "gzip")
        );
        fetched.push((route, phone.with("if-none-match", plain.header("etag"))));
    }
    let statuses = async || {
        join_all(
            fetched
                .iter()
                .map(async |(route, client)| client.get(route).await.status),
        )
        .await
    };
    let since = async |last: &Value| {
        phone
            .get(&format!(
                "/forms/sync?since={}&epoch={}",
                last["position"],
                text(&last["epoch"])
            ))
            .await
            .is(200)
    };
    let contents = |it: &Value| {
        json!([
            it["is_whole"],
            each(&it["formularios"], "id_formulario"),
            each(&it["datasets"], "version")
        ])
    };
    let first = phone.get("/forms/sync").await.is(200);
    t.capture(&other, "2026-03-14T10:00", json!({"lote": "A"}))
        .await;
    assert_eq!(
        (statuses().await, contents(&since(&first).await)),
        (vec![304; 4], json!([false, [], []]))
    );

    t.upload("lotes", "name,label,area\n007,Caña,11")
        .await
        .is(200);
    let second = since(&first).await;
    assert_eq!(
        (statuses().await, contents(&second)),
        (vec![200, 200, 200, 304], json!([false, [], [2]]))
    );

    t.republish(&other, json!([field("nota", "string", json!({}))]))
        .await;
    let device = &t.admin.get("/forms/devices").await.is(200)[0];
    let seen = json!([
        device["user_id"],
        device["device_id"],
        device["datasets"][text(&dataset["fuente_id"])],
        device["outdated_form_ids"]
    ]);
    assert_eq!(
        seen,
        json!([collector, "tableta 3", 2, [other["id_formulario"]]])
    );
    t.admin
        .post(&path(&form, "/retire"), json!({}))
        .await
        .is(200);
    let third = since(&second).await;
    assert_eq!(
        contents(&third),
        json!([false, [other["id_formulario"]], []])
    );
    assert_eq!(third["versions"].as_object().unwrap().len(), 1);
    assert_eq!(
        since(&json!({"position": third["position"], "epoch": Uuid::new_v4()})).await["is_whole"],
        true
    );
    t.change(
        "staff",
        &collector,
        json!({"branch_roles": [{"branch_id": t.branch, "role": "WAITER"}]}),
    )
    .await;
    // The new role has ended their session.
    let phone = phone.login("collector@ceiba.example").await;
    let sync = format!("/forms/sync?since={}", third["position"]);
    assert_eq!(phone.get(&sync).await.is(200)["is_whole"], true);
}
