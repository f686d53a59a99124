//! The limit on open connections. At the limit, the connection that has waited longest for its
//! client is closed. Rejecting new connections instead would let idle and slow clients lock
//! everyone else out.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use tokio_util::sync::CancellationToken;

const MAX_OPEN: usize = 1024;
const NOT_WAITING: u64 = u64::MAX;

#[derive(Default)]
pub(super) struct OpenConnections {
    by_id: Mutex<HashMap<u64, Arc<Connection>>>,
    /// Counts events on all connections, and so serves as a logical clock.
    events: Arc<AtomicU64>,
}

pub(super) struct Connection {
    id: u64,
    waits_since: AtomicU64,
    events: Arc<AtomicU64>,
    pub(super) evicted: CancellationToken,
}

/// Marks a connection as busy with a request. Until this is dropped, the connection is the last to
/// be evicted.
pub(super) struct BusyGuard(Arc<Connection>);

impl OpenConnections {
    pub(super) fn add(&self) -> Arc<Connection> {
        let (id, mut open) = (self.events.fetch_add(1, Relaxed), self.locked());
        if open.len() >= MAX_OPEN {
            let idlest =
                open.values().min_by_key(|each| each.waits_since.load(Relaxed)).map(|each| each.id);
            if let Some(connection) = idlest.and_then(|id| open.remove(&id)) {
                connection.evicted.cancel();
            }
        }
        let connection = Connection {
            id,
            waits_since: NOT_WAITING.into(),
            events: self.events.clone(),
            evicted: CancellationToken::new(),
        };
        open.entry(id).or_insert(connection.into()).clone()
    }

    pub(super) fn remove(&self, connection: &Connection) {
        self.locked().remove(&connection.id);
    }

    pub(super) fn events(&self) -> u64 {
        self.events.load(Relaxed)
    }

    fn locked(&self) -> MutexGuard<'_, HashMap<u64, Arc<Connection>>> {
        self.by_id.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Connection {
    pub(super) fn note_use(&self) {
        self.waits_since.store(self.events.fetch_add(1, Relaxed), Relaxed);
    }

    pub(super) fn keep(self: &Arc<Self>) -> BusyGuard {
        self.waits_since.store(NOT_WAITING, Relaxed);
        BusyGuard(self.clone())
    }
}

impl Drop for BusyGuard {
    fn drop(&mut self) {
        self.0.note_use();
    }
}
