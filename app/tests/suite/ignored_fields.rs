//! A field of a request that has no effect is named in the answer, and the request still succeeds.

use crate::harness::*;

#[track_caller]
fn assert_ignored(answer: &Value, expected: &[&str]) {
    let mut named: Vec<_> = list(&answer["ignored_fields"]).iter().map(text).collect();
    named.sort();
    assert_eq!(named, expected, "{answer}");
}

#[track_caller]
fn assert_none_ignored(answer: &Value) {
    assert_eq!(answer.get("ignored_fields"), None, "{answer}");
}

#[tokio::test]
async fn a_rounds_unknown_fields_are_named_and_a_retry_gets_the_same_bytes() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    let rounds = format!("/api/waiter/sessions/{session}/rounds");
    let order = json!({
        "hold": true,
        "items": [
            {"product_id": t.product, "qty": 1, "unit_price_cents": 1},
            {"product_id": t.product, "quantity": 2, "course": {"number": 2}},
        ],
    });
    let waiter = t.admin.with("idempotency-key", "once");
    let first = waiter.post(&rounds, order.clone()).await;
    let retry = waiter.post(&rounds, order).await;
    assert_eq!(first.bytes, retry.bytes);
    assert_eq!(first.position(), retry.position());
    let expected = ["hold", "items[0].unit_price_cents", "items[1].course"];
    assert_ignored(&first.is(201), &expected);

    let check = format!("/api/waiter/sessions/{session}/check");
    let check = t.admin.post(&check, json!({})).await.is(200);
    assert_eq!(check["total_cents"], 3 * 750);
    assert_none_ignored(&check);

    let with_alias = json!({"items": [{"product_id": t.product, "quantity": 1}]});
    assert_none_ignored(&t.admin.post(&rounds, with_alias).await.is(201));
    let wrong = json!({"hold": true, "items": [{"product_id": t.product, "qty": "1"}]});
    let refusal = t.admin.post(&rounds, wrong).await;
    refusal.refused(422, "invalid").naming(&["items[0].qty"]);
    assert_none_ignored(&refusal.body);
}

#[tokio::test]
async fn a_records_unknown_and_server_set_fields_are_named() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let promotion = json!({
        "name": "Almuerzo",
        "price_cents": 500,
        "branch_ids": [t.branch],
        "items": [{"product_id": t.product, "qty": 1}],
        "translations": {"en": {"name": "Lunch", "slogan": "Eat"}},
        "start_time": "12:00",
        "deleted": null,
    });
    let added = t.admin.post("/api/admin/promotions", promotion).await;
    assert_ignored(&added.is(201), &["start_time", "translations.en.slogan"]);

    let table = json!({
        "branch_id": t.branch,
        "code": "A",
        "capacity": 2,
        "qr_rotations": 7,
        "deleted": {"at": "2026-03-14T00:00:00Z", "with": t.branch},
    });
    let added = t.admin.post("/api/admin/tables", table).await.is(201);
    assert_ignored(&added, &["deleted", "qr_rotations"]);
    assert_eq!(added["qr_rotations"], 0);

    let table = format!("/api/admin/tables/{}", text(&added["id"]));
    let patch = json!({"branch_id": t.branch, "capacity": 6, "qr_rotations": 7});
    let changed = t.admin.patch(&table, patch).await.is(200);
    assert_ignored(&changed, &["qr_rotations"]);
    assert_eq!(changed["capacity"], 6);
    assert_none_ignored(&t.admin.get(&table).await.is(200));

    let team = json!({"name": "Norte", "former_member_ids": [Uuid::new_v4()]});
    let added = t.admin.post("/api/admin/teams", team.clone()).await.is(201);
    assert_ignored(&added, &["former_member_ids"]);
    let path = format!("/api/admin/teams/{}", text(&added["id"]));
    let changed = t.admin.patch(&path, team).await.is(200);
    assert_ignored(&changed, &["former_member_ids"]);
}

#[tokio::test]
async fn a_forms_unknown_fields_are_named_beside_and_inside_its_flattened_terms() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let mut draft = t.draft();
    draft["periodicidad"] = json!(7);
    draft["disponibilidad"] = json!({"desde": "2026-01-01"});
    let form = t.admin.post("/forms", draft.clone()).await.is(201);
    assert_none_ignored(&form);

    draft["id"] = json!(Uuid::new_v4());
    draft["color"] = json!("verde");
    draft["disponibilidad"]["hora"] = json!("06:00");
    draft["paginas"][0]["campos"][1]["obligatorio"] = json!(true);
    let version = t.admin.post(&path(&form, "/versions"), draft).await.is(201);
    let expected = [
        "color",
        "disponibilidad.hora",
        "id",
        "paginas[0].campos[1].obligatorio",
    ];
    assert_ignored(&version, &expected);
    assert_eq!(version["periodicidad"], 7);
}

