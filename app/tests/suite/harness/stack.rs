use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Stdio;

use local_servers::{Nats, Postgres};
use nix::sys::signal::Signal;
use sqlx::postgres::PgPoolOptions;
use sqlx::{AssertSqlSafe, Executor, PgConnection, PgPool, Row};
use tempfile::TempDir;
use tokio::process::{Child, Command};

use super::*;

/// PostgreSQL and NATS, and the settings that reach them.
pub struct Stack {
    pub env: BTreeMap<String, String>,
    pub pool: PgPool,
    postgres: Option<Postgres>,
    nats: Option<Nats>,
    dir: TempDir,
}

/// A running `bitacora serve`. Dropping it kills it.
pub struct Node {
    pub url: String,
    pub child: Child,
    log: PathBuf,
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

/// The binary, with none of this machine's settings.
pub fn bitacora(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bitacora"));
    command
        .args(args.split_whitespace())
        .env_clear()
        .env("PATH", std::env::var("PATH").unwrap());
    command
        .env("XDG_DATA_HOME", "/nonexistent")
        .stdin(Stdio::null())
        .kill_on_drop(true);
    command
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR"))
        .join("..")
        .join(path)
}

/// The Python that `scripts/test` prepares.
pub fn python() -> Command {
    assert!(
        repository("target/python").exists(),
        "run scripts/test once, to install what the Python checks need"
    );
    Command::new(repository("target/python/bin/python"))
}

pub async fn run(command: &mut Command) -> Ran {
    let output = tokio::time::timeout(PATIENCE, command.output())
        .await
        .expect("the command did not end")
        .unwrap();
    let [out, err] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ran {
        code: output.status.code().unwrap(),
        out,
        err,
    }
}

pub fn signal(child: &Child, signal: Signal) {
    let pid = nix::unistd::Pid::from_raw(child.id().unwrap() as i32);
    nix::sys::signal::kill(pid, signal).unwrap();
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{self:?}");
        self.out
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn json_lines(self) -> Value {
        self.ok()
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap())
            .collect()
    }

    #[track_caller]
    pub fn fails(&self, code: i32, saying: &str) {
        assert!(
            self.code == code && self.err.contains(saying),
            "wanted {code} and {saying:?}: {self:?}"
        );
        if code == 1 {
            let last_line = self.err.lines().last().unwrap_or_default();
            assert!(last_line.starts_with("error: "), "{self:?}");
        }
    }
}

