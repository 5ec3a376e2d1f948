use crate::harness::*;

#[tokio::test]
async fn a_published_form_is_served_in_the_mobile_clients_shape() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let (collector, _) = t.hire("WAITER").await;
    collector
        .post("/forms", t.draft())
        .await
        .refused(403, "forbidden");

    let tree = collector.get("/forms/tree").await.is(200);
    assert_eq!(
        tree,
        json!([{"nombre_categoria": "Caña", "descripcion": null, "formularios": [form]}])
    );
    assert_eq!(
        collector
            .get(&format!("/forms/{}/tree", text(&form["id_formulario"])))
            .await
            .is(200),
        form
    );
    assert_eq!(
        json!([form["periodicidad"], form["disponibilidad"]]),
        json!([null, {"desde": null, "hasta": null}])
    );
    let brix = &form["paginas"][0]["campos"][1];
    let expected = json!({
        "id_campo": brix["id_campo"],
        "sequence": 2,
        "tipo": "numerico",
        "clase": "number",
        "nombre_interno": "brix",
        "etiqueta": "brix",
        "ayuda": null,
        "config": {"min": 0, "max": 30, "unit": "°Bx"},
        "requerido": false,
    });
    assert_eq!(*brix, expected);
    let twin = &t.form().await["paginas"][0];
    assert!(
        twin["id_pagina"] != form["paginas"][0]["id_pagina"]
            && twin["campos"][1]["id_campo"] != brix["id_campo"]
    );
}

#[tokio::test]
async fn an_entry_is_checked_captured_once_and_revised() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let (collector, _) = t.hire("WAITER").await;
    let (colleague, _) = t.hire("KITCHEN").await;
    let (mut office, _) = Screen::open(&t.admin, "/ws/forms").await;
    let send = async |answers| {
        collector
            .post("/forms/entries", t.entry(&form, answers))
            .await
    };

    let [brix, variety, plot] = ["brix", "variedad", "lote"].map(|name| {
        format!(
            "fill_json.{}.{name}",
            text(&form["paginas"][0]["id_pagina"])
        )
    });
    send(json!({"brix": "2,5", "variedad": "CP"}))
        .await
        .refused(422, "invalid")
        .naming(&[&plot, &brix, &variety]);

    let first = send(json!({"lote": "007", "brix": 19.5})).await.is(201);
    assert_eq!(
        send(json!({"lote": "007", "brix": 19.5, "variedad": "", "__row": 1}))
            .await
            .is(200),
        first
    );
    let second = send(json!({"lote": "007", "brix": 20})).await.is(200);
    assert_eq!(
        json!([second["id"], second["revision"], second["created_at"]]),
        json!([first["id"], 2, first["created_at"]])
    );
    assert_eq!(
        send(json!({"lote": "007", "brix": 19.5})).await.is(200),
        second
    );

    assert_eq!(
        office.expect("ENTRY_CAPTURED").await["entity"]["answers"],
        json!({"lote": "007", "brix": 19.5})
    );
    let path = format!("/forms/entries/{}", text(&first["id"]));
    let heard = office.expect("ENTRY_REVISED").await;
    let read = collector.get(&path).await.is(200);
    assert!(
        heard["entity"]
            .as_object()
            .unwrap()
            .iter()
            .all(|(key, value)| read[key] == *value),
        "{heard} {read}"
    );
    assert_eq!(
        read["fill_json"],
        t.entry(&form, json!({"lote": "007", "brix": 20}))["fill_json"]
    );
    assert_eq!(read["form_json"]["paginas"], form["paginas"]);
    let row = "select filled_at_local, filled_on, revision, answers->>'lote', answers->'brix' from analytics.entries";
    assert_eq!(
        stack.sql(row).await,
        "2026-03-14T23:30:00-06:00|2026-03-14|2|007|20"
    );

    let mut takeover = t.entry(&form, json!({"lote": "X"}));
    takeover["id"] = first["id"].clone();
    colleague.get(&path).await.refused(403, "not_the_author");
    colleague
        .post("/forms/entries", takeover)
        .await
        .refused(403, "not_the_author");
}