#[tokio::test]
async fn an_entrys_own_state_is_not_named_alone_or_in_a_batch() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let answers = json!({"lote": "7", "__touched": true});
    let mut entry = t.entry_at(&form, "2026-03-14T08:00-06", answers.clone());
    entry["fill_json"]["__page"] = json!(1);
    entry["form_json"] = json!({"anything": {"at": "all"}});
    let received = t.admin.post("/forms/entries", entry.clone()).await.is(201);
    assert_none_ignored(&received);

    let mut other = t.entry_at(&form, "2026-03-14T09:00-06", answers);
    other["battery"] = json!(80);
    let refused = json!({"battery": 80});
    let outbox = json!({"device": "a", "entries": [entry, other, refused]});
    let phone = t.admin.with("idempotency-key", "outbox");
    let first = phone.post("/forms/entries/batch", outbox.clone()).await;
    let retry = phone.post("/forms/entries/batch", outbox).await;
    assert_eq!(first.bytes, retry.bytes);
    let drained = first.is(200);
    assert_eq!(each(&drained["results"], "status"), json!([200, 201, 422]));
    assert_ignored(&drained, &["device", "entries[1].battery"]);
}

#[tokio::test]
async fn logins_carts_and_empty_answers_name_them_too_and_the_list_is_bounded() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let login = json!({"email": "admin@ceiba.example", "password": PASSWORD, "remember": true});
    let logged_in = node.anonymous().post("/api/auth/login", login).await;
    assert_ne!(logged_in.header("set-cookie"), "");
    let logged_in = logged_in.is(200);
    assert_ignored(&logged_in, &["remember"]);

    let browser = node.anonymous().bearing(&text(&logged_in["access_token"]));
    let logout = browser.post("/api/auth/logout", json!({"all": true})).await;
    assert_eq!(logout.is(200), json!({"ignored_fields": ["all"]}));

    let diner = t.qr(&t.table().await).await.join("Ana", None).await;
    let line = json!({"product_id": t.product, "qty": 1, "diner_id": Uuid::new_v4()});
    assert_ignored(&diner.post("cart/items", line).await.is(201), &["diner_id"]);

    let mut line = json!({"product_id": t.product, "qty": 1});
    for n in 0..500 {
        line[format!("{n:03}{}", "ñ\"".repeat(500))] = json!(n);
    }
    let cart = diner.post("cart/items", line).await.is(201);
    let named = list(&cart["ignored_fields"]);
    assert_eq!(named.len(), 50);
    assert!(named.iter().all(|path| text(path).chars().count() == 200));
}

#[tokio::test]
async fn a_known_field_is_named_where_the_rest_of_the_body_leaves_it_no_effect() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    let round = t.place(&session, t.order()).await;
    let status = format!("/api/kitchen/rounds/{round}/status");
    let step = json!({"status": "CONFIRMED", "reason": "tienen prisa"});
    assert_ignored(&t.admin.post(&status, step).await.is(200), &["reason"]);
    let cancel = json!({"status": "CANCELED", "reason": "se fueron"});
    assert_none_ignored(&t.admin.post(&status, cancel).await.is(200));

    let email = "admin@ceiba.example";
    let both = json!({"email": email, "nombre_usuario": "ana", "password": PASSWORD});
    for path in ["/api/auth/login", "/auth/login"] {
        let logged_in = node.anonymous().post(path, both.clone()).await;
        assert_ignored(&logged_in.is(200), &["nombre_usuario"]);
    }
}

#[tokio::test]
async fn query_parameters_are_named_in_a_commands_answer_and_in_a_header_of_a_get() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    let rounds = format!("/api/waiter/sessions/{session}/rounds?hold=true");
    assert_ignored(&t.admin.post(&rounds, t.order()).await.is(201), &["?hold"]);

    let import = format!("/api/admin/menu/import?branch_id={}&dryrun=true", t.branch);
    let menu = "name,price\nFlan,25\n";
    let imported = t.admin.send("POST", &import, menu).await.unwrap();
    assert_ignored(&imported.body, &["?dryrun"]);

    let tables = format!("/api/admin/tables?branch_id={}", t.branch);
    let plain = t.admin.get(&tables).await;
    assert_eq!(plain.header("x-ignored-parameters"), "");
    let misspelt = format!("{tables}&sector=1&a%C3%B1o%0A=2");
    let listed = t.admin.get(&misspelt).await;
    assert_eq!(listed.header("x-ignored-parameters"), "sector,a%C3%B1o%0A");
    assert_eq!(listed.is(200), plain.is(200));

    let mut long = tables;
    for n in 0..40 {
        long.push_str(&format!("&{n:0100}=1"));
    }
    let listed = t.admin.get(&long).await;
    assert_eq!(listed.header("x-ignored-parameters").split(',').count(), 9);
    listed.is(200);
}

#[tokio::test]
async fn every_route_with_a_body_describes_them_as_optional() {
    let stack = Stack::start().await;
    let node = stack.node("api", &[]).await;
    let document = node.anonymous().get("/openapi.json").await.is(200);
    let schema = &document["components"]["schemas"]["IgnoredFields"];
    assert_eq!(schema["properties"]["ignored_fields"]["type"], "array");
    assert_eq!(schema.get("required"), None);

    for (path, operations) in document["paths"].as_object().unwrap() {
        for operation in operations.as_object().unwrap().values() {
            let takes_body = operation["requestBody"].is_object();
            let is_described = operation["responses"].to_string().contains("IgnoredFields");
            assert_eq!(is_described, takes_body, "{path}");
        }
    }
}
