//! Datasets about people, and the `form_json` of an entry: sealed, and erased for good.

use crate::harness::*;

const PEOPLE: &str = "name,label\n1,Xiloj\n2,Tzoc";
const NOWHERE: [&str; 0] = [];

/// Uploads `socios` as personal, and returns its id.
async fn upload_personal(t: &Tenant, file: &str) -> String {
    let answer = t.upload("socios&personal=true", file).await;
    assert_eq!(answer.body["is_personal"], true, "{}", answer.body);
    text(&answer.body["fuente_id"])
}

/// It chooses a member, and copies their name into a personal answer.
async fn publish(t: &Tenant) -> Value {
    let name =
        json!({"expression": "pulldata('socios', 'label', 'name', ${socio})", "personal": true});
    let fields = json!([
        field("lote", "string", json!({})),
        field("socio", "dataset", json!({"dataset": {"nombre": "socios"}})),
        field("nombre", "calc", name),
    ]);
    t.publish(fields).await
}

async fn send(t: &Tenant, form: &Value, answers: Value) -> Answer {
    let entry = t.entry_at(form, &chrono::Utc::now().to_rfc3339(), answers);
    t.admin.post("/forms/entries", entry).await
}

async fn erase(client: &Client, id: &str) -> Answer {
    client
        .post(&format!("/api/admin/datasets/{id}/erase"), json!({}))
        .await
}

/// How many of the four routes that give a dataset's rows show this word.
async fn routes_showing(client: &Client, id: &str, word: &str) -> usize {
    let first_version = format!("/api/admin/datasets/{id}?version=1");
    let mut count = 0;
    for route in [
        "/forms/sync",
        "/forms/datasets",
        "/forms/datasets?q=1",
        &first_version,
    ] {
        let body = client.get(route).await.is(200);
        count += usize::from(body.to_string().contains(word));
    }
    count
}

#[tokio::test]
async fn a_personal_dataset_is_sealed_and_opens_only_for_those_who_use_it() {
    let (stack, node, t) = Stack::with_tenant().await;
    let id = upload_personal(&t, PEOPLE).await;
    assert_eq!(t.upload("socios", PEOPLE).await.is(200)["version"], 1);
    let next = t
        .upload("socios", format!("{PEOPLE}\n3,Ajpop"))
        .await
        .is(200);
    assert_eq!(next["version"], 2);
    assert_eq!(next["is_personal"], true);
    assert_eq!(next["warning"], Value::Null);

    let form = publish(&t).await;
    let entry = send(&t, &form, json!({"lote": "A", "socio": "3"}))
        .await
        .id();
    let entry = t
        .admin
        .get(&format!("/forms/entries/{entry}"))
        .await
        .is(200);
    assert_eq!(entry["answers"]["nombre"], "Ajpop");
    send(&t, &form, json!({"lote": "A", "socio": "4"}))
        .await
        .is(422);
    for word in ["Xiloj", "Ajpop"] {
        assert_eq!(stack.tables_holding(word).await, NOWHERE);
    }

    let (collector, _) = t.hire("COLLECTOR").await;
    let (auditor, _) = t.hire("AUDITOR").await;
    let sees_rows = async |client: &Client, route: &str| {
        client.get(route).await.body.to_string().contains("Xiloj")
    };
    let grant = async |access: Value| {
        let changed = t
            .admin
            .patch(&path(&form, ""), json!({"acceso": access}))
            .await;
        changed.is(200);
        stack.projected().await;
    };
    grant(json!({"roles": ["WAITER"]})).await;
    eventually(async || sees_rows(&collector, "/forms/sync").await, false).await;

    grant(json!({"public": true, "roles": ["COLLECTOR"]})).await;
    eventually(async || sees_rows(&collector, "/forms/sync").await, true).await;
    let public = node
        .anonymous()
        .get("/api/public/forms/ceiba")
        .await
        .is(200);
    assert_eq!(public["datasets"][0]["rows"], json!([]));
    for route in ["/forms/sync", &format!("/api/admin/datasets/{id}")] {
        auditor.get(route).await.is(403);
    }
    erase(&collector, &id).await.is(403);
}

