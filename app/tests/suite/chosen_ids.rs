//! No id that a client chooses can name, read or destroy something of another kind or owner.

use crate::harness::*;

/// Every key, blob, password and account.
const SIDE_ROWS: &str =
    "select kind, id from event_store.side_rows where kind <> 'erased' order by 1, 2";

#[tokio::test]
async fn a_diner_who_takes_anothers_id_erases_only_themselves() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let account = json!({"access_token": "a", "webhook_secret": "b"});
    t.admin
        .put("/api/admin/payment-account", account)
        .await
        .is(200);
    let form = t
        .publish(json!([
            field("lote", "string", json!({"personal": true})),
            field("firma", "firm", json!({}))
        ]))
        .await;
    let mut entry = t.entry(&form, json!({"lote": "Xinico", "firma": PNG}));
    entry["form_json"] = json!({"as": "sent"});
    let entry = format!(
        "/forms/entries/{}",
        t.admin.post("/forms/entries", entry).await.id()
    );
    t.upload("fincas", "name\nA").await.is(201);
    t.qr(&t.table().await).await.join("Ana", None).await;

    let before = stack.sql(SIDE_ROWS).await;
    let ids = stack
        .sql("select id from event_store.side_rows union select tenant_id from event_store.tenants")
        .await;
    assert!(ids.lines().count() >= 6, "{before}");
    for id in ids.lines() {
        let qr = t.qr(&t.table().await).await;
        let welcome = qr.try_join(json!({"device_id": id})).await.is(201);

        let device = qr
            .phone
            .with("x-device-token", text(&welcome["device_token"]));
        device.delete("/api/customer/me").await.is(200);
    }

    assert_eq!(stack.sql(SIDE_ROWS).await, before);
    assert_eq!(
        t.admin.get("/api/admin/payment-account").await.is(200)["is_own"],
        true
    );
    let read = t.admin.get(&entry).await.is(200);
    assert_eq!(read["answers"]["lote"], "Xinico");
    assert_eq!(read["form_json"], json!({"as": "sent"}));
    stack.cli("log verify").await.ok();
}

#[tokio::test]
async fn an_entry_with_anothers_id_neither_opens_nor_erases_them() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (collector, _) = t.hire("COLLECTOR").await;
    let (_, waiter) = t.hire("WAITER").await;
    let diner = t.qr(&t.table().await).await.join("Ana", None).await;
    let plain = t.form().await;
    let sealing = t
        .publish(json!([field("lote", "string", json!({"personal": true}))]))
        .await;
    let account = json!({"access_token": "a", "webhook_secret": "b"});
    t.admin
        .put("/api/admin/payment-account", account)
        .await
        .is(200);
    let before = stack.sql(SIDE_ROWS).await;

    for id in [&waiter, &diner.get("device_id"), &t.id] {
        for form in [&sealing, &plain] {
            let mut entry = t.entry(form, json!({"lote": "A"}));
            entry["id"] = json!(id);
            let answer = collector.post("/forms/entries", entry).await;
            assert!(matches!(answer.status, 201 | 409), "{}", answer.body);
        }
        t.admin
            .post(&format!("/forms/entries/{id}/erase"), json!({}))
            .await;
        stack.cli(&format!("erase --tenant ceiba entry-{id}")).await;
    }

    assert_eq!(stack.sql(SIDE_ROWS).await, before);
    t.admin.login("waiter@ceiba.example").await;
    assert_eq!(
        diner.phone.get("/api/diner/session").await.is(200)["diners"][0]["name"],
        "Ana"
    );
    assert_eq!(
        t.admin.get("/api/admin/payment-account").await.is(200)["is_own"],
        true
    );
}

#[tokio::test]
async fn a_member_of_staff_cannot_be_given_an_id_that_is_in_use() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let diner = t.qr(&t.table().await).await.join("Ana", None).await;
    for id in [&t.id, &t.product, &diner.get("device_id")] {
        let mut new = t.new_staff("new@ceiba.example", "WAITER");
        new["id"] = json!(id);
        let answer = t.admin.post("/api/admin/staff", new).await;
        assert_eq!(answer.status, 409, "{}", answer.body);
        answer.naming(&["id"]);
    }
}

