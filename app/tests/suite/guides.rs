//! Follows the guides as a new user would: every shell block, and every query.

use std::path::Path;
use std::process::Stdio;

use nix::sys::signal::Signal;
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::analysts::{ask, grant};
use crate::dev_stack::Dev;
use crate::harness::*;

pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let page = std::fs::read_to_string(repository(&format!("docs/{page}.md"))).unwrap();
    let blocks = page
        .split("```")
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
    blocks.map(Into::into).collect()
}

fn shell(script: &str, folder: &Path) -> tokio::process::Command {
    let binaries = Path::new(env!("CARGO_BIN_EXE_bitacora")).parent().unwrap();
    let mut shell = tokio::process::Command::new("bash");
    shell
        .args(["-euxo", "pipefail", "-c", script])
        .current_dir(folder)
        .kill_on_drop(true)
        .env_clear();
    shell
        .env(
            "PATH",
            format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()),
        )
        .env("XDG_DATA_HOME", folder);
    shell
}

/// `scripts/dev` builds in release and then runs `bitacora dev`. Here that is this build, on a free port.
#[tokio::test]
async fn the_readmes_commands_work_and_so_do_the_guides_that_use_its_demo() {
    let home = tempfile::tempdir().unwrap();
    let readme = blocks("../README", "sh").remove(0);
    let lines: Vec<_> = readme
        .lines()
        .map(|it| it.replace("scripts/dev", "exec bitacora dev"))
        .collect();
    let start = lines[0].replace("bitacora dev", "bitacora dev --port 0");
    let dev = Dev::start(
        &mut shell(&start, home.path()),
        &home.path().join("bitacora/dev"),
    )
    .await;
    let mut watch = shell(&lines[1], home.path())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut heard = BufReader::new(watch.stdout.take().unwrap()).lines();
    let an_order = async { while !heard.next_line().await.unwrap().unwrap().contains("ROUND_") {} };
    tokio::time::timeout(PATIENCE, an_order).await.unwrap();

    std::fs::write(home.path().join("fincas.csv"), "code,name\n01,La Ceiba\n").unwrap();
    let workbooks = r#"import openpyxl
for name, rows in [("survey", [["type", "name", "label"], ["text", "a", "A"]]), ("carta", [["name", "price"], ["Flan", 9]])]:
    book = openpyxl.Workbook()
    book.active.title = name
    [book.active.append(row) for row in rows]
    book.save(name + ".xlsx")"#;
    run(python().args(["-c", workbooks]).current_dir(home.path()))
        .await
        .ok();
    for page in ["api", "forms", "restaurant"] {
        let script = blocks(page, "sh")
            .concat()
            .replace("localhost:8000", dev.get("BITACORA_URL"));
        let printed = run(&mut shell(&script, home.path())).await.ok();
        assert!(
            page != "api" || printed.contains("America/Guatemala"),
            "{printed}"
        );
    }
    dev.stop(Signal::SIGINT).await;
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    let pages = std::fs::read_dir(repository("docs"))
        .unwrap()
        .map(|it| it.unwrap().path());
    for page in pages
        .filter(|it| it.extension().unwrap() == "md")
        .chain([repository("README.md")])
    {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .map(|it| it.split(')').next().unwrap())
            .filter(|it| !it.contains(':'))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = std::fs::read(if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            });
            let target = String::from_utf8_lossy(&target.expect(link))
                .to_lowercase()
                .replace(' ', "-");
            assert!(
                anchor.is_empty() || target.contains(&format!("#-{anchor}\n")),
                "{link}"
            );
        }
    }
}

#[tokio::test]
async fn the_guides_commands_and_queries_work() {
    let stack = Stack::start().await;
    let node = stack.node("", &[]).await;
    let t = stack.tenant(&node, "demo").await;
    for role in ["waiter", "kitchen"] {
        t.admin
            .post(
                "/api/admin/staff",
                t.new_staff(&format!("{role}@demo.com"), &role.to_uppercase()),
            )
            .await
            .is(201);
    }
    t.serve(2).await;
    let party = t.party().await;
    t.place(&party, t.order()).await;
    let discounts = format!("/api/billing/check/{}/discounts", t.check(&party).await);
    t.admin
        .post(&discounts, json!({"percent": 10, "reason": "A regular"}))
        .await
        .is(201);
    t.admin
        .post(
            "/forms/entries",
            t.entry(&t.form().await, json!({"lote": "A", "brix": 20})),
        )
        .await
        .is(201);
    crate::events::assert_messages_fit_the_schema(&stack).await;
    stack.projected().await;

    for page in ["operations", "analytics", "auditing"] {
        run(shell(&blocks(page, "sh").concat(), &stack.path("")).envs(&stack.env))
            .await
            .ok();
    }
    let mut analyst = grant(&stack, "--tenant demo").await;
    for query in blocks("analytics", "sql") {
        assert_ne!(ask(&mut analyst, &query).await.unwrap(), "", "{query}");
    }

    let metrics = text(&t.admin.get("/metrics").await.is(200));
    let runbook = include_str!("../../../docs/operations.md");
    for word in
        include_str!("../../../deploy/alerts.yml").split(|c: char| !c.is_alphanumeric() && c != '_')
    {
        assert!(
            !word.starts_with("bitacora_") || metrics.contains(word),
            "no metric {word}"
        );
        assert!(
            !word.starts_with("Bitacora") || runbook.contains(word),
            "no runbook for {word}"
        );
    }
    assert_eq!(
        node.metric("bitacora_entries_total{outcome=\"accepted\"}")
            .await,
        1.0
    );
}
