//! Validates the parameters of an authorization request and extracts its requirements.

use std::time::Duration;

use postern_engine::{
    base::clock::Timestamp,
    policy::client::ClientRefusal,
    records::{
        grants::{Access, AuthorizationRequest, Binding, USER_CLAIMS},
        sessions::Session,
    },
};
use postern_web::http::fields::{BadField, edit_query};

use super::{
    ACR, API, Authorization, Error, Hint, LOGIN_ASKED_AT,
    requests::{ClaimRequest, ClaimValue, ClaimsRequest, CodeChallenge},
};

/// The query is encoded again inside other URLs, and proxies limit the length of URLs.
const MAX_QUERY_LENGTH: usize = 8192;
/// How long a sign-in that the request forced stays fresh enough for it. This leaves time for the
/// consent page.
const FRESH_LOGIN_LIFETIME: Duration = Duration::from_mins(10);

#[derive(Default)]
pub(crate) struct Prompt {
    pub(super) none: bool,
    login: bool,
    pub(super) consent: bool,
}

pub(crate) struct Requirements {
    pub request: AuthorizationRequest,
    pub(super) prompt: Prompt,
    /// The id of the user who must be signed in, if the request names one.
    pub(super) subject: Option<String>,
    max_age: Option<Duration>,
    login_asked_at: Option<Timestamp>,
}

impl Requirements {
    /// Returns whether the request may reject an existing session, in which case a new sign-in must
    /// be distinguishable from that session.
    pub(super) fn may_reject_session(&self) -> bool {
        self.prompt.login || self.max_age.is_some() || self.subject.is_some()
    }

    /// Returns whether the user signed in recently, after this request asked them to. The user
    /// could forge `login_asked_at`, just as they could remove `prompt`, so an app that needs
    /// certainty must check `auth_time`.
    pub(super) fn has_fresh_login(&self, session: &Session, now: Timestamp) -> bool {
        self.login_asked_at.is_some_and(|asked_at| asked_at <= session.authentication.at)
            && now.since(session.authentication.at) < FRESH_LOGIN_LIFETIME
    }

    pub(super) fn accepts_age_of(&self, session: &Session, now: Timestamp) -> bool {
        let is_too_old = self
            .max_age
            .is_some_and(|limit| limit.is_zero() || now.since(session.authentication.at) > limit);
        self.has_fresh_login(session, now) || !(self.prompt.login || is_too_old)
    }
}

