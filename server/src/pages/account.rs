//! `/account`, where users look after their own account.

use axum::{
    Router,
    body::Bytes,
    http::header,
    response::{IntoResponse, Redirect, Response},
    routing::get,
};
use postern_app::pages::{AccountPage, Banner, DeletionPage, Link};
use postern_engine::{
    account::{ACCOUNT_PATH, Owner, RecentOwner},
    apps::redirect,
    passwords::Password,
};
use postern_models::{
    PasswordForm,
    account::{AccountForm, AccountIntent},
    sign_in::{Notice, Progress},
};

use super::{
    PageError, Visit, detour_url, factors::security, login_url, password_links::new_password_page,
    read_form, sign_in::SignIn,
};
use crate::{
    http::Routes,
    pages::notices::{notice_in_words, weakness_in_words},
};

pub(crate) const PATH: &str = ACCOUNT_PATH;
pub(super) const SAVED: &str = "/account?saved";
pub(super) const BAD_NAME: &str = "/account?bad-name";
const EXPORT_AGAIN: &str = "/account?export";
const DELETE: &str = "/account/delete";
const PASSWORD: &str = "/account/password";
const EMAIL: &str = "/account/email";

pub(super) fn routes() -> Routes {
    Router::new()
        .route(
            PATH,
            get(async |visit: Visit| visit.answer(show(&visit).await))
                .post(async |visit: Visit, body: Bytes| visit.answer(submit(&visit, &body).await)),
        )
        .route(
            EMAIL,
            get(async |visit: Visit| visit.answer(change_address(&visit, None).await)).post(
                async |visit: Visit, body: Bytes| {
                    visit.answer(change_address(&visit, Some(&body)).await)
                },
            ),
        )
        .route(
            PASSWORD,
            get(async |visit: Visit| visit.answer(change_password(&visit, None).await)).post(
                async |visit: Visit, body: Bytes| {
                    visit.answer(change_password(&visit, Some(&body)).await)
                },
            ),
        )
        .route(
            security::AUTHENTICATOR,
            get(async |visit: Visit| visit.answer(security::set_up_app(&visit, None).await)).post(
                async |visit: Visit, body: Bytes| {
                    visit.answer(
                        async { security::set_up_app(&visit, Some(read_form(&body)?)).await }.await,
                    )
                },
            ),
        )
        .route(
            security::RECOVERY_CODES,
            get(async |visit: Visit| visit.answer(security::show_recovery_codes(&visit).await))
                .post(async || Redirect::to(SAVED)),
        )
        .route(DELETE, get(async |visit: Visit| visit.answer(ask_before_deleting(&visit).await)))
        .route("/account/export", get(async |visit: Visit| visit.answer(export(&visit).await)))
}

pub(super) async fn owner(visit: &Visit, back: &str) -> Result<Owner, PageError> {
    visit.owner().await?.map_err(|refusal| PageError::Detour(detour_url(refusal, back)))
}

/// Sends an owner whose sign-in is not recent to sign in again, and from there to `back`.
pub(super) fn recent<'a>(
    visit: &Visit,
    owner: &'a Owner,
    back: &str,
) -> Result<RecentOwner<'a>, PageError> {
    owner.if_recent(visit.site.engine.now()).ok_or_else(|| {
        PageError::Detour(redirect::with_query(
            &login_url(back),
            [("email", owner.user().email.as_str()), ("notice", &Notice::ConfirmIdentity.name())],
        ))
    })
}

async fn show(visit: &Visit) -> Result<Response, PageError> {
    let (owner, language) = (owner(visit, PATH).await?, visit.language());
    let banner = match visit.query() {
        "saved" => Some(Banner::Info(language.saved())),
        "export" => Some(Banner::Info(language.export_again())),
        "bad-name" => Some(Banner::Warning(language.name_malformed())),
        _ => visit
            .fields()?
            .read::<Progress>()
            .ok()
            .and_then(|progress| notice_in_words(language, progress.notice?))
            .map(Banner::Warning),
    };
    let (overview, user) =
        (visit.site.engine.overview(&owner, &visit.caller).await?, owner.user().clone());
    Ok(visit.render_plain(AccountPage {
        user_id: user.id,
        email: user.email,
        name: user.name.unwrap_or_default(),
        has_password: owner.may_set_password().then_some(user.has_password),
        can_change_address: !owner.is_managed,
        can_add_passkeys: visit.site.engine.has_passkeys(),
        overview,
        banner,
    }))
}

