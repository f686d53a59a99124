use std::{fmt::Display, str::FromStr, sync::Arc};

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, RawPathParams, Request},
    http::Method,
};
use postern_engine::{Caller, Engine};
use serde::de::DeserializeOwned;

use super::direct::Error;
use crate::{
    http::{
        Site, authorization,
        fields::{BadField, Fields},
    },
    pages::Visit,
};

/// A request to a JSON API, with its body and the named parts of its path.
pub(crate) struct Call {
    pub(super) visit: Visit,
    pub(super) method: Method,
    pub(super) bytes: Bytes,
    path: Vec<(String, String)>,
}

impl FromRequest<Arc<Site>> for Call {
    type Rejection = Error;

    async fn from_request(request: Request, site: &Arc<Site>) -> Result<Self, Error> {
        Ok(Self::read(request, site).await?)
    }
}

impl Call {
    pub(super) async fn read(request: Request, site: &Arc<Site>) -> Result<Self, BadField> {
        let (mut parts, body) = request.into_parts();
        let (Ok(visit), method) =
            (Visit::from_request_parts(&mut parts, site).await, parts.method.clone());
        let path = RawPathParams::from_request_parts(&mut parts, site)
            .await
            .map_err(|_| BadField::new("the path", "must be UTF-8"))?;
        let path = path.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let bytes = Bytes::from_request(Request::from_parts(parts, body), site)
            .await
            .map_err(|_| BadField::new("the body", "must arrive whole"))?;
        Ok(Self { visit, method, bytes, path })
    }

    pub(super) fn engine(&self) -> &Engine {
        &self.visit.site.engine
    }

    pub(super) fn caller(&self) -> &Caller {
        &self.visit.caller
    }

    pub(super) fn bearer(&self) -> Option<&str> {
        authorization(&self.visit.headers, "Bearer")
    }

    pub(super) fn segment(&self, name: &str) -> &str {
        self.path.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    pub(super) fn parsed<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, BadField> {
        self.segment(name).parse().map_err(|invalid| BadField::new(name, invalid))
    }

    pub(super) fn body<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from_json(&self.bytes)?.read()
    }

    pub(super) fn query<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from_form(self.visit.query().as_bytes())?.without_empty().read()
    }
}
