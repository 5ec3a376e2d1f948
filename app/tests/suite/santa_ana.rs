//! The Santa Ana mobile client works unchanged, and its server's database migrates.

use crate::harness::*;

/// With no id, and the time in UTC.
fn save(t: &Tenant, form: &Value, minute: u32, status: &str, answers: Value) -> Value {
    let mut entry = t.entry(form, answers);
    entry["filled_at_local"] = json!(format!("2026-03-15T01:{minute:02}:00.000Z"));
    entry["status"] = json!(status);
    entry
}

/// Calls a calculation's default export with these values, as a module or as that client's script.
async fn calculate(operation: &Value, props: Value, is_script: bool) -> String {
    let load = if is_script {
        "eval(code)"
    } else {
        "await import('data:text/javascript,' + encodeURIComponent(code))"
    };
    let script =
        format!("const code = {operation}; process.stdout.write(({load}).default({props}))");
    let mut node = tokio::process::Command::new("bash");
    node.current_dir(repository("")).args([
        "-c",
        ". scripts/use-node.sh && node --input-type=module --eval \"$0\"",
        &script,
    ]);
    run(&mut node).await.ok()
}

#[tokio::test]
async fn a_draft_that_is_saved_again_is_one_entry_and_finished_ones_are_never_merged() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.change(
        "branches",
        &t.branch,
        json!({"timezone": "America/Guatemala"}),
    )
    .await;
    let form = t
        .publish(json!([
            field("lote", "string", json!({"personal": true})),
            group("tallos", json!([field("brix", "number", json!({}))]))
        ]))
        .await;
    let send = async |minute, status, answers| {
        text(
            &t.admin
                .post("/forms/entries", save(&t, &form, minute, status, answers))
                .await
                .body["id"],
        )
    };
    let whole = json!({"lote": "A", "tallos": [{"brix": "18.5", "__id": "x"}]});

    let first = send(30, "pending", json!({"lote": "A"})).await;
    let other = send(31, "pending", json!({"lote": "B"})).await;
    assert_eq!(send(32, "pending", whole.clone()).await, first);
    assert_eq!(send(33, "ready_to_submit", whole.clone()).await, first);
    for (minute, status) in [(32, "pending"), (33, "synced")] {
        assert_eq!(send(minute, status, whole.clone()).await, first);
    }
    assert_ne!(send(34, "ready_to_submit", whole).await, first);
    assert_eq!(send(35, "cancelled", json!({"lote": "B"})).await, other);

    stack.projected().await;
    let sql = "select status, revision, filled_on, answers -> 'tallos' -> 0 -> 'brix' from analytics.entries order by filled_at";
    assert_eq!(
        stack.sql(sql).await,
        "ready_to_submit|3|2026-03-14|18.5\nready_to_submit|1|2026-03-14|18.5\ncancelled|2|2026-03-14|"
    );
}

#[tokio::test]
async fn a_calculation_is_served_as_code_that_gives_the_servers_result() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let expression =
        "if(${riego} = 'no', round(sum(${brix}) div count(${tallos}) * ${factor}, 1), 0)";
    let fields = json!([
        field("media", "calc", json!({"expression": expression})),
        field("riego", "boolean", json!({})),
        field("factor", "number", json!({})),
        group("tallos", json!([field("brix", "number", json!({}))])),
    ]);
    let form = t.publish(fields).await;
    let answers =
        json!({"riego": false, "factor": 2, "tallos": [{"brix": "18.5"}, {"brix": "20.25"}]});
    assert_eq!(
        t.stored(&form, answers.clone()).await["answers"]["media"],
        38.8
    );

    for (agent, is_script) in [("curl/8", false), ("okhttp/4.12.0", true)] {
        let tree = t
            .admin
            .with("user-agent", agent)
            .get("/forms/tree")
            .await
            .is(200);
        let config = &tree[0]["formularios"][0]["paginas"][0]["campos"][0]["config"];
        assert_eq!(config["vars"], json!(["riego", "tallos", "factor"]));
        assert_eq!(
            calculate(&config["operation"], answers.clone(), is_script).await,
            "38.8"
        );
    }
}

