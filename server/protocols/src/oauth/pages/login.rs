//! `/login?returnUrl=…`: the hosted sign-in page, ending in a browser session.

use std::sync::Arc;

use axum::{body::Bytes, extract::Path, http::Method, response::Response};
use postern_engine::{
    OutcomeExt,
    base::redirect,
    flows::destination::{Cookies, Destination, LoginContext},
    policy::access::AccessDenial,
    records::apps::App,
};
use postern_locales::Language;
use postern_models::provider::ProviderLoginQuery;
use postern_web::{
    http::fields::BadField,
    pages::{
        LOGIN_PATH, PageError, RequestContext, Submission, account, factors::offer, invite,
        login_url, notices::notice_of_refusal, providers, sign_in::SignIn,
    },
};

use super::device;
use crate::{oauth, oauth::Authorization};

pub(super) async fn show(ctx: RequestContext) -> Response {
    let page = async {
        if ctx.uri == LOGIN_PATH && ctx.session().await?.is_some() {
            return Err(PageError::RedirectTo(account::PATH.to_owned()));
        }
        enter(&ctx).await?.show().await
    };
    ctx.answer(page.await)
}

pub(super) async fn submit(ctx: RequestContext, body: Bytes) -> Response {
    ctx.answer(submit_form(&ctx, Submission::Post(&body)).await)
}

pub(super) async fn submit_form(
    ctx: &RequestContext,
    form: Submission<'_>,
) -> Result<Response, PageError> {
    enter(ctx).await?.submit(form).await
}

/// Sends a session that does not yet satisfy the app's access policy to the required step.
pub(super) async fn step_up(ctx: RequestContext) -> Response {
    let page = async {
        let Target { app, language, return_url, .. } = Target::read(&ctx).await?;
        let restart = login_url(&return_url);
        let browser = ctx.browser_or_new();
        let Some(session) = ctx.session().await? else {
            return Err(PageError::RedirectTo(restart));
        };
        let cookies = &Cookies { browser: Some(browser.clone()), ..ctx.cookies() };
        let destination = &Destination::Session { return_url };
        let login_context = LoginContext {
            app: &app,
            api: oauth::API,
            destination,
            language,
            cookies,
            caller: &ctx.caller,
        };
        let mut response =
            match ctx.state.engine.logins.step_up(&login_context, session).await.catch_refusal()? {
                Ok(Some(result)) => ctx.continue_login(&result, &restart),
                Ok(None) => ctx.send_to(destination.return_url()),
                Err(AccessDenial::OtherMethod | AccessDenial::SignedOut) => ctx.send_to(&restart),
                Err(refusal) => ctx.send_to(&redirect::with_query(
                    &restart,
                    [("notice", &*notice_of_refusal(refusal).name())],
                )),
            };
        ctx.mark_browser(&mut response, &browser);
        Ok(response)
    };
    ctx.answer(page.await)
}

pub(super) async fn offer_passkey(ctx: RequestContext, method: Method, body: Bytes) -> Response {
    let form = (method == Method::POST).then_some(Submission::Post(&body));
    ctx.answer(answer_offer(&ctx, form).await)
}

pub(super) async fn answer_offer(
    ctx: &RequestContext,
    form: Option<Submission<'_>>,
) -> Result<Response, PageError> {
    let Target { app, language, return_url, .. } = Target::read(ctx).await?;
    let form = form.map(Submission::read).transpose()?;
    offer::answer(ctx, &app, language, &return_url, form).await
}

pub async fn redirect_to_provider(ctx: RequestContext, Path(id): Path<String>) -> Response {
    let page = async {
        let provider = ctx
            .state
            .engine
            .providers
            .find(&id)
            .await?
            .filter(|provider| provider.login_path() == ctx.uri.path());
        let Some(provider) = provider else { return Ok(providers::unknown_provider(&ctx)) };
        let Target { app, language, return_url, hint } = Target::read(&ctx).await?;
        let query = ctx.fields()?;
        let ProviderLoginQuery { login_hint } = query.read().map_err(PageError::BadLink)?;
        let restart = login_url(&return_url);
        let page = SignIn::new(&ctx, app, Destination::Session { return_url }, language, &query);
        Ok(page
            .suggesting(login_hint.or(hint))
            .restarting_at(restart)
            .redirect_to_provider(&provider)
            .await?)
    };
    ctx.answer(page.await)
}

async fn enter(ctx: &RequestContext) -> Result<SignIn<'_>, PageError> {
    let Target { app, language, return_url, hint } = Target::read(ctx).await?;
    Ok(SignIn::new(ctx, app, Destination::Session { return_url }, language, &ctx.fields()?)
        .suggesting(hint))
}

/// The app that the user is signing in to, and related details, derived from the return URL.
struct Target {
    app: Arc<App>,
    language: Language,
    return_url: String,
    hint: Option<String>,
}

impl Target {
    async fn read(ctx: &RequestContext) -> Result<Self, PageError> {
        let return_url =
            ctx.return_url(&ctx.fields()?)?.unwrap_or_else(|| account::PATH.to_owned());
        let (app, language, hint) = match oauth::query_in(&return_url) {
            Ok(request) => {
                let authorization = Authorization::identify(ctx, request).await?;
                (
                    authorization.app.clone(),
                    authorization.language(),
                    authorization.parameters.login_hint,
                )
            }
            Err(_) => (other_app(ctx, &return_url).await?, ctx.language(), None),
        };
        Ok(Self { app, language, return_url, hint })
    }
}

async fn other_app(ctx: &RequestContext, return_url: &str) -> Result<Arc<App>, PageError> {
    if let Some((api, id)) = ctx.state.engine.profiles.login_entry(return_url)
        && let Some(app) = ctx.state.engine.apps.find(api, &id).await?
    {
        return Ok(app);
    }
    let app = match device::app_of_device_url(ctx, return_url)
        .await?
        .or(invite::app_of_welcome_url(ctx, return_url).await?)
    {
        None => ctx.state.engine.apps.account_app().await?,
        app => app,
    };
    app.ok_or_else(|| PageError::NoApp(BadField::new("apps", "is empty in the server's settings")))
}
