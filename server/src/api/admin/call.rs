use std::sync::Arc;

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, RawPathParams, Request},
    http::header,
};
use postern_engine::{
    Engine,
    admin::{ManagedApp, ManagedOrganization, Manager, Page},
};
use postern_models::admin::PageQuery;
use serde::de::DeserializeOwned;

use super::Error;
use crate::{
    http::{
        Site,
        fields::{BadField, Fields},
        header_text,
        trouble::Trouble,
    },
    pages::Visit,
};

/// A request from someone who has proved that they manage something.
pub(super) struct Call {
    pub(super) manager: Manager,
    visit: Visit,
    path: Vec<(String, String)>,
    body: Bytes,
}

impl FromRequest<Arc<Site>> for Call {
    type Rejection = Error;

    async fn from_request(request: Request, site: &Arc<Site>) -> Result<Self, Error> {
        let (mut parts, body) = request.into_parts();
        let Ok(visit) = Visit::from_request_parts(&mut parts, site).await;
        let manager = match header_text(&visit.headers, header::AUTHORIZATION).split_once(' ') {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => {
                site.engine.manager_with_token(&token.trim().into(), &visit.caller).await?
            }
            _ => match visit.owner().await? {
                Ok(owner) => Some(site.engine.manager_signed_in_as(&owner, &visit.caller).await?),
                Err(_) => None,
            },
        };
        let manager = manager.ok_or(Error::Unauthenticated)?;
        let path = RawPathParams::from_request_parts(&mut parts, site)
            .await
            .map_err(|_| BadField::new("the path", "must be UTF-8"))?;
        let path = path.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let body = Bytes::from_request(Request::from_parts(parts, body), site)
            .await
            .map_err(|_| Error::Trouble(Trouble::BodyIncomplete))?;
        Ok(Self { manager, visit, path, body })
    }
}

impl Call {
    pub(super) fn engine(&self) -> &Engine {
        &self.visit.site.engine
    }

    pub(super) async fn organization(&self) -> Result<ManagedOrganization<'_>, Error> {
        Ok(self.engine().manage_organization(&self.manager, self.segment("slug")).await?)
    }

    pub(super) async fn app(&self) -> Result<ManagedApp<'_>, Error> {
        Ok(self.engine().manage_app(&self.manager, self.segment("app")).await?)
    }

    pub(super) fn segment(&self, name: &str) -> &str {
        self.path.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    pub(super) fn parsed<T: std::str::FromStr<Err: std::fmt::Display>>(
        &self,
        name: &str,
    ) -> Result<T, BadField> {
        self.segment(name).parse().map_err(|invalid| BadField::new(name, invalid))
    }

    pub(super) fn body<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from_json(&self.body)?.read()
    }

    pub(super) fn query<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from_form(self.visit.query().as_bytes())?.without_empty().read()
    }

    pub(super) fn page(&self) -> Result<Page, Error> {
        Ok(self.query::<PageQuery>()?.try_into()?)
    }
}
