//! Limits on concurrent requests, which bound a node's memory use. Requests over a limit are
//! rejected, not queued.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::error::HttpError;

/// Twice the length of the password hashing queue, so that other requests still fit when that queue
/// is full.
const REQUESTS: usize = 512;
const LARGE_REQUESTS: usize = 16;
const UPLOADS: usize = 1;

pub type Permit = OwnedSemaphorePermit;

pub struct Capacity {
    requests: Arc<Semaphore>,
    large_requests: Arc<Semaphore>,
    uploads: Arc<Semaphore>,
}

impl Default for Capacity {
    fn default() -> Self {
        let [requests, large_requests, uploads] =
            [REQUESTS, LARGE_REQUESTS, UPLOADS].map(|places| Arc::new(Semaphore::new(places)));
        Self { requests, large_requests, uploads }
    }
}

impl Capacity {
    pub(super) fn for_request(&self) -> Result<Permit, HttpError> {
        take(&self.requests)
    }

    pub(super) fn for_large_request(&self) -> Result<Permit, HttpError> {
        take(&self.large_requests)
    }

    pub fn for_upload(&self) -> Result<Permit, HttpError> {
        take(&self.uploads)
    }
}

fn take(places: &Arc<Semaphore>) -> Result<Permit, HttpError> {
    places.clone().try_acquire_owned().map_err(|_| HttpError::Busy)
}