#[tokio::test]
async fn an_entry_for_an_older_version_is_judged_by_that_version() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let old = t.form().await;
    let mut draft = t.draft();
    draft["paginas"][0]["campos"][1]["requerido"] = json!(true);
    let new = t
        .admin
        .post(
            &format!("/forms/{}/versions", text(&old["id_formulario"])),
            draft,
        )
        .await
        .is(201);

    assert_eq!(
        t.admin.get("/forms/tree").await.is(200)[0]["formularios"],
        json!([new])
    );
    t.admin
        .post("/forms/entries", t.entry(&new, json!({"lote": "A"})))
        .await
        .refused(422, "invalid");
    t.admin
        .post("/forms/entries", t.entry(&old, json!({"lote": "A"})))
        .await
        .is(201);
    let mut astray = t.entry(&old, json!({"lote": "A"}));
    astray["index_version_id"] = t.form().await["version_vigente"]["id_index_version"].take();
    t.admin
        .post("/forms/entries", astray)
        .await
        .refused(422, "invalid")
        .naming(&["index_version_id"]);
}

#[tokio::test]
async fn twenty_retries_at_once_over_two_nodes_make_one_entry() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other_node = stack.node("api", &[]).await;
    let form = t
        .publish(json!([
            field("lote", "string", json!({"personal": true})),
            field("firma", "firm", json!({}))
        ]))
        .await;
    let phones = [t.admin.clone(), t.admin.at(&other_node)];
    let mut entry = t.entry(&form, json!({"lote": "A", "firma": PNG}));
    entry["form_json"] = form.clone();
    let answers =
        join_all((0..20).map(|n| phones[n % 2].post("/forms/entries", entry.clone()))).await;
    assert_eq!(statuses(&answers), [(200, 19), (201, 1)]);
    assert!(answers.iter().all(|answer| answer.body == answers[0].body));

    // Different answers at once are all kept, as revisions.
    join_all((0..20).map(|n| {
        phones[n % 2].insist(
            "/forms/entries",
            t.entry(&form, json!({"lote": n.to_string()})),
        )
    }))
    .await;
    stack
        .sql_becomes(
            "select count(*), max(revision) from analytics.entries",
            "1|21",
        )
        .await;
}

#[tokio::test]
async fn a_form_json_comes_back_as_sent_and_is_stored_once_for_each_entry() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let form_json = json!({"as the device had it": [1, {"sealed": "x", "subject": t.id}]});
    for _ in 0..3 {
        let mut entry = t.entry_at(&form, "2026-03-14T10:00", json!({"lote": "A"}));
        entry["form_json"] = form_json.clone();
        let id = t.admin.post("/forms/entries", entry.clone()).await.id();
        entry["filled_at_local"] = json!("2026-03-14T11:00");
        t.admin.post("/forms/entries", entry).await.is(200);
        assert_eq!(
            t.admin.get(&format!("/forms/entries/{id}")).await.is(200)["form_json"],
            form_json
        );
    }
    assert_eq!(
        stack
            .sql(
                "select count(*) from event_store.events where metadata::text like '%blobs%' and stream like 'form_s%'"
            )
            .await,
        "3"
    );
    assert_eq!(
        stack
            .sql("select count(*) from event_store.side_rows where kind = 'blob'")
            .await,
        "3"
    );
}

