//! POS and form clients that retry until they are answered, and screens that reconnect.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use futures_util::StreamExt;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_tungstenite::tungstenite::Message;

use super::cluster::Cluster;
use crate::harness::*;

/// After this a client gives up on a node, and may try the other.
const CLIENT_PATIENCE: Duration = Duration::from_secs(2);

/// What a screen shows, by id.
pub type Shown = Arc<Mutex<BTreeMap<String, Value>>>;

pub struct Crowd {
    pub kitchens: [Shown; 2],
    pub offices: [Shown; 2],
    pub shared: Arc<Shared>,
    clients: JoinSet<()>,
    screens: JoinSet<()>,
}

pub struct Shared {
    /// The position that each command was acknowledged with, by its correlation id.
    pub record: Mutex<BTreeMap<String, i64>>,
    pub t: Tenant,
    token: Mutex<String>,
    urls: Arc<Mutex<Vec<String>>>,
    retries: AtomicUsize,
    is_closing: AtomicBool,
}

impl std::ops::Deref for Crowd {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl Crowd {
    pub async fn gather(cluster: &Cluster, random: &mut Rng) -> Self {
        let t = cluster.t.clone();
        let urls = cluster.urls.clone();
        let form = t.form().await;
        let token = t.admin.token.clone().into();
        let record = Mutex::default();
        let shared = Arc::new(Shared {
            record,
            t,
            token,
            urls,
            retries: 0.into(),
            is_closing: false.into(),
        });
        let mut crowd = Self {
            kitchens: Default::default(),
            offices: Default::default(),
            shared: shared.clone(),
            clients: JoinSet::new(),
            screens: JoinSet::new(),
        };
        for n in 0..2 {
            crowd.screens.spawn(listen(
                shared.clone(),
                shared.t.socket("kitchen"),
                crowd.kitchens[n].clone(),
                random.fork(),
            ));
            crowd.screens.spawn(listen(
                shared.clone(),
                "/ws/forms?".into(),
                crowd.offices[n].clone(),
                random.fork(),
            ));
            crowd.clients.spawn(wait_tables(
                shared.clone(),
                shared.t.table().await,
                random.fork(),
            ));
            crowd
                .clients
                .spawn(fill_forms(shared.clone(), form.clone(), random.fork()));
        }
        crowd
    }

    pub async fn go_home(&mut self) {
        self.is_closing.store(true, Ordering::Relaxed);
        timeout(PATIENCE, std::mem::take(&mut self.clients).join_all())
            .await
            .unwrap();
        assert!(
            self.screens.try_join_next().is_none(),
            "a screen saw something wrong"
        );
    }
}

impl Shared {
    pub fn acknowledged(&self) -> usize {
        self.record.lock().unwrap().len()
    }

    pub fn retries(&self) -> usize {
        self.retries.load(Ordering::Relaxed)
    }

    pub async fn gets_through(&self, commands: usize) {
        let wanted = self.acknowledged() + commands;
        eventually(async || self.acknowledged() >= wanted, true).await;
    }

    /// The admin, at one of the processes.
    pub fn at(&self, node: usize) -> Client {
        let mut client = self.t.admin.bearing(&self.token.lock().unwrap());
        client.url = self.urls.lock().unwrap()[node].clone();
        client
    }

