//! The rate limit per client IP address. Each node counts in memory, because a shared count would
//! turn a flood into the database writes that the limit is meant to prevent.

use std::{
    net::IpAddr,
    num::NonZeroU32,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use governor::{Quota, RateLimiter, middleware::NoOpMiddleware, state::keyed::HashMapStateStore};
use postern_engine::base::clock::Clock;

const CHECKS_BETWEEN_SWEEPS: u64 = 10_000;
const FEW_CLIENTS: usize = 1000;

#[derive(Clone, Copy)]
pub struct RateLimit {
    pub per_second: NonZeroU32,
    pub burst: NonZeroU32,
}

struct Uptime(Arc<dyn Clock>);

impl governor::clock::Clock for Uptime {
    type Instant = Duration;

    fn now(&self) -> Duration {
        self.0.uptime()
    }
}

pub struct FloodLimit {
    limiter: RateLimiter<IpAddr, HashMapStateStore<IpAddr>, Uptime, NoOpMiddleware<Duration>>,
    checks: AtomicU64,
}

impl FloodLimit {
    pub fn new(limit: RateLimit, clock: Arc<dyn Clock>) -> Self {
        let quota = Quota::per_second(limit.per_second).allow_burst(limit.burst);
        Self {
            limiter: RateLimiter::hashmap_with_clock(quota, Uptime(clock)),
            checks: AtomicU64::new(0),
        }
    }

    /// Counts a request. If the client is over the limit, returns how long it must wait.
    pub(super) fn check(&self, client: IpAddr) -> Result<(), Duration> {
        if self.checks.fetch_add(1, Ordering::Relaxed).is_multiple_of(CHECKS_BETWEEN_SWEEPS) {
            self.limiter.retain_recent();
            // Shrink only a small table. During a flood it would grow again at once and fragment
            // the heap.
            if self.limiter.len() < FEW_CLIENTS {
                self.limiter.shrink_to_fit();
            }
        }
        self.limiter
            .check_key(&client)
            .map_err(|until| until.wait_time_from(self.limiter.clock().0.uptime()))
    }
}