#[tokio::test]
async fn equal_answers_minutes_apart_with_no_id_are_kept_and_flagged() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let form = t
        .publish(json!([field("lote", "string", json!({"personal": true}))]))
        .await;
    let (colleague, _) = t.hire("COLLECTOR").await;
    let send = async |client: &Client, time: &str, plot: &str| {
        let mut entry = t.entry(&form, json!({"lote": plot}));
        entry["filled_at_local"] = json!(format!("2026-03-14T{time}-06"));
        client.post("/forms/entries", entry).await.is(201)
    };
    let first = send(&t.admin, "10:00", "A").await;
    let twin = send(&t.admin, "10:03", "A").await;
    assert_eq!(twin["possible_duplicate_of"], first["id"]);
    for (client, time, plot) in [
        (&t.admin, "10:04", "B"),
        (&t.admin, "11:00", "A"),
        (&colleague, "10:01", "A"),
    ] {
        assert_eq!(
            send(client, time, plot).await["possible_duplicate_of"],
            Value::Null
        );
    }
    t.capture(&form, "2026-03-14T10:02-06", json!({"lote": "A"}))
        .await;
    assert_eq!(
        each(
            &t.admin
                .get("/forms/entries?possible_duplicate=true")
                .await
                .is(200)["entries"],
            "id"
        ),
        json!([twin["id"]])
    );
}

#[tokio::test]
async fn an_outbox_gets_one_result_for_each_entry() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let entry = |answers| t.entry_at(&form, "2026-03-14T10:00", answers);
    let good = entry(json!({"lote": "A"}));
    let entries = json!([
        good,
        entry(json!({})),
        good,
        entry(json!({"lote": "a\0"})),
        7,
        entry(json!({"lote": "LONE"})),
        entry(json!({"lote": "B"}))
    ]);
    let body = json!({"entries": entries})
        .to_string()
        .replace("LONE", r"\ud800");
    let phone = t.admin.with("idempotency-key", "outbox");
    let results = phone
        .send("POST", "/forms/entries/batch", body.clone())
        .await
        .unwrap()
        .is(200);
    assert_eq!(
        each(&results["results"], "status"),
        json!([201, 422, 200, 422, 422, 422, 201])
    );
    assert_eq!(
        results["results"][1]["problem"]["errors"][0]["message"],
        "is required"
    );
    assert_eq!(
        phone
            .send("POST", "/forms/entries/batch", body)
            .await
            .unwrap()
            .is(200),
        results
    );
    assert_eq!(
        list(&t.admin.get("/forms/entries").await.is(200)["entries"]).len(),
        2
    );
    t.admin
        .post("/forms/entries/batch", json!({"entries": vec![0; 501]}))
        .await
        .refused(422, "invalid")
        .naming(&["entries"]);
}

#[tokio::test]
async fn a_large_entry_may_arrive_more_slowly_than_any_other_request() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let (stack, _node, t) = Stack::with_tenant().await;
    let node = stack.node("api", &[("REQUEST_TIMEOUT_SECONDS", "1")]).await;
    let form = t.publish(json!([field("audio", "file", json!({}))])).await;
    let body = t
        .entry(&form, json!({"audio": "QUJD".repeat(800_000)}))
        .to_string();
    let mut socket = tokio::net::TcpStream::connect(node.url.trim_start_matches("http://"))
        .await
        .unwrap();
    let head = format!(
        "POST /forms/entries HTTP/1.1\r\nhost: x\r\nconnection: close\r\nauthorization: Bearer {}\r\n\
         content-type: application/json\r\ncontent-length: {}\r\n\r\n",
        t.admin.token,
        body.len()
    );
    // The node's first request would spend its one second on connecting.
    eventually(
        async || t.admin.at(&node).get("/api/auth/me").await.status,
        200,
    )
    .await;
    socket
        .write_all((head + &body[..100_000]).as_bytes())
        .await
        .unwrap();
    tokio::time::sleep(std::time::Duration::from_secs(2)).await;
    socket.write_all(&body.as_bytes()[100_000..]).await.unwrap();
    let mut answer = String::new();
    socket.read_to_string(&mut answer).await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 201"), "{answer}");
    t.admin
        .send("POST", "/forms/entries", vec![b' '; (24 << 20) + 1])
        .await
        .unwrap()
        .refused(413, "too_large");
}
