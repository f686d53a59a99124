//! While an app is paused, resource servers get no answer about its tokens. Sign-in goes on.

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
    /// In an app's own directory every token is that app's, so none needs to be read first.
    pub async fn require_owner_running(&self) -> Result<(), Paused> {
        let Some(id) = self.directory_owner() else { return Ok(()) };
        self.app_with_own_users(id).await.map_or(Ok(()), |owner| owner.require_running())
    }
}
