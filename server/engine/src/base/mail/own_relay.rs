//! An organization's own SMTP server. Whoever runs it can read the codes that it carries.

use std::sync::OnceLock;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{smtp::Relay, smtp_settings::SmtpSettings};

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Smtp {
    /// A reply has it without the password.
    pub url: String,
    pub from: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct OwnSmtp {
    pub(crate) server: Smtp,
    /// Someone other than the operator chose the server, so the SSRF guard applies.
    pub(crate) is_guarded: bool,
}

pub(crate) struct OwnRelay {
    pub(crate) smtp: OwnSmtp,
    /// Created on first use, because creating it loads the root certificates.
    pub(crate) relay: OnceLock<Result<Relay, String>>,
}

impl OwnSmtp {
    /// Builds a provider from its settings. The error names the field that is wrong.
    pub(crate) fn settings(&self) -> Result<SmtpSettings, String> {
        let server = self.server.url.trim().parse().map_err(|invalid| format!("url {invalid}"))?;
        let sender =
            self.server.from.trim().parse().map_err(|invalid| format!("from {invalid}"))?;
        SmtpSettings::new(server, sender, None)
            .map_err(|error| format!("url cannot be used with TLS: {error}"))
    }
}

impl OwnRelay {
    pub(crate) fn new(smtp: OwnSmtp) -> Self {
        Self { smtp, relay: OnceLock::new() }
    }
}
