//! Builds `/openapi.json` from each API's list of endpoints.

use std::sync::Arc;

use aide::{
    OperationOutput,
    axum::ApiRouter,
    generate,
    openapi::{ApiKeyLocation, OpenApi, SecurityScheme, Server},
    transform::TransformOpenApi,
};
use axum::{
    Json,
    http::{Method, header},
    response::{IntoResponse, Response},
};
use postern_compat::{
    authagonal,
    authagonal::replies::AuthagonalError,
    authos,
    authos::replies::AuthosError,
    butterbase,
    butterbase::replies::{ButterbaseError, ControlError},
    keymaster,
    keymaster::replies::KeymasterError,
    logintoo,
    logintoo::replies::LogintooError,
};
use postern_engine::{admin::types::AdminProblem, records::providers::CALLBACK_PATH};
use postern_protocols::{
    oauth::{
        replies::OidcError,
        requests::{ProviderCallback, SamlCallback},
    },
    oidc,
};
use postern_web::{
    api::{
        endpoint::{DescribeResponse, Endpoint, get, router},
        input::{Form, Query},
    },
    http::{AppState, Routes, guard::guard},
    pages::RequestContext,
};
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value};

use crate::server::health;

const ABOUT: &str = "An API answers only while some app lists it in `apis`. An app with `own_users` also has \
                     the APIs that it lists under `/auth/{app_id}`.";

struct Api {
    tag: &'static str,
    endpoints: Vec<Endpoint>,
    error: DescribeResponse,
}

fn api<Error: OperationOutput>(tag: &'static str, endpoints: Vec<Endpoint>) -> Api {
    Api { tag, endpoints, error: Error::operation_response }
}

pub(crate) fn routes(state: &Arc<AppState>) -> Routes {
    guard(router(endpoints()), state, postern_admin::api::format_http_error)
}

fn endpoints() -> Vec<Endpoint> {
    vec![get("/openapi.json", "This document", serve).json::<Map<String, Value>>(200)]
}

/// Serves the document. It is rebuilt for each request, so that it uses no memory in between.
async fn serve(ctx: RequestContext) -> Response {
    let headers = [
        (header::CACHE_CONTROL, "public, max-age=3600"),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
    ];
    (headers, Json(document(ctx.state.engine.directory.origin()))).into_response()
}

fn apis() -> Vec<Api> {
    vec![
        api::<Json<OidcError>>("oidc", oidc::endpoints()),
        api::<Json<OidcError>>("oidc", under_app_issuer(oidc::endpoints())),
        api::<Json<LogintooError>>("logintoo", logintoo::endpoints()),
        api::<Json<AuthagonalError>>("authagonal", authagonal::endpoints()),
        api::<Json<AuthagonalError>>("authagonal", oidc::upstream_login_endpoints()),
        api::<Json<AuthagonalError>>("authagonal", provider_endpoints()),
        // This replaces OpenID Connect's entry for the JWKS path, which the two APIs share.
        api::<Json<ButterbaseError>>("butterbase", under_app_issuer(butterbase::endpoints())),
        api::<Json<ControlError>>("butterbase", butterbase::control_endpoints()),
        api::<Json<AuthosError>>("authos", authos::endpoints()),
        api::<Json<KeymasterError>>("keymaster", keymaster::endpoints()),
        api::<Json<AdminProblem>>("admin", postern_admin::api::endpoints()),
        api::<Json<AdminProblem>>("server", endpoints()),
        api::<String>("server", health::endpoints()),
    ]
}

fn under_app_issuer(mut endpoints: Vec<Endpoint>) -> Vec<Endpoint> {
    for endpoint in &mut endpoints {
        endpoint.path.insert_str(0, "/auth/{app_id}");
    }
    endpoints
}

/// Describes the routes for identity providers, which the hosted pages serve.
fn provider_endpoints() -> Vec<Endpoint> {
    let oauth = |method, path| Endpoint::external(method, path, "A provider's answer");
    let saml = |method, summary| Endpoint::external(method, "/saml/{id}/acs", summary);
    let mut callbacks = vec![
        saml(Method::POST, "A SAML provider's answer").input::<Form<SamlCallback>>(),
        saml(Method::GET, "Continue with a SAML provider's answer"),
    ];
    for path in [CALLBACK_PATH, "/oidc/{id}/callback"] {
        callbacks.push(oauth(Method::GET, path).input::<Query<ProviderCallback>>());
        callbacks.push(oauth(Method::POST, path).input::<Form<ProviderCallback>>());
    }
    let metadata = Endpoint::external(
        Method::GET,
        "/saml/{id}/metadata",
        "The metadata to give a SAML provider",
    )
    .text("application/samlmetadata+xml")
    .page();
    callbacks.into_iter().map(|callback| callback.for_browsers(303)).chain([metadata]).collect()
}

fn document(origin: &str) -> OpenApi {
    // `aide` keeps its generator in a thread-local, and resets it when the document is finished.
    generate::in_context(|ctx| {
        ctx.schema = SchemaSettings::draft2020_12()
            .for_serialize()
            .with(|settings| settings.definitions_path = "/components/schemas".into())
            .into_generator();
    });
    let mut paths = ApiRouter::<()>::new();
    for Api { tag, endpoints, error } in apis() {
        for endpoint in endpoints {
            let path = endpoint.path.clone();
            paths = paths.api_route_docs(&path, endpoint.into_docs(tag, error));
        }
    }
    let mut document = OpenApi::default();
    _ = paths.finish_api_with(&mut document, |document| {
        add_security_schemes(document)
            .title("Postern")
            .version(env!("CARGO_PKG_VERSION"))
            .description(ABOUT)
            .server(Server { url: origin.to_owned(), ..Server::default() })
    });
    document
}

fn add_security_schemes(document: TransformOpenApi<'_>) -> TransformOpenApi<'_> {
    let http = |scheme: &str, description: Option<&str>| SecurityScheme::Http {
        scheme: scheme.to_owned(),
        bearer_format: None,
        description: description.map(str::to_owned),
        extensions: Default::default(),
    };
    let basic = http("basic", Some("An app's id and secret. They may be in the form instead."));
    let session = SecurityScheme::ApiKey {
        location: ApiKeyLocation::Cookie,
        name: "postern_session".to_owned(),
        description: Some("With an https issuer, its name begins with __Host-.".to_owned()),
        extensions: Default::default(),
    };
    document
        .security_scheme("bearer", http("bearer", None))
        .security_scheme("basic", basic)
        .security_scheme("session", session)
}
