//! Follows the guides as a new user would: every shell block, and every query.

use std::path::Path;

use crate::analysts::{ask, grant};
use crate::harness::*;

pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let page = std::fs::read_to_string(repository(&format!("docs/{page}.md"))).unwrap();
    let blocks = page.split("```").filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
    blocks.map(Into::into).collect()
}

#[tokio::test]
async fn the_guides_commands_and_queries_work() {
    let stack = Stack::start().await;
    let node = stack.node("", &[]).await;
    let t = stack.tenant(&node, "demo").await;
    for role in ["waiter", "kitchen"] {
        t.admin.post("/api/admin/staff", t.new_staff(&format!("{role}@demo.com"), &role.to_uppercase())).await.is(201);
    }
    t.serve(2).await;
    t.admin.post("/forms/entries", t.entry(&t.form().await, json!({"lote": "A", "brix": 20}))).await.is(201);
    crate::events::assert_messages_fit_the_schema(&stack).await;
    stack.projected().await;

    let folder = Path::new(env!("CARGO_BIN_EXE_bitacora")).parent().unwrap();
    for page in ["operations", "analytics", "auditing"] {
        let mut shell = tokio::process::Command::new("bash");
        shell
            .args(["-euxo", "pipefail", "-c", &blocks(page, "sh").concat()])
            .envs(&stack.env)
            .current_dir(stack.path(""));
        run(shell.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()))).await.ok();
    }
    let mut analyst = grant(&stack, "--tenant demo").await;
    for query in blocks("analytics", "sql") {
        assert_ne!(ask(&mut analyst, &query).await.unwrap(), "", "{query}");
    }

    let (metrics, runbook) =
        (text(&t.admin.get("/metrics").await.is(200)), include_str!("../../../docs/operations.md"));
    for word in include_str!("../../../deploy/alerts.yml").split(|c: char| !c.is_alphanumeric() && c != '_') {
        assert!(!word.starts_with("bitacora_") || metrics.contains(word), "no metric {word}");
        assert!(!word.starts_with("Bitacora") || runbook.contains(word), "no runbook for {word}");
    }
    assert_eq!(node.metric("bitacora_entries_total{outcome=\"accepted\"}").await, 1.0);
}
