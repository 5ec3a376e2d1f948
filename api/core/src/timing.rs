//! Extensions by which a request or a response changes how the edge times it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// Time that a request has been given beyond the usual.
#[derive(Clone, Default)]
pub struct Overtime {
    micros: Arc<AtomicU64>,
}

impl Overtime {
    pub fn grant(&self, more: Duration) {
        self.micros
            .fetch_add(more.as_micros() as u64, Ordering::Relaxed);
    }

    /// What has been granted since the last call.
    pub fn take(&self) -> Duration {
        Duration::from_micros(self.micros.swap(0, Ordering::Relaxed))
    }
}

/// Marks a refusal that is to be held back, without taking up a place meanwhile.
#[derive(Clone, Copy)]
pub struct Pause(pub Duration);
