use std::{convert::Infallible, sync::Arc};

use axum::{
    Extension,
    extract::FromRequestParts,
    http::{HeaderMap, Uri, header, request::Parts},
    response::{Html, IntoResponse, Redirect, Response},
};
use postern_app::pages::{AddressPage, Document, Page};
use postern_engine::{
    OutcomeExt,
    base::{caller::Caller, secrets::Secret},
    policy::client::{AuthorizedClient, ClientAction, ClientRefusal, ClientRequest},
    records::apps::{Api, App},
};
use postern_locales::Language;
use postern_models::{
    Brand,
    sign_in::{FormReply, ReturnTo},
};
use serde::Serialize;
use serde_json::Value;
use url::{Position, Url};

use super::{PageError, json_reply, render::PendingPage};
use crate::http::{
    AppState, accepts_json,
    fields::{BadField, Fields, edit_query},
    header_text,
};

/// A request's caller, headers and URL, with methods that render a page in response. The APIs use
/// it too.
pub struct RequestContext {
    pub state: Arc<AppState>,
    pub caller: Caller,
    pub headers: HeaderMap,
    pub uri: Uri,
}

impl FromRequestParts<Arc<AppState>> for RequestContext {
    type Rejection = Infallible;

    async fn from_request_parts(
        parts: &mut Parts,
        state: &Arc<AppState>,
    ) -> Result<Self, Infallible> {
        Ok(Self::new(state, parts))
    }
}

impl RequestContext {
    pub fn new(state: &Arc<AppState>, parts: &Parts) -> Self {
        let caller = parts.extensions.get().cloned().unwrap_or_default();
        Self {
            state: state.of_request(&parts.extensions),
            caller,
            headers: parts.headers.clone(),
            uri: parts.uri.clone(),
        }
    }

    pub fn query(&self) -> &str {
        self.uri.query().unwrap_or_default()
    }

    pub fn fields(&self) -> Result<Fields, PageError> {
        Fields::from_form(self.query().as_bytes())
            .map(Fields::without_empty)
            .map_err(PageError::BadLink)
    }

    /// Reads `returnUrl` as a path and query. It is resolved as a browser would resolve it, and
    /// must point to this server.
    pub fn return_url(&self, query: &Fields) -> Result<Option<String>, PageError> {
        let ReturnTo { return_url } = query.read().map_err(PageError::BadLink)?;
        let resolve = |target: String| {
            let home = Url::parse(self.state.engine.directory.origin()).ok()?;
            let url = home
                .join(&target)
                .ok()
                .filter(|url| url.scheme() == home.scheme() && url.origin() == home.origin())?;
            let path = &url[Position::BeforePath..Position::AfterQuery];
            let under_issuer = path
                .strip_prefix(self.state.engine.directory.issuer_path())
                .filter(|rest| rest.starts_with('/'));
            Some(under_issuer.unwrap_or(path).to_owned()).filter(|path| !path.starts_with("//"))
        };
        let off_site =
            || PageError::BadLink(BadField::new("returnUrl", "must be a path on this server"));
        return_url.map(|target| resolve(target).ok_or_else(off_site)).transpose()
    }

    /// Authorizes the client of an authorization request. An unknown client or redirect URI is an
    /// error that may be shown, but not sent anywhere. Any other refusal is returned with the app.
    pub async fn authorize_client(
        &self,
        api: Api,
        id: &str,
        action: ClientAction<'_>,
    ) -> Result<(Arc<App>, Result<AuthorizedClient, ClientRefusal>), PageError> {
        let engine = &self.state.engine;
        let Some(app) = engine.apps.find(api, id).await? else {
            return Err(PageError::BadLink(BadField::new(
                "client_id",
                "is not registered for this API",
            )));
        };
        let request = ClientRequest::for_app(api, app.clone(), action);
        match engine.client_policy.authorize(request).await.catch_refusal()? {
            Err(ClientRefusal::UnregisteredRedirectUri) => Err(PageError::BadLink(BadField::new(
                "redirect_uri",
                "is not registered for this app",
            ))),
            client => Ok((app, client)),
        }
    }

