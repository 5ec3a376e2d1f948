use std::sync::atomic::Ordering;

use nix::sys::signal::Signal;

use super::clients::Crowd;
use super::cluster::{Cluster, ROLES};
use crate::harness::*;

#[derive(Debug, Clone, Copy)]
pub enum Fault {
    Kill(&'static str),
    FreezeWriter,
    CrashPostgres,
    CutAfterCommit,
    StopNats,
    WipeNats,
    RollBackNats,
    KillJetStreamLeader,
    Rebuild,
}

use Fault::*;

pub const FAULTS: [Fault; 13] = [
    Kill("api"),
    Kill("gateway"),
    Kill("relay"),
    Kill("projector"),
    Kill("reactor"),
    FreezeWriter,
    CrashPostgres,
    CutAfterCommit,
    StopNats,
    WipeNats,
    RollBackNats,
    KillJetStreamLeader,
    Rebuild,
];

impl Fault {
    /// Wherever commands should go on meanwhile, it waits to see that they do.
    pub async fn inflict(self, cluster: &mut Cluster, crowd: &Crowd, random: &mut fastrand::Rng) {
        match self {
            Kill(role) => {
                let n = ROLES.iter().position(|it| *it == role).unwrap() * 2 + random.usize(..2);
                cluster.nodes[n].kill().await;
                crowd.gets_through(5).await;
                cluster.start_node(n).await;
            }
            // Both writers wait for the lock, and one is frozen just before it gets it.
            FreezeWriter => {
                let stall = cluster.stack.stall_appends().await;
                let frozen = &cluster.nodes[random.usize(..2)].child;
                let waiting = "select count(*) > 1 from pg_stat_activity where wait_event_type = 'Lock' and query like '%.append(%'";
                cluster.stack.sql_becomes(waiting, "t").await;
                signal(frozen, Signal::SIGSTOP);
                drop(stall);
                crowd.gets_through(5).await;
                signal(frozen, Signal::SIGCONT);
            }
            CrashPostgres => {
                let retries = crowd.retries();
                cluster.stack.crash_postgres();
                eventually(async || crowd.retries() > retries + 10, true).await;
                cluster.stack.start_postgres();
            }
            CutAfterCommit => {
                cluster.cuts.store(true, Ordering::Relaxed);
                eventually(async || cluster.cuts.load(Ordering::Relaxed), false).await;
            }
            StopNats => without_nats(cluster, crowd, "true").await,
            WipeNats => without_nats(cluster, crowd, "rm -rf jetstream").await,
            RollBackNats => {
                cluster.jetstream_leader().await;
                without_nats(
                    cluster,
                    crowd,
                    "mkdir -p jetstream; cp -R jetstream earlier",
                )
                .await;
                cluster.jetstream_has_the_log().await;
                without_nats(cluster, crowd, "rm -rf jetstream; mv earlier jetstream").await;
            }
            KillJetStreamLeader => {
                let leader = cluster.jetstream_leader().await;
                cluster.nats[leader].take().unwrap().kill();
                crowd.gets_through(20).await;
                cluster.start_nats();
            }
            Rebuild => {
                let which = ["sessions", "entries", "--all"][random.usize(..3)];
                cluster
                    .stack
                    .cli(&format!("projections rebuild {which}"))
                    .await
                    .ok();
            }
        }
    }
}

/// Stops all three, and runs a script in each one's folder. Queries, too, must go on meanwhile.
async fn without_nats(cluster: &mut Cluster, crowd: &Crowd, script: &str) {
    cluster.nats = Default::default();
    for n in 0..3 {
        let dir = cluster.stack.path(&format!("nats{n}"));
        let mut shell = tokio::process::Command::new("sh");
        shell.args(["-ec", script]).current_dir(dir);
        run(&mut shell).await.ok();
    }
    crowd.gets_through(10).await;
    let head = cluster.stack.head().await;
    let query_status = async || {
        let api = crowd.at(0).with("x-min-position", head);
        api.get("/forms/entries?limit=1").await.status
    };
    eventually(query_status, 200).await;
    cluster.start_nats();
}
