//! Builds `/openapi.json` from each API's list of endpoints.

use std::sync::Arc;

use axum::{
    Json, Router,
    http::header,
    response::{IntoResponse, Response},
    routing::get,
};
use postern_compat::{authagonal, authos, butterbase, keymaster, logintoo};
use postern_models::admin;
use postern_protocols::oidc;
use postern_web::{
    api::endpoint::{Content, Describe, Endpoint, JSON, NO_SCHEME, Shape},
    http::{AppState, Routes, guard::guard},
    pages::RequestContext,
};
use schemars::{JsonSchema, SchemaGenerator, generate::SchemaSettings};
use serde_json::{Map, Value, json};

const ABOUT: &str = "A door answers only while some app lists it in `apis`. An app with `own_users` also has \
                     the doors that it lists under `/auth/{app_id}`.";

struct Api {
    tag: &'static str,
    prefix: &'static str,
    endpoints: Vec<Endpoint>,
    error: Describe,
}

fn api<Error: JsonSchema>(
    tag: &'static str,
    prefix: &'static str,
    endpoints: Vec<Endpoint>,
) -> Api {
    Api { tag, prefix, endpoints, error: SchemaGenerator::subschema_for::<Error> }
}

pub(crate) fn routes(state: &Arc<AppState>) -> Routes {
    guard(
        Router::new().route("/openapi.json", get(serve)),
        state,
        postern_admin::api::format_http_error,
    )
}

/// Serves the document. It is rebuilt for each request, so that it uses no memory in between.
async fn serve(ctx: RequestContext) -> Response {
    let headers = [
        (header::CACHE_CONTROL, "public, max-age=3600"),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
    ];
    (headers, Json(document(ctx.state.engine.origin()))).into_response()
}

fn document(origin: &str) -> Value {
    let apis = [
        api::<postern_protocols::oauth::replies::OidcError>("oidc", "", oidc::described()),
        api::<logintoo::replies::LogintooError>("logintoo", "", logintoo::endpoints()),
        api::<authagonal::replies::AuthagonalError>("authagonal", "", authagonal::described()),
        api::<authagonal::replies::AuthagonalError>(
            "authagonal",
            "",
            oidc::upstream_login_endpoints(),
        ),
        api::<butterbase::replies::ButterbaseError>(
            "butterbase",
            "/auth/{app_id}",
            butterbase::endpoints(),
        ),
        api::<butterbase::replies::ControlError>("butterbase", "", butterbase::control_endpoints()),
        api::<authos::replies::AuthosError>("authos", "", authos::described()),
        api::<keymaster::replies::KeymasterError>("keymaster", "", keymaster::endpoints()),
        api::<admin::AdminProblem>("admin", "", postern_admin::api::described()),
    ];
    let settings = SchemaSettings::draft2020_12();
    let mut requests =
        settings.clone().with(|settings| settings.inline_subschemas = true).into_generator();
    let mut replies = settings
        .for_serialize()
        .with(|settings| settings.definitions_path = "/components/schemas".into())
        .into_generator();
    let mut paths = json!({});
    for Api { tag, prefix, endpoints, error } in apis {
        for endpoint in endpoints {
            let (path, method) = (
                format!("{prefix}{}", endpoint.path),
                endpoint.method.as_str().to_ascii_lowercase(),
            );
            let words = path
                .split(|sign: char| !sign.is_ascii_alphanumeric())
                .filter(|word| !word.is_empty());
            let name = [method.as_str()].into_iter().chain(words).collect::<Vec<_>>().join("_");
            let mut operation = json!({
                "tags": [tag],
                "operationId": name,
                "summary": endpoint.summary,
                "parameters": parameters(&path, &endpoint.query, &mut requests),
                "responses": responses(&endpoint.replies, error, &mut replies),
                "security": endpoint.security.iter().map(|name| if *name == NO_SCHEME { json!({}) } else { json!({ *name: [] }) }).collect::<Value>(),
            });
            if let Some(body) = request_body(&endpoint, &mut requests) {
                operation["requestBody"] = body;
            }
            paths[path][method] = operation;
        }
    }
    json!({
        "openapi": "3.1.0",
        "info": { "title": "Postern", "version": env!("CARGO_PKG_VERSION"), "description": ABOUT },
        "servers": [{ "url": origin }],
        "paths": paths,
        "components": {
            "schemas": replies.take_definitions(true),
            "securitySchemes": {
                "bearer": { "type": "http", "scheme": "bearer" },
                "basic": { "type": "http", "scheme": "basic", "description": "An app's id and secret. They may be in the form instead." },
                "session": { "type": "apiKey", "in": "cookie", "name": "postern_session", "description": "With an https issuer, its name begins with __Host-." },
            },
        },
    })
}

/// Returns the combined properties of these types, and the names of the required ones.
fn merge(parts: &[Shape], generator: &mut SchemaGenerator) -> (Map<String, Value>, Vec<Value>) {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for Shape { describe, are_required } in parts {
        let schema = describe(generator).to_value();
        properties.extend(schema["properties"].as_object().cloned().unwrap_or_default());
        required.extend(
            schema["required"].as_array().filter(|_| *are_required).cloned().unwrap_or_default(),
        );
    }
    (properties, required)
}

fn parameters(path: &str, query: &[Shape], generator: &mut SchemaGenerator) -> Value {
    let in_path =
        path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let in_path = in_path.map(|name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string" } }));
    let (properties, required) = merge(query, generator);
    let in_query = properties.into_iter().map(|(name, mut schema)| {
        // A query parameter cannot be null, only absent, so remove null from its schema.
        if let Some(kinds) = schema["type"].as_array() {
            schema["type"] = kinds[0].clone();
        }
        if let Some(choices) = schema.get_mut("enum").and_then(Value::as_array_mut) {
            choices.retain(|choice| !choice.is_null());
        }
        json!({ "required": required.contains(&json!(name)), "name": name, "in": "query", "schema": schema })
    });
    in_path.chain(in_query).collect()
}

fn request_body(endpoint: &Endpoint, generator: &mut SchemaGenerator) -> Option<Value> {
    let (properties, required) = merge(&endpoint.body, generator);
    let schema = match endpoint.body.is_empty() {
        false => json!({ "type": "object", "properties": properties, "required": required }),
        true if endpoint.media == [JSON] => return None,
        true => json!({}),
    };
    let content: Map<_, _> = endpoint
        .media
        .iter()
        .map(|media| ((*media).to_owned(), json!({ "schema": schema })))
        .collect();
    Some(json!({ "required": true, "content": content }))
}

fn responses(
    replies: &[(u16, Content)],
    error: Describe,
    generator: &mut SchemaGenerator,
) -> Value {
    let mut all = json!({ "default": { "description": "An error", "content": { JSON: { "schema": error(generator) } } } });
    for (status, content) in replies {
        let reply = &mut all[status.to_string()];
        reply["description"] =
            if matches!(content, Content::Redirect) { "A redirect" } else { "Success" }.into();
        match content {
            Content::Json(describe) => {
                reply["content"][JSON] = json!({ "schema": describe(generator) })
            }
            Content::Text(media) => reply["content"][media] = json!({}),
            Content::Redirect => {
                reply["headers"] = json!({ "Location": { "schema": { "type": "string" } } })
            }
            Content::Nothing => {}
        }
    }
    if replies.iter().any(|(_, content)| matches!(content, Content::Text("text/html"))) {
        all["default"]["content"]["text/html"] = json!({});
    }
    all
}
