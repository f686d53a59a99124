//! Signing in with an invite's code.

use axum::{
    Json,
    http::Method as HttpMethod,
    response::{IntoResponse, Response},
};
use postern_app::pages::InvitePage;
use postern_engine::{
    OutcomeExt,
    base::email::Email,
    flows::{
        destination::LoginResult,
        passwords::{NewUser, SignUpRefusal},
    },
    policy::{access::AccessDenial, captcha::CaptchaChecked},
    records::{
        apps::App,
        invites::{Invitation, InviteRefusal},
        users::PasswordHash,
    },
};
use postern_models::{
    Method,
    sign_in::{InviteForm, Notice},
};
use postern_web::{
    api::input::{Input, QueryString},
    http::fields::{BadField, Fields},
    pages::{LOGIN_PATH, factors::step, invite, login_url, notices::notice_of_refusal},
};

use super::{
    API, DIRECT_API, app, app_in_body,
    credentials::count_attempt,
    profile,
    replies::{KeymasterLogin, NextPage},
    requests::{AppId, InviteAcceptance, PendingIdentity},
    tokens::{answer, delivery, sign},
};
use crate::{
    direct::{Body, Call, Error, SignIn, require_method, upstream_login, upstream_login::Handover},
    keymaster::profile::KEYMASTER_LOGIN_PATH,
};

/// A handover has either a code, or a pending identity and its app.
type HandoverQuery<T> = Input<T, QueryString, false>;

pub(super) async fn accept(
    call: Call,
    body: Body<InviteAcceptance>,
    app_id: Body<AppId>,
) -> Result<Json<KeymasterLogin>, Error> {
    let InviteAcceptance { invite_code, email, display_name, password } = body.read()?;
    let app = app_in_body(&call, &app_id).await?;
    let engine = call.engine();
    let invitation = invitation(&call, &app, &invite_code).await?;
    let email = email
        .as_ref()
        .or(invitation.email.as_ref())
        .ok_or_else(|| BadField::new("email", "is required, since this invite was not mailed"))?;
    let address = &call.recipient(email).await?;
    let name = display_name.and_then(|name| name.filled());
    let sign_in = SignIn::new(&call, app.clone(), delivery(&app).invited(&invitation));
    if invitation.email.as_ref().is_some_and(|invited| invited != address.canonical()) {
        return Err(Error::bad("This invite was sent to another email"));
    }
    let known = engine.users.find_by_email(address).await?;
    let result = if invitation.email.is_some() {
        let password = password.filter(|_| known.is_none_or(|user| !user.email_verified));
        let new_user = NewUser {
            address,
            password: new_password(&call, &app, address, password).await?,
            name,
        };
        engine.logins.sign_in_with_invite(&sign_in.login_context(), &invitation, new_user).await?
    } else if known.is_some() {
        // Anyone may know a shared invite code, so an existing account also requires its password.
        let password = password.ok_or(SignUpRefusal::Taken)?;
        count_attempt(&call, address).await?;
        sign_in.with_password(address, &password).await?
    } else {
        call.limit(profile::SIGNUP).await?;
        let new_user = NewUser {
            address,
            password: new_password(&call, &app, address, password).await?,
            name,
        };
        engine
            .registration
            .sign_up_and_in(&sign_in.login_context(), new_user, CaptchaChecked::exempt(API)?)
            .await?
    };
    answer(&call, &result).await
}