#[tokio::test]
async fn an_erased_dataset_is_gone_from_every_node_and_its_forms_keep_working() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other_node = stack.node("api", &[]).await;
    let elsewhere = t.at(&other_node);
    let id = upload_personal(&t, PEOPLE).await;
    let form = publish(&t).await;
    for client in [&t.admin, &elsewhere.admin] {
        eventually(async || routes_showing(client, &id, "Xiloj").await, 4).await;
    }
    let earlier = send(&elsewhere, &form, json!({"lote": "A", "socio": "1"}))
        .await
        .id();
    let synced = t.admin.get("/forms/sync").await.is(200);
    stack.projected().await;

    // The read models are held back, and the erasure counts all the same.
    let stalled = stack
        .session("begin; select from projections.checkpoint for update")
        .await;
    let erase_it = format!("erase --tenant ceiba dataset-{id}");
    stack.cli(&erase_it).await.ok();
    for client in [&t.admin, &elsewhere.admin] {
        assert_eq!(routes_showing(client, &id, "Xiloj").await, 0);
    }
    let late = send(&elsewhere, &form, json!({"lote": "A", "socio": "2"}))
        .await
        .id();
    drop(stalled);
    stack.projected().await;

    let late = elsewhere
        .admin
        .get(&format!("/forms/entries/{late}"))
        .await
        .is(200);
    assert_eq!(late["answers"], json!({"lote": "A", "socio": "2"}));
    send(&t, &form, json!({"socio": "2"})).await.is(422);
    let correction = json!({"answers": {"lote": "B"}});
    t.admin
        .patch(&format!("/forms/entries/{earlier}"), correction)
        .await
        .is(200);

    let delta = t
        .admin
        .get(&format!("/forms/sync?since={}", synced["position"]))
        .await
        .is(200);
    assert_eq!(delta["datasets"][0]["version"], 2);
    assert_eq!(delta["datasets"][0]["rows"], json!([]));
    let again = erase(&t.admin, &id).await.is(200);
    assert_eq!(again["version"], 2);
    assert_eq!(again["is_erased"], true);
    assert_eq!(stack.tables_holding("Xiloj").await, NOWHERE);

    // The name can be used again, with another key.
    let next = t.upload("socios", "name,label\n2,Tzoc").await.is(200);
    assert_eq!(next["is_personal"], true);
    assert_eq!(routes_showing(&t.admin, &id, "Xiloj").await, 0);
    send(&t, &form, json!({"lote": "A", "socio": "2"}))
        .await
        .is(201);
    send(&t, &form, json!({"lote": "A", "socio": "1"}))
        .await
        .is(422);
    stack.projected().await;
    for command in ["log verify", "projections check"] {
        stack.cli(command).await.ok();
    }
}

#[tokio::test]
async fn versions_that_were_stored_unsealed_are_named_and_no_longer_served() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let id = text(&t.upload("socios", PEOPLE).await.is(201)["fuente_id"]);
    publish(&t).await;
    assert_eq!(routes_showing(&t.admin, &id, "Xiloj").await, 4);
    erase(&t.admin, &id).await.is(422);

    std::fs::write(stack.path("socios.csv"), PEOPLE).unwrap();
    let imported = stack
        .cli("datasets import socios.csv --tenant ceiba --personal")
        .await;
    assert!(
        imported.err.contains("Version 1 was stored unsealed"),
        "{imported:?}"
    );
    assert!(imported.ok().contains(&format!("dataset-{id}")));

    assert_eq!(
        erase(&t.admin, &id).await.is(200)["unsealed_versions"],
        json!([1])
    );
    assert_eq!(routes_showing(&t.admin, &id, "Xiloj").await, 0);
    let listed = t.admin.get("/api/admin/datasets").await.is(200);
    assert!(text(&listed[0]["warning"]).contains("stay readable in the database"));
    assert_eq!(
        stack.tables_holding("Xiloj").await,
        ["event_store.side_rows"]
    );
}

#[tokio::test]
async fn a_restore_erases_the_dataset_again_and_spares_what_was_uploaded_since() {
    let (old, _node, t) = Stack::with_tenant().await;
    let id = upload_personal(&t, PEOPLE).await;
    publish(&t).await;
    old.cli("backup --out before").await.ok();
    erase(&t.admin, &id).await.is(200);
    upload_personal(&t, "name,label\n1,Ajpop").await;
    old.cli("backup --out after").await.ok();
    let erasures = old.cli("erase --list --json").await.ok();
    assert_eq!(erasures.lines().count(), 1);

    for (backup, erased, routes_with_later_rows) in [("before", 1, 0), ("after", 0, 3)] {
        let mut new = Stack::start().await;
        new.env
            .insert("MASTER_KEY".into(), old.env["MASTER_KEY"].clone());
        std::fs::write(new.path("erasures"), &erasures).unwrap();
        let mut restore = new.command("restore --erasures erasures --json");
        let restored = run(restore.arg(old.path(backup))).await.json();
        assert_eq!(restored["erased"], erased);

        let node = new.node("", &[]).await;
        new.projected().await;
        let admin = node.anonymous().login("admin@ceiba.example").await;
        eventually(
            async || routes_showing(&admin, &id, "Ajpop").await,
            routes_with_later_rows,
        )
        .await;
        assert_eq!(routes_showing(&admin, &id, "Xiloj").await, 0);
    }
}