impl Stack {
    pub async fn start() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let postgres = Postgres::start(&dir.path().join("postgres")).unwrap();
        let secrets = run(&mut bitacora("secrets generate")).await.ok();
        let secrets = secrets.lines().map(|line| line.split_once('=').unwrap());
        let env = secrets
            .chain([("DATABASE_URL", postgres.url())])
            .map(|(name, value)| (name.into(), value.into()))
            .collect();
        let pool = PgPoolOptions::new().connect(postgres.url()).await.unwrap();
        let mut stack = Self {
            env,
            pool,
            postgres: Some(postgres),
            nats: None,
            dir,
        };
        stack.start_nats();
        stack
    }

    /// Servers, a node with every role, and a tenant.
    pub async fn with_tenant() -> (Self, Node, Tenant) {
        let stack = Self::start().await;
        let node = stack.node("", &[]).await;
        let tenant = stack.tenant(&node, "ceiba").await;
        (stack, node, tenant)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn command(&self, args: &str) -> Command {
        let mut command = bitacora(args);
        command
            .envs(&self.env)
            .env("BITACORA_ADMIN_PASSWORD", PASSWORD)
            .current_dir(self.dir.path());
        command
    }

    pub async fn cli(&self, args: &str) -> Ran {
        run(&mut self.command(args)).await
    }

    /// With no roles named, it has them all.
    pub async fn node(&self, roles: &str, settings: &[(&str, &str)]) -> Node {
        let log = self.path(&format!("{}.log", Uuid::new_v4()));
        let roles = if roles.is_empty() {
            String::new()
        } else {
            format!("--roles {roles}")
        };
        let mut command = self.command(&format!("serve --listen 127.0.0.1:0 {roles}"));
        let child = command
            .env("MAX_SOCKETS_PER_USER", "1000")
            .envs(settings.iter().copied())
            .stderr(File::create(&log).unwrap())
            .spawn()
            .unwrap();
        let mut node = Node {
            url: String::new(),
            child,
            log,
        };

        let listening_line = |node: &Node| {
            let mut lines = node.log_lines().into_iter();
            lines.find(|line| line["message"] == "listening")
        };
        let is_listening_or_ended =
            async || listening_line(&node).is_some() || node.child.try_wait().unwrap().is_some();
        eventually(is_listening_or_ended, true).await;
        let Some(line) = listening_line(&node) else {
            panic!("{}", node.log());
        };
        node.url = format!("http://{}", text(&line["address"]));
        node
    }

    /// Rows as psql prints them: columns joined by `|`, and rows by a new line.
    pub async fn sql(&self, sql: &str) -> String {
        let rows = self
            .pool
            .fetch_all(sqlx::raw_sql(AssertSqlSafe(sql)))
            .await
            .unwrap_or_else(|error| panic!("{sql}: {error}"));

        let mut lines = Vec::new();
        for row in rows {
            let mut cells = Vec::new();
            for column in 0..row.len() {
                let cell: Option<String> = row.try_get_unchecked(column).unwrap();
                cells.push(cell.unwrap_or_default());
            }
            lines.push(cells.join("|"));
        }
        lines.join("\n")
    }

    pub async fn sql_becomes(&self, sql: &str, wanted: impl ToString) {
        eventually(async || self.sql(sql).await, wanted.to_string()).await;
    }

    /// A connection of its own that has run `sql`, and stays as that left it.
    pub async fn session(&self, sql: &str) -> PgConnection {
        let mut connection = self.pool.acquire().await.unwrap().detach();
        connection
            .execute(sqlx::raw_sql(AssertSqlSafe(sql)))
            .await
            .unwrap();
        connection
    }

    /// Runs SQL as a superuser who has switched the triggers off.
    pub async fn tamper(&self, sql: &str) {
        self.session(&format!("set session_replication_role = replica; {sql}"))
            .await;
    }

    /// Appends one event as another program would, unchecked by any rule. Returns its position.
    pub async fn append(
        &self,
        t: &Tenant,
        stream: &str,
        type_name: &str,
        data: Value,
        blob: Option<&[u8]>,
    ) -> i64 {
        use event_store::{Append, NewEvent, Store, StreamWrite, blobs};
        let store = Store::open(self.pool.clone()).await.unwrap();
        let count = format!("select count(*) from event_store.events where stream = '{stream}'");
        let version = self.sql(&count).await;

        let mut blob_hashes = Vec::new();
        let mut side_rows = Vec::new();
        if let Some(bytes) = blob {
            blob_hashes.push(blobs::hash(bytes));
            side_rows.push(blobs::row(bytes.into()));
        }

        let events = vec![NewEvent {
            type_name: type_name.into(),
            schema_version: 1,
            data: data.to_string(),
        }];
        let append = Append {
            epoch: store.head().get().epoch,
            tenant_id: t.id.parse().unwrap(),
            metadata: json!({"blobs": blob_hashes}).to_string(),
            streams: vec![StreamWrite {
                stream: stream.into(),
                expected_version: version.parse().unwrap(),
                events,
            }],
            side_rows,
            ..Append::default()
        };
        store.append(append).await.unwrap();
        store.head().get().position
    }

    /// Keeps every append waiting until the connection is dropped.
    pub async fn stall_appends(&self) -> PgConnection {
        self.session("begin; select from event_store.head for update")
            .await
    }

    pub async fn an_append_is_waiting(&self) {
        let waiting = "select count(*) > 0 from pg_stat_activity where wait_event_type = 'Lock' and query like '%.append(%'";
        self.sql_becomes(waiting, "t").await;
    }

    pub async fn head(&self) -> i64 {
        self.sql("select coalesce(max(position), 0) from event_store.events")
            .await
            .parse()
            .unwrap()
    }

    pub async fn projected(&self) {
        let head = self.head().await;
        let has_reached = format!("select position >= {head} from projections.checkpoint");
        self.sql_becomes(&has_reached, "t").await;
    }

    /// The analysts' totals are those of so many parties of [`Tenant::serve`], and the log is whole.
    pub async fn has_sold(&self, parties: usize) {
        self.projected().await;
        let lines = "select count(distinct round_id), sum(total_cents) from analytics.order_lines where status = 'SERVED'";
        let totals =
            format!("{lines} union all select count(*), sum(amount_cents) from analytics.payments");
        assert_eq!(
            self.sql(&totals).await,
            format!("{parties}|{0}\n{parties}|{0}", parties * 1500)
        );
        self.cli("log verify").await.ok();
    }

    /// The tables whose text, in any column, holds `needle`.
    pub async fn tables_holding(&self, needle: &str) -> Vec<String> {
        let tables = "select oid::regclass from pg_class where relkind = 'r' and oid > 16000";
        let mut found = Vec::new();
        for table in self.sql(tables).await.lines() {
            let holds = format!(
                "t::text ilike '%{needle}%' or t::text like '%{}%'",
                hex::encode(needle)
            );
            let count = format!("select count(*) from {table} t where {holds}");
            if self.sql(&count).await != "0" {
                found.push(table.into());
            }
        }
        found
    }

    pub fn stop_postgres(&mut self) {
        self.postgres = None;
    }

    pub fn crash_postgres(&mut self) {
        self.postgres.take().unwrap().crash();
    }

    pub fn start_postgres(&mut self) {
        self.postgres = Some(Postgres::start(&self.path("postgres")).unwrap());
    }

    pub fn stop_nats(&mut self) {
        self.nats = None;
    }

    pub fn start_nats(&mut self) {
        let nats = self
            .nats
            .insert(Nats::start(&self.dir.path().join("nats")).unwrap());
        self.env.insert("NATS_URL".into(), nats.url().into());
    }

    pub async fn jetstream(&self) -> async_nats::jetstream::Context {
        let client = event_store::nats::connect(&self.env["NATS_URL"])
            .await
            .unwrap();
        eventually(async || event_store::nats::is_connected(&client), true).await;
        async_nats::jetstream::new(client)
    }

    /// Every message in JetStream, once the relay has reached the end of the log.
    pub async fn relayed(&self) -> Vec<async_nats::jetstream::message::StreamMessage> {
        let head = self.head().await;
        let jetstream = self.jetstream().await;
        let stream = jetstream
            .get_stream_no_info(event_store::nats::STREAM)
            .await
            .unwrap();
        let last = async || {
            stream
                .get_last_raw_message_by_subject(event_store::nats::SUBJECTS)
                .await
                .ok()
        };
        eventually(
            async || Some(event_store::nats::cursor(&last().await?.headers)?.position),
            Some(head),
        )
        .await;
        let state = stream.get_info().await.unwrap().state;
        let messages = (state.first_sequence..=state.last_sequence)
            .map(|sequence| stream.get_raw_message(sequence));
        join_all(messages)
            .await
            .into_iter()
            .map(Result::unwrap)
            .collect()
    }
}

impl Node {
    pub fn anonymous(&self) -> Client {
        Client::new(&self.url)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub fn log_lines(&self) -> Vec<Value> {
        self.log()
            .lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .collect()
    }

    pub async fn metric(&self, name: &str) -> f64 {
        let metrics = text(&self.anonymous().get("/metrics").await.is(200));
        metrics
            .lines()
            .find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
            .unwrap_or(0.0)
    }

    pub async fn kill(&mut self) {
        self.child.kill().await.unwrap();
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = fs::read_to_string(&self.log).unwrap_or_default();
            let problems = log
                .lines()
                .filter(|line| !line.contains(r#""level":"INFO""#));
            for line in problems.take(30) {
                eprintln!("{line}");
            }
        }
    }
}
