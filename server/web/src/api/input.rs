//! Typed extractors for a request's query and body, which also describe them in the OpenAPI
//! document.
//!
//! They never reject a request. The contracts fix the order of errors, such as authentication
//! before a malformed body, so an extractor keeps its error until the handler reads it.

use std::{convert::Infallible, marker::PhantomData, sync::Arc};

use aide::{
    OperationInput,
    generate::GenContext,
    openapi::{MediaType, Operation, ReferenceOr, RequestBody},
    operation::{ParamLocation, add_parameters, parameters_from_schema},
};
use axum::{
    body::{Body, Bytes},
    extract::{FromRequest, FromRequestParts, Request},
    http::request::Parts,
};
use schemars::{JsonSchema, Schema, SchemaGenerator, generate::SchemaSettings, json_schema};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::schema_object;
use crate::{
    http::{
        error::HttpError,
        fields::{BadField, Fields},
    },
    pages::RequestContext,
};

pub const JSON: &str = "application/json";
pub const FORM: &str = "application/x-www-form-urlencoded";

pub type Query<T> = Input<T, QueryString>;
pub type JsonBody<T> = Input<T, JsonObject>;
pub type Form<T> = Input<T, UrlEncoded>;

/// Where a request's fields are, and how they are encoded.
pub trait Source: 'static {
    /// The media types of the body, or none if the fields are in the query.
    const MEDIA_TYPES: &[&str];

    fn parse(parts: &Parts, body: &[u8]) -> Result<Fields, BadField>;
}

/// The query. Empty parameters count as absent.
pub struct QueryString;

impl Source for QueryString {
    const MEDIA_TYPES: &[&str] = &[];

    fn parse(parts: &Parts, _: &[u8]) -> Result<Fields, BadField> {
        UrlEncoded::parse(parts, parts.uri.query().unwrap_or_default().as_bytes())
    }
}

pub struct JsonObject;

impl Source for JsonObject {
    const MEDIA_TYPES: &[&str] = &[JSON];

    fn parse(_: &Parts, body: &[u8]) -> Result<Fields, BadField> {
        Fields::from_json(body)
    }
}

/// A form. Empty fields count as absent.
pub struct UrlEncoded;

impl Source for UrlEncoded {
    const MEDIA_TYPES: &[&str] = &[FORM];

    fn parse(_: &Parts, body: &[u8]) -> Result<Fields, BadField> {
        Fields::from_form(body).map(Fields::without_empty)
    }
}

/// The fields of `T` in the source `S`. A handler may take several for one source. `REQUIRED` is
/// `false` if only some requests need the fields that `T` requires.
pub struct Input<T, S, const REQUIRED: bool = true> {
    parsed: Arc<Parsed<S>>,
    target: PhantomData<fn() -> T>,
}

/// Kept in the request's extensions, so that each source is parsed once.
struct Parsed<S>(Result<Fields, BadField>, PhantomData<fn() -> S>);

impl<S: Source> Parsed<S> {
    fn of(parts: &mut Parts) -> Arc<Self> {
        if let Some(parsed) = parts.extensions.get::<Arc<Self>>() {
            return parsed.clone();
        }
        let parsed = Arc::new(Self(S::parse(parts, &RawBody::of(parts).0), PhantomData));
        parts.extensions.insert(parsed.clone());
        parsed
    }
}

impl<T, S: Source, const REQUIRED: bool> Input<T, S, REQUIRED> {
    pub fn of(parts: &mut Parts) -> Self {
        Self { parsed: Parsed::of(parts), target: PhantomData }
    }

    pub fn read(&self) -> Result<T, BadField>
    where
        T: DeserializeOwned,
    {
        self.fields()?.read()
    }

    /// Returns the untyped fields, for parsing code that is shared with the hosted pages.
    pub fn fields(&self) -> Result<&Fields, BadField> {
        self.parsed.0.as_ref().map_err(BadField::clone)
    }
}

impl<T, S: Source, State: Sync, const REQUIRED: bool> FromRequestParts<State>
    for Input<T, S, REQUIRED>
{
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Infallible> {
        Ok(Self::of(parts))
    }
}

