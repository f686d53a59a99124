//! Requests of the OpenID Connect endpoints. Parameters are left as strings, because each invalid
//! one maps to a specific OAuth error.

use std::collections::BTreeMap;

use postern_engine::policy::client::ScopeRequest;
use postern_models::{checked_string, is_random_text};
use schemars::JsonSchema;
use serde::Deserialize;

checked_string!(
    /// A PKCE verifier. RFC 7636 allows `.` and `~` on top of base64url, and PKCE libraries use
    /// them.
    CodeVerifier,
    "must be 43 to 128 characters from A-Z, a-z, 0-9, -, _, . and ~",
    |text| is_random_text(text, b"-_.~")
);

checked_string!(
    CodeChallenge,
    "must be the verifier's SHA-256 in base64url: 43 characters, without padding",
    |text| { text.len() == 43 && is_random_text(text, b"-_") }
);

#[derive(Deserialize, JsonSchema)]
pub struct AuthorizeRequest {
    pub client_id: String,
    pub redirect_uri: String,
    pub response_type: Option<String>,
    pub response_mode: Option<String>,
    #[serde(flatten)]
    pub access: AccessFields,
    pub claims: Option<String>,
    pub state: Option<String>,
    pub nonce: Option<String>,
    pub code_challenge: Option<String>,
    pub code_challenge_method: Option<String>,
    pub prompt: Option<String>,
    pub max_age: Option<String>,
    pub login_hint: Option<String>,
    /// The id of a provider to go straight to.
    pub idp_hint: Option<String>,
    pub id_token_hint: Option<String>,
    pub acr_values: Option<String>,
    pub request: Option<String>,
    pub request_uri: Option<String>,
    pub registration: Option<String>,
    /// Postern's own: when it sent the user off to sign in, in Unix milliseconds.
    pub login_asked_at: Option<String>,
    /// Postern's own: the user has denied the request on a custom consent page.
    pub consent_denied: Option<String>,
}

/// The `claims` parameter.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ClaimsRequest {
    pub id_token: BTreeMap<String, Option<ClaimRequest>>,
    pub userinfo: BTreeMap<String, Option<ClaimRequest>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ClaimRequest {
    pub essential: bool,
    pub value: Option<ClaimValue>,
    pub values: Vec<ClaimValue>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum ClaimValue {
    Text(String),
    Other(serde::de::IgnoredAny),
}

/// How an app identifies itself in the body of a request.
#[derive(Deserialize, JsonSchema)]
pub struct ClientFields {
    pub client_id: Option<String>,
    pub client_secret: Option<String>,
    pub client_assertion_type: Option<String>,
    pub client_assertion: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct TokenRequest {
    pub grant_type: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct AccessFields {
    pub scope: Option<String>,
    pub resource: Option<String>,
}

impl AccessFields {
    pub fn request(&self) -> ScopeRequest<'_> {
        ScopeRequest { scope: self.scope.as_deref(), resource: self.resource.as_deref() }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct CodeGrant {
    pub code: String,
    pub redirect_uri: String,
    pub code_verifier: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct RefreshGrant {
    pub refresh_token: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct DeviceGrant {
    pub device_code: String,
}

/// Of introspection and revocation. A token's kind shows in its form, so no hint is needed.
#[derive(Deserialize, JsonSchema)]
pub struct TokenQuestion {
    pub token: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct UserInfoRequest {
    pub access_token: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct EndSessionRequest {
    pub id_token_hint: Option<String>,
    pub client_id: Option<String>,
    pub post_logout_redirect_uri: Option<String>,
    pub state: Option<String>,
}

/// The authorization response of an upstream OAuth provider. It has either a code or an error.
#[derive(JsonSchema)]
pub struct ProviderCallback {
    pub state: String,
    pub code: Option<String>,
    pub error: Option<String>,
}

/// The response of an upstream SAML provider.
#[derive(JsonSchema)]
pub struct SamlCallback {
    #[serde(rename = "SAMLResponse")]
    pub response: String,
    #[serde(rename = "RelayState")]
    pub relay_state: String,
}