    /// Whether this request may try a code: it must be a navigation or come from our own page.
    /// Otherwise any site could use up its visitors' attempts with a few hidden images.
    pub fn may_guess(&self) -> bool {
        matches!(header_text(&self.headers, "sec-fetch-dest"), "" | "document")
            || header_text(&self.headers, "sec-fetch-site") == "same-origin"
    }

    pub fn answer(&self, outcome: Result<Response, PageError>) -> Response {
        outcome.unwrap_or_else(|error| error.show(self))
    }

    /// Returns the language that the query asks for, or else the browser's.
    pub fn language(&self) -> Language {
        self.language_of(self.query())
    }

    pub fn language_of(&self, query: &str) -> Language {
        let parameters: Vec<_> = form_urlencoded::parse(query.as_bytes()).collect();
        let named = |wanted| {
            parameters
                .iter()
                .filter(move |(name, _)| name == wanted)
                .flat_map(|(_, tags)| tags.split(' '))
        };
        let requested = ["language", "locale", "ui_locales"].into_iter().flat_map(named);
        Language::choose(requested, header_text(&self.headers, header::ACCEPT_LANGUAGE))
    }

    /// Returns `path` with this request's query, in which the fields of `progress` are replaced.
    pub fn url_on(&self, path: &str, progress: &impl Serialize) -> String {
        let Ok(Value::Object(own)) = serde_json::to_value(progress) else {
            return self.uri.to_string();
        };
        let added = own.iter().filter_map(|(name, value)| Some((name.as_str(), value.as_str()?)));
        format!("{path}?{}", edit_query(self.query(), |name| own.contains_key(name), added))
    }

    /// Redirects to `location`, or returns it as JSON to an island.
    pub fn send_to(&self, location: &str) -> Response {
        if accepts_json(&self.headers) {
            json_reply(FormReply::Location(self.state.local(location)))
        } else {
            Redirect::to(location).into_response()
        }
    }

    /// Renders a page with the directory's default branding.
    pub fn render_plain(&self, page: impl Page) -> Response {
        self.render(&self.state.brand, self.language(), page)
    }

    /// Responds with a page. Its HTML is made last, by [`super::render_pending_page`].
    pub fn render(&self, brand: &Brand, language: Language, page: impl Page) -> Response {
        let nonce = Secret::generate(&self.state.engine.random);
        let policy = self.content_policy(brand, nonce.expose());
        let brand = brand.clone();
        let state = self.state.clone();
        let page = PendingPage::new(move || {
            let document = Document {
                language,
                brand: &brand,
                assets: state.assets,
                base: state.engine.directory.issuer_path(),
                nonce: nonce.expose(),
            };
            document.view(page)
        });
        ([(header::CONTENT_SECURITY_POLICY, policy)], Extension(page), Html("")).into_response()
    }

    /// Builds the Content-Security-Policy. It omits `form-action`, because browsers apply that to
    /// every redirect after a form, including the app's own, which cannot be listed.
    fn content_policy(&self, brand: &Brand, nonce: &str) -> String {
        let logo = brand.logo.as_deref().and_then(|logo| Url::parse(logo).ok());
        let logo = logo
            .map(|logo| format!(" {}", logo.origin().ascii_serialization()))
            .unwrap_or_default();
        let frames = self
            .state
            .engine
            .captcha
            .turnstile_site_key()
            .map_or("'none'", |_| AddressPage::TURNSTILE_ORIGIN);
        format!(
            "default-src 'none'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'self' 'nonce-{nonce}'; \
             img-src 'self' data:{logo}; connect-src 'self'; frame-src {frames}; base-uri 'none'; frame-ancestors 'none'"
        )
    }
}
