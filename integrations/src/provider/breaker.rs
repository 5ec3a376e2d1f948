//! A circuit breaker for each origin. After several failures in a row, calls fail at once for a while.

use std::time::{Duration, Instant};

use moka::sync::Cache;

const FAILURES_TO_OPEN: u32 = 5;
const OPEN_FOR: Duration = Duration::from_secs(10);
const MAX_ORIGINS: u64 = 1000;

#[derive(Clone, Copy)]
struct Failures {
    in_a_row: u32,
    /// The time of the last failure or trial call.
    last_at: Instant,
}

pub struct Breakers {
    by_origin: Cache<String, Failures>,
}

impl Breakers {
    pub fn new() -> Self {
        Self {
            by_origin: Cache::new(MAX_ORIGINS),
        }
    }

    /// Lets a call through, or returns how long the breaker stays open.
    pub fn admit(&self, origin: &str) -> Result<(), Duration> {
        let Some(failures) = self.by_origin.get(origin) else {
            return Ok(());
        };
        if failures.in_a_row < FAILURES_TO_OPEN {
            return Ok(());
        }
        if let Some(remaining) = OPEN_FOR.checked_sub(failures.last_at.elapsed()) {
            return Err(remaining);
        }

        // This call is the trial. Restarting the clock keeps the breaker open for the others.
        self.set(origin, failures.in_a_row);
        Ok(())
    }

    pub fn record_success(&self, origin: &str) {
        self.by_origin.invalidate(origin);
    }

    pub fn record_failure(&self, origin: &str) {
        let earlier = self
            .by_origin
            .get(origin)
            .map_or(0, |failures| failures.in_a_row);
        self.set(origin, earlier.saturating_add(1));
    }

    fn set(&self, origin: &str, in_a_row: u32) {
        let last_at = Instant::now();
        self.by_origin
            .insert(origin.into(), Failures { in_a_row, last_at });
    }
}
