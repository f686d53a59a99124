//! The limit on requests per client address. Each node counts for itself: a shared count would
//! turn the flood into database writes, which is what the limit is there to prevent.

use std::{
    net::IpAddr,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use governor::{Quota, RateLimiter, middleware::NoOpMiddleware, state::keyed::HashMapStateStore};
use postern_engine::ambient::Clock;

use crate::config::RateLimit;

const CHECKS_BETWEEN_SWEEPS: u64 = 10_000;
const FEW_CLIENTS: usize = 1000;

struct Uptime(Arc<dyn Clock>);

impl governor::clock::Clock for Uptime {
    type Instant = Duration;

    fn now(&self) -> Duration {
        self.0.uptime()
    }
}

pub(crate) struct FloodLimit {
    limiter: RateLimiter<IpAddr, HashMapStateStore<IpAddr>, Uptime, NoOpMiddleware<Duration>>,
    checks: AtomicU64,
}

impl FloodLimit {
    pub(crate) fn new(limit: RateLimit, clock: Arc<dyn Clock>) -> Self {
        let quota = Quota::per_second(limit.per_second).allow_burst(limit.burst);
        Self {
            limiter: RateLimiter::hashmap_with_clock(quota, Uptime(clock)),
            checks: AtomicU64::new(0),
        }
    }

    /// Counts a request, or says how long its sender has to wait.
    pub(super) fn check(&self, client: IpAddr) -> Result<(), Duration> {
        if self.checks.fetch_add(1, Ordering::Relaxed).is_multiple_of(CHECKS_BETWEEN_SWEEPS) {
            self.limiter.retain_recent();
            // During a flood the table would only grow again, and leave its old copies about the heap.
            if self.limiter.len() < FEW_CLIENTS {
                self.limiter.shrink_to_fit();
            }
        }
        self.limiter
            .check_key(&client)
            .map_err(|until| until.wait_time_from(self.limiter.clock().0.uptime()))
    }
}