#[tokio::test]
async fn a_device_that_logs_in_with_a_code_is_listed_as_a_terminal() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let new = json!({"nombre_usuario": "juan", "password": PASSWORD, "first_name": "Juan", "branch_roles": [{"role": "COLLECTOR"}]});
    t.admin.post("/api/admin/staff", new).await.is(201);
    let key = t
        .admin
        .post("/api/admin/api-keys", json!({"name": "Kiosk"}))
        .await
        .is(201);
    let kiosk = node.anonymous().with("x-api-key", text(&key["key"]));
    let started = kiosk
        .post("/auth/qr/start-for-user", json!({"nombre_usuario": "juan"}))
        .await
        .is(200);
    let mut code: Value = text(&started["payload"]).parse().unwrap();
    code["device_info"] = json!({"model": "A14"});
    let login = node.anonymous().post("/auth/qr/login", code).await.is(200);

    let expected =
        json!([{"id": "1", "nombre_usuario": "juan", "terminal_info": {"model": "A14"}}]);
    assert_eq!(kiosk.get("/auth/qr/terminals").await.is(200), expected);
    for client in [
        &t.admin,
        &node.anonymous().bearing(&text(&login["access_token"])),
    ] {
        assert_eq!(client.get("/forms/terminals").await.is(200), expected);
    }
    assert_eq!(
        t.hire("COLLECTOR")
            .await
            .0
            .get("/forms/terminals")
            .await
            .is(200),
        json!([])
    );
}

/// As in `santa_ana.sql`.
fn id(number: u32) -> String {
    format!("00000000-0000-4000-8000-{number:012}")
}

#[tokio::test]
async fn the_database_migrates_with_its_ids_and_may_be_migrated_again() {
    let (stack, node, t) = Stack::with_tenant().await;
    let old = Stack::start().await;
    let tables =
        include_str!("../santa_ana.sql").replace("HASH", &auth_core::hash_now(PASSWORD).unwrap());
    sqlx::raw_sql(sqlx::AssertSqlSafe(tables))
        .execute(&old.pool)
        .await
        .unwrap();
    let migrate = async |flags: &str| {
        run(stack
            .command(&format!("forms migrate --tenant ceiba --json {flags}"))
            .args(["--from", &old.env["DATABASE_URL"]]))
        .await
        .json()
    };

    let head = stack.head().await;
    let mut preview = migrate("--dry-run").await;
    assert_eq!(stack.head().await, head);
    let report = migrate("").await;
    assert_eq!(
        report["carried"],
        json!({"users": 1, "categories": 1, "datasets": 1, "forms": 1, "versions": 1, "entries": 2})
    );
    assert_eq!(
        each(&report["not_carried"], "message"),
        json!(["it has no version"])
    );
    preview["dry_run"] = json!(false);
    assert_eq!(preview, report);
    let head = stack.head().await;
    assert_eq!(migrate("").await, report);
    assert_eq!(stack.head().await, head);

    stack.projected().await;
    let phone = node
        .anonymous()
        .login("ixchel@example.com")
        .await
        .with("user-agent", "okhttp/4.12.0");
    let form = &phone.get("/forms/tree").await.is(200)[0]["formularios"][0];
    assert_eq!(
        json!([
            form["id_formulario"],
            form["version_vigente"]["id_index_version"]
        ]),
        json!([id(10), id(20)])
    );
    assert_eq!(each(&form["paginas"], "id_pagina"), json!([id(30), id(31)]));
    let fields = &form["paginas"][0]["campos"];
    assert_eq!(
        each(fields, "id_campo"),
        json!([id(40), id(41), id(42), id(43), id(44)])
    );
    assert_eq!(
        calculate(&fields[1]["config"]["operation"], json!({"peso": 4}), true).await,
        "8"
    );
    assert_eq!(
        each(&phone.get("/groups").await.is(200), "id_grupo"),
        json!([id(50), id(51)])
    );
    let datasets = phone.get("/forms/datasets").await.is(200);
    assert_eq!(
        json!([datasets[0]["fuente_id"], datasets[0]["rows"][0]["label"]]),
        json!([id(60), "La Ceiba"])
    );
    assert_eq!(
        t.upload("Fincas", "id,nombre\n7,La Ceiba\n8,El Río")
            .await
            .is(200)["fuente_id"],
        id(60)
    );

    let whole = phone
        .get(&format!("/forms/entries/{}", id(70)))
        .await
        .is(200);
    assert_eq!(
        whole["answers"],
        json!({"peso": 4, "doble": "8", "finca": "7", "tallos": [{"brix": 18.5}], "peso_2": 6})
    );
    assert_eq!(whole["flags"], json!([]));
    let faulty = phone
        .get(&format!("/forms/entries/{}", id(71)))
        .await
        .is(200);
    assert_eq!(faulty["flags"], json!(["answers_set_aside", "incomplete"]));
    assert_eq!(each(&faulty["set_aside"], "value"), json!(["mucho", "x"]));

    // Its phone sends one again.
    let again = json!({"form_id": id(10), "index_version_id": id(20), "filled_at_local": "2025-10-25T03:00:00.000Z", "status": "synced", "fill_json": {id(30): {"peso": "mucho", "viejo": "x"}}});
    assert_eq!(
        phone.post("/forms/entries", again).await.is(200)["id"],
        id(71)
    );
}