pub(super) async fn accept_after_provider(
    call: Call,
    body: Body<InviteAcceptance>,
    identity: Body<PendingIdentity>,
    app_id: Body<AppId>,
) -> Result<Json<NextPage>, Error> {
    let InviteAcceptance { invite_code, display_name, .. } = body.read()?;
    let PendingIdentity { oauth_token } = identity.read()?;
    let engine = call.engine();
    let invitation = invitation(&call, &*app_in_body(&call, &app_id).await?, &invite_code).await?;
    let resumed = engine
        .logins
        .resume_with_invite(
            &oauth_token,
            &invitation,
            display_name.and_then(|name| name.filled()),
            call.caller(),
        )
        .await
        .catch_refusal()?;
    let next =
        match resumed.transpose().ok_or_else(|| Error::bad("Invalid or expired OAuth session"))? {
            Err(AccessDenial::NotInvited) => return Err(unknown()),
            Err(refusal) => return Err(refusal.into()),
            Ok(LoginResult::StepRequired { ticket, .. }) => {
                format!("{}{}", engine.directory.issuer(), step::url(&ticket, LOGIN_PATH))
            }
            Ok(result) => {
                let delivered = call.tokens_of(API, &result).await?;
                sign(&delivered)?
                    .in_query_of(delivered.redirect_uri.as_deref().unwrap_or_default(), &[])
            }
        };
    Ok(Json(NextPage { redirect: next }))
}

/// Delivers the tokens to the app. A user who signed in through a provider but still needs an
/// invite is asked for its code first.
pub(super) async fn deliver_tokens(
    call: Call,
    handover: HandoverQuery<Handover>,
    identity: HandoverQuery<PendingIdentity>,
    app_id: HandoverQuery<AppId>,
) -> Result<Response, Error> {
    let Ok(PendingIdentity { oauth_token }) = identity.read() else {
        return upstream_login::deliver_tokens(&call, DIRECT_API, &handover).await;
    };
    let ctx = &call.ctx;
    let app = app(&call, &app_id.read()?.app_id).await?;
    let ask = |problem| {
        ctx.render(
            &app.brand,
            ctx.language(),
            InvitePage::Code { action: format!("?{}", ctx.query()), problem, back: None },
        )
    };
    if call.method != HttpMethod::POST {
        return Ok(ask(None));
    }
    let InviteForm { code } = Fields::from_form(&call.bytes)?.read()?;
    let wrong = || ask(Some(ctx.language().invite_unknown()));
    let invitation = match invite::look_up(ctx, &code).await.catch_refusal()? {
        Ok(invitation) if invitation.app.id == app.id => invitation,
        Ok(_) => return Ok(wrong()),
        Err((status, problem)) => return Ok((status, ask(Some(problem))).into_response()),
    };
    let restart = format!("{KEYMASTER_LOGIN_PATH}?app_id={}", app.id);
    Ok(
        match call
            .engine()
            .logins
            .resume_with_invite(&oauth_token, &invitation, None, call.caller())
            .await
            .catch_refusal()?
            .transpose()
        {
            Some(Ok(result)) => {
                upstream_login::continue_login(&call, DIRECT_API, &result, &login_url(&restart))
                    .await?
            }
            Some(Err(AccessDenial::NotInvited)) => wrong(),
            Some(Err(refusal)) => {
                upstream_login::explain(ctx, &app.brand, notice_of_refusal(refusal), restart)
            }
            None => upstream_login::explain(ctx, &app.brand, Notice::Expired, restart),
        },
    )
}

async fn invitation(call: &Call, app: &App, code: &str) -> Result<Invitation, Error> {
    match call.engine().invites.find(code, call.caller()).await.catch_refusal()? {
        Ok(invitation) if invitation.app.id == app.id => Ok(invitation),
        Ok(_) | Err(InviteRefusal::Unknown) => Err(unknown()),
        Err(InviteRefusal::TooManyGuesses { retry_at }) => {
            Err(Error::TooMany(retry_at.since(call.engine().clock.now())))
        }
    }
}

async fn new_password(
    call: &Call,
    app: &App,
    address: &Email,
    typed: Option<String>,
) -> Result<Option<PasswordHash>, Error> {
    let Some(typed) = typed else { return Ok(None) };
    require_method(app, API, Method::Password)?;
    call.choose_password(&typed, address, call.engine().passwords.password_policy()).await.map(Some)
}

fn unknown() -> Error {
    Error::bad("Invalid or expired invite code")
}
