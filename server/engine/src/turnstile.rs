//! Cloudflare Turnstile, which keeps bots from having codes mailed.

use std::time::Duration;

use serde::Deserialize;
use url::Url;

use crate::{
    Caller, Engine, Fault,
    secrets::{Secret, uuid_of},
};

pub const VERIFY_URL: &str = "https://challenges.cloudflare.com/turnstile/v0/siteverify";
const TIMEOUT: Duration = Duration::from_secs(5);
const LONGEST_TOKEN: usize = 2048;
/// The errors that say nothing about the visitor.
const OUR_ERRORS: [&str; 3] = ["missing-input-secret", "invalid-input-secret", "internal-error"];

pub struct TurnstileSettings {
    pub site_key: String,
    pub secret_key: Secret,
    pub verify_url: Url,
}

pub(crate) struct Turnstile {
    settings: TurnstileSettings,
    client: reqwest::Client,
}

#[derive(Deserialize)]
struct Verdict {
    success: bool,
    #[serde(default, rename = "error-codes")]
    errors: Vec<String>,
}

impl Turnstile {
    pub(crate) fn new(settings: TurnstileSettings) -> Result<Self, Fault> {
        let client = reqwest::Client::builder()
            .timeout(TIMEOUT)
            .redirect(reqwest::redirect::Policy::none())
            .build();
        Ok(Self { settings, client: client.map_err(unavailable)? })
    }
}

impl Engine {
    pub fn turnstile_site_key(&self) -> Option<&str> {
        self.turnstile.as_ref().map(|turnstile| turnstile.settings.site_key.as_str())
    }

    /// Whether Turnstile vouches for the caller; true if it is not configured.
    ///
    /// A token works once, except that it works again with the same `submission`: a text that is
    /// equal only when the same form was sent twice.
    pub async fn is_human(
        &self,
        token: Option<&str>,
        submission: Option<&str>,
        caller: &Caller,
    ) -> Result<bool, Fault> {
        let Some(Turnstile { settings, client }) = self.turnstile.as_deref() else {
            return Ok(true);
        };
        let Some(token) = token.filter(|token| (1..=LONGEST_TOKEN).contains(&token.len())) else {
            return Ok(false);
        };

        let mut form = vec![
            ("secret", settings.secret_key.expose().to_owned()),
            ("response", token.to_owned()),
        ];
        form.extend(caller.ip_address.map(|address| ("remoteip", address.to_string())));
        form.extend(submission.map(|submission| {
            ("idempotency_key", uuid_of(&format!("{token} {submission}")).to_string())
        }));
        let response = client
            .post(settings.verify_url.clone())
            .form(&form)
            .send()
            .await
            .map_err(unavailable)?;
        let Verdict { success, errors } = response.json().await.map_err(unavailable)?;

        if errors.iter().any(|error| OUR_ERRORS.contains(&error.as_str())) {
            return Err(Fault::Unavailable(format!(
                "Turnstile answered {errors:?}; check turnstile.secret_key"
            )));
        }
        if !success {
            tracing::warn!(?errors, "Turnstile refused the caller");
        }
        Ok(success)
    }
}

fn unavailable(error: reqwest::Error) -> Fault {
    Fault::Unavailable(format!("Turnstile: {error:?}"))
}
