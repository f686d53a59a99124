//! A route with its description. The routers and `/openapi.json` are made from the same lists, and a
//! reply's schema from the type that its handler returns.

use std::sync::Arc;

use axum::{
    Json, Router,
    handler::Handler,
    http::{Method, StatusCode},
    response::{IntoResponse, NoContent, Response},
    routing::{MethodFilter, MethodRouter, on},
};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;

use crate::http::{Routes, Site};

pub(super) const JSON: &str = "application/json";
pub(super) const FORM: &str = "application/x-www-form-urlencoded";

/// Among an endpoint's security schemes: it can also be called with none.
pub(super) const NO_SCHEME: &str = "";

pub(super) type Describe = fn(&mut SchemaGenerator) -> Schema;

/// A type whose fields a request has, beside those of others.
pub(super) struct Shape {
    pub(super) describe: Describe,
    /// False if they are needed only in some cases.
    pub(super) are_required: bool,
}

pub(crate) enum Content {
    Json(Describe),
    Text(&'static str),
    Redirect,
    Nothing,
}

pub(crate) struct Endpoint {
    pub(super) method: Method,
    pub(super) path: String,
    pub(super) summary: &'static str,
    pub(super) query: Vec<Shape>,
    pub(super) body: Vec<Shape>,
    pub(super) media: &'static [&'static str],
    pub(super) replies: Vec<(u16, Content)>,
    /// The names of the security schemes of which it takes one.
    pub(super) security: &'static [&'static str],
    handler: MethodRouter<Arc<Site>>,
}

pub(crate) struct Created<T>(pub(crate) T);

impl<T: Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, Json(self.0)).into_response()
    }
}

pub(crate) trait Reply {
    fn usual() -> Option<(u16, Content)>;
}

impl<T: JsonSchema> Reply for Json<T> {
    fn usual() -> Option<(u16, Content)> {
        Some((200, Content::Json(SchemaGenerator::subschema_for::<T>)))
    }
}

impl<T: JsonSchema> Reply for Created<T> {
    fn usual() -> Option<(u16, Content)> {
        Some((201, Content::Json(SchemaGenerator::subschema_for::<T>)))
    }
}

impl Reply for NoContent {
    fn usual() -> Option<(u16, Content)> {
        Some((204, Content::Nothing))
    }
}

/// It may be anything, so the list says what.
impl Reply for Response {
    fn usual() -> Option<(u16, Content)> {
        None
    }
}

impl<T: Reply, E> Reply for Result<T, E> {
    fn usual() -> Option<(u16, Content)> {
        T::usual()
    }
}

pub(crate) trait Returns<Arguments> {
    type Reply: Reply;
}

impl<F: FnOnce(A) -> R, A, R: Future<Output: Reply>> Returns<(A,)> for F {
    type Reply = R::Output;
}

impl<F: FnOnce(A, B) -> R, A, B, R: Future<Output: Reply>> Returns<(A, B)> for F {
    type Reply = R::Output;
}

macro_rules! constructors {
    ($($name:ident: $method:ident),*) => {$(
        pub(super) fn $name<H, T: 'static, A>(path: impl Into<String>, summary: &'static str, handler: H) -> Endpoint
        where
            H: Handler<T, Arc<Site>> + Returns<A>,
        {
            Endpoint::new(Method::$method, path.into(), summary, on(MethodFilter::$method, handler), H::Reply::usual())
        }
    )*};
}

constructors!(get: GET, post: POST, put: PUT, patch: PATCH, delete: DELETE);

impl Endpoint {
    fn new(
        method: Method,
        path: String,
        summary: &'static str,
        handler: MethodRouter<Arc<Site>>,
        reply: Option<(u16, Content)>,
    ) -> Self {
        let replies = Vec::from_iter(reply);
        Self {
            method,
            path,
            summary,
            query: Vec::new(),
            body: Vec::new(),
            media: &[JSON],
            replies,
            security: &[],
            handler,
        }
    }

    pub(super) fn query<T: JsonSchema>(mut self) -> Self {
        self.query.push(Shape { describe: T::json_schema, are_required: true });
        self
    }

    pub(super) fn body<T: JsonSchema>(mut self) -> Self {
        self.body.push(Shape { describe: T::json_schema, are_required: true });
        self
    }

    pub(super) fn body_may_have<T: JsonSchema>(mut self) -> Self {
        self.body.push(Shape { describe: T::json_schema, are_required: false });
        self
    }

    /// What its body may be, if not JSON.
    pub(super) fn sent_as(self, media: &'static [&'static str]) -> Self {
        Self { media, ..self }
    }

    pub(super) fn json<T: JsonSchema>(self, status: u16) -> Self {
        self.replying(status, Content::Json(SchemaGenerator::subschema_for::<T>))
    }

    pub(super) fn page(self) -> Self {
        self.replying(200, Content::Text("text/html"))
    }

    /// A browser goes here, and is sent on or shown a page.
    pub(super) fn for_browsers(self, redirect: u16) -> Self {
        self.replying(redirect, Content::Redirect).page()
    }

    pub(super) fn replying(mut self, status: u16, content: Content) -> Self {
        self.replies.push((status, content));
        self
    }

    pub(super) fn secured(self, security: &'static [&'static str]) -> Self {
        Self { security, ..self }
    }

    pub(super) fn with_token(self) -> Self {
        self.secured(&["bearer"])
    }
}

pub(super) fn router(endpoints: Vec<Endpoint>) -> Routes {
    endpoints.into_iter().fold(Router::new(), |routes, each| routes.route(&each.path, each.handler))
}
