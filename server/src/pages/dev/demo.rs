//! The demo app: a server-side client that keeps its PKCE verifier and its tokens in cookies.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use axum::{
    Extension, Router,
    response::{IntoResponse, Redirect, Response},
    routing::{get, post},
};
use postern_app::pages::{Banner, DemoPage, DemoSession};
use postern_engine::{Fault, secrets::Secret};
use postern_locales::Language;
use postern_models::{Brand, logintoo::RandomText};
use reqwest::Client;
use serde::Deserialize;

use super::demo_client::{Api, DemoClient, Tokens};
use crate::{
    http::{Routes, cookies::SiteCookie, fields::Fields},
    pages::Visit,
};

const COOKIE_LIFETIME: Duration = Duration::from_hours(1);
/// Starts the `state` of a sign-in through OpenID Connect.
const OIDC_STATE: &str = "oidc-";
const TOKENS: SiteCookie = SiteCookie { name: "postern_demo_tokens", lifetime: COOKIE_LIFETIME };

#[derive(Deserialize)]
struct Callback {
    code: String,
    state: RandomText,
    iss: String,
}

pub(super) fn routes() -> Result<Routes, Fault> {
    // It talks plain HTTP to this process, so it needs neither a proxy nor certificates.
    let http = Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .build()
        .map_err(|error| Fault::Internal(error.to_string()))?;
    Ok(Router::new()
        .route("/demo", get(home))
        .route("/demo/start", get(start))
        .route("/demo/callback", get(callback))
        .route("/demo/refresh", post(refresh))
        .route("/demo/sign-out", post(sign_out))
        .layer(Extension(http)))
}

async fn home(visit: Visit, Extension(http): Extension<Client>) -> Response {
    let banner = match visit.query() {
        "refreshed" => Some(Banner::Info(
            "These are new tokens. The old refresh token no longer works.".to_owned(),
        )),
        "signed-out" => {
            Some(Banner::Info("You are signed out. The refresh token no longer works.".to_owned()))
        }
        _ => None,
    };
    page(&visit, banner, session(&visit, &http).await.ok())
}

async fn start(visit: Visit, Extension(http): Extension<Client>) -> Response {
    let api = if visit.query() == "oidc" { Api::Oidc } else { Api::Logintoo };
    let [random, verifier] = [(); 2].map(|()| Secret::generate(visit.site.engine.ambient()));
    let state = [if matches!(api, Api::Oidc) { OIDC_STATE } else { "" }, random.expose()].concat();
    let mut response =
        Redirect::to(&client(&visit, &http).sign_in_url(api, &state, &verifier)).into_response();
    SiteCookie { name: &verifier_cookie(&state), lifetime: COOKIE_LIFETIME }.set(
        &visit.site,
        &mut response,
        &verifier,
    );
    response
}

async fn callback(visit: Visit, Extension(http): Extension<Client>) -> Response {
    let exchange = async {
        let Callback { code, state, iss } = Fields::from_form(visit.query().as_bytes())?.read()?;
        ensure!(iss == visit.site.engine.issuer(), "the answer names another issuer");
        let api = if state.as_str().starts_with(OIDC_STATE) { Api::Oidc } else { Api::Logintoo };
        let cookie =
            SiteCookie { name: &verifier_cookie(state.as_str()), lifetime: COOKIE_LIFETIME };
        let verifier = cookie
            .read(&visit.site, &visit.headers)
            .context("this browser is not waiting for that sign-in")?;
        let mut response =
            keep(&visit, "/demo", &client(&visit, &http).exchange(api, &code, &verifier).await?);
        cookie.clear(&visit.site, &mut response);
        Ok(response)
    };
    or_explain(&visit, exchange.await)
}

async fn refresh(visit: Visit, Extension(http): Extension<Client>) -> Response {
    let refreshed = async {
        Ok(keep(&visit, "/demo?refreshed", &client(&visit, &http).refresh(&tokens(&visit)?).await?))
    };
    or_explain(&visit, refreshed.await)
}

async fn sign_out(visit: Visit, Extension(http): Extension<Client>) -> Response {
    let ended = async { client(&visit, &http).sign_out(&tokens(&visit)?).await };
    let mut response =
        or_explain(&visit, ended.await.map(|next| Redirect::to(&next).into_response()));
    TOKENS.clear(&visit.site, &mut response);
    response
}

async fn session(visit: &Visit, http: &Client) -> Result<DemoSession> {
    let (client, tokens) = (client(visit, http), tokens(visit)?);
    let claims = client.access_claims(&tokens).await?;
    let (user, identity) = match &tokens.id_token {
        Some(id_token) => {
            (client.user_info(&tokens).await?, Some(client.verify(id_token).await?.claims))
        }
        None => (claims.clone(), None),
    };
    Ok(DemoSession {
        email: user["email"].as_str().unwrap_or_default().to_owned(),
        claims: format!("{claims:#}"),
        identity: identity.map(|claims| format!("{claims:#}")),
        access_token: tokens.access_token,
        refresh_token: tokens.refresh_token,
    })
}

fn client<'a>(visit: &'a Visit, http: &'a Client) -> DemoClient<'a> {
    DemoClient { http, issuer: visit.site.engine.issuer() }
}

/// One cookie for each sign-in, so that tabs do not overwrite each other's.
fn verifier_cookie(state: &str) -> String {
    format!("postern_demo_{state}")
}

fn tokens(visit: &Visit) -> Result<Tokens> {
    let cookie = TOKENS.read(&visit.site, &visit.headers).context("you are not signed in")?;
    Ok(Fields::from_form(cookie.expose().as_bytes())?.without_empty().read()?)
}

fn keep(visit: &Visit, next: &str, tokens: &Tokens) -> Response {
    let Tokens { access_token, refresh_token, id_token } = tokens;
    let value = format!(
        "access_token={access_token}&refresh_token={refresh_token}&id_token={}",
        id_token.as_deref().unwrap_or_default()
    );
    let mut response = Redirect::to(next).into_response();
    TOKENS.set(&visit.site, &mut response, &value.into());
    response
}

fn or_explain(visit: &Visit, outcome: Result<Response>) -> Response {
    outcome.unwrap_or_else(|error| {
        page(visit, Some(Banner::Warning(format!("That didn’t work: {error:#}."))), None)
    })
}

fn page(visit: &Visit, banner: Option<Banner>, session: Option<DemoSession>) -> Response {
    // Absolute, so that the verifier's cookie is set on the host that the callback comes to.
    let start = format!("{}/demo/start", visit.site.engine.issuer());
    visit.render(
        &Brand::named("Postern Demo"),
        Language::English,
        DemoPage {
            start_oidc: format!("{start}?oidc"),
            start,
            banner,
            session,
            mailbox: super::mailbox_path(&visit.site),
        },
    )
}
