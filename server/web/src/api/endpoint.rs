//! A route together with its OpenAPI operation, which `aide` derives from the handler's extractors
//! and return type.
//!
//! `aide`'s own router generates every schema as routes are added. An [`Endpoint`] waits until the
//! document is requested, so that starting the server generates none.

use std::sync::Arc;

use aide::{
    OperationInput, OperationOutput,
    axum::routing::ApiMethodDocs,
    generate::{GenContext, in_context},
    openapi::{Operation, Response, StatusCode},
    operation::OperationHandler,
    transform::TransformOperation,
};
use axum::{
    Json, Router,
    handler::Handler,
    http::Method,
    middleware,
    routing::{MethodFilter, MethodRouter, on},
};
use schemars::JsonSchema;

use super::{input, output};
use crate::http::{AppState, Routes, guard::UPLOAD_PATHS};

/// In an endpoint's list of security schemes, marks authentication as optional.
pub const NO_SCHEME: &str = "";

type Transform = Box<dyn FnOnce(&mut GenContext, &mut Operation)>;
type InferResponses = fn(&mut GenContext, &mut Operation) -> Vec<(Option<StatusCode>, Response)>;
pub type DescribeResponse = fn(&mut GenContext, &mut Operation) -> Option<Response>;

pub struct Endpoint {
    pub method: Method,
    pub path: String,
    summary: &'static str,
    /// The names of the accepted security schemes. Any one of them is enough.
    security: &'static [&'static str],
    transforms: Vec<Transform>,
    handler: MethodRouter<Arc<AppState>>,
}

macro_rules! constructors {
    ($($name:ident: $method:ident),*) => {$(
        pub fn $name<H, I, O, T>(path: impl Into<String>, summary: &'static str, handler: H) -> Endpoint
        where
            H: Handler<T, Arc<AppState>> + OperationHandler<I, O>,
            I: OperationInput,
            O: OperationOutput,
            T: 'static,
        {
            Endpoint::external(Method::$method, path, summary)
                .handled_by(on(MethodFilter::$method, handler), I::operation_input, O::inferred_responses)
        }
    )*};
}

constructors!(get: GET, post: POST, put: PUT, patch: PATCH, delete: DELETE);

impl Endpoint {
    /// Describes a route that the hosted pages' router serves.
    pub fn external(method: Method, path: impl Into<String>, summary: &'static str) -> Self {
        Self {
            method,
            path: path.into(),
            summary,
            security: &[],
            transforms: Vec::new(),
            handler: MethodRouter::new(),
        }
    }

    fn handled_by(
        self,
        handler: MethodRouter<Arc<AppState>>,
        input: fn(&mut GenContext, &mut Operation),
        responses: InferResponses,
    ) -> Self {
        Self { handler, ..self }.with(move |ctx, operation| {
            input(ctx, operation);
            for (status, response) in responses(ctx, operation) {
                if let Some(StatusCode::Code(status)) = status {
                    output::add(operation, status, response);
                }
            }
        })
    }

    fn with(mut self, transform: impl FnOnce(&mut GenContext, &mut Operation) + 'static) -> Self {
        self.transforms.push(Box::new(transform));
        self
    }

    /// Documents input that has no extractor, because a hosted page reads it.
    pub fn input<I: OperationInput + 'static>(self) -> Self {
        self.with(I::operation_input)
    }

    /// Documents a body that is a file in one of these media types.
    pub fn upload(self, media_types: &'static [&'static str]) -> Self {
        self.with(move |_, operation| input::set_file_body(operation, media_types))
    }

    /// Documents a JSON body of a handler that returns a plain `Response`.
    pub fn json<T: JsonSchema>(self, status: u16) -> Self {
        self.responding(status, Json::<T>::operation_response)
    }

    fn responding(self, status: u16, response: DescribeResponse) -> Self {
        self.with(move |ctx, operation| {
            let response = response(ctx, operation).unwrap_or_default();
            output::add(operation, status, response);
        })
    }

    pub fn empty(self, status: u16) -> Self {
        self.responding(status, |_, _| None)
    }

    pub fn redirect(self, status: u16) -> Self {
        self.responding(status, |_, _| Some(output::redirect()))
    }

    pub fn text(self, media_type: &'static str) -> Self {
        self.with(move |_, operation| output::add(operation, 200, output::text(media_type)))
    }

    pub fn page(self) -> Self {
        self.text(output::HTML)
    }

    /// Documents an endpoint for browsers, which responds with a redirect or an HTML page.
    pub fn for_browsers(self, redirect: u16) -> Self {
        self.redirect(redirect).page()
    }

    pub fn secured(self, security: &'static [&'static str]) -> Self {
        Self { security, ..self }
    }

    pub fn with_token(self) -> Self {
        self.secured(&["bearer"])
    }

    /// Generates the operation. The schemas that it refers to collect in `aide`'s context.
    pub fn into_docs(self, tag: &str, error: DescribeResponse) -> ApiMethodDocs {
        let mut operation = Operation::default();
        in_context(|ctx| {
            input::add_path_parameters(ctx, &mut operation, &self.path);
            for transform in self.transforms {
                transform(ctx, &mut operation);
            }
            let error = error(ctx, &mut operation).unwrap_or_default();
            output::set_default(&mut operation, error);
        });
        // Some handlers serve both GET and POST, and the body belongs to the POST.
        if self.method == Method::GET {
            operation.request_body = None;
        }

        let method = lowercase(&self.method);
        let segments = self.path.split(|sign: char| !sign.is_ascii_alphanumeric());
        let id: Vec<_> =
            [method].into_iter().chain(segments.filter(|part| !part.is_empty())).collect();
        let mut transform = TransformOperation::new(&mut operation)
            .id(&id.join("_"))
            .tag(tag)
            .summary(self.summary);
        for scheme in self.security {
            transform = match *scheme {
                NO_SCHEME => transform.security_requirement_multi([]),
                scheme => transform.security_requirement(scheme),
            };
        }
        ApiMethodDocs::new(method, operation)
    }
}

fn lowercase(method: &Method) -> &'static str {
    match *method {
        Method::POST => "post",
        Method::PUT => "put",
        Method::PATCH => "patch",
        Method::DELETE => "delete",
        _ => "get",
    }
}

pub fn router(endpoints: Vec<Endpoint>) -> Routes {
    endpoints.into_iter().fold(Router::new(), |routes, Endpoint { path, handler, .. }| {
        // Upload handlers read the body themselves, after authenticating the caller.
        if UPLOAD_PATHS.contains(&path.as_str()) {
            return routes.route(&path, handler);
        }
        routes.route(&path, handler.route_layer(middleware::map_request(input::buffer_body)))
    })
}
