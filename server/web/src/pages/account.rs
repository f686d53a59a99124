//! `/account`, where users manage their own account.

use axum::{
    Router,
    body::Bytes,
    http::header,
    response::{IntoResponse, Redirect, Response},
    routing::get,
};
use postern_app::pages::{AccountPage, Banner, DeletionPage, Link};
use postern_engine::{
    OutcomeExt,
    base::{
        ids::{AppId, SessionId},
        redirect,
    },
    flows::{
        owner::{ACCOUNT_PATH, AccountOwner, RecentOwner},
        passwords::Password,
    },
};
use postern_models::{
    PasswordForm,
    account::{AccountForm, AccountIntent},
    sign_in::{Notice, Progress},
};

use super::{
    FormTarget, PageError, RequestContext, Submission, denial_redirect_url,
    factors::security,
    login_url,
    notices::{notice_message, weak_password_message},
    password_links::new_password_page,
    read_form,
    sign_in::SignIn,
};
use crate::http::Routes;

pub const PATH: &str = ACCOUNT_PATH;
pub(super) const SAVED: &str = "/account?saved";
pub(super) const BAD_NAME: &str = "/account?bad-name";
const EXPORT_AGAIN: &str = "/account?export";
const DELETE: &str = "/account/delete";
const PASSWORD: &str = "/account/password";
const EMAIL: &str = "/account/email";

pub(super) const FORM_TARGETS: [FormTarget; 2] = [
    FormTarget { path: PATH, submit: |ctx, form| Box::pin(submit(ctx, form)) },
    FormTarget { path: EMAIL, submit: |ctx, form| Box::pin(change_address(ctx, Some(form))) },
];

pub(super) fn routes() -> Routes {
    Router::new()
        .route(
            PATH,
            get(async |ctx: RequestContext| ctx.answer(show(&ctx).await)).post(
                async |ctx: RequestContext, body: Bytes| {
                    ctx.answer(submit(&ctx, Submission::Post(&body)).await)
                },
            ),
        )
        .route(
            EMAIL,
            get(async |ctx: RequestContext| ctx.answer(change_address(&ctx, None).await)).post(
                async |ctx: RequestContext, body: Bytes| {
                    ctx.answer(change_address(&ctx, Some(Submission::Post(&body))).await)
                },
            ),
        )
        .route(
            PASSWORD,
            get(async |ctx: RequestContext| ctx.answer(change_password(&ctx, None).await)).post(
                async |ctx: RequestContext, body: Bytes| {
                    ctx.answer(change_password(&ctx, Some(&body)).await)
                },
            ),
        )
        .route(
            security::AUTHENTICATOR,
            get(async |ctx: RequestContext| ctx.answer(security::set_up_app(&ctx, None).await))
                .post(async |ctx: RequestContext, body: Bytes| {
                    ctx.answer(
                        async { security::set_up_app(&ctx, Some(read_form(&body)?)).await }.await,
                    )
                }),
        )
        .route(
            security::RECOVERY_CODES,
            get(async |ctx: RequestContext| ctx.answer(security::show_recovery_codes(&ctx).await))
                .post(async || Redirect::to(SAVED)),
        )
        .route(DELETE, get(async |ctx: RequestContext| ctx.answer(ask_before_deleting(&ctx).await)))
        .route("/account/export", get(async |ctx: RequestContext| ctx.answer(export(&ctx).await)))
}

pub async fn owner(ctx: &RequestContext, back: &str) -> Result<AccountOwner, PageError> {
    ctx.owner()
        .await
        .catch_refusal()?
        .map_err(|refusal| PageError::RedirectTo(denial_redirect_url(refusal, back)))
}

/// Requires a recent sign-in. Otherwise redirects the user to sign in again and then return to
/// `back`.
pub(super) fn recent<'a>(
    ctx: &RequestContext,
    account: &'a AccountOwner,
    back: &str,
) -> Result<RecentOwner<'a>, PageError> {
    account.if_recent(ctx.state.engine.clock.now()).ok_or_else(|| {
        PageError::RedirectTo(redirect::with_query(
            &login_url(back),
            [("email", account.user().email.as_str()), ("notice", &Notice::ConfirmIdentity.name())],
        ))
    })
}

async fn show(ctx: &RequestContext) -> Result<Response, PageError> {
    let account = owner(ctx, PATH).await?;
    let language = ctx.language();
    let banner = match ctx.query() {
        "saved" => Some(Banner::Info(language.saved())),
        "export" => Some(Banner::Info(language.export_again())),
        "bad-name" => Some(Banner::Warning(language.name_malformed())),
        _ => ctx
            .fields()?
            .read::<Progress>()
            .ok()
            .and_then(|progress| notice_message(language, progress.notice?))
            .map(Banner::Warning),
    };
    let overview = ctx.state.engine.account.overview(&account, &ctx.caller).await?;
    let user = account.user().clone();
    Ok(ctx.render_plain(AccountPage {
        user_id: user.id.into(),
        email: user.email,
        name: user.name.unwrap_or_default(),
        has_password: account.may_set_password().then_some(user.has_password),
        can_change_address: !account.is_managed,
        can_add_passkeys: ctx.state.engine.mfa.has_passkeys(),
        overview,
        banner,
    }))
}

