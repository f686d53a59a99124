//! Password login, registration and password reset.

use std::sync::Arc;

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::rule_message;
use postern_engine::{
    OutcomeExt,
    base::{email::Email, secrets::Secret},
    flows::{
        destination::{Destination, LoginContext},
        passwords::{
            AccountLink, LinkPurpose, LinkRequest, Password, PasswordRefusal, SignUpRefusal,
            WeakPassword,
        },
    },
    policy::{
        captcha::CaptchaChecked,
        client::{ClientAction, ClientRequest},
    },
    records::{apps::App, users::PasswordHash},
};
use postern_locales::Language;
use postern_models::{Method, PasswordRule, sign_in::ReturnTo};
use postern_web::{
    api::{
        API_CALLER,
        input::{Query, RawBody},
    },
    pages::{RequestContext, login_url, notices::weak_password_message},
};

use super::{
    API, Body, app_in_return_url,
    error::Error,
    mfa, profile,
    replies::{PasswordRules, RuleInWords, Success},
    requests::{Credentials, TokenFields, TokenQuery},
    required, sso, success,
};

pub(super) async fn log_in(
    ctx: RequestContext,
    return_to: Query<ReturnTo>,
    body: Body<Credentials>,
) -> Result<Response, Error> {
    let Credentials { email, password, .. } = body.read()?;
    let email =
        required(email.filter(|email| !email.trim().is_empty()), "email_required", "email")?;
    let password = Password::new(&required(password, "password_required", "password")?);
    sso::refuse_if_forced(&ctx, &email, &return_to)?;
    let engine = &ctx.state.engine;
    let (app, return_url) = target(&ctx, &return_to).await?;
    let wrong = || {
        Error::new(
            StatusCode::UNAUTHORIZED,
            "invalid_credentials",
            "The email or the password is wrong.",
        )
    };
    let address = email.parse().map_err(|_| wrong())?;

    let restart = login_url(&return_url);
    let cookies = &mfa::cookies(&ctx);
    let destination = &Destination::Session { return_url };
    let login_context = LoginContext {
        app: &app,
        api: API,
        destination,
        language: ctx.language(),
        cookies,
        caller: &ctx.caller,
    };
    let result = engine
        .passwords
        .sign_in_with_password(&login_context, &address, &password)
        .await
        .map_refusal(|refusal| match refusal {
            PasswordRefusal::Wrong => wrong(),
            PasswordRefusal::Locked { until } => {
                Error::wait(StatusCode::LOCKED, "locked_out", until.since(engine.clock.now()))
            }
            PasswordRefusal::Denied(refusal) => refusal.into(),
        })?;
    let mut response =
        mfa::answer_login(&ctx, &app, &result, &restart).await.map(Json).into_response();
    ctx.keep_cookies(&mut response, &result);
    if let Some(browser) = &cookies.browser {
        ctx.mark_browser(&mut response, browser);
    }
    Ok(response)
}

pub(super) async fn register(
    ctx: RequestContext,
    return_to: Query<ReturnTo>,
    body: Body<Credentials>,
) -> Result<Response, Error> {
    let Credentials { email, password, first_name, last_name } = body.read()?;
    let (email, password) =
        required(email.zip(password), "email_and_password_required", "Each of email and password")?;
    sso::refuse_if_forced(&ctx, &email, &return_to)?;
    let address = read_address(&ctx, &email).await?;
    let (app, return_url) = target(&ctx, &return_to).await?;
    let hash = choose(&ctx, &password, &address).await?;
    let name = [first_name, last_name]
        .into_iter()
        .flatten()
        .map(String::from)
        .collect::<Vec<_>>()
        .join(" ");
    let name = Some(name.trim().to_owned()).filter(|name| !name.is_empty());

    let browser = ctx.browser_or_new();
    let request = LinkRequest {
        api: API,
        app: &app,
        address: &address,
        language: ctx.language(),
        return_url: &return_url,
        browser: &browser,
    };
    let engine = &ctx.state.engine;
    let caller = &ctx.caller;
    let signed_up = match engine
        .rate_limits
        .count_request(profile::REGISTER, &caller.source())
        .await
        .catch_refusal()?
    {
        Ok(()) => engine
            .registration
            .sign_up(request, CaptchaChecked::exempt(API)?, hash, name, caller)
            .await
            .catch_refusal()?,
        Err(wait) => Err(SignUpRefusal::TooMany { wait }),
    };
    let id = signed_up.map_err(|refusal| match refusal {
        SignUpRefusal::Taken => Error::new(
            StatusCode::CONFLICT,
            "email_already_registered",
            "This email already has an account.",
        ),
        SignUpRefusal::Denied(refusal) => refusal.into(),
        SignUpRefusal::TooMany { wait } => {
            Error::wait(StatusCode::TOO_MANY_REQUESTS, "rate_limited", wait)
        }
    })?;
    let mut response =
        (StatusCode::CREATED, Json(Success { user_id: Some(id.into()), ..success().0 }))
            .into_response();
    ctx.mark_browser(&mut response, &browser);
    Ok(response)
}

