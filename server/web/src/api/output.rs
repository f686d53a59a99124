//! Responses, and how they appear in the OpenAPI document.

use aide::{
    OperationOutput,
    generate::GenContext,
    openapi,
    openapi::{Header, MediaType, Operation, ParameterSchemaOrContent, ReferenceOr},
};
use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use schemars::{JsonSchema, json_schema};
use serde::Serialize;

use super::schema_object;
use crate::http::error::HttpError;

pub(super) const HTML: &str = "text/html";

pub struct Created<T>(pub T);

impl<T: Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, Json(self.0)).into_response()
    }
}

impl<T: JsonSchema> OperationOutput for Created<T> {
    type Inner = T;

    fn inferred_responses(
        ctx: &mut GenContext,
        operation: &mut Operation,
    ) -> Vec<(Option<openapi::StatusCode>, openapi::Response)> {
        let response = Json::<T>::operation_response(ctx, operation).unwrap_or_default();
        vec![(Some(openapi::StatusCode::Code(201)), response)]
    }
}

/// An error adds no response of its own: each API has one error format, its `default` response.
impl OperationOutput for HttpError {
    type Inner = ();
}

pub(super) fn text(media_type: &str) -> openapi::Response {
    let content = [(media_type.to_owned(), MediaType::default())].into();
    openapi::Response { content, ..Default::default() }
}

pub(super) fn redirect() -> openapi::Response {
    let location = Header {
        description: None,
        style: Default::default(),
        required: false,
        deprecated: None,
        format: ParameterSchemaOrContent::Schema(schema_object(json_schema!({ "type": "string" }))),
        example: None,
        examples: Default::default(),
        extensions: Default::default(),
    };
    let headers = [("Location".to_owned(), ReferenceOr::Item(location))].into();
    openapi::Response { headers, ..Default::default() }
}

/// Adds a response. Unlike `aide`, keeps the media types that the status already has.
pub(super) fn add(operation: &mut Operation, status: u16, mut response: openapi::Response) {
    let responses = &mut operation.responses.get_or_insert_default().responses;
    let key = openapi::StatusCode::Code(status);
    if let Some(ReferenceOr::Item(earlier)) = responses.shift_remove(&key) {
        response.content.extend(earlier.content);
    }
    response.description = if status < 300 { "Success" } else { "A redirect" }.to_owned();
    responses.insert(key, ReferenceOr::Item(response));
}

/// Sets the error response. An endpoint that responds with pages may also show an error as one.
pub(super) fn set_default(operation: &mut Operation, mut error: openapi::Response) {
    let responses = operation.responses.get_or_insert_default();
    let mut others = responses.responses.values().filter_map(ReferenceOr::as_item);
    if others.any(|response| response.content.contains_key(HTML)) {
        error.content.extend(text(HTML).content);
    }
    error.description = "An error".to_owned();
    responses.default = Some(ReferenceOr::Item(error));
}
