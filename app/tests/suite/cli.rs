use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, BufReader};

use crate::harness::*;

#[tokio::test]
async fn serve_refuses_bad_settings_naming_the_fix_and_makes_no_users() {
    let stack = Stack::start().await;
    let serve = async |name: &str, value: &str| run(stack.command("serve --listen 127.0.0.1:0").env(name, value)).await;
    run(&mut bitacora("serve")).await.fails(1, "JWT_SECRET is not set; TABLE_TOKEN_SECRET is not set");
    for (name, value, saying) in [
        ("JWT_SECRET", "", "`bitacora secrets generate`"),
        ("JWT_SECRET", "short", "JWT_SECRET is shorter than 32"),
        ("MASTER_KEY", &"abcdefgh".repeat(8), "MASTER_KEY is too easy to guess"),
        ("TABLE_TOKEN_SECRET", "please-change-me-before-going-to-production", "too easy to guess"),
        ("TABLE_TOKEN_SECRET", &stack.env["JWT_SECRET"], "the same as another secret"),
        ("NATS_URL", "", "NATS_URL is not set"),
        ("ALLOWED_ORIGINS", "*", "ALLOWED_ORIGINS: \"*\" is not an origin"),
        ("MAX_SOCKETS", "many", "MAX_SOCKETS must be a whole number"),
        (
            "DATABASE_URL",
            &stack.env["DATABASE_URL"].replace("bitacora:", "bitacora:x"),
            "password authentication failed",
        ),
    ] {
        serve(name, value).await.fails(1, saying);
    }
    stack.cli("log verify").await.fails(1, "bitacora migrate");

    // Several may start at once on an empty database.
    let nodes = join_all((0..3).map(|_| stack.node("", &[]))).await;
    nodes[0].anonymous().try_login("admin@demo.com", "admin123").await.refused(401, "wrong_credentials");
    assert_eq!(stack.head().await, 0);
    serve("MASTER_KEY", &hex::encode(event_store::vault::random::<32>().unwrap()))
        .await
        .fails(1, "Set the original one");
}

#[tokio::test]
async fn wrong_usage_exits_2_and_refused_input_exits_1() {
    let stack = Stack::start().await;
    stack.cli("tenants create --slug ceiba --name Ceiba --admin-email ana@example.com").await.ok();
    for (args, code, saying) in [
        ("projections rebuild", 2, "required"),
        ("projections rebuild rounds", 2, "sessions"),
        ("serve --roles cook", 2, "gateway"),
        ("log verify --tenant nobody", 1, "there is no tenant \"nobody\""),
        ("tenants create --slug CEIBA --name X --admin-email luis@example.com", 1, "slug is already in use"),
        ("tenants create --slug other --name X --admin-email ANA@example.com", 1, "email is already in use"),
        ("tenants create --slug a/b --name X --admin-email luis@example.com", 1, "slug: must be"),
    ] {
        stack.cli(args).await.fails(code, saying);
    }
    let mut create = stack.command("tenants create --slug other --name X --admin-email luis@example.com");
    run(create.env_remove("BITACORA_ADMIN_PASSWORD")).await.fails(1, "set BITACORA_ADMIN_PASSWORD");
    run(&mut bitacora("log tail")).await.fails(1, "DATABASE_URL is not set");
    assert_eq!(each(&stack.cli("tenants list --json").await.json(), "slug"), json!(["ceiba"]));
}

#[tokio::test]
async fn tail_prints_the_latest_events_follows_new_ones_and_ends_quietly_in_a_closed_pipe() {
    let (stack, node, t) = Stack::with_tenant().await;
    let stranger = stack.tenant(&node, "other").await;
    let printed = stack.cli("log tail -n 2 --tenant ceiba").await.ok();
    let columns: Vec<Vec<_>> = printed.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(
        [columns[0][0], columns[0][3], columns[1][0], columns[1][3]],
        ["4", "CategoryAdded", "5", "ProductAdded"]
    );

    let mut tail =
        stack.command("log tail -n 1 --follow --json --tenant ceiba").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(tail.stdout.take().unwrap()).lines();
    lines.next_line().await.unwrap();
    stranger.table().await;
    let table = t.table().await;
    let event: Value = serde_json::from_str(&lines.next_line().await.unwrap().unwrap()).unwrap();
    assert_eq!(json!([event["type"], event["data"]["table_id"]]), json!(["TableAdded", table]));
    drop(lines);
    t.table().await;
    assert_eq!(tail.wait().await.unwrap().code(), Some(0));
}

#[tokio::test]
async fn verify_names_an_edited_position() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.serve(1).await;
    assert_eq!(stack.cli("log verify --tenant ceiba --json").await.json()["events"], stack.head().await);
    let edit = "update event_store.events set data = replace(data::text, '750', '1')::json where position = 5";
    stack.session(&format!("set session_replication_role = replica; {edit}")).await;
    stack.cli("log verify").await.fails(1, "not intact at position 5");
}