    /// An entry goes with no key, since it needs none.
    async fn command(&self, path: &str, body: Value, random: &mut Rng) -> Value {
        let id = Uuid::new_v4().to_string();
        loop {
            sleep(Duration::from_millis(random.u64(10..60))).await;
            let client = self.at(random.usize(..2)).with("x-correlation-id", &id);
            let client = if path.starts_with("/api") {
                client.with("idempotency-key", &id)
            } else {
                client
            };
            match timeout(CLIENT_PATIENCE, client.send("POST", path, body.to_string())).await {
                Ok(Ok(answer)) if answer.status < 300 => {
                    self.record.lock().unwrap().insert(id, answer.position());
                    return answer.body;
                }
                Ok(Ok(answer)) if answer.status == 401 => {
                    let login =
                        json!({"email": "admin@ceiba.example", "password": PASSWORD}).to_string();
                    if let Ok(answer) = client.send("POST", "/auth/login", login).await
                        && answer.status == 200
                    {
                        *self.token.lock().unwrap() = text(&answer.body["access_token"]);
                    }
                }
                Ok(Ok(answer)) => assert_eq!(answer.status, 503, "{path}: {}", answer.body),
                Ok(Err(_)) | Err(_) => {}
            }
            self.retries.fetch_add(1, Ordering::Relaxed);
        }
    }
}

/// Some rounds are left in the kitchen, so that screens have something to get wrong.
async fn wait_tables(shared: Arc<Shared>, table: String, mut random: Rng) {
    while !shared.is_closing.load(Ordering::Relaxed) {
        let steps = if random.u8(..4) == 0 {
            random.usize(1..4)
        } else {
            4
        };
        let mut send = async |path: String, body| shared.command(&path, body, &mut random).await;

        let activate = format!("/api/waiter/tables/{table}/activate");
        let seated = send(activate, json!({"diner_count": 2})).await;
        let session = text(&seated["session_id"]);

        let rounds = format!("/api/waiter/sessions/{session}/rounds");
        let placed = send(rounds, shared.t.order()).await;
        let round = text(&placed["round_id"]);
        for status in &["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"][..steps] {
            let path = format!("/api/kitchen/rounds/{round}/status");
            send(path, json!({"status": status})).await;
        }

        let check = send(format!("/api/waiter/sessions/{session}/check"), json!({})).await;
        let payment =
            json!({"check_id": check["check_id"], "amount_cents": 1500, "manual_method": "CASH"});
        send("/api/waiter/payments/manual".into(), payment).await;
        send(format!("/api/waiter/tables/{table}/close"), json!({})).await;
    }
}

async fn fill_forms(shared: Arc<Shared>, form: Value, mut random: Rng) {
    while !shared.is_closing.load(Ordering::Relaxed) {
        let mut entry = shared
            .t
            .entry_at(&form, "2026-03-14T10:00-06", json!({"lote": "A"}));
        for revision in 1..=random.u32(1..=3) {
            let answers = json!({"lote": "A", "brix": revision});
            entry["fill_json"] = shared.t.entry(&form, answers)["fill_json"].take();
            let saved = shared
                .command("/forms/entries", entry.clone(), &mut random)
                .await;
            assert_eq!(saved["revision"], revision);
        }
    }
}

/// Resumes from its last position, at either gateway.
async fn listen(shared: Arc<Shared>, path: String, shown: Shown, mut random: Rng) {
    let mut position = 0;
    let mut epoch = None;
    loop {
        sleep(Duration::from_millis(random.u64(20..200))).await;
        let gateway = shared.at(2 + random.usize(..2));
        let since = match &epoch {
            Some(epoch) => format!("&since={position}&epoch={epoch}"),
            None => String::new(),
        };
        let url = format!(
            "{}{path}&token={}{since}",
            gateway.url.replace("http", "ws"),
            gateway.token
        );
        let Ok((mut socket, _)) = tokio_tungstenite::connect_async(url).await else {
            continue;
        };
        while let Some(Ok(message)) = socket.next().await {
            let Message::Text(message) = message else {
                continue;
            };
            let message = message.parse::<Value>().unwrap();
            let mut shown = shown.lock().unwrap();
            let entity = &message["entity"];
            let kind = text(&message["type"]);
            let now = message["position"].as_i64().unwrap();
            assert!(now >= position, "{message} came after {position}");
            position = now;
            if kind == "SNAPSHOT" {
                let all = entity.as_object().unwrap().values().flat_map(list);
                *shown = all.map(|it| (text(&it["id"]), it.clone())).collect();
                epoch = Some(text(&message["epoch"]));
            } else if kind == "ROUND_SERVED" {
                shown.remove(&text(&entity["id"]));
            } else if kind.starts_with("ROUND_") || kind.starts_with("ENTRY_") {
                shown.insert(text(&entity["id"]), entity.clone());
            }
        }
    }
}
