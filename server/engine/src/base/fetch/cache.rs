use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use crate::base::clock::Clock;

const FRESH_FOR: Duration = Duration::from_hours(1);
/// How long a stale copy is used while its source fails. After this, a withdrawn key must stop
/// working.
const USABLE_FOR: Duration = Duration::from_hours(24);
/// Anyone can send a token with an unknown key, and must not make us call the provider each time.
const BETWEEN_RELOADS: Duration = Duration::from_mins(1);

/// The source, and whether it was fetched through the SSRF guard.
type Key = (String, bool);

struct Entry {
    body: Arc<[u8]>,
    fetched_at: Duration,
    no_reload_until: Duration,
}

pub(super) struct Cache {
    clock: Arc<dyn Clock>,
    entries: Mutex<HashMap<Key, Entry>>,
}

impl Cache {
    pub(super) fn new(clock: Arc<dyn Clock>) -> Self {
        Self { clock, entries: Mutex::default() }
    }

    /// Returns the parsed document, loading it when due. A document that does not parse is not
    /// cached.
    pub(super) async fn get<T>(
        &self,
        key: Key,
        is_suspect: bool,
        load: impl Future<Output = Result<Vec<u8>, String>>,
        parse: impl Fn(&[u8]) -> Result<T, String>,
    ) -> Result<T, String> {
        let now = self.clock.uptime();
        let (kept, is_due) = self.look_up(&key, is_suspect, now).unzip();
        if let Some(body) = kept.as_ref().filter(|_| is_due == Some(false)) {
            return parse(body);
        }
        match (load.await.and_then(|body| Ok((parse(&body)?, body))), kept) {
            (Ok((parsed, body)), _) => {
                let no_reload_until = if is_suspect { now + BETWEEN_RELOADS } else { now };
                self.entries()
                    .insert(key, Entry { body: body.into(), fetched_at: now, no_reload_until });
                Ok(parsed)
            }
            (Err(cause), Some(body)) => {
                tracing::warn!(cause, "going on with an earlier copy of a provider's document");
                parse(&body)
            }
            (Err(cause), None) => Err(cause),
        }
    }

    /// Returns the cached copy, and whether this caller should reload it.
    fn look_up(&self, key: &Key, is_suspect: bool, now: Duration) -> Option<(Arc<[u8]>, bool)> {
        let mut entries = self.entries();
        entries.retain(|_, entry| now < entry.fetched_at + USABLE_FOR);
        let entry = entries.get_mut(key)?;
        let is_due =
            (is_suspect || now >= entry.fetched_at + FRESH_FOR) && now >= entry.no_reload_until;
        if is_due {
            entry.no_reload_until = now + BETWEEN_RELOADS;
        }
        Some((entry.body.clone(), is_due))
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<Key, Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
