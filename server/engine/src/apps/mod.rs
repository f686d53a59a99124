//! Apps: the OAuth clients that send their users here.

pub mod redirect;
mod registry;

use std::time::Duration;

use postern_models::Brand;
use serde::{Deserialize, Serialize};

pub(crate) use registry::{Apps, replace_all};

/// An API through which apps reach the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Door {
    Logintoo,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct App {
    pub id: String,
    pub brand: Brand,
    pub doors: Vec<Door>,
    pub redirect_uris: Vec<String>,
    pub audience: Option<String>,
    pub mail_subject: Option<String>,
    pub code_length: u8,
    pub code_attempts: u8,
    pub code_lifetime: Duration,
    pub access_token_lifetime: Duration,
    pub refresh_token_lifetime: Duration,
    pub extend_refresh_token: bool,
    pub refresh_grace: Duration,
}

impl App {
    /// An app with the default settings and no redirect URI.
    pub fn new(id: &str, name: &str) -> Self {
        Self {
            id: id.to_owned(),
            brand: Brand::named(name),
            doors: vec![Door::Logintoo],
            redirect_uris: Vec::new(),
            audience: None,
            mail_subject: None,
            code_length: 6,
            code_attempts: 4,
            code_lifetime: Duration::from_mins(10),
            access_token_lifetime: Duration::from_hours(1),
            refresh_token_lifetime: Duration::from_hours(7 * 24),
            extend_refresh_token: false,
            refresh_grace: Duration::ZERO,
        }
    }

    pub fn redirects_to(&self, uri: &str) -> bool {
        self.redirect_uris.iter().any(|registered| redirect::matches(registered, uri))
    }
}
