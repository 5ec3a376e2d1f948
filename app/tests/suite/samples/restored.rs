//! A sample on servers of its own, under this version's binary.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::comparison::Comparison;
use super::corrections::correct;
use crate::harness::*;

pub struct Restored {
    pub node: Node,
    pub stack: Stack,
    /// The logins, tokens and ids that the maker left for the tests.
    pub facts: Value,
    folder: PathBuf,
}

/// One query's answer from the sample's release, and from this version.
pub struct Asked {
    pub question: String,
    pub then: Value,
    pub now: Value,
}

pub fn samples() -> Vec<PathBuf> {
    let folders = fs::read_dir(repository("app/tests/samples")).unwrap();
    let folders: Vec<_> = folders.map(|folder| folder.unwrap().path()).collect();
    assert_ne!(folders.len(), 0);
    folders
}

impl Restored {
    pub async fn from_folder(folder: &Path) -> Self {
        let facts = fs::read(folder.join("facts.json")).unwrap();
        let master_key = fs::read_to_string(folder.join("master-key.txt")).unwrap();

        let mut stack = Stack::start().await;
        stack
            .env
            .insert("MASTER_KEY".into(), master_key.trim().into());
        let mut restore = stack.command("restore");
        restore.arg(folder.join("database.dump"));
        run(&mut restore).await.ok();

        let node = stack.node("", &[]).await;
        // A read model whose version has risen is rebuilt after the start, while its old tables serve.
        let all_are_live = async || {
            let statuses = stack.cli("projections status --json").await.json();
            list(&statuses).iter().all(|it| it["state"] == "live")
        };
        eventually(all_are_live, true).await;
        stack.projected().await;
        Self {
            node,
            stack,
            facts: serde_json::from_slice(&facts).unwrap(),
            folder: folder.into(),
        }
    }

    pub async fn rebuild(&self) {
        self.stack.cli("projections rebuild --all").await.ok();
        self.stack.cli("projections check").await.ok();
    }

    /// Logs in afresh. Only device tokens come from the sample, since they never expire.
    pub async fn caller(&self, name: &str) -> Client {
        let anyone = self.node.anonymous();
        let device = |name: &str| {
            let token = text(&self.facts["device_tokens"][name]);
            anyone.with("x-device-token", token)
        };
        match name {
            "anyone" => anyone,
            "customer" | "erased customer" => device(name),
            "diner" => {
                let table = text(&self.facts["diner_table"]);
                let path = format!("/api/tables/code/{table}/session");
                let arrival = json!({"branch_slug": self.facts["branch_slug"]});
                let welcome = device("customer").post(&path, arrival).await.is(201);
                anyone.with("x-table-token", text(&welcome["table_token"]))
            }
            staff => {
                let credentials = self.facts["logins"][staff].clone();
                let login = anyone.post("/auth/login", credentials).await.is(200);
                anyone.bearing(&text(&login["access_token"]))
            }
        }
    }

    pub async fn ask_again(&self) -> Vec<Asked> {
        let mut callers = BTreeMap::new();
        let mut asked = Vec::new();
        for mut recorded in self.json_lines("answers.jsonl") {
            let name = text(&recorded["as"]);
            let path = text(&recorded["path"]);
            if !callers.contains_key(&name) {
                callers.insert(name.clone(), self.caller(&name).await);
            }
            let answer = callers[&name].get(&path).await;
            correct(&mut recorded["answer"]["body"]);
            asked.push(Asked {
                question: format!("GET {path} as {name}"),
                then: recorded["answer"].take(),
                now: self.in_recorded_form(answer).await,
            });
        }
        asked
    }

    async fn in_recorded_form(&self, answer: Answer) -> Value {
        let content_type = answer.header("content-type");
        let media_type = content_type.split(';').next().unwrap();
        let body = if media_type.ends_with("json") {
            answer.body.clone()
        } else {
            self.read_file(media_type, &answer.bytes).await
        };
        json!({"status": answer.status, "media_type": media_type, "body": body})
    }

    async fn read_file(&self, media_type: &str, bytes: &[u8]) -> Value {
        let file = self.stack.path("body");
        fs::write(&file, bytes).unwrap();
        let mut reader = python();
        reader.arg("-B").arg(repository("scripts/sample/bodies.py"));
        reader.arg(media_type).arg(file);
        run(&mut reader).await.json()
    }

    pub async fn assert_answers_as_recorded(&self, when: &str) {
        let asked = self.ask_again().await;
        let mut comparison = Comparison::knowing(asked.iter().map(|it| &it.then));
        for it in &asked {
            comparison.compare(&it.question, &it.then, &it.now);
        }
        for mut recorded in self.json_lines("analytics.jsonl") {
            recorded["rows"]
                .as_array_mut()
                .unwrap()
                .iter_mut()
                .for_each(correct);
            let view = text(&recorded["view"]);
            let export = format!("analytics export {view} --json");
            let rows = self.stack.cli(&export).await.json_lines();
            comparison.compare_rows(&view, list(&recorded["rows"]), list(&rows));
        }
        assert!(
            comparison.differences.is_empty(),
            "{}, {when}:\n{}",
            self.folder.display(),
            comparison.differences.join("\n")
        );
    }

    /// The chain is whole, and still has the head that the release signed.
    pub async fn assert_log_is_intact(&self) {
        self.stack.cli("log verify").await.ok();

        let tenant = text(&self.facts["tenant"]);
        let key = text(&self.facts["public_key"]);
        let verify = format!("log verify --tenant {tenant} --public-key {key} --checkpoint");
        let mut verify = self.stack.command(&verify);
        verify.arg(self.folder.join("checkpoint.json"));
        run(&mut verify).await.ok();
    }

    fn json_lines(&self, name: &str) -> Vec<Value> {
        let lines = fs::read_to_string(self.folder.join(name)).unwrap();
        assert!(!lines.is_empty(), "{name} is empty");
        lines
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}
