//! Cloudflare Turnstile, a bot check that protects the forms that send codes by mail.

use std::time::Duration;

use serde::Deserialize;
use url::Url;

use super::{
    caller::Caller,
    error::InternalError,
    secrets::{Secret, uuid_of},
};

pub const VERIFY_URL: &str = "https://challenges.cloudflare.com/turnstile/v0/siteverify";
const TIMEOUT: Duration = Duration::from_secs(5);
const LONGEST_TOKEN: usize = 2048;
/// Error codes that indicate a misconfiguration or an outage, not a failed challenge.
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
struct Verification {
    success: bool,
    #[serde(default, rename = "error-codes")]
    errors: Vec<String>,
}

impl Turnstile {
    pub(crate) fn new(settings: TurnstileSettings) -> Result<Self, InternalError> {
        let client = reqwest::Client::builder()
            .timeout(TIMEOUT)
            .redirect(reqwest::redirect::Policy::none())
            .build();
        Ok(Self { settings, client: client.map_err(unavailable)? })
    }

    pub(crate) fn site_key(&self) -> &str {
        &self.settings.site_key
    }

    /// Asks Cloudflare whether the token is good. `submission` makes the request idempotent.
    pub(crate) async fn accepts(
        &self,
        token: Option<&str>,
        submission: Option<&str>,
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        let Self { settings, client } = self;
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
        let Verification { success, errors } = response.json().await.map_err(unavailable)?;

        if errors.iter().any(|error| OUR_ERRORS.contains(&error.as_str())) {
            return Err(InternalError::Unavailable(format!(
                "Turnstile answered {errors:?}; check turnstile.secret_key"
            )));
        }
        if !success {
            tracing::warn!(?errors, "Turnstile refused the caller");
        }
        Ok(success)
    }
}

fn unavailable(error: reqwest::Error) -> InternalError {
    InternalError::Unavailable(format!("Turnstile: {error:?}"))
}