pub(super) async fn confirm_email(
    ctx: RequestContext,
    query: Query<TokenQuery>,
    body: Body<TokenFields>,
    RawBody(bytes): RawBody,
) -> Result<Json<Success>, Error> {
    let token = match query.read()?.token {
        None if !bytes.is_empty() => body.read()?.token,
        token => token,
    };
    let link =
        find_link(&ctx, LinkPurpose::Confirmation, &required(token, "invalid_request", "token")?)
            .await?;
    match ctx
        .state
        .engine
        .registration
        .confirm_sign_up(&link, None, API_CALLER, &ctx.caller)
        .await
        .catch_refusal()?
    {
        Ok(true) => {
            Ok(Json(Success { message: Some("Email confirmed successfully."), ..success().0 }))
        }
        _ => Err(expired()),
    }
}

/// Mails a password reset link. Succeeds for any email address, to prevent account enumeration.
pub(super) async fn forgot_password(
    ctx: RequestContext,
    return_to: Query<ReturnTo>,
    body: Body<Credentials>,
) -> Result<Json<Success>, Error> {
    let Credentials { email, .. } = body.read()?;
    let (app, return_url) = target(&ctx, &return_to).await?;
    if let Some(address) = email.and_then(|email| email.parse::<Email>().ok()) {
        let browser = &ctx.browser_or_new();
        let request = LinkRequest {
            api: API,
            app: &app,
            address: &address,
            language: ctx.language(),
            return_url: &return_url,
            browser,
        };
        let captcha = CaptchaChecked::exempt(API)?;
        _ = ctx
            .state
            .engine
            .passwords
            .request_reset(request, captcha, &ctx.caller)
            .await
            .catch_refusal()?;
    }
    Ok(success())
}

pub(super) async fn reset_password(
    ctx: RequestContext,
    body: Body<TokenFields>,
) -> Result<Json<Success>, Error> {
    let TokenFields { token, new_password } = body.read()?;
    let password = required(new_password, "password_required", "newPassword")?;
    let link = find_link(&ctx, LinkPurpose::Reset, &token.unwrap_or_default()).await?;
    let hash = choose(&ctx, &password, &link.address).await?;
    ctx.state
        .engine
        .passwords
        .reset_password(&link, &hash, API_CALLER, &ctx.caller)
        .await?
        .then(success)
        .ok_or_else(expired)
}

pub(super) async fn password_policy(ctx: RequestContext) -> Json<PasswordRules> {
    let describe = |rule: PasswordRule| {
        let (name, value) = match rule {
            PasswordRule::MinLength(length) => ("minLength", Some(length)),
            PasswordRule::Uppercase => ("uppercase", None),
            PasswordRule::Lowercase => ("lowercase", None),
            PasswordRule::Digit => ("digit", None),
            PasswordRule::Special => ("specialChar", None),
        };
        RuleInWords { rule: name, value, label: rule_message(ctx.language(), rule) }
    };
    Json(PasswordRules {
        rules: ctx
            .state
            .engine
            .passwords
            .password_policy()
            .with_all_classes()
            .rules
            .into_iter()
            .map(describe)
            .collect(),
    })
}

async fn target(
    ctx: &RequestContext,
    return_to: &Query<ReturnTo>,
) -> Result<(Arc<App>, String), Error> {
    let (app, return_url) = app_in_return_url(ctx, return_to).await?;
    let action = ClientAction::SignIn { redirect_uri: None, method: Some(Method::Password) };
    let client = ctx
        .state
        .engine
        .client_policy
        .authorize(ClientRequest::for_app(API, app, action))
        .await
        .map_refusal(|_| {
            Error::new(
                StatusCode::FORBIDDEN,
                "password_not_allowed",
                "Add password to the app's methods.",
            )
        })?;
    Ok((client.app().clone(), return_url))
}

async fn read_address(ctx: &RequestContext, email: &str) -> Result<Email, Error> {
    let address = email
        .parse()
        .map_err(|invalid| Error::bad("invalid_email", format!("email {invalid}.")))?;
    if !ctx.state.engine.mailer.can_mail(&address).await {
        return Err(Error::bad("invalid_email", Language::English.undeliverable_address()));
    }
    Ok(address)
}

async fn choose(
    ctx: &RequestContext,
    password: &str,
    address: &Email,
) -> Result<PasswordHash, Error> {
    let engine = &ctx.state.engine;
    let language = ctx.language();
    let chosen = engine
        .passwords
        .choose_password(
            &Password::new(password),
            address,
            &engine.passwords.password_policy().with_all_classes(),
        )
        .await
        .catch_refusal()?;
    chosen.map_err(|weakness| match weakness {
        WeakPassword::Breaks(rule) => Error::bad(
            "weak_password",
            format!("{} ({})", language.weak_password(), rule_message(language, rule)),
        ),
        other => Error::bad("weak_password", weak_password_message(language, other)),
    })
}

async fn find_link(
    ctx: &RequestContext,
    purpose: LinkPurpose,
    token: &str,
) -> Result<AccountLink, Error> {
    if token.trim().len() != Secret::GENERATED_LENGTH {
        return Err(Error::bad("invalid_token", "This is not a token from one of our mails."));
    }
    let link = ctx.state.engine.passwords.find_account_link(purpose, token).await?;
    link.filter(|link| link.used_by().is_none() && link.is_usable_at(API)).ok_or_else(expired)
}

fn expired() -> Error {
    Error::bad("token_expired", "The token has expired or was used. Ask for a new one.")
}