async fn submit(visit: &Visit, body: &[u8]) -> Result<Response, PageError> {
    let AccountForm { user, intent } = read_form(body)?;
    let (engine, caller, language, owner) =
        (&visit.site.engine, &visit.caller, visit.language(), owner(visit, PATH).await?);
    if user != owner.user().id {
        return Err(PageError::Detour(PATH.to_owned()));
    }
    match intent {
        AccountIntent::Rename { name } => {
            let name = name.parse().map_err(|_| PageError::Detour(BAD_NAME.to_owned()))?;
            engine.rename(&owner, name, caller).await?;
        }
        AccountIntent::SignOutBrowser { id } => {
            engine.sign_out_browser(&owner, &id, caller).await?
        }
        AccountIntent::SignOutApp { id } => engine.sign_out_app(&owner, &id, false, caller).await?,
        AccountIntent::Withdraw { id } => engine.sign_out_app(&owner, &id, true, caller).await?,
        AccountIntent::RevokeDevice { id } => engine.revoke_device(&owner, &id, caller).await?,
        AccountIntent::Security(intent) => return security::submit(visit, &owner, intent).await,
        AccountIntent::SignOutEverywhere => {
            engine.sign_out_everywhere(&owner, caller).await?;
            return Ok(visit.farewell(language.signed_out_title()));
        }
        AccountIntent::Delete => {
            engine.delete_account(recent(visit, &owner, DELETE)?, language, caller).await?;
            return Ok(visit.farewell(language.deleted_title()));
        }
    }
    Ok(Redirect::to(SAVED).into_response())
}

/// The two steps of the sign-in page, at the new address.
async fn change_address(visit: &Visit, form: Option<&[u8]>) -> Result<Response, PageError> {
    let owner = owner(visit, PATH).await?;
    if owner.is_managed {
        return Err(PageError::Detour(format!("{PATH}?notice={}", Notice::SsoRequired.name())));
    }
    let destination =
        recent(visit, &owner, &format!("{EMAIL}?{}", visit.query()))?.address_change(SAVED);
    let page =
        SignIn::new(visit, owner.app().clone(), destination, visit.language(), &visit.fields()?);
    match form {
        Some(form) => page.submit(form).await,
        None => page.show().await,
    }
}

/// The form's URL names the user, who may change in another tab before it is sent.
async fn change_password(visit: &Visit, form: Option<&[u8]>) -> Result<Response, PageError> {
    let (engine, language, owner) =
        (&visit.site.engine, visit.language(), owner(visit, PATH).await?);
    let (recent, user) = (recent(visit, &owner, PASSWORD)?, owner.user());
    if !owner.may_set_password() || (form.is_some() && visit.query() != user.id) {
        return Err(PageError::Detour(PATH.to_owned()));
    }
    let mut problem = None;
    if let Some(form) = form {
        let PasswordForm { password, shown, .. } = read_form(form)?;
        match engine
            .change_password(
                recent,
                &Password::new(&password),
                shown.as_deref(),
                language,
                &visit.caller,
            )
            .await?
        {
            Ok(()) => return Ok(Redirect::to(SAVED).into_response()),
            Err(weakness) => problem = Some(weakness_in_words(language, weakness)),
        }
    }
    let mut page =
        new_password_page(visit, language, format!("?{}", user.id), user.email.clone(), problem);
    page.hidden.push(("shown", engine.ambient().uuid()));
    page.links.push(Link { label: language.back_to_account(), target: PATH.to_owned() });
    Ok(visit.render_plain(page))
}

async fn ask_before_deleting(visit: &Visit) -> Result<Response, PageError> {
    let owner = owner(visit, PATH).await?;
    recent(visit, &owner, DELETE)?;
    Ok(visit.render_plain(DeletionPage {
        user_id: owner.user().id.clone(),
        email: owner.user().email.clone(),
    }))
}

async fn export(visit: &Visit) -> Result<Response, PageError> {
    let owner = owner(visit, PATH).await?;
    // Back to the page, not to the file: a download would leave the sign-in form on the screen.
    let data = visit
        .site
        .engine
        .export_account(recent(visit, &owner, EXPORT_AGAIN)?, &visit.caller)
        .await?;
    let headers = [
        (header::CONTENT_TYPE, "application/json"),
        (header::CONTENT_DISPOSITION, r#"attachment; filename="account.json""#),
    ];
    Ok((headers, format!("{data:#}\n")).into_response())
}
