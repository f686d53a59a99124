//! The pages that a reset link and a sign-up's link open.

use axum::{
    Json, Router,
    body::Bytes,
    response::{IntoResponse, Response},
    routing::{get, post},
};
use postern_app::pages::{PasswordField, PasswordPage};
use postern_engine::{
    apps::redirect,
    passwords::{AccountLink, CONFIRM_PATH, LinkPurpose, Password, PasswordRefusal, RESET_PATH},
    secrets::Secret,
};
use postern_locales::Language;
use postern_models::{
    PASSWORD_CHECK_PATH, PasswordForm,
    sign_in::{FormReply, LinkQuery, Notice},
};

use super::{PageError, Visit, link::gone, login_url, minutes_until, read_form, sign_in::Entrance};
use crate::{http::Routes, pages::notices::weakness_in_words};

pub(super) fn routes() -> Routes {
    let page = |purpose| {
        get(async move |visit: Visit| visit.answer(handle(&visit, purpose, None).await)).post(
            async move |visit: Visit, body: Bytes| {
                visit.answer(handle(&visit, purpose, Some(&body)).await)
            },
        )
    };
    Router::new()
        .route(
            PASSWORD_CHECK_PATH,
            post(async |visit: Visit, body: Bytes| visit.answer(check(&visit, &body).await)),
        )
        .route(RESET_PATH, page(LinkPurpose::Reset))
        .route(CONFIRM_PATH, page(LinkPurpose::Confirmation))
}

async fn handle(
    visit: &Visit,
    purpose: LinkPurpose,
    form: Option<&[u8]>,
) -> Result<Response, PageError> {
    let (engine, browser) = (&visit.site.engine, visit.browser_or_new());
    let LinkQuery { token } = visit.fields()?.read().map_err(PageError::BadLink)?;
    let Some(link) = engine.look_at_account_link(purpose, &token).await? else {
        return Ok(dead(visit));
    };
    let problem = match form {
        _ if link.used_by().is_some() => {
            return Ok(conclude(visit, purpose, &link, &browser.hash()));
        }
        None => None,
        Some(form) => match act(visit, purpose, &link, &read_password(form)?, &browser).await? {
            Some(problem) => Some(problem),
            // Read again, to see who spent it: this request, its twin, or someone else.
            None => {
                return Ok(match engine.look_at_account_link(purpose, &token).await? {
                    Some(link) => conclude(visit, purpose, &link, &browser.hash()),
                    None => dead(visit),
                });
            }
        },
    };
    let (language, action, email) =
        (link.language(), format!("?{}", visit.query()), link.address.canonical().to_owned());
    let mut page = new_password_page(visit, language, action, email, problem);
    if purpose == LinkPurpose::Confirmation {
        let is_known = link.was_asked_for_in(&browser);
        (page.title, page.submit, page.lead) = (
            language.confirm_title(),
            language.confirm(),
            (!is_known).then(|| language.confirm_lead()),
        );
        page.field = if is_known { PasswordField::Absent } else { PasswordField::Current };
    }
    let mut response = visit.render(&link.app.brand, language, page);
    visit.mark_browser(&mut response, &browser);
    Ok(response)
}

/// Returns what is wrong with the password, if anything.
async fn act(
    visit: &Visit,
    purpose: LinkPurpose,
    link: &AccountLink,
    password: &Password,
    browser: &Secret,
) -> Result<Option<String>, PageError> {
    let (engine, language) = (&visit.site.engine, link.language());
    Ok(match purpose {
        LinkPurpose::Reset => {
            match engine.choose_password(password, &link.address, engine.password_policy()).await? {
                Ok(hash) => engine
                    .reset_password(link, &hash, &browser.hash(), &visit.caller)
                    .await
                    .map(|_| None)?,
                Err(weakness) => Some(weakness_in_words(language, weakness)),
            }
        }
        LinkPurpose::Confirmation => {
            let password = Some(password).filter(|_| !link.was_asked_for_in(browser));
            engine.confirm_sign_up(link, password, &browser.hash(), &visit.caller).await?.err().map(
                |refusal| match refusal {
                    PasswordRefusal::Locked { until } => {
                        language.password_locked(minutes_until(until, engine.now()))
                    }
                    _ => language.wrong_password(),
                },
            )
        }
    })
}

fn conclude(visit: &Visit, purpose: LinkPurpose, link: &AccountLink, visitor: &str) -> Response {
    if link.used_by() != Some(visitor) {
        return dead(visit);
    }
    let notice = if purpose == LinkPurpose::Reset {
        Notice::PasswordSaved
    } else {
        Notice::AddressConfirmed
    };
    let notice = &*notice.name();
    visit.send_to(&redirect::with_query(
        &login_url(link.return_url()),
        [("email", link.address.canonical()), ("notice", notice)],
    ))
}

/// A reset also confirms a sign-up's address.
fn dead(visit: &Visit) -> Response {
    gone(visit, &visit.site.brand, visit.language(), Some(Entrance::Forgot.path().to_owned()))
}

fn read_password(form: &[u8]) -> Result<Password, PageError> {
    Ok(Password::new(&read_form::<PasswordForm>(form)?.password))
}

/// Answers the field for a new password, which cannot carry the lists of well-known ones.
async fn check(visit: &Visit, form: &[u8]) -> Result<Response, PageError> {
    let PasswordForm { password, username, .. } = read_form(form)?;
    let reply = match visit
        .site
        .engine
        .seems_well_known(&Password::new(&password), username.trim())
        .await
    {
        true => FormReply::Problem(visit.language().common_password()),
        false => FormReply::Fine,
    };
    Ok(Json(reply).into_response())
}

pub(super) fn new_password_page(
    visit: &Visit,
    language: Language,
    action: String,
    email: String,
    problem: Option<String>,
) -> PasswordPage {
    PasswordPage {
        title: language.new_password_title(),
        lead: Some(language.new_password_lead()),
        action,
        hidden: Vec::new(),
        email,
        field: PasswordField::New(visit.site.engine.password_policy().clone()),
        submit: language.save(),
        banner: None,
        problem,
        links: Vec::new(),
        switches: None,
    }
}
