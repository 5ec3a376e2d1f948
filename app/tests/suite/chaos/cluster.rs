//! Two processes of each role, over one PostgreSQL and three NATS servers.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use local_servers::{Nats, free_port};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::harness::*;

pub const ROLES: [&str; 5] = ["api", "gateway", "relay", "projector", "reactor"];

pub struct Cluster {
    /// Each role's two, in the order of `ROLES`.
    pub nodes: Vec<Node>,
    /// Where they listen now. Clients look here, as they would at a load balancer.
    pub urls: Arc<Mutex<Vec<String>>>,
    pub nats: [Option<Nats>; 3],
    /// While it is set, the next append to commit loses its answer.
    pub cuts: Arc<AtomicBool>,
    through_proxy: String,
    pub t: Tenant,
    pub stack: Stack,
}

impl Cluster {
    pub async fn start() -> Self {
        let mut stack = Stack::start().await;
        stack.stop_nats();
        let routes = [(); 3].map(|()| format!("127.0.0.1:{}", free_port().unwrap()));
        let nats = [0, 1, 2].map(|n| {
            let dir = stack.path(&format!("nats{n}"));
            let others = routes.each_ref().map(|it| format!("nats://{it}")).join(", ");
            let cluster = format!(
                "server_name: nats{n}\ncluster {{ name: chaos, listen: \"{}\", routes: [{others}] }}",
                routes[n]
            );
            std::fs::create_dir(&dir).unwrap();
std::fs::write(dir.join("extra.conf"), cluster).unwrap();
            std::fs::copy(stack.path("nats/password"), dir.join("password")).unwrap();
            Some(Nats::start(&dir).unwrap())
        });
        let all = nats
            .iter()
            .flatten()
            .map(Nats::url)
            .collect::<Vec<_>>()
            .join(",");
        let settings = [
            ("NATS_URL", &*all),
            ("NATS_STREAM_REPLICAS", "3"),
            ("DATABASE_POOL_SIZE", "6"),
        ];
        stack
            .env
            .extend(settings.map(|(name, value)| (name.into(), value.into())));

        let cuts = Arc::default();
        let mut url = url::Url::parse(&stack.env["DATABASE_URL"]).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let postgres = url.port().unwrap();
        url.set_port(Some(listener.local_addr().unwrap().port()))
            .unwrap();
        tokio::spawn(proxy(listener, postgres, Arc::clone(&cuts)));

        let first = stack.node("api,projector", &[]).await;
        let t = stack.tenant(&first, "ceiba").await;
        let mut cluster = Self {
            nodes: vec![],
            urls: Arc::default(),
            nats,
            cuts,
            through_proxy: url.into(),
            t,
            stack,
        };
        for n in 0..ROLES.len() * 2 {
            cluster.start_node(n).await;
        }
        cluster.t = cluster.t.at(&cluster.nodes[0]);
        cluster
    }

    pub async fn start_node(&mut self, n: usize) {
        let proxied = [("DATABASE_URL", &*self.through_proxy)];
        let role = ROLES[n / 2];
        let settings: &[_] = if role == "api" { &proxied } else { &[] };
        let node = self.stack.node(role, settings).await;
        if n < self.nodes.len() {
            self.nodes[n] = node;
        } else {
            self.nodes.push(node);
        }
        *self.urls.lock().unwrap() = self.nodes.iter().map(|node| node.url.clone()).collect();
    }

    pub fn start_nats(&mut self) {
        for (n, server) in self.nats.iter_mut().enumerate() {
            if server.is_none() {
                let dir = self.stack.path(&format!("nats{n}"));
                *server = Some(Nats::start(&dir).unwrap());
            }
        }
    }

    /// The server that leads the stream, once one does.
    pub async fn jetstream_leader(&self) -> usize {
        let jetstream = self.stack.jetstream().await;
        let mut leader = None;
        let ask = async || {
            let stream = jetstream.get_stream(event_store::nats::STREAM).await.ok()?;
            stream.cached_info().cluster.clone()?.leader
        };
        let is_known = async || {
            leader = ask()
                .await
                .and_then(|name| name.strip_prefix("nats")?.parse().ok());
            leader.is_some()
        };
        eventually(is_known, true).await;
        leader.unwrap()
    }

    pub async fn jetstream_has_the_log(&self) {
        let stream = self
            .stack
            .jetstream()
            .await
            .get_stream_no_info(event_store::nats::STREAM)
            .await
            .unwrap();
        let last = async || {
            stream
                .get_last_raw_message_by_subject(event_store::nats::SUBJECTS)
                .await
                .ok()
        };
        let head = self.stack.head().await;
        let position = async || Some(event_store::nats::cursor(&last().await?.headers)?.position);
        eventually(async || position().await.min(Some(head)), Some(head)).await;
    }
}

/// Passes bytes both ways. PostgreSQL answers an append only after its commit, and that answer can be cut.
async fn proxy(listener: TcpListener, postgres: u16, cuts: Arc<AtomicBool>) {
    while let Ok((mut client, _)) = listener.accept().await {
        let cuts = cuts.clone();
        tokio::spawn(async move {
            let mut server = TcpStream::connect(("127.0.0.1", postgres)).await?;
            client.set_nodelay(true)?;
            server.set_nodelay(true)?;
            let mut asked = vec![0; 1 << 16];
            let mut answered = vec![0; 1 << 16];
            let mut is_append = false;
            loop {
                tokio::select! {
                    read = client.read(&mut asked) => {
                        let bytes = &asked[..read?];
                        if bytes.is_empty() {
                            break;
                        }
                        is_append = bytes.windows(12).any(|window| window == b"causation_id");
                        server.write_all(bytes).await?;
                    }
                    read = server.read(&mut answered) => {
                        let bytes = &answered[..read?];
                        if bytes.is_empty() {
                            break;
                        }
                        if is_append && cuts.swap(false, Ordering::Relaxed) {
                            break;
                        }
                        client.write_all(bytes).await?;
                    }
                }
            }
            std::io::Result::Ok(())
        });
    }
}
