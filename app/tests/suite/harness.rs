mod client;
mod diner;
mod forms;
mod outside;
mod screen;
mod stack;
mod tenant;

use std::fmt::Debug;
use std::time::{Duration, Instant};

pub use client::{Answer, Client};
pub use diner::Diner;
pub use forms::{PNG, draft, entry_of, field, group, path, version_route, workbook};
pub use futures_util::future::join_all;
pub use outside::Outside;
pub use screen::Screen;
pub use serde_json::{Value, json};
pub use stack::{Node, Stack, bitacora, python, repository, run, signal};
pub use tenant::{PASSWORD, Tenant};
pub use uuid::Uuid;

/// How long a condition may take on a slow, busy machine. No test that passes waits for this.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub async fn eventually<T: PartialEq<W> + Debug, W: Debug>(
    mut read: impl AsyncFnMut() -> T,
    wanted: W,
) {
    let started = Instant::now();
    loop {
        let got = read().await;
        if got == wanted {
            return;
        }
        assert!(
            started.elapsed() < PATIENCE,
            "still {got:?}, and not {wanted:?}"
        );
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
}

pub fn text(value: &Value) -> String {
    value
        .as_str()
        .unwrap_or_else(|| panic!("{value} is not text"))
        .into()
}

pub fn list(value: &Value) -> &[Value] {
    value
        .as_array()
        .unwrap_or_else(|| panic!("{value} is not a list"))
}

/// One field of each element, as a JSON array.
pub fn each(values: &Value, field: &str) -> Value {
    list(values)
        .iter()
        .map(|value| value[field].clone())
        .collect()
}

/// How many of the answers have each status, in order of status.
pub fn statuses(answers: &[Answer]) -> Vec<(u16, usize)> {
    let mut counts = std::collections::BTreeMap::new();
    for answer in answers {
        *counts.entry(answer.status).or_default() += 1;
    }
    counts.into_iter().collect()
}
