//! Pacing, timing and medians.

use std::time::{Duration, Instant};

/// How many times a measurement is repeated for its median.
pub const RUNS: usize = 3;

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn millis(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1000.0
}

/// Arrivals at a fixed rate.
pub struct Arrivals {
    due: Instant,
    gap: Duration,
}

impl Arrivals {
    pub fn every(gap: Duration) -> Self {
        Self {
            due: Instant::now(),
            gap,
        }
    }

    /// Waits for the next one, and returns the moment to measure from. If the previous request ran late, that moment
    /// is in the past, so the time spent waiting for it counts as latency.
    pub async fn next(&mut self) -> Instant {
        self.due += self.gap;
        if self.due <= Instant::now() {
            return self.due;
        }
        tokio::time::sleep_until(self.due.into()).await;
        Instant::now()
    }
}