#[tokio::test]
async fn a_restore_spares_a_dataset_whose_id_an_erased_entry_had() {
    let (old, _node, t) = Stack::with_tenant().await;
    let id = upload_personal(&t, PEOPLE).await;
    publish(&t).await;
    let form = t
        .publish(json!([field(
            "nombre",
            "string",
            json!({"personal": true})
        )]))
        .await;
    old.cli("backup --out before").await.ok();
    let mut entry = t.entry(&form, json!({"nombre": "Yatzil"}));
    entry["id"] = json!(id);
    t.admin.post("/forms/entries", entry).await.is(201);
    old.cli(&format!("erase --tenant ceiba entry-{id}"))
        .await
        .ok();
    let erasures = old.cli("erase --list --json").await.ok();
    assert!(erasures.contains(&id));

    let mut new = Stack::start().await;
    new.env
        .insert("MASTER_KEY".into(), old.env["MASTER_KEY"].clone());
    std::fs::write(new.path("erasures"), &erasures).unwrap();
    let mut restore = new.command("restore --erasures erasures --json");
    assert_eq!(
        run(restore.arg(old.path("before"))).await.json()["erased"],
        0
    );
    assert_eq!(new.cli("erase --list --json").await.ok(), "");
}

#[tokio::test]
async fn erasing_an_entry_erases_its_form_json_and_no_other() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let form_json = json!({"filled in for": "Xiloj"});
    let mut routes = Vec::new();
    for _ in 0..2 {
        let mut entry = t.entry_at(&form, "2026-03-14T10:00", json!({"lote": "A"}));
        entry["form_json"] = form_json.clone();
        let id = t.admin.post("/forms/entries", entry).await.id();
        routes.push(format!("/forms/entries/{id}"));
    }
    assert_eq!(stack.tables_holding("Xiloj").await, NOWHERE);

    t.admin
        .post(&format!("{}/erase", routes[0]), json!({}))
        .await
        .is(200);
    let erased = t.admin.get(&routes[0]).await.is(200);
    assert_eq!(erased["form_json"]["paginas"], form["paginas"]);
    assert_eq!(erased.get("missing_blob"), None);
    t.admin
        .patch(&routes[1], json!({"answers": {"lote": "B"}}))
        .await
        .is(200);
    assert_eq!(
        t.admin.get(&routes[1]).await.is(200)["form_json"],
        form_json
    );
    stack.cli("log verify").await.ok();

    stack
        .tamper("delete from event_store.side_rows where kind = 'blob'")
        .await;
    let lost = t.admin.get(&routes[1]).await.is(200);
    assert_eq!(lost["form_json"]["paginas"], form["paginas"]);
    assert!(lost["missing_blob"].is_string());
}

#[tokio::test]
async fn an_unsealed_form_json_of_the_first_release_still_reads() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let bytes = br#"{"kept":"unsealed"}"#;
    let blob = event_store::blobs::hash(bytes);
    let structure_id = Uuid::new_v5(&Uuid::nil(), blob.as_bytes());
    let stream = format!("form_structure-{structure_id}");
    stack
        .append(
            &t,
            &stream,
            "FormStructureKept",
            json!({"blob": blob}),
            Some(bytes),
        )
        .await;

    let id = Uuid::new_v4();
    let captured = json!({
        "entry_id": id,
        "form_id": form["id_formulario"],
        "author_id": Uuid::new_v4(),
        "revision": {
            "version_id": form["version_vigente"]["id_index_version"],
            "filled_at_local": "2026-03-14T23:30:00-06:00",
            "received_at": "2026-03-15T06:00:00Z",
            "status": "synced",
            "answers": {"lote": "A"},
            "structure_id": structure_id,
        },
    });
    stack
        .append(&t, &format!("entry-{id}"), "EntryCaptured", captured, None)
        .await;
    stack.projected().await;
    let entry = t.admin.get(&format!("/forms/entries/{id}")).await.is(200);
    assert_eq!(entry["form_json"], json!({"kept": "unsealed"}));
}
