//! The demo app: a server-side client that keeps its PKCE verifier and its tokens in cookies.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use axum::{
    Extension, Router,
    response::{IntoResponse, Redirect, Response},
    routing::{get, post},
};
use postern_app::pages::{Banner, DemoPage, DemoSession};
use postern_compat::logintoo::requests::RandomText;
use postern_engine::{InternalError, base::secrets::Secret};
use postern_locales::Language;
use postern_models::Brand;
use postern_web::{
    http::{Routes, cookies::CookieSpec, fields::Fields},
    pages::RequestContext,
};
use reqwest::Client;
use serde::Deserialize;

use super::demo_client::{Api, DemoClient, Tokens};

const COOKIE_LIFETIME: Duration = Duration::from_hours(1);
/// The prefix of `state` that marks an OpenID Connect sign-in.
const OIDC_STATE: &str = "oidc-";
const TOKENS: CookieSpec = CookieSpec { name: "postern_demo_tokens", lifetime: COOKIE_LIFETIME };

#[derive(Deserialize)]
struct Callback {
    code: String,
    state: RandomText,
    iss: String,
}

pub(super) fn routes() -> Result<Routes, InternalError> {
    // It talks plain HTTP to this process, so it needs neither a proxy nor certificates.
    let http = Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .build()
        .map_err(|error| InternalError::Unexpected(error.to_string()))?;
    Ok(Router::new()
        .route("/demo", get(home))
        .route("/demo/start", get(start))
        .route("/demo/callback", get(callback))
        .route("/demo/refresh", post(refresh))
        .route("/demo/sign-out", post(sign_out))
        .layer(Extension(http)))
}

async fn home(ctx: RequestContext, Extension(http): Extension<Client>) -> Response {
    let banner = match ctx.query() {
        "refreshed" => Some(Banner::Info(
            "These are new tokens. The old refresh token no longer works.".to_owned(),
        )),
        "signed-out" => {
            Some(Banner::Info("You are signed out. The refresh token no longer works.".to_owned()))
        }
        _ => None,
    };
    page(&ctx, banner, session(&ctx, &http).await.ok())
}

async fn start(ctx: RequestContext, Extension(http): Extension<Client>) -> Response {
    let api = if ctx.query() == "oidc" { Api::Oidc } else { Api::Logintoo };
    let [random, verifier] = [(); 2].map(|()| Secret::generate(&ctx.state.engine.random));
    let state = [if matches!(api, Api::Oidc) { OIDC_STATE } else { "" }, random.expose()].concat();
    let mut response =
        Redirect::to(&client(&ctx, &http).sign_in_url(api, &state, &verifier)).into_response();
    CookieSpec { name: &verifier_cookie(&state), lifetime: COOKIE_LIFETIME }.set(
        &ctx.state,
        &mut response,
        &verifier,
    );
    response
}

async fn callback(ctx: RequestContext, Extension(http): Extension<Client>) -> Response {
    let exchange = async {
        let Callback { code, state, iss } = Fields::from_form(ctx.query().as_bytes())?.read()?;
        ensure!(iss == ctx.state.engine.directory.issuer(), "the answer names another issuer");
        let api = if state.as_str().starts_with(OIDC_STATE) { Api::Oidc } else { Api::Logintoo };
        let cookie =
            CookieSpec { name: &verifier_cookie(state.as_str()), lifetime: COOKIE_LIFETIME };
        let verifier = cookie
            .read(&ctx.state, &ctx.headers)
            .context("this browser is not waiting for that sign-in")?;
        let mut response =
            keep(&ctx, "/demo", &client(&ctx, &http).exchange(api, &code, &verifier).await?);
        cookie.clear(&ctx.state, &mut response);
        Ok(response)
    };
    or_explain(&ctx, exchange.await)
}

async fn refresh(ctx: RequestContext, Extension(http): Extension<Client>) -> Response {
    let refreshed = async {
        Ok(keep(&ctx, "/demo?refreshed", &client(&ctx, &http).refresh(&tokens(&ctx)?).await?))
    };
    or_explain(&ctx, refreshed.await)
}

async fn sign_out(ctx: RequestContext, Extension(http): Extension<Client>) -> Response {
    let ended = async { client(&ctx, &http).sign_out(&tokens(&ctx)?).await };
    let mut response =
        or_explain(&ctx, ended.await.map(|next| Redirect::to(&next).into_response()));
    TOKENS.clear(&ctx.state, &mut response);
    response
}

async fn session(ctx: &RequestContext, http: &Client) -> Result<DemoSession> {
    let client = client(ctx, http);
    let tokens = tokens(ctx)?;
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

fn client<'a>(ctx: &'a RequestContext, http: &'a Client) -> DemoClient<'a> {
    DemoClient { http, issuer: ctx.state.engine.directory.issuer() }
}

/// Returns the name of the PKCE verifier cookie. Each sign-in has its own, so that tabs do not
/// overwrite each other's.
fn verifier_cookie(state: &str) -> String {
    format!("postern_demo_{state}")
}

fn tokens(ctx: &RequestContext) -> Result<Tokens> {
    let cookie = TOKENS.read(&ctx.state, &ctx.headers).context("you are not signed in")?;
    Ok(Fields::from_form(cookie.expose().as_bytes())?.without_empty().read()?)
}

fn keep(ctx: &RequestContext, next: &str, tokens: &Tokens) -> Response {
    let Tokens { access_token, refresh_token, id_token } = tokens;
    let value = format!(
        "access_token={access_token}&refresh_token={refresh_token}&id_token={}",
        id_token.as_deref().unwrap_or_default()
    );
    let mut response = Redirect::to(next).into_response();
    TOKENS.set(&ctx.state, &mut response, &value.into());
    response
}

fn or_explain(ctx: &RequestContext, outcome: Result<Response>) -> Response {
    outcome.unwrap_or_else(|error| {
        page(ctx, Some(Banner::Warning(format!("That didn’t work: {error:#}."))), None)
    })
}

fn page(ctx: &RequestContext, banner: Option<Banner>, session: Option<DemoSession>) -> Response {
    // An absolute URL, so that the verifier cookie is set on the host that receives the callback.
    let start = format!("{}/demo/start", ctx.state.engine.directory.issuer());
    ctx.render(
        &Brand::named("Postern Demo"),
        Language::English,
        DemoPage {
            start_oidc: format!("{start}?oidc"),
            start,
            banner,
            session,
            mailbox: ctx.state.mailbox_path(),
        },
    )
}
