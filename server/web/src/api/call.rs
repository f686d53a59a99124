use std::{fmt::Display, str::FromStr, sync::Arc};

use axum::{
    body::Bytes,
    extract::{FromRequestParts, RawPathParams},
    http::{Method, request::Parts},
};
use postern_engine::{Engine, base::caller::Caller};

use super::input::RawBody;
use crate::{
    http::{AppState, authorization, fields::BadField},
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
    pub async fn read(parts: &mut Parts, state: &Arc<AppState>) -> Result<Self, BadField> {
        let ctx = RequestContext::new(state, parts);
        let path = RawPathParams::from_request_parts(parts, state)
            .await
            .map_err(|_| BadField::new("the path", "must be UTF-8"))?;
        let path = path.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        Ok(Self { ctx, method: parts.method.clone(), bytes: RawBody::of(parts).0, path })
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
}