impl<T: JsonSchema, S: Source, const REQUIRED: bool> OperationInput for Input<T, S, REQUIRED> {
    fn operation_input(ctx: &mut GenContext, operation: &mut Operation) {
        add_fields(ctx, operation, T::json_schema, S::MEDIA_TYPES, REQUIRED);
    }
}

/// The request's body. It is kept in the extensions, because axum gives the body itself to only one
/// extractor.
#[derive(Clone, Default)]
pub struct RawBody(pub Bytes);

impl RawBody {
    pub fn of(parts: &Parts) -> Self {
        parts.extensions.get().cloned().unwrap_or_default()
    }
}

impl<State: Sync> FromRequestParts<State> for RawBody {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Infallible> {
        Ok(Self::of(parts))
    }
}

impl OperationInput for RawBody {}

impl OperationInput for RequestContext {}

pub(super) async fn buffer_body(request: Request) -> Result<Request, HttpError> {
    let (mut parts, body) = request.into_parts();
    let bytes = Bytes::from_request(Request::new(body), &())
        .await
        .map_err(|_| HttpError::BodyIncomplete)?;
    parts.extensions.insert(RawBody(bytes));
    Ok(Request::from_parts(parts, Body::empty()))
}

fn add_fields(
    ctx: &mut GenContext,
    operation: &mut Operation,
    schema_of: fn(&mut SchemaGenerator) -> Schema,
    media_types: &[&str],
    are_required: bool,
) {
    // The context's generator describes types as they are serialized, which suits only responses.
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
    let mut schema = schema_of(&mut settings.into_generator());
    if !are_required {
        schema.remove("required");
    }
    match media_types {
        [] => add_query_parameters(ctx, operation, schema),
        _ => add_body_fields(operation, &schema, media_types),
    }
}

fn add_query_parameters(ctx: &mut GenContext, operation: &mut Operation, mut schema: Schema) {
    // A query parameter cannot be null. `aide` removes null from its type, but not from its values.
    let properties = schema.get_mut("properties").and_then(Value::as_object_mut);
    for property in properties.into_iter().flat_map(Map::values_mut) {
        if let Some(choices) = property.get_mut("enum").and_then(Value::as_array_mut) {
            choices.retain(|choice| !choice.is_null());
        }
    }
    let parameters = parameters_from_schema(ctx, schema, ParamLocation::Query);
    add_parameters(ctx, operation, parameters);
}

pub(super) fn add_path_parameters(ctx: &mut GenContext, operation: &mut Operation, path: &str) {
    for name in path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}')) {
        let schema =
            json_schema!({ "properties": { name: { "type": "string" } }, "required": [name] });
        let parameters = parameters_from_schema(ctx, schema, ParamLocation::Path);
        add_parameters(ctx, operation, parameters);
    }
}

/// Adds an object's fields to those that the handler's other extractors have put in the body.
fn add_body_fields(operation: &mut Operation, schema: &Schema, media_types: &[&str]) {
    let body = operation.request_body.as_ref().and_then(ReferenceOr::as_item);
    let earlier = body.and_then(|body| body.content.values().next()?.schema.as_ref());
    let mut properties = Map::new();
    let mut required = Vec::new();
    for part in earlier.map(|earlier| &earlier.json_schema).into_iter().chain([schema]) {
        let part = part.as_value();
        properties.extend(part["properties"].as_object().cloned().unwrap_or_default());
        required.extend(part["required"].as_array().cloned().unwrap_or_default());
    }
    let merged = json_schema!({ "type": "object", "properties": properties, "required": required });
    set_body(operation, merged, media_types);
}

pub(super) fn set_file_body(operation: &mut Operation, media_types: &[&str]) {
    set_body(operation, Schema::default(), media_types);
}

fn set_body(operation: &mut Operation, schema: Schema, media_types: &[&str]) {
    let media = MediaType { schema: Some(schema_object(schema)), ..MediaType::default() };
    let content = media_types.iter().map(|name| ((*name).to_owned(), media.clone())).collect();
    let body = RequestBody { content, required: true, ..RequestBody::default() };
    operation.request_body = Some(ReferenceOr::Item(body));
}
