//! Drives the `lending` binary as its users would, against real servers.

#![allow(clippy::unwrap_used)]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use futures_util::StreamExt;
use local_servers::{Nats, Postgres};
use reqwest::Method;
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;

const PASSWORD: &str = "a long password";

struct Library {
    settings: Vec<(String, String)>,
    server: Option<Child>,
    address: String,
    postgres: Postgres,
    _nats: Nats,
    folder: tempfile::TempDir,
}

impl Library {
    fn open() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let postgres = Postgres::start(&folder.path().join("postgres")).unwrap();
        let nats = Nats::start(&folder.path().join("nats")).unwrap();
        let settings = vec![
            ("DATABASE_URL".into(), postgres.url().into()),
            ("NATS_URL".into(), nats.url().into()),
            ("BITACORA_ADMIN_PASSWORD".into(), PASSWORD.into()),
            ("RUST_LOG".into(), "info".into()),
        ];
        let mut library = Self {
            settings,
            server: None,
            address: String::new(),
            postgres,
            _nats: nats,
            folder,
        };
        for line in library.run("secrets generate").lines() {
            let (name, value) = line.split_once('=').unwrap();
            library.settings.push((name.into(), value.into()));
        }
        library.run("tenants create --slug town --name Town --admin-email ana@example.com");
        library.serve();
        library
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lending"));
        command
            .args(arguments.split(' '))
            .envs(self.settings.clone());
        command
    }

    fn run(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn serve(&mut self) {
        let mut command = self.command("serve --listen 127.0.0.1:0");
        let server = self
            .server
            .insert(command.stderr(Stdio::piped()).spawn().unwrap());
        let mut log = BufReader::new(server.stderr.take().unwrap()).lines();
        let line = log
            .by_ref()
            .map(Result::unwrap)
            .find(|line| line.contains("listening"));
        let line: Value = serde_json::from_str(&line.expect("the server did not start")).unwrap();
        self.address = line["address"].as_str().unwrap().into();
        std::thread::spawn(move || log.count());
    }

    async fn call(&self, token: &str, method: Method, path: &str, body: Value) -> (u16, Value) {
        let client = reqwest::Client::builder()
            .no_proxy()
            .tls_certs_only([])
            .build()
            .unwrap();
        let request = client.request(method, format!("http://{}{path}", self.address));
        let response = request.bearer_auth(token).json(&body).send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    }

    async fn get(&self, token: &str, path: &str) -> (u16, Value) {
        self.call(token, Method::GET, path, json!({})).await
    }

    async fn log_in(&self, email: &str) -> String {
        let credentials = json!({"email": email, "password": PASSWORD});
        let (_, login) = self
            .call("", Method::POST, "/api/auth/login", credentials)
            .await;
        login["access_token"].as_str().unwrap().into()
    }

    /// Restores a backup into a new database, with today's erasures, and returns a replay there.
    async fn replay_after_restoring(&self, backup: &str, replay: &str) -> String {
        let erasures = self.folder.path().join("erasures.jsonl");
        std::fs::write(&erasures, self.run("erase --list --json")).unwrap();
        let pool = sqlx::PgPool::connect(self.postgres.url()).await.unwrap();
        sqlx::raw_sql("create database restored")
            .execute(&pool)
            .await
            .unwrap();
        let separator = if self.postgres.url().contains('?') {
            '&'
        } else {
            '?'
        };
        let url = format!("{}{separator}dbname=restored", self.postgres.url());
        let run = |arguments: &str| {
            let output = self
                .command(arguments)
                .env("DATABASE_URL", &url)
                .output()
                .unwrap();
            assert!(output.status.success(), "{output:?}");
            String::from_utf8(output.stdout).unwrap()
        };
        let restored = run(&format!(
            "restore {backup} --erasures {}",
            erasures.display()
        ));
        assert!(restored.contains("People erased again: 1"), "{restored}");
        run(replay)
    }

    async fn analytics(&self) -> Vec<(String, i32, bool)> {
        let pool = sqlx::PgPool::connect(self.postgres.url()).await.unwrap();
        let query = sqlx::query_as("select title, times_lent, is_out from analytics.books");
        query.fetch_all(&pool).await.unwrap()
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        if let Some(mut server) = self.server.take() {
            let _ = server.kill();
            let _ = server.wait();
        }
    }
}

