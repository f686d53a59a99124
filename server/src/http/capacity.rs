//! How much a node takes on at once, which bounds its memory. Past that it refuses without waiting.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::trouble::Trouble;

/// Twice the queue for password hashes, so that a full one leaves room for all else.
const REQUESTS: usize = 512;
const LARGE_REQUESTS: usize = 16;
const UPLOADS: usize = 1;

pub(crate) type Place = OwnedSemaphorePermit;

pub(crate) struct Capacity {
    requests: Arc<Semaphore>,
    large_requests: Arc<Semaphore>,
    uploads: Arc<Semaphore>,
}

impl Capacity {
    pub(crate) fn new() -> Self {
        let [requests, large_requests, uploads] =
            [REQUESTS, LARGE_REQUESTS, UPLOADS].map(|places| Arc::new(Semaphore::new(places)));
        Self { requests, large_requests, uploads }
    }

    pub(super) fn for_request(&self) -> Result<Place, Trouble> {
        take(&self.requests)
    }

    pub(super) fn for_large_request(&self) -> Result<Place, Trouble> {
        take(&self.large_requests)
    }

    pub(crate) fn for_upload(&self) -> Result<Place, Trouble> {
        take(&self.uploads)
    }
}

fn take(places: &Arc<Semaphore>) -> Result<Place, Trouble> {
    places.clone().try_acquire_owned().map_err(|_| Trouble::Busy)
}