/// Release 0.1.0 let a diner destroy a blob, so a deployment may already lack one.
#[tokio::test]
async fn a_lost_blob_is_named_and_the_rest_opens_and_restores() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t
        .publish(json!([
            field("lote", "string", json!({})),
            field("firma", "firm", json!({}))
        ]))
        .await;
    let mut entry = t.entry(&form, json!({"lote": "A", "firma": PNG}));
    entry["form_json"] = json!({"as": "sent"});
    let entry = format!(
        "/forms/entries/{}",
        t.admin.post("/forms/entries", entry).await.id()
    );
    let dataset = text(&t.upload("fincas", "name\nA").await.is(201)["fuente_id"]);
    let signature = text(&t.admin.get(&entry).await.is(200)["answers"]["firma"]["blob"]);
    stack
        .tamper("delete from event_store.side_rows where kind = 'blob'")
        .await;

    let read = t.admin.get(&entry).await.is(200);
    assert_eq!(read["answers"]["lote"], "A");
    assert_eq!(read["form_json"]["paginas"], form["paginas"]);
    let structure = text(&read["missing_blob"]);
    let attachment = t
        .admin
        .get(&format!("{entry}/attachments/{signature}"))
        .await;
    assert!(text(&attachment.refused(500, "blob_missing").body["detail"]).contains(&signature));
    t.admin
        .get(&path(&form, "/export?format=zip"))
        .await
        .is(200);

    let rows = format!("/api/admin/datasets/{dataset}");
    t.admin.get(&rows).await.refused(500, "blob_missing");
    t.upload("fincas", "name\nA").await.is(200);
    assert_eq!(t.admin.get(&rows).await.is(200)["rows"], json!([["A"]]));

    let verified = stack.cli("log verify").await;
    verified.fails(1, &structure);
    verified.fails(1, &signature);

    stack.cli("backup --out all.dump").await.ok();
    let mut elsewhere = Stack::start().await;
    elsewhere
        .env
        .insert("MASTER_KEY".into(), stack.env["MASTER_KEY"].clone());
    let restored = run(elsewhere
        .command("restore --json")
        .arg(stack.path("all.dump")))
    .await;
    assert!(restored.err.contains(&structure), "{restored:?}");
    assert_eq!(list(&restored.json()["missing_blobs"]).len(), 2);
    let node = elsewhere.node("", &[]).await;
    let admin = node.anonymous().login("admin@ceiba.example").await;
    assert_eq!(admin.get(&entry).await.is(200)["answers"]["lote"], "A");
}

#[tokio::test]
async fn nobody_can_take_an_id_that_the_server_will_derive() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let derived = |from: &str, name: &str| Uuid::new_v5(&from.parse().unwrap(), name.as_bytes());

    let round = t.place(&t.party().await, t.order()).await;
    let ticket = derived(&round, "ticket kitchen");
    let mut squatting = t.order();
    squatting["id"] = json!(ticket);
    t.place(&t.party().await, squatting).await;
    let submitted = t.advance(&round, "SUBMITTED").await.is(200);
    assert_eq!(each(&submitted["tickets"], "id"), json!([ticket]));
    t.admin
        .post(
            &format!("/api/kitchen/tickets/{ticket}/status"),
            json!({"status": "IN_PROGRESS"}),
        )
        .await
        .is(200);

    let form = t.form().await;
    let (waiter, _) = t.hire("WAITER").await;
    let (manager, manager_id) = t.hire("MANAGER").await;
    let mut entry = t.entry_at(&form, "1970-01-01T00:00:01Z", json!({"lote": "a"}));
    entry["id"] = json!(derived(
        &manager_id,
        &format!(
            "{} {} 1000000",
            text(&entry["form_id"]),
            text(&entry["index_version_id"])
        )
    ));
    let taken = waiter.post("/forms/entries", entry.clone()).await.id();
    entry["id"] = Value::Null;
    let own = manager.post("/forms/entries", entry).await.id();
    assert_ne!(own, taken);
    waiter.get(&format!("/forms/entries/{own}")).await.is(403);
}

#[tokio::test]
async fn a_username_that_is_someone_elses_id_erases_nobody() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (_, victim) = t.hire("WAITER").await;
    let mut staff = t.new_staff("twin@example.com", "WAITER");
    staff["nombre_usuario"] = json!(victim);
    t.admin.post("/api/admin/staff", staff).await.is(201);

    stack
        .cli(&format!("erase --tenant ceiba {victim}"))
        .await
        .fails(1, "is an id, and also the username");
}