impl Authorization<'_> {
    pub(crate) async fn requirements(&self) -> Result<Requirements, Error> {
        let parameters = &self.parameters;
        self.check_flow()?;
        let claims = read_claims(parameters.claims.as_deref())?;
        let named = |requested: &std::collections::BTreeMap<String, _>| -> Vec<String> {
            USER_CLAIMS
                .iter()
                .map(|(claim, _)| claim.to_string())
                .filter(|claim| requested.contains_key(claim))
                .collect()
        };
        let mut access = Access {
            id_token_claims: named(&claims.id_token),
            userinfo_claims: named(&claims.userinfo),
            ..Access::new(API, self.client()?.scopes().unwrap_or_default().to_vec())
        };
        if parameters.acr_values.is_some() || claims.id_token.contains_key("acr") {
            access.id_token_claims.push("acr".to_owned());
        }
        let binding = Binding {
            redirect_uri: parameters.redirect_uri.clone(),
            code_challenge: self.read_challenge()?,
            state: None,
            nonce: parameters.nonce.clone(),
        };
        let max_age = parameters.max_age.as_deref().map(str::parse).transpose();
        Ok(Requirements {
            request: AuthorizationRequest { access, binding },
            prompt: read_prompt(parameters.prompt.as_deref().unwrap_or_default())?,
            subject: self.read_subject(&claims).await?,
            max_age: max_age
                .map_err(|_| Error::invalid_request("max_age must be a whole number of seconds."))?
                .map(Duration::from_secs),
            login_asked_at: parameters
                .login_asked_at
                .as_ref()
                .and_then(|millis| millis.parse().ok())
                .map(Timestamp::from_millis),
        })
    }

    fn check_flow(&self) -> Result<(), Error> {
        let parameters = &self.parameters;
        if let Some(name) = self.repeated.first() {
            return Err(BadField::repeated(name).into());
        }
        for (given, code) in [
            (&parameters.request, "request_not_supported"),
            (&parameters.request_uri, "request_uri_not_supported"),
            (&parameters.registration, "registration_not_supported"),
        ] {
            if given.is_some() {
                return Err(Error::new(
                    code,
                    "Send each parameter by itself, in the query or the form.",
                ));
            }
        }
        match (parameters.response_type.as_deref(), parameters.response_mode.as_deref()) {
            _ if edit_query(self.query, |name| name == LOGIN_ASKED_AT, []).len()
                > MAX_QUERY_LENGTH =>
            {
                Err(Error::invalid_request("The request must be shorter than 8 KiB."))
            }
            (None, _) => {
                Err(Error::invalid_request("response_type is required, and must be code."))
            }
            (Some("code"), None | Some("query" | "form_post")) => Ok(()),
            (Some("code"), _) => {
                Err(Error::invalid_request("response_mode must be query or form_post."))
            }
            _ => Err(Error::new("unsupported_response_type", "response_type must be code.")),
        }
    }

    fn read_challenge(&self) -> Result<Option<String>, Error> {
        match (&self.parameters.code_challenge, self.parameters.code_challenge_method.as_deref()) {
            (None, None) => Ok(None),
            (None, Some(_)) => Err(ClientRefusal::PkceRequired.into()),
            (Some(challenge), Some("S256")) => match challenge.parse::<CodeChallenge>() {
                Ok(challenge) => Ok(Some(challenge.into())),
                Err(invalid) => Err(Error::invalid_request(format!("code_challenge {invalid}."))),
            },
            (Some(_), _) => Err(Error::invalid_request("code_challenge_method must be S256.")),
        }
    }

    async fn read_subject(&self, claims: &ClaimsRequest) -> Result<Option<String>, Error> {
        let claimed = claims
            .id_token
            .get("sub")
            .into_iter()
            .flatten()
            .flat_map(values)
            .next()
            .map(str::to_owned);
        let Some(token) = &self.parameters.id_token_hint else { return Ok(claimed) };
        match self
            .ctx
            .state
            .engine
            .signing_keys
            .verify_hint::<Hint>(token)
            .await?
            .filter(|hint| hint.aud == self.app.id)
        {
            Some(hint) if claimed.is_none_or(|claimed| claimed == hint.sub) => Ok(Some(hint.sub)),
            Some(_) => {
                Err(Error::invalid_request("id_token_hint and claims name different users."))
            }
            None => Err(Error::invalid_request(
                "id_token_hint must be an ID token that this server issued to this client.",
            )),
        }
    }
}

fn read_prompt(list: &str) -> Result<Prompt, Error> {
    let mut prompt = Prompt::default();
    for value in list.split_ascii_whitespace() {
        match value {
            "none" => prompt.none = true,
            // The sign-in page is where an account is chosen.
            "login" | "select_account" => prompt.login = true,
            "consent" => prompt.consent = true,
            _ => {
                return Err(Error::invalid_request(
                    "prompt may hold only none, login, consent and select_account.",
                ));
            }
        }
    }
    if prompt.none && (prompt.login || prompt.consent) {
        return Err(Error::invalid_request("prompt=none cannot be combined with another value."));
    }
    Ok(prompt)
}

fn read_claims(json: Option<&str>) -> Result<ClaimsRequest, Error> {
    let claims = json.map_or(Some(ClaimsRequest::default()), |json| {
        serde_json::from_str(json).ok().filter(|_| json.trim_start().starts_with('{'))
    });
    let claims = claims.ok_or_else(|| {
        Error::invalid_request(
            r#"claims must be a JSON object, such as {"userinfo": {"email": null}}."#,
        )
    })?;
    match claims.id_token.get("acr") {
        Some(Some(acr))
            if acr.essential
                && values(acr).next().is_some()
                && values(acr).all(|value| value != ACR) =>
        {
            Err(Error::new(
                "unmet_authentication_requirements",
                format!("The only acr that can be met is {ACR}."),
            ))
        }
        _ => Ok(claims),
    }
}

fn values(claim: &ClaimRequest) -> impl Iterator<Item = &str> {
    claim.value.iter().chain(&claim.values).filter_map(|value| match value {
        ClaimValue::Text(text) => Some(text.as_str()),
        ClaimValue::Other(_) => None,
    })
}
