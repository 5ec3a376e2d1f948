use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Child;

use super::*;

/// The stand-ins for Mercado Pago, the push services and a model endpoint, in one process.
pub struct Outside {
    pub control: Client,
    _child: Child,
}

impl Outside {
    /// Points the stack's next nodes at it. Nothing is switched on but by their own settings.
    pub async fn beside(stack: &mut Stack) -> Self {
        let mut command = python();
        command
            .arg("-B")
            .arg(repository("app/tests/stand_ins"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = command.kill_on_drop(true).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
        let url = output.next_line().await.unwrap().unwrap();

        for name in ["MERCADOPAGO_URL", "PUSH_SERVICES", "FCM_URL"] {
            stack.env.insert(name.into(), url.clone());
        }
        stack.env.insert("SECURE_COOKIES".into(), "false".into());
        Self {
            control: Client::new(&format!("{url}/control")),
            _child: child,
        }
    }

    pub async fn seen(&self, what: &str) -> Value {
        self.control.get("/state").await.is(200)[what].take()
    }

    /// How many calls start with this method and path.
    pub async fn calls(&self, start: &str) -> usize {
        list(&self.seen("calls").await)
            .iter()
            .filter(|it| text(it).starts_with(start))
            .count()
    }

    pub async fn fail(&self, faults: Value) {
        self.control.put("/faults", faults).await.is(200);
    }
}

impl Stack {
    /// Every event has been reacted to, and only polls are left to do.
    pub async fn jobs_done(&self) {
        let done =
            "select (select position from integrations.checkpoint) = (select max(position) from event_store.events)
                           and not exists (select from integrations.jobs where not job ? 'Poll')";
        self.sql_becomes(done, "t").await;
    }

    /// Makes every job due now, so that a test need not wait for a backoff or a dead node's lease.
    pub async fn hurry_jobs(&self) {
        self.sql("update integrations.jobs set due_at = now()")
            .await;
    }
}
