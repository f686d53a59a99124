//! Signing in and up with a password, and resetting it.

use std::sync::Arc;

use axum::{
    Json,
    body::Bytes,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::rule_in_words;
use postern_engine::{
    apps::App,
    limits::Limit,
    login::{Destination, Journey},
    passwords::{
        AccountLink, LinkPurpose, LinkRequest, Password, PasswordHash, PasswordRefusal,
        SignUpRefusal, Weakness,
    },
    secrets::Secret,
    users::Address,
};
use postern_locales::Language;
use postern_models::{
    Method, PasswordRule,
    authagonal::{Credentials, TokenFields},
    replies::authagonal::{PasswordRules, RuleInWords, Success},
};

use super::{DOOR, app_in_return_url, error::Error, mfa, read, required, sso, success};
use crate::{
    api::API_CALLER,
    pages::{Visit, login_url, notices::weakness_in_words},
};

pub(super) async fn log_in(visit: Visit, body: Bytes) -> Result<Response, Error> {
    let Credentials { email, password, .. } = read(&body)?;
    let email =
        required(email.filter(|email| !email.trim().is_empty()), "email_required", "email")?;
    let password = Password::new(&required(password, "password_required", "password")?);
    sso::refuse_if_forced(&visit, &email)?;
    let (engine, (app, return_url)) = (&visit.site.engine, target(&visit).await?);
    let wrong = || {
        Error::new(
            StatusCode::UNAUTHORIZED,
            "invalid_credentials",
            "The email or the password is wrong.",
        )
    };
    let address = email.parse().map_err(|_| wrong())?;

    let (restart, cookies, destination) =
        (login_url(&return_url), &mfa::cookies(&visit), &Destination::Session { return_url });
    let journey = Journey {
        app: &app,
        door: DOOR,
        destination,
        language: visit.language(),
        cookies,
        caller: &visit.caller,
    };
    let finish =
        engine.sign_in_with_password(&journey, &address, &password).await?.map_err(|refusal| {
            match refusal {
                PasswordRefusal::Wrong => wrong(),
                PasswordRefusal::Locked { until } => {
                    Error::wait(StatusCode::LOCKED, "locked_out", until.since(engine.now()))
                }
                PasswordRefusal::Gate(refusal) => refusal.into(),
            }
        })?;
    let mut response =
        mfa::answer_login(&visit, &app, &finish, &restart).await.map(Json).into_response();
    visit.keep_cookies(&mut response, &finish);
    if let Some(browser) = &cookies.browser {
        visit.mark_browser(&mut response, browser);
    }
    Ok(response)
}

pub(super) async fn register(visit: Visit, body: Bytes) -> Result<Response, Error> {
    let Credentials { email, password, first_name, last_name } = read(&body)?;
    let (email, password) =
        required(email.zip(password), "email_and_password_required", "Each of email and password")?;
    sso::refuse_if_forced(&visit, &email)?;
    let (address, (app, return_url)) = (read_address(&visit, &email).await?, target(&visit).await?);
    let hash = choose(&visit, &password, &address).await?;
    let name = [first_name, last_name]
        .into_iter()
        .flatten()
        .map(String::from)
        .collect::<Vec<_>>()
        .join(" ");
    let name = Some(name.trim().to_owned()).filter(|name| !name.is_empty());

    let browser = visit.browser_or_new();
    let request = LinkRequest {
        door: DOOR,
        app: &app,
        address: &address,
        language: visit.language(),
        return_url: &return_url,
        browser: &browser,
    };
    let (engine, caller) = (&visit.site.engine, &visit.caller);
    let signed_up = match engine.count_request(Limit::AUTHAGONAL_REGISTER, &caller.source()).await?
    {
        Ok(()) => engine.sign_up(request, hash, name, caller).await?,
        Err(wait) => Err(SignUpRefusal::TooMany { wait }),
    };
    let id = signed_up.map_err(|refusal| match refusal {
        SignUpRefusal::Taken => Error::new(
            StatusCode::CONFLICT,
            "email_already_registered",
            "This email already has an account.",
        ),
        SignUpRefusal::Gate(refusal) => refusal.into(),
        SignUpRefusal::TooMany { wait } => {
            Error::wait(StatusCode::TOO_MANY_REQUESTS, "rate_limited", wait)
        }
    })?;
    let mut response =
        (StatusCode::CREATED, Json(Success { user_id: Some(id), ..success().0 })).into_response();
    visit.mark_browser(&mut response, &browser);
    Ok(response)
}

pub(super) async fn confirm_email(visit: Visit, body: Bytes) -> Result<Json<Success>, Error> {
    let token = match visit.fields()?.read::<TokenFields>()?.token {
        None if !body.is_empty() => read::<TokenFields>(&body)?.token,
        token => token,
    };
    let link =
        find_link(&visit, LinkPurpose::Confirmation, &required(token, "invalid_request", "token")?)
            .await?;
    match visit.site.engine.confirm_sign_up(&link, None, API_CALLER, &visit.caller).await? {
        Ok(true) => {
            Ok(Json(Success { message: Some("Email confirmed successfully."), ..success().0 }))
        }
        _ => Err(expired()),
    }
}

/// Succeeds whatever the address, so that it tells nothing about accounts.
pub(super) async fn forgot_password(visit: Visit, body: Bytes) -> Result<Json<Success>, Error> {
    let (Credentials { email, .. }, (app, return_url)) = (read(&body)?, target(&visit).await?);
    if let Some(address) = email.and_then(|email| email.parse::<Address>().ok()) {
        let browser = &visit.browser_or_new();
        let request = LinkRequest {
            door: DOOR,
            app: &app,
            address: &address,
            language: visit.language(),
            return_url: &return_url,
            browser,
        };
        _ = visit.site.engine.request_reset(request, &visit.caller).await?;
    }
    Ok(success())
}

pub(super) async fn reset_password(visit: Visit, body: Bytes) -> Result<Json<Success>, Error> {
    let TokenFields { token, new_password } = read(&body)?;
    let password = required(new_password, "password_required", "newPassword")?;
    let link = find_link(&visit, LinkPurpose::Reset, &token.unwrap_or_default()).await?;
    let hash = choose(&visit, &password, &link.address).await?;
    visit
        .site
        .engine
        .reset_password(&link, &hash, API_CALLER, &visit.caller)
        .await?
        .then(success)
        .ok_or_else(expired)
}

pub(super) async fn password_policy(visit: Visit) -> Json<PasswordRules> {
    let describe = |rule: PasswordRule| {
        let (name, value) = match rule {
            PasswordRule::MinLength(length) => ("minLength", Some(length)),
            PasswordRule::Uppercase => ("uppercase", None),
            PasswordRule::Lowercase => ("lowercase", None),
            PasswordRule::Digit => ("digit", None),
            PasswordRule::Special => ("specialChar", None),
        };
        RuleInWords { rule: name, value, label: rule_in_words(visit.language(), rule) }
    };
    Json(PasswordRules {
        rules: visit
            .site
            .engine
            .password_policy()
            .with_all_classes()
            .rules
            .into_iter()
            .map(describe)
            .collect(),
    })
}

async fn target(visit: &Visit) -> Result<(Arc<App>, String), Error> {
    let (app, return_url) = app_in_return_url(visit).await?;
    if !app.takes(Method::Password, DOOR) {
        return Err(Error::new(
            StatusCode::FORBIDDEN,
            "password_not_allowed",
            "Add password to the app's methods.",
        ));
    }
    Ok((app, return_url))
}

async fn read_address(visit: &Visit, email: &str) -> Result<Address, Error> {
    let address = email
        .parse()
        .map_err(|invalid| Error::bad("invalid_email", format!("email {invalid}.")))?;
    if !visit.site.engine.can_mail(&address).await {
        return Err(Error::bad("invalid_email", Language::English.undeliverable_address()));
    }
    Ok(address)
}

async fn choose(visit: &Visit, password: &str, address: &Address) -> Result<PasswordHash, Error> {
    let (engine, language) = (&visit.site.engine, visit.language());
    let chosen = engine
        .choose_password(
            &Password::new(password),
            address,
            &engine.password_policy().with_all_classes(),
        )
        .await?;
    chosen.map_err(|weakness| match weakness {
        Weakness::Breaks(rule) => Error::bad(
            "weak_password",
            format!("{} ({})", language.weak_password(), rule_in_words(language, rule)),
        ),
        other => Error::bad("weak_password", weakness_in_words(language, other)),
    })
}

async fn find_link(visit: &Visit, purpose: LinkPurpose, token: &str) -> Result<AccountLink, Error> {
    if token.trim().len() != Secret::GENERATED_LENGTH {
        return Err(Error::bad("invalid_token", "This is not a token from one of our mails."));
    }
    let link = visit.site.engine.look_at_account_link(purpose, token).await?;
    link.filter(|link| link.used_by().is_none()).ok_or_else(expired)
}

fn expired() -> Error {
    Error::bad("token_expired", "The token has expired or was used. Ask for a new one.")
}
