use crate::harness::*;

#[tokio::test]
async fn a_backup_restores_into_an_empty_server_with_later_erasures_applied() {
    let (old, _node, t) = Stack::with_tenant().await;
    t.serve(3).await;
    t.hire("WAITER").await;
    let analyst = old.cli("analysts grant --tenant ceiba --json").await.json();
    old.cli("backup --out dump").await.ok();
    t.hire("KITCHEN").await;
    for role in ["waiter", "kitchen"] {
        old.cli(&format!("erase --tenant ceiba {role}@ceiba.example"))
            .await
            .ok();
    }

    let mut new = Stack::start().await;
    new.env
        .insert("MASTER_KEY".into(), old.env["MASTER_KEY"].clone());
    let dump = std::fs::read(old.path("dump")).unwrap();
    std::fs::write(new.path("dump"), &dump).unwrap();
    std::fs::write(new.path("half"), &dump[..dump.len() - 3000]).unwrap();
    std::fs::write(
        new.path("erasures"),
        old.cli("erase --list --json").await.ok(),
    )
    .unwrap();
    for (args, cause) in [
        ("missing", "cannot read missing"),
        ("half", "nothing was restored"),
        ("erasures", "nothing was restored"),
        ("dump --erasures dump", "is not a list of erasures"),
    ] {
        new.cli(&format!("restore {args}")).await.fails(1, cause);
    }
    let restored = new
        .cli("restore dump --erasures erasures --json")
        .await
        .json();
    assert_eq!(restored["erased"], 1);
    assert_ne!(
        restored["epoch"],
        old.sql("select epoch from event_store.head").await
    );
    new.cli("restore dump").await.fails(1, "already has a log");

    let node = new.node("", &[]).await;
    new.has_sold(3).await;
    node.anonymous()
        .try_login("waiter@ceiba.example", PASSWORD)
        .await
        .refused(401, "wrong_credentials");
    Tenant {
        admin: node.anonymous().login("admin@ceiba.example").await,
        ..t
    }
    .serve(1)
    .await;
    new.has_sold(4).await;
    new.cli("projections check").await.ok();
    let host = |url: &str| url.split_once('@').unwrap().1.to_owned();
    let url = text(&analyst["url"]).replace(
        &host(&old.env["DATABASE_URL"]),
        &host(&new.env["DATABASE_URL"]),
    );
    assert_eq!(
        list(
            &run(new
                .command("analytics export payments --json")
                .env("DATABASE_URL", url))
            .await
            .json_lines()
        )
        .len(),
        4
    );
}

#[tokio::test]
async fn scheduled_backups_are_pruned_and_tried_and_a_failure_of_either_shows() {
    let (stack, node, t) = Stack::with_tenant().await;
    let health = async || {
        let ok = async |kind| {
            node.metric(&format!("bitacora_backup_ok{{kind=\"{kind}\"}}"))
                .await
                == 1.0
        };
        let findings: Value = serde_json::from_str(&stack.cli("doctor --json").await.out).unwrap();
        let finding = list(&findings)
            .iter()
            .find(|it| it["check"] == "backups")
            .unwrap();
        [ok("backup").await, ok("trial").await, finding["ok"] == true]
    };
    stack
        .cli("backup --dir kept")
        .await
        .fails(1, "cannot write");
    assert_eq!(health().await, [false; 3]);
    std::fs::create_dir(stack.path("kept")).unwrap();
    std::fs::write(stack.path("kept/bitacora-by-hand.dump"), "").unwrap();
    stack
        .cli("restore --trial kept")
        .await
        .fails(1, "has no backup");
    t.hire("WAITER").await;
    stack
        .cli("erase --tenant ceiba waiter@ceiba.example")
        .await
        .ok();
    for _ in 0..3 {
        t.serve(1).await;
        stack.cli("backup --dir kept --keep 2").await.ok();
    }
    let mut files: Vec<_> = std::fs::read_dir(stack.path("kept"))
        .unwrap()
        .map(|it| it.unwrap().path())
        .collect();
    files.sort();
    assert_eq!(
        files[2..],
        ["kept/bitacora-by-hand.dump", "kept/erasures.jsonl"].map(|it| stack.path(it))
    );
    assert_eq!(
        std::fs::read_to_string(&files[3]).unwrap(),
        stack.cli("erase --list --json").await.ok()
    );
    assert_eq!(
        stack.cli("restore --trial kept --json").await.json()["position"],
        stack.head().await
    );
    assert_eq!(health().await, [true; 3]);
    stack
        .sql("update event_store.backup_runs set ended_at = now() - interval '27 hours'")
        .await;
    assert_eq!(health().await, [true, true, false]);

    let other_key = Uuid::new_v4().simple().to_string();
    run(stack
        .command("restore --trial kept")
        .env("MASTER_KEY", other_key))
    .await
    .fails(1, "MASTER_KEY is not the key");
    std::fs::File::options()
        .write(true)
        .open(&files[1])
        .unwrap()
        .set_len(20_000)
        .unwrap();
    stack
        .cli("restore --trial kept")
        .await
        .fails(1, "nothing was restored");
    assert_eq!(health().await, [true, false, false]);
    assert_eq!(
        stack
            .sql("select count(*) from pg_database where datname like '%trial%'")
            .await,
        "0"
    );
    stack.has_sold(3).await;
}

#[tokio::test]
async fn keys_rotate_under_a_running_node_and_the_old_ones_stop_working() {
    let (mut stack, mut node, t) = Stack::with_tenant().await;
    let old_key = text(
        &stack
            .cli("log checkpoint --tenant ceiba --out old --json")
            .await
            .json()["public_key"],
    );
    stack
        .cli("secrets rotate")
        .await
        .fails(1, "PREVIOUS_MASTER_KEY");
    node.kill().await;
    let old = stack.env.clone();
    for name in ["MASTER_KEY", "SIGNING_KEY"] {
        stack
            .env
            .insert(name.into(), Uuid::new_v4().simple().to_string());
        stack
            .env
            .insert(format!("PREVIOUS_{name}"), old[name].clone());
    }
    let node = stack.node("", &[]).await;
    t.at(&node).hire("WAITER").await;
    assert!(
        stack
            .cli("doctor")
            .await
            .out
            .contains("2 keys still need PREVIOUS_MASTER_KEY")
    );
    let rotated = stack.cli("secrets rotate --json").await.json();
    assert_eq!(rotated["rewrapped"], 2);
    let signed = each(
        &t.admin
            .at(&node)
            .get("/api/audit/checkpoints")
            .await
            .is(200),
        "public_key",
    );
    assert!(
        [&json!(old_key), &rotated["public_key"]]
            .iter()
            .all(|key| list(&signed).contains(key))
    );

    stack.env.retain(|name, _| !name.starts_with("PREVIOUS_"));
    let admin = stack.node("api", &[]).await;
    let staff = admin
        .anonymous()
        .login("admin@ceiba.example")
        .await
        .get("/api/admin/staff")
        .await
        .is(200);
    assert_eq!(each(&staff, "first_name"), json!(["Admin", "Ixchel"]));
    stack
        .cli(&format!(
            "log verify --checkpoint old --public-key {old_key}"
        ))
        .await
        .ok();
    run(stack
        .command("log show")
        .env("MASTER_KEY", &old["MASTER_KEY"]))
    .await
    .fails(1, "MASTER_KEY is not the key");
}
