//! Pausing an app. While it is paused, requests to validate its tokens are refused, but users can
//! still sign in.

use serde::{Deserialize, Serialize};

use super::App;
use crate::{Engine, ambient::Timestamp};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pause {
    pub at: Timestamp,
    pub reason: Option<String>,
}

#[derive(Debug)]
pub struct Paused;

impl App {
    pub fn require_running(&self) -> Result<(), Paused> {
        self.pause.as_ref().map_or(Ok(()), |_| Err(Paused))
    }
}

impl Engine {
    /// Fails if the app that owns this directory is paused. All tokens in such a directory belong
    /// to that app, so no token needs to be parsed first.
    pub async fn require_owner_running(&self) -> Result<(), Paused> {
        let Some(id) = self.directory_owner() else { return Ok(()) };
        self.app_with_own_users(id).await.map_or(Ok(()), |owner| owner.require_running())
    }
}
