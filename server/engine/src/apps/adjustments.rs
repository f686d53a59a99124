//! What an app's own server or its admins have changed. A key that the settings file writes wins.

use std::time::Duration;

use postern_models::admin::Branding;
use serde::{Deserialize, Serialize};

use super::App;
use crate::ambient::Timestamp;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pause {
    pub at: Timestamp,
    pub reason: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Adjustments {
    pub(crate) origins: Option<Vec<String>>,
    pub(crate) access_token_lifetime: Option<Duration>,
    pub(crate) refresh_token_lifetime: Option<Duration>,
    pub(crate) pause: Option<Pause>,
}

impl App {
    pub(crate) fn has_written(&self, key: &str) -> bool {
        self.written_keys.iter().any(|written| written == key)
    }

    pub(super) fn adjusted(self, adjustments: Adjustments) -> Self {
        let origins = adjustments.origins.filter(|_| !self.has_written("origins"));
        Self {
            origins: origins.unwrap_or(self.origins),
            access_token_lifetime: self.access_token_lifetime.or(adjustments.access_token_lifetime),
            refresh_token_lifetime: self
                .refresh_token_lifetime
                .or(adjustments.refresh_token_lifetime),
            pause: adjustments.pause,
            ..self
        }
    }

    pub(crate) fn fall_back_to(&mut self, branding: &Branding) {
        let Branding { logo, color, support_email } = branding.clone();
        if let Some(color) = color.filter(|_| !self.has_written("color")) {
            self.brand.color = color;
        }
        self.brand.logo = self.brand.logo.take().or(logo);
        self.brand.support_email = self.brand.support_email.take().or(support_email);
    }
}
