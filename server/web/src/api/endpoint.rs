//! Routes with their OpenAPI descriptions. The routers and `/openapi.json` are built from the same
//! lists, and a response's schema comes from its handler's return type.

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

use crate::http::{AppState, Routes};

pub const JSON: &str = "application/json";
pub const FORM: &str = "application/x-www-form-urlencoded";

/// In an endpoint's list of security schemes, marks authentication as optional.
pub const NO_SCHEME: &str = "";

pub type Describe = fn(&mut SchemaGenerator) -> Schema;

/// One of the types whose fields together make up a request's query or body.
pub struct Shape {
    pub describe: Describe,
    /// `false` if the type's required fields are needed only in some cases.
    pub are_required: bool,
}

pub enum Content {
    Json(Describe),
    Text(&'static str),
    Redirect,
    Nothing,
}

pub struct Endpoint {
    pub method: Method,
    pub path: String,
    pub summary: &'static str,
    pub query: Vec<Shape>,
    pub body: Vec<Shape>,
    pub media: &'static [&'static str],
    pub replies: Vec<(u16, Content)>,
    /// The names of the accepted security schemes. Any one of them is enough.
    pub security: &'static [&'static str],
    handler: MethodRouter<Arc<AppState>>,
}

pub struct Created<T>(pub T);

impl<T: Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, Json(self.0)).into_response()
    }
}

pub trait Reply {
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

/// A plain `Response` has no known schema, so the endpoint must declare its responses.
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

pub trait Returns<Arguments> {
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
        pub fn $name<H, T: 'static, A>(path: impl Into<String>, summary: &'static str, handler: H) -> Endpoint
        where
            H: Handler<T, Arc<AppState>> + Returns<A>,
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
        handler: MethodRouter<Arc<AppState>>,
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

    pub fn query<T: JsonSchema>(mut self) -> Self {
        self.query.push(Shape { describe: T::json_schema, are_required: true });
        self
    }

    pub fn body<T: JsonSchema>(mut self) -> Self {
        self.body.push(Shape { describe: T::json_schema, are_required: true });
        self
    }

    pub fn body_may_have<T: JsonSchema>(mut self) -> Self {
        self.body.push(Shape { describe: T::json_schema, are_required: false });
        self
    }

    /// Sets the media types of the request body. The default is JSON.
    pub fn sent_as(self, media: &'static [&'static str]) -> Self {
        Self { media, ..self }
    }

    pub fn json<T: JsonSchema>(self, status: u16) -> Self {
        self.replying(status, Content::Json(SchemaGenerator::subschema_for::<T>))
    }

    pub fn page(self) -> Self {
        self.replying(200, Content::Text("text/html"))
    }

    /// Documents an endpoint for browsers, which responds with a redirect or an HTML page.
    pub fn for_browsers(self, redirect: u16) -> Self {
        self.replying(redirect, Content::Redirect).page()
    }

    pub fn replying(mut self, status: u16, content: Content) -> Self {
        self.replies.push((status, content));
        self
    }

    pub fn secured(self, security: &'static [&'static str]) -> Self {
        Self { security, ..self }
    }

    pub fn with_token(self) -> Self {
        self.secured(&["bearer"])
    }
}

pub fn router(endpoints: Vec<Endpoint>) -> Routes {
    endpoints.into_iter().fold(Router::new(), |routes, each| routes.route(&each.path, each.handler))
}
