use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, BufReader};

use crate::harness::*;

#[tokio::test]
async fn serve_refuses_bad_settings_naming_the_fix_and_makes_no_users() {
    let stack = Stack::start().await;
    let serve = async |name: &str, value: &str| {
        run(stack.command("serve --listen 127.0.0.1:0").env(name, value)).await
    };
    run(&mut bitacora("serve"))
        .await
        .fails(1, "JWT_SECRET is not set; TABLE_TOKEN_SECRET is not set");
    for (name, value, saying) in [
        ("JWT_SECRET", "", "`bitacora secrets generate`"),
        ("JWT_SECRET", "short", "JWT_SECRET is shorter than 32"),
        (
            "MASTER_KEY",
            &"abcdefgh".repeat(8),
            "MASTER_KEY is too easy to guess",
        ),
        (
            "TABLE_TOKEN_SECRET",
            "please-change-me-before-going-to-production",
            "too easy to guess",
        ),
        (
            "TABLE_TOKEN_SECRET",
            &stack.env["JWT_SECRET"],
            "the same as another secret",
        ),
        ("NATS_URL", "", "NATS_URL is not set"),
        (
            "ALLOWED_ORIGINS",
            "*",
            "ALLOWED_ORIGINS: \"*\" is not an origin",
        ),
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
    nodes[0]
        .anonymous()
        .try_login("admin@demo.com", "admin123")
        .await
        .refused(401, "wrong_credentials");
    assert_eq!(stack.head().await, 0);
    serve(
        "MASTER_KEY",
        &hex::encode(event_store::vault::random::<32>().unwrap()),
    )
    .await
    .fails(1, "Set the original one");
}

#[tokio::test]
async fn wrong_usage_exits_2_and_refused_input_exits_1() {
    let stack = Stack::start().await;
    stack
        .cli("tenants create --slug ceiba --name Ceiba --admin-email ana@example.com")
        .await
        .ok();
    for (args, code, saying) in [
        ("projections rebuild", 2, "required"),
        ("projections rebuild rounds", 2, "sessions"),
        ("serve --roles cook", 2, "gateway"),
        (
            "log verify --tenant nobody",
            1,
            "there is no tenant \"nobody\"",
        ),
        (
            "tenants create --slug CEIBA --name X --admin-email luis@example.com",
            1,
            "slug is already in use",
        ),
        (
            "tenants create --slug other --name X --admin-email ANA@example.com",
            1,
            "email is already in use",
        ),
        (
            "tenants create --slug a/b --name X --admin-email luis@example.com",
            1,
            "slug: must be",
        ),
    ] {
        stack.cli(args).await.fails(code, saying);
    }
    let mut create =
        stack.command("tenants create --slug other --name X --admin-email luis@example.com");
    run(create.env_remove("BITACORA_ADMIN_PASSWORD"))
        .await
        .fails(1, "set BITACORA_ADMIN_PASSWORD");
    run(&mut bitacora("log tail"))
        .await
        .fails(1, "DATABASE_URL is not set");
    assert_eq!(
        each(&stack.cli("tenants list --json").await.json(), "slug"),
        json!(["ceiba"])
    );
}

#[tokio::test]
async fn tail_prints_the_latest_events_follows_new_ones_and_ends_quietly_in_a_closed_pipe() {
    let (stack, node, t) = Stack::with_tenant().await;
    let stranger = stack.tenant(&node, "other").await;
    let printed = stack.cli("log tail -n 2 --tenant ceiba").await.ok();
    let columns: Vec<Vec<_>> = printed
        .lines()
        .map(|line| line.split_whitespace().collect())
        .collect();
    assert_eq!(
        [columns[0][0], columns[0][3], columns[1][0], columns[1][3]],
        ["4", "CategoryAdded", "5", "ProductAdded"]
    );

    let mut tail = stack
        .command("log tail -n 1 --follow --json --tenant ceiba")
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(tail.stdout.take().unwrap()).lines();
    lines.next_line().await.unwrap();
    stranger.table().await;
    let table = t.table().await;
    let event: Value = serde_json::from_str(&lines.next_line().await.unwrap().unwrap()).unwrap();
    assert_eq!(
        json!([event["type"], event["data"]["id"]]),
        json!(["TableAdded", table])
    );
    drop(lines);
    t.table().await;
    assert_eq!(tail.wait().await.unwrap().code(), Some(0));
}

#[tokio::test]
async fn every_command_has_help_with_an_example() {
    let mut unvisited = vec![String::new()];
    while let Some(command) = unvisited.pop() {
        let help = run(&mut bitacora(&format!("{command} --help"))).await.ok();
        let listed = help
            .split_once("Commands:\n")
            .map_or("", |(_, rest)| rest.split("\n\n").next().unwrap());
        assert!(!listed.is_empty() || help.contains("Example"), "{command}");
        let names = listed
            .lines()
            .filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
        unvisited.extend(
            names
                .filter(|name| !["", "help"].contains(name))
                .map(|name| format!("{command} {name}")),
        );
    }
}

#[tokio::test]
async fn doctor_says_what_to_do() {
    let (mut stack, mut node, t) = Stack::with_tenant().await;
    stack.projected().await;
    stack.relayed().await;
    stack.cli("doctor").await.ok();

    node.kill().await;
    let api = stack.node("api", &[]).await;
    t.at(&api).table().await;
    stack
        .tamper("update event_store.events set recorded_at = recorded_at - interval '3 hours'")
        .await;
    let says = async |stack: &Stack, advice: &[&str]| {
        let ran = stack.cli("doctor").await;
        assert!(
            ran.code == 1 && advice.iter().all(|advice| ran.out.contains(advice)),
            "{ran:?}"
        );
    };
    says(&stack, &["projector role", "relay role", "reactor role"]).await;
    stack.stop_nats();
    stack.stop_postgres();
    stack.env.remove("JWT_SECRET");
    says(
        &stack,
        &["Check NATS_URL", "Check DATABASE_URL", "secrets generate"],
    )
    .await;
}
