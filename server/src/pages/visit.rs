use std::{convert::Infallible, sync::Arc};

use axum::{
    Json,
    extract::FromRequestParts,
    http::{HeaderMap, Uri, header, request::Parts},
    response::{Html, IntoResponse, Redirect, Response},
};
use postern_app::pages::{AddressPage, Document, Page};
use postern_engine::{
    Caller,
    apps::{App, Door},
    secrets::Secret,
};
use postern_locales::Language;
use postern_models::{Brand, oidc::ReturnTo, sign_in::FormReply};
use serde::Serialize;
use serde_json::Value;
use url::{Position, Url};

use super::PageError;
use crate::http::{
    Site, accepts_json, assets,
    fields::{BadField, Fields, edit_query},
    header_text,
};

/// A request with its caller and its cookies, and the means to answer it with a page. The doors use it too.
pub(crate) struct Visit {
    pub(crate) site: Arc<Site>,
    pub(crate) caller: Caller,
    pub(crate) headers: HeaderMap,
    pub(crate) uri: Uri,
}

impl FromRequestParts<Arc<Site>> for Visit {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, site: &Arc<Site>) -> Result<Self, Infallible> {
        Ok(Self::new(site, parts))
    }
}

impl Visit {
    pub(crate) fn new(site: &Arc<Site>, parts: &Parts) -> Self {
        let caller = parts.extensions.get().cloned().unwrap_or_default();
        Self {
            site: site.of_request(&parts.extensions),
            caller,
            headers: parts.headers.clone(),
            uri: parts.uri.clone(),
        }
    }

    pub(crate) fn query(&self) -> &str {
        self.uri.query().unwrap_or_default()
    }

    pub(crate) fn fields(&self) -> Result<Fields, PageError> {
        Fields::from_form(self.query().as_bytes())
            .map(Fields::without_empty)
            .map_err(PageError::BadLink)
    }

    /// A path with its query. It is resolved as a browser would, and must then be on this server.
    pub(crate) fn return_url(&self, query: &Fields) -> Result<Option<String>, PageError> {
        let ReturnTo { return_url } = query.read().map_err(PageError::BadLink)?;
        let resolve = |target: String| {
            let home = Url::parse(self.site.engine.origin()).ok()?;
            let url = home
                .join(&target)
                .ok()
                .filter(|url| url.scheme() == home.scheme() && url.origin() == home.origin())?;
            let path = &url[Position::BeforePath..Position::AfterQuery];
            let under_issuer = path
                .strip_prefix(self.site.engine.issuer_path())
                .filter(|rest| rest.starts_with('/'));
            Some(under_issuer.unwrap_or(path).to_owned()).filter(|path| !path.starts_with("//"))
        };
        let off_site =
            || PageError::BadLink(BadField::new("returnUrl", "must be a path on this server"));
        return_url.map(|target| resolve(target).ok_or_else(off_site)).transpose()
    }

    /// Until this succeeds, an error may be shown but not sent anywhere.
    pub(crate) async fn registered_app(
        &self,
        door: Door,
        id: &str,
        redirect_uri: &str,
    ) -> Result<Arc<App>, PageError> {
        match self.site.engine.app(door, id).await? {
            Some(app) if app.redirects_to(redirect_uri) => Ok(app),
            Some(_) => Err(PageError::BadLink(BadField::new(
                "redirect_uri",
                "is not registered for this app",
            ))),
            None => Err(PageError::BadLink(BadField::new(
                "client_id",
                "is not registered for this API",
            ))),
        }
    }

    /// A navigation, or a call from our own page. Otherwise any site could use up its visitors' guesses
    /// at a code, with a few hidden images.
    pub(crate) fn may_guess(&self) -> bool {
        matches!(header_text(&self.headers, "sec-fetch-dest"), "" | "document")
            || header_text(&self.headers, "sec-fetch-site") == "same-origin"
    }

    pub(crate) fn answer(&self, outcome: Result<Response, PageError>) -> Response {
        outcome.unwrap_or_else(|error| error.show(self))
    }

    /// The language that this request's own query asks for, or else the browser's.
    pub(crate) fn language(&self) -> Language {
        self.language_of(self.query())
    }

    pub(crate) fn language_of(&self, query: &str) -> Language {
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

    /// This request's query on `path`, with the fields of `progress` in place of the present ones.
    pub(crate) fn url_on(&self, path: &str, progress: &impl Serialize) -> String {
        let Ok(Value::Object(own)) = serde_json::to_value(progress) else {
            return self.uri.to_string();
        };
        let added = own.iter().filter_map(|(name, value)| Some((name.as_str(), value.as_str()?)));
        format!("{path}?{}", edit_query(self.query(), |name| own.contains_key(name), added))
    }

    /// A redirect, or for an island the address to go to.
    pub(crate) fn send_to(&self, location: &str) -> Response {
        if accepts_json(&self.headers) {
            Json(FormReply::Location(self.site.local(location))).into_response()
        } else {
            Redirect::to(location).into_response()
        }
    }

    /// Renders a page that is about no app in particular.
    pub(crate) fn render_plain(&self, page: impl Page) -> Response {
        self.render(&self.site.brand, self.language(), page)
    }

    pub(crate) fn render(&self, brand: &Brand, language: Language, page: impl Page) -> Response {
        let nonce = Secret::generate(self.site.engine.ambient());
        let html = Document {
            language,
            brand,
            assets: &assets::NAMES,
            base: self.site.engine.issuer_path(),
            nonce: nonce.expose(),
        }
        .render(page);
        (
            [(header::CONTENT_SECURITY_POLICY, self.content_policy(brand, nonce.expose()))],
            Html(html),
        )
            .into_response()
    }

    /// It has no `form-action`: browsers hold each redirect after a form against that, including
    /// those that the app makes after ours, and nobody can list them.
    fn content_policy(&self, brand: &Brand, nonce: &str) -> String {
        let logo = brand.logo.as_deref().and_then(|logo| Url::parse(logo).ok());
        let logo = logo
            .map(|logo| format!(" {}", logo.origin().ascii_serialization()))
            .unwrap_or_default();
        let frames = self
            .site
            .engine
            .turnstile_site_key()
            .map_or("'none'", |_| AddressPage::TURNSTILE_ORIGIN);
        format!(
            "default-src 'none'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'self' 'nonce-{nonce}'; \
             img-src 'self' data:{logo}; connect-src 'self'; frame-src {frames}; base-uri 'none'; frame-ancestors 'none'"
        )
    }
}
