use std::fs;
use std::path::Path;
use std::process::Stdio;

use nix::sys::signal::Signal;
use nix::unistd::{Uid, User};
use sqlx::{Connection, PgConnection};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::TcpStream;
use tokio::process::{Child, Command};

use crate::harness::*;

pub struct Dev {
    child: Child,
    env: String,
}

impl Dev {
    /// Returns once it has printed its welcome.
    pub async fn start(command: &mut Command, dir: &Path) -> Self {
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut welcome = String::new();
        while !welcome.contains("Ctrl-C") {
            welcome += &lines
                .next_line()
                .await
                .unwrap()
                .expect("the dev stack did not start");
        }
        let dev = Self {
            child,
            env: fs::read_to_string(dir.join("env")).unwrap(),
        };
        assert!(
            welcome.contains(dev.get("BITACORA_URL")) && welcome.contains("waiter@demo.com"),
            "{welcome}"
        );
        dev
    }

    pub fn get(&self, name: &str) -> &str {
        self.env
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix('='))
            .unwrap()
    }

    async fn login(&self, name: &str) -> Client {
        let client = Client::new(self.get("BITACORA_URL"));
        client.bearing(&text(
            &client
                .try_login(&format!("{name}@demo.com"), &format!("{name}123"))
                .await
                .is(200)["access_token"],
        ))
    }

    async fn ask(&self, sql: &'static str) -> String {
        let mut connection = PgConnection::connect(self.get("DATABASE_URL"))
            .await
            .unwrap();
        sqlx::query_scalar(sql)
            .fetch_one(&mut connection)
            .await
            .unwrap()
    }

    async fn servers_are_up(&self) -> Vec<bool> {
        let address = |name| {
            url::Url::parse(self.get(name))
                .unwrap()
                .socket_addrs(|| None)
                .unwrap()[0]
        };
        join_all(
            ["DATABASE_URL", "NATS_URL"]
                .map(async |name| TcpStream::connect(address(name)).await.is_ok()),
        )
        .await
    }

    pub async fn stop(mut self, by: Signal) {
        signal(&self.child, by);
        assert_eq!(self.child.wait().await.unwrap().code(), Some(0));
        assert_eq!(self.servers_are_up().await, [false, false]);
    }
}

#[tokio::test]
async fn it_fills_a_demo_keeps_its_data_and_recovers_from_kill_9() {
    let home = tempfile::tempdir().unwrap();
    let dir = home.path().join("bitacora/dev");
    let command = |args| {
        let mut command = bitacora(args);
        command.env("XDG_DATA_HOME", home.path());
        command
    };
    let mut dev = Dev::start(&mut command("dev --port 0"), &dir).await;
    let sales = "select concat_ws('|', count(distinct business_day) >= 7, (select count(*) from analytics.entries)) from analytics.payments";
    assert_eq!(dev.ask(sales).await, "t|28");
    let settings = "select concat_ws('|', current_setting('fsync'), current_setting('synchronous_commit'), current_setting('listen_addresses'))";
    assert_eq!(dev.ask(settings).await, "on|on|127.0.0.1");
    assert!(
        PgConnection::connect(&dev.get("DATABASE_URL").replace("bitacora:", "bitacora:x"))
            .await
            .is_err()
    );
    assert!(
        async_nats::connect(dev.get("NATS_URL").rsplit('@').next().unwrap())
            .await
            .is_err()
    );
    join_all(["manager", "kitchen", "waiter"].map(|name| dev.login(name))).await;
    run(&mut command("dev --port 0"))
        .await
        .fails(1, "another `bitacora dev` is running");
    // With no DATABASE_URL, commands find it.
    assert!(
        run(&mut command("log verify --tenant demo"))
            .await
            .ok()
            .starts_with("Intact")
    );

    let admin = dev.login("admin").await;
    // The demo's last day ends by itself, at any moment.
    let count = "select count(*)::text from event_store.events where type not like 'Day%'";
    let branch = json!({"name": "Norte", "slug": "norte", "timezone": "UTC", "currency": "USD"});
    admin.post("/api/admin/branches", branch).await.is(201);
    let events = dev.ask(count).await;
    dev.child.kill().await.unwrap();
    let pid = fs::read_to_string(dir.join("postgres/pid"))
        .unwrap()
        .parse()
        .unwrap();
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid), Signal::SIGKILL).ok();
    eventually(async || dev.servers_are_up().await, [false, false]).await;
    run(&mut command("log verify"))
        .await
        .fails(1, "no dev stack is running");

    // As if it had died just before finishing the demo: filling it again adds nothing.
    fs::remove_file(dir.join("demo-filled")).unwrap();
    let dev = Dev::start(&mut command("dev --port 0"), &dir).await;
    assert_eq!(dev.ask(count).await, events);
    Client::new(dev.get("BITACORA_URL"))
        .bearing(&admin.token)
        .get("/api/public/menu/norte")
        .await
        .is(200);
    dev.stop(Signal::SIGINT).await;
    assert!(!dir.join("env").exists());
}

#[tokio::test]
async fn an_ordinary_user_sees_traffic_reach_the_kitchen() {
    let home = tempfile::tempdir().unwrap();
    let binary = home.path().join("bitacora");
    let dir = home.path().join("datos de caña");
    // A copy, because the build folder may be closed to that user.
    run(Command::new("cp")
        .arg(env!("CARGO_BIN_EXE_bitacora"))
        .arg(&binary))
    .await
    .ok();
    let user = Uid::effective()
        .is_root()
        .then(|| User::from_name("nobody").unwrap().unwrap());
    let command = |args: &str| {
        let mut command = Command::new(&binary);
        command
            .args(args.split(' '))
            .arg("--data-dir")
            .arg(&dir)
            .current_dir(home.path())
            .kill_on_drop(true);
        if let Some(user) = &user {
            std::os::unix::fs::chown(home.path(), Some(user.uid.as_raw()), None).unwrap();
            command
                .uid(user.uid.as_raw())
                .gid(user.gid.as_raw())
                .env("PATH", "/usr/bin:/bin");
        }
        command
    };
    let dev = Dev::start(&mut command("dev --port 0 --traffic"), &dir).await;

    let mut watch = command("dev watch kitchen")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(watch.stdout.take().unwrap()).lines();
    assert!(
        lines
            .next_line()
            .await
            .unwrap()
            .unwrap()
            .contains("SNAPSHOT")
    );
    eventually(
        async || {
            lines
                .next_line()
                .await
                .unwrap()
                .unwrap()
                .contains("ROUND_SUBMITTED")
        },
        true,
    )
    .await;
    dev.stop(Signal::SIGTERM).await;
}
