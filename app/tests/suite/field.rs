use crate::harness::*;

#[tokio::test]
async fn a_published_form_is_served_in_the_mobile_clients_shape() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (form, (collector, _)) = (t.form().await, t.hire("WAITER").await);
    collector.post("/forms", t.draft()).await.refused(403, "forbidden");

    let tree = collector.get("/forms/tree").await.is(200);
    assert_eq!(tree, json!([{"nombre_categoria": "Caña", "descripcion": null, "formularios": [form]}]));
    assert_eq!(collector.get(&format!("/forms/{}/tree", text(&form["id_formulario"]))).await.is(200), form);
    assert_eq!(json!([form["periodicidad"], form["disponibilidad"]]), json!([null, {"desde": null, "hasta": null}]));
    let brix = &form["paginas"][0]["campos"][1];
    let expected = json!({
        "id_campo": brix["id_campo"], "sequence": 2, "tipo": "numerico", "clase": "number", "nombre_interno": "brix",
        "etiqueta": "brix", "ayuda": null, "config": {"min": 0, "max": 30, "unit": "°Bx"}, "requerido": false,
    });
    assert_eq!(*brix, expected);
    let twin = &t.form().await["paginas"][0];
    assert!(twin["id_pagina"] != form["paginas"][0]["id_pagina"] && twin["campos"][1]["id_campo"] != brix["id_campo"]);
}

#[tokio::test]
async fn an_entry_is_checked_captured_once_and_revised() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (form, (collector, _), (colleague, _)) = (t.form().await, t.hire("WAITER").await, t.hire("KITCHEN").await);
    let (mut office, _) = Screen::open(&t.admin, "/ws/forms").await;
    let send = async |answers| collector.post("/forms/entries", t.entry(&form, answers)).await;

    let [brix, variety, plot] =
        ["brix", "variedad", "lote"].map(|name| format!("fill_json.{}.{name}", text(&form["paginas"][0]["id_pagina"])));
    send(json!({"brix": "2,5", "variedad": "CP"})).await.refused(422, "invalid").naming(&[&brix, &variety, &plot]);

    let first = send(json!({"lote": "007", "brix": 19.5})).await.is(201);
    assert_eq!(send(json!({"lote": "007", "brix": 19.5, "variedad": "", "__row": 1})).await.is(200), first);
    let second = send(json!({"lote": "007", "brix": 20})).await.is(200);
    assert_eq!(
        json!([second["id"], second["revision"], second["created_at"]]),
        json!([first["id"], 2, first["created_at"]])
    );
    assert_eq!(send(json!({"lote": "007", "brix": 19.5})).await.is(200), second);

    assert_eq!(office.expect("ENTRY_CAPTURED").await["entity"]["answers"], json!({"lote": "007", "brix": 19.5}));
    let path = format!("/forms/entries/{}", text(&first["id"]));
    assert_eq!(office.expect("ENTRY_REVISED").await["entity"], collector.get(&path).await.is(200));
    let row = "select filled_at_local, filled_on, revision, answers->>'lote', answers->'brix' from analytics.entries";
    assert_eq!(stack.sql(row).await, "2026-03-14T23:30:00-06:00|2026-03-14|2|007|20");

    let mut takeover = t.entry(&form, json!({"lote": "X"}));
    takeover["id"] = first["id"].clone();
    colleague.get(&path).await.refused(403, "forbidden");
    colleague.post("/forms/entries", takeover).await.refused(403, "not_the_author");
}

#[tokio::test]
async fn an_entry_for_an_older_version_is_judged_by_that_version() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (old, mut draft) = (t.form().await, t.draft());
    draft["paginas"][0]["campos"][1]["requerido"] = json!(true);
    let new = t.admin.post(&format!("/forms/{}/versions", text(&old["id_formulario"])), draft).await.is(201);

    assert_eq!(t.admin.get("/forms/tree").await.is(200)[0]["formularios"], json!([new]));
    t.admin.post("/forms/entries", t.entry(&new, json!({"lote": "A"}))).await.refused(422, "invalid");
    t.admin.post("/forms/entries", t.entry(&old, json!({"lote": "A"}))).await.is(201);
    let mut astray = t.entry(&old, json!({"lote": "A"}));
    astray["index_version_id"] = t.form().await["version_vigente"]["id_index_version"].take();
    t.admin.post("/forms/entries", astray).await.refused(422, "invalid").naming(&["index_version_id"]);
}

#[tokio::test]
async fn twenty_retries_at_once_over_two_nodes_make_one_entry() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other_node = stack.node("api", &[]).await;
    let (phones, form) = ([t.admin.clone(), t.admin.at(&other_node)], t.form().await);
    let entry = t.entry(&form, json!({"lote": "A"}));
    let answers = join_all((0..20).map(|n| phones[n % 2].post("/forms/entries", entry.clone()))).await;
    assert_eq!(statuses(&answers), [(200, 19), (201, 1)]);
    assert!(answers.iter().all(|answer| answer.body == answers[0].body));

    // Different answers at once are all kept, as revisions.
    join_all((0..20).map(|n| phones[n % 2].insist("/forms/entries", t.entry(&form, json!({"lote": n.to_string()})))))
        .await;
    stack.sql_becomes("select count(*), max(revision) from analytics.entries", "1|21").await;
}
