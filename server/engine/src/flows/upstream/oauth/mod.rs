//! The one client for every OAuth 2.0 and OpenID Connect provider.

mod endpoints;
mod id_token;
mod presets;
mod profile;

use endpoints::Endpoints;
use postern_models::provider::ProviderKind;
use presets::Preset;
use reqwest::{Method, header};
use serde_json::Value;

use super::{Failure, Profile, Reply, Upstream};
use crate::{
    base::{
        clock::Timestamp,
        fetch::{Answer, ProviderClient},
        redirect,
        secrets::Secret,
    },
    records::providers::{ClientSecret, OAuthClient, Provider},
};

/// The errors with which providers report that the user said no.
const DECLINED: [&str; 3] = ["access_denied", "user_cancelled_login", "user_cancelled_authorize"];

/// The OAuth exchange of one upstream login.
pub(super) struct Exchange<'a> {
    kind: ProviderKind,
    client: &'a OAuthClient,
    preset: Preset,
    endpoints: Endpoints,
    line: ProviderClient<'a>,
    callback: String,
    /// The PKCE verifier: this login's secret, from which the code challenge and the nonce are
    /// derived.
    verifier: &'a Secret,
    nonce: String,
    now: Timestamp,
}

impl Upstream {
    pub(super) async fn exchange_with<'a>(
        &'a self,
        provider: &Provider,
        client: &'a OAuthClient,
        verifier: &'a Secret,
        callback_path: &str,
    ) -> Result<Exchange<'a>, Failure> {
        let (kind, line, preset) =
            (provider.kind, self.client_for(provider), presets::of(provider.kind));
        Ok(Exchange {
            endpoints: Endpoints::find(kind, client, &preset, line).await?,
            callback: format!("{}{callback_path}", self.directory.issuer()),
            nonce: self.vault.keyed_hash(&["upstream nonce", verifier.expose()]),
            now: self.clock.now(),
            kind,
            client,
            preset,
            line,
            verifier,
        })
    }
}

impl Exchange<'_> {
    /// Builds the authorization URL. With `forces_login`, asks the provider to authenticate the user
    /// again, if it supports that.
    pub(super) fn authorization_url(
        &self,
        state: &Secret,
        hint: Option<&str>,
        forces_login: bool,
    ) -> String {
        let scope = self
            .client
            .scopes
            .as_ref()
            .map_or_else(|| self.preset.scopes.to_owned(), |scopes| scopes.join(" "));
        let (challenge, kind) = (self.verifier.hash(), self.kind);
        let parameters = [
            ("response_type", Some("code")),
            ("client_id", Some(self.client.id.as_str())),
            ("redirect_uri", Some(self.callback.as_str())),
            ("scope", Some(scope.as_str()).filter(|scope| !scope.is_empty())),
            ("state", Some(state.expose())),
            ("nonce", self.preset.returns_nonce.then_some(self.nonce.as_str())),
            ("code_challenge", self.uses_pkce().then_some(challenge.as_str())),
            ("code_challenge_method", self.uses_pkce().then_some("S256")),
            ("response_mode", (kind == ProviderKind::Apple).then_some("form_post")),
            ("hd", self.client.variant.as_deref().filter(|_| kind == ProviderKind::Google)),
            ("login_hint", hint.filter(|_| self.preset.has_id_token)),
            (
                "prompt",
                (forces_login && matches!(kind, ProviderKind::Oidc | ProviderKind::Microsoft))
                    .then_some("login"),
            ),
        ];
        let present = parameters.into_iter().filter_map(|(name, value)| Some((name, value?)));
        // Apple's own dialog drops the scopes if a plus sign separates them.
        redirect::with_query(&self.endpoints.authorization, present).replace('+', "%20")
    }

    pub(super) async fn identify(&self, reply: &Reply) -> Result<Profile, Failure> {
        if let Some(error) = reply.get("error") {
            let description = reply.get("error_description").map_or("", String::as_str);
            let cause = format!("it sent the user back with {error}: {description}");
            return Err(if DECLINED.contains(&error.as_str()) {
                Failure::Declined(cause)
            } else {
                cause.into()
            });
        }
        self.endpoints.check_sender(reply.get("iss"))?;
        let tokens =
            self.redeem(reply.get("code").ok_or("it sent the user back with no code")?).await?;
        self.profile(&tokens, reply).await
    }

    async fn redeem(&self, code: &str) -> Result<Value, Failure> {
        let secret = match &self.client.secret {
            ClientSecret::Plain(secret) => secret.clone(),
            ClientSecret::Apple(key) => key.sign(&self.client.id, self.now)?,
        };
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &self.callback),
        ];
        form.extend(self.uses_pkce().then(|| ("code_verifier", self.verifier.expose())));
        let uses_basic = self.client.uses_basic.unwrap_or(self.endpoints.uses_basic);
        if !uses_basic {
            form.extend([
                ("client_id", self.client.id.as_str()),
                ("client_secret", secret.expose()),
            ]);
        }
        let encode =
            |text: &str| url::form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
        let answer = self.line.call(Method::POST, &self.endpoints.token, |request| {
            let request = request.header(header::ACCEPT, "application/json").form(&form);
            if uses_basic {
                request.basic_auth(encode(&self.client.id), Some(encode(secret.expose())))
            } else {
                request
            }
        });
        read_json(answer.await?, "the token endpoint")
    }

    fn uses_pkce(&self) -> bool {
        self.client.uses_pkce.unwrap_or(self.preset.takes_pkce)
    }
}

/// Some providers answer with a form, report errors with status 200, or nest them in an object.
fn read_json(Answer { status, body, .. }: Answer, source: &str) -> Result<Value, Failure> {
    let as_form = || {
        Some(url::form_urlencoded::parse(&body).into_owned().collect::<Value>())
            .filter(|form| form["access_token"].is_string() || form["error"].is_string())
    };
    match serde_json::from_slice::<Value>(&body).ok().or_else(as_form) {
        Some(reply) if !reply["error"].is_null() => Err(format!(
            "{source} answered {status} with {} {}",
            reply["error"],
            reply["error_description"].as_str().unwrap_or_default()
        )
        .into()),
        Some(reply) if status.is_success() => Ok(reply),
        None if status.is_success() => {
            Err(format!("{source} answered with something that is not JSON").into())
        }
        _ => Err(format!("{source} answered {status}").into()),
    }
}