async fn next_message<E: std::fmt::Debug>(
    socket: &mut (impl StreamExt<Item = Result<Message, E>> + Unpin),
) -> Value {
    loop {
        let frame = tokio::time::timeout(Duration::from_secs(60), socket.next()).await;
        if let Message::Text(text) = frame.unwrap().unwrap().unwrap() {
            return serde_json::from_str(&text).unwrap();
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_book_is_lent_watched_audited_and_rebuilt() {
    #[expect(deprecated, reason = "the server uses ring")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let library = Library::open();
    let admin = library.log_in("ana@example.com").await;

    let (_, openapi) = library.get("", "/openapi.json").await;
    assert_eq!(
        openapi["paths"]["/books/{id}/loan"]["post"]["description"],
        "For ADMIN or MANAGER."
    );
    assert!(openapi["components"]["schemas"]["DeskMessage"].is_object());
    assert!(openapi["paths"]["/forms/tree"].is_null());

    let (status, added) = library
        .call(
            &admin,
            Method::POST,
            "/books",
            json!({"title": "Popol Vuh"}),
        )
        .await;
    assert_eq!(status, 201);
    let id = added["id"].as_str().unwrap();
    assert_eq!(
        library.get(&admin, "/books").await.1[0]["title"],
        "Popol Vuh"
    );

    let url = format!("ws://{}/ws/desk?token={admin}", library.address);
    let (mut desk, _) = tokio_tungstenite::connect_async(url).await.unwrap();
    let snapshot = next_message(&mut desk).await;
    assert_eq!(snapshot["entity"]["books"][0]["title"], "Popol Vuh");

    // The desk sees the borrower, and a second loan is refused.
    let loan = format!("/books/{id}/loan");
    let lend = || library.call(&admin, Method::POST, &loan, json!({"borrower": "Itzel"}));
    assert_eq!(lend().await.0, 200);
    let changed = next_message(&mut desk).await;
    assert_eq!(changed["type"], "BOOK_CHANGED");
    assert_eq!(changed["entity"]["borrower"], "Itzel");
    let (status, refusal) = lend().await;
    assert_eq!((status, &refusal["code"]), (409, &json!("already_lent")));
    assert_eq!(
        library.get(&admin, "/books").await.1[0]["borrower"],
        "Itzel"
    );
    assert_eq!(library.analytics().await, [("Popol Vuh".into(), 1, true)]);

    // An auditor replays the book, and is not told who has it.
    let auditor = json!({"email": "leo@example.com", "password": PASSWORD, "first_name": "Leo", "branch_roles": [{"role": "AUDITOR"}]});
    assert_eq!(
        library
            .call(&admin, Method::POST, "/api/admin/staff", auditor)
            .await
            .0,
        201
    );
    let auditor = library.log_in("leo@example.com").await;
    let (_, replay) = library
        .get(&auditor, &format!("/api/audit/streams/book-{id}"))
        .await;
    assert_eq!(replay["state"]["times_lent"], 1);
    assert!(!replay.to_string().contains("Itzel"));
    assert_eq!(library.get(&auditor, "/books").await.0, 403);

    // Once it is back, not even an operator can tell who had it.
    let replay = format!("log replay book-{id}");
    assert!(library.run(&replay).contains("Itzel"));
    let backup = library.folder.path().join("backup").display().to_string();
    library.run(&format!("backup --out {backup}"));
    assert_eq!(
        library
            .call(&admin, Method::DELETE, &loan, json!({}))
            .await
            .0,
        200
    );
    let history = library.run(&replay);
    assert!(history.contains("BookReturned by Admin"), "{history}");
    assert!(!history.contains("Itzel"));
    let restored = library.replay_after_restoring(&backup, &replay).await;
    assert!(restored.contains("BookLent") && !restored.contains("Itzel"));
    assert!(library.run("log verify").starts_with("Intact"));

    assert!(
        library
            .run("projections rebuild books")
            .starts_with("Rebuilt books")
    );
    assert!(library.run("projections check").starts_with("Clean"));
    assert_eq!(library.analytics().await, [("Popol Vuh".into(), 1, false)]);
    assert!(
        library
            .run("log replay --help")
            .contains("lending log replay")
    );
}

/// It uses every crate of the machinery, so this also shows that none of them imports a product.
#[test]
fn it_depends_on_no_crate_of_another_product() {
    let mut tree = Command::new(env!("CARGO"));
    tree.args("tree --offline --edges normal --prefix none --package".split(' '));
    let output = tree.arg(env!("CARGO_PKG_NAME")).output().unwrap();
    let tree = String::from_utf8(output.stdout).unwrap();

    let names = tree
        .lines()
        .filter_map(|line| line.split(' ').next()?.strip_prefix("bitacora-"));
    let mut others: Vec<_> = names.filter(|name| !name.ends_with("-core")).collect();
    others.sort();
    others.dedup();
    assert_eq!(
        others,
        [
            "event-store",
            "example-lending",
            "local-servers",
            "migrations",
            "secrets"
        ]
    );
}
