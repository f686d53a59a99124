use std::{convert::Infallible, sync::Arc};

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, Uri, header, request::Parts},
    response::{Html, IntoResponse, Response},
};
use postern_app::pages::{AddressPage, Document, Page};
use postern_engine::{Caller, secrets::Secret};
use postern_locales::Language;
use postern_models::Brand;
use url::Url;

use super::PageError;
use crate::http::{Site, assets, header_text};

/// A request for a page, with the means to answer it.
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
    pub(super) fn new(site: &Arc<Site>, parts: &Parts) -> Self {
        let caller = parts.extensions.get().cloned().unwrap_or_default();
        Self { site: site.clone(), caller, headers: parts.headers.clone(), uri: parts.uri.clone() }
    }

    pub(crate) fn query(&self) -> &str {
        self.uri.query().unwrap_or_default()
    }

    pub(crate) fn answer(&self, outcome: Result<Response, PageError>) -> Response {
        outcome.unwrap_or_else(|error| error.show(self))
    }

    /// The language for a page whose request could not be read as a whole.
    pub(crate) fn likely_language(&self) -> Language {
        let parameters = form_urlencoded::parse(self.query().as_bytes());
        let tags: Vec<_> = parameters
            .filter(|(name, _)| name == "language" || name == "locale")
            .map(|(_, tag)| tag)
            .collect();
        Language::choose(
            tags.iter().map(AsRef::as_ref),
            header_text(&self.headers, header::ACCEPT_LANGUAGE),
        )
    }

    pub(super) fn render(&self, brand: &Brand, language: Language, page: impl Page) -> Response {
        let nonce = Secret::generate(self.site.engine.ambient());
        let html = Document { language, brand, assets: &assets::NAMES, nonce: nonce.expose() }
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
             img-src 'self'{logo}; connect-src 'self'; frame-src {frames}; base-uri 'none'; frame-ancestors 'none'"
        )
    }
}