async fn submit(ctx: &RequestContext, form: Submission<'_>) -> Result<Response, PageError> {
    let AccountForm { user, intent } = form.read()?;
    let engine = &ctx.state.engine;
    let caller = &ctx.caller;
    let language = ctx.language();
    let account = owner(ctx, PATH).await?;
    if user != account.user().id.as_str() {
        return Err(PageError::RedirectTo(PATH.to_owned()));
    }
    match intent {
        AccountIntent::Rename { name } => {
            let name = name.parse().map_err(|_| PageError::RedirectTo(BAD_NAME.to_owned()))?;
            engine.account.rename(&account, name, caller).await?;
        }
        AccountIntent::SignOutBrowser { id } => {
            engine.account.sign_out_browser(&account, &SessionId::new(id), caller).await?
        }
        AccountIntent::SignOutApp { id } => {
            engine.account.sign_out_app(&account, &AppId::new(id), false, caller).await?
        }
        AccountIntent::Withdraw { id } => {
            engine.account.sign_out_app(&account, &AppId::new(id), true, caller).await?
        }
        AccountIntent::RevokeDevice { id } => {
            engine.account.revoke_device(&account, &id, caller).await?
        }
        AccountIntent::Security(intent) => return security::submit(ctx, &account, intent).await,
        AccountIntent::SignOutEverywhere => {
            engine.account.sign_out_everywhere(&account, caller).await?;
            return Ok(ctx.signed_out_page(language.signed_out_title()));
        }
        AccountIntent::Delete => {
            engine.account.delete_account(recent(ctx, &account, DELETE)?, language, caller).await?;
            return Ok(ctx.signed_out_page(language.deleted_title()));
        }
    }
    Ok(Redirect::to(SAVED).into_response())
}

/// Changes the email address. It reuses the sign-in page's email and code steps to verify the new
/// one.
async fn change_address(
    ctx: &RequestContext,
    form: Option<Submission<'_>>,
) -> Result<Response, PageError> {
    let account = owner(ctx, PATH).await?;
    if account.is_managed {
        return Err(PageError::RedirectTo(format!("{PATH}?notice={}", Notice::SsoRequired.name())));
    }
    let destination =
        recent(ctx, &account, &format!("{EMAIL}?{}", ctx.query()))?.address_change(SAVED);
    let page = SignIn::new(ctx, account.app().clone(), destination, ctx.language(), &ctx.fields()?);
    match form {
        Some(form) => page.submit(form).await,
        None => page.show().await,
    }
}

/// Shows or submits the password form. Its URL holds the user id, since another tab may switch
/// accounts before it is submitted.
async fn change_password(ctx: &RequestContext, form: Option<&[u8]>) -> Result<Response, PageError> {
    let engine = &ctx.state.engine;
    let language = ctx.language();
    let account = owner(ctx, PATH).await?;
    let recent = recent(ctx, &account, PASSWORD)?;
    let user = account.user();
    if !account.may_set_password() || (form.is_some() && ctx.query() != user.id.as_str()) {
        return Err(PageError::RedirectTo(PATH.to_owned()));
    }
    let mut problem = None;
    if let Some(form) = form {
        let PasswordForm { password, shown, .. } = read_form(form)?;
        match engine
            .passwords
            .change_password(
                recent,
                &Password::new(&password),
                shown.as_deref(),
                language,
                &ctx.caller,
            )
            .await
            .catch_refusal()?
        {
            Ok(()) => return Ok(Redirect::to(SAVED).into_response()),
            Err(weakness) => problem = Some(weak_password_message(language, weakness)),
        }
    }
    let mut page =
        new_password_page(ctx, language, format!("?{}", user.id), user.email.clone(), problem);
    page.shown = Some(engine.random.uuid());
    page.links.push(Link { label: language.back_to_account(), target: PATH.to_owned() });
    Ok(ctx.render_plain(page))
}

async fn ask_before_deleting(ctx: &RequestContext) -> Result<Response, PageError> {
    let account = owner(ctx, PATH).await?;
    recent(ctx, &account, DELETE)?;
    Ok(ctx.render_plain(DeletionPage {
        user_id: account.user().id.to_string(),
        email: account.user().email.clone(),
    }))
}

async fn export(ctx: &RequestContext) -> Result<Response, PageError> {
    let account = owner(ctx, PATH).await?;
    // After a new sign-in, return to the account page: going straight to the download would leave
    // the sign-in form on screen.
    let data = ctx
        .state
        .engine
        .account
        .export_account(recent(ctx, &account, EXPORT_AGAIN)?, &ctx.caller)
        .await?;
    let headers = [
        (header::CONTENT_TYPE, "application/json"),
        (header::CONTENT_DISPOSITION, r#"attachment; filename="account.json""#),
    ];
    Ok((headers, format!("{data:#}\n")).into_response())
}
