use std::{fmt::Display, str::FromStr, sync::Arc};

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, RawPathParams, Request},
    http::Method,
};
use postern_engine::{Caller, Engine};
use serde::de::DeserializeOwned;

use crate::{
    http::{
        AppState, authorization,
        fields::{BadField, Fields},
    },
    pages::RequestContext,
};

/// A request to a JSON API, with its body and path parameters.
pub struct Call {
    pub ctx: RequestContext,
    pub method: Method,
    pub bytes: Bytes,
    path: Vec<(String, String)>,
}

impl Call {
    pub async fn read(request: Request, state: &Arc<AppState>) -> Result<Self, BadField> {
        let (mut parts, body) = request.into_parts();
        let (Ok(ctx), method) =
            (RequestContext::from_request_parts(&mut parts, state).await, parts.method.clone());
        let path = RawPathParams::from_request_parts(&mut parts, state)
            .await
            .map_err(|_| BadField::new("the path", "must be UTF-8"))?;
        let path = path.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let bytes = Bytes::from_request(Request::from_parts(parts, body), state)
            .await
            .map_err(|_| BadField::new("the body", "must arrive whole"))?;
        Ok(Self { ctx, method, bytes, path })
    }

    pub fn engine(&self) -> &Engine {
        &self.ctx.state.engine
    }

    pub fn caller(&self) -> &Caller {
        &self.ctx.caller
    }

    pub fn bearer(&self) -> Option<&str> {
        authorization(&self.ctx.headers, "Bearer")
    }

    pub fn segment(&self, name: &str) -> &str {
        self.path.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, BadField> {
        self.segment(name).parse().map_err(|invalid| BadField::new(name, invalid))
    }

    pub fn body<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from_json(&self.bytes)?.read()
    }

    pub fn query<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from_form(self.ctx.query().as_bytes())?.without_empty().read()
    }
}
