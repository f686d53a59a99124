//! The pages for password reset links and sign-up confirmation links.

use axum::{
    Router,
    body::Bytes,
    response::Response,
    routing::{get, post},
};
use postern_app::pages::{PasswordField, PasswordPage};
use postern_engine::{
    OutcomeExt,
    base::{redirect, secrets::Secret},
    flows::passwords::{
        AccountLink, CONFIRM_PATH, LinkPurpose, Password, PasswordRefusal, RESET_PATH,
    },
};
use postern_locales::Language;
use postern_models::{
    PASSWORD_CHECK_PATH, PasswordForm,
    sign_in::{FormReply, LinkQuery, Notice},
};

use super::{
    PageError, RequestContext, json_reply, link::gone, login_url, minutes_until,
    notices::weak_password_message, read_form, sign_in::EntryPage,
};
use crate::http::Routes;

pub(super) fn routes() -> Routes {
    let page = |purpose| {
        get(async move |ctx: RequestContext| ctx.answer(handle(&ctx, purpose, None).await)).post(
            async move |ctx: RequestContext, body: Bytes| {
                ctx.answer(handle(&ctx, purpose, Some(&body)).await)
            },
        )
    };
    Router::new()
        .route(
            PASSWORD_CHECK_PATH,
            post(async |ctx: RequestContext, body: Bytes| {
                ctx.answer(async { Ok(check(&ctx, read_form(&body)?).await) }.await)
            }),
        )
        .route(RESET_PATH, page(LinkPurpose::Reset))
        .route(CONFIRM_PATH, page(LinkPurpose::Confirmation))
}

async fn handle(
    ctx: &RequestContext,
    purpose: LinkPurpose,
    form: Option<&[u8]>,
) -> Result<Response, PageError> {
    let engine = &ctx.state.engine;
    let browser = ctx.browser_or_new();
    let LinkQuery { token } = ctx.fields()?.read().map_err(PageError::BadLink)?;
    let Some(link) = engine.passwords.find_account_link(purpose, &token).await? else {
        return Ok(invalid_link_page(ctx));
    };
    let problem = match form {
        _ if link.used_by().is_some() => {
            return Ok(conclude(ctx, purpose, &link, &browser.hash()));
        }
        None => None,
        Some(form) => match act(ctx, purpose, &link, &read_password(form)?, &browser).await? {
            Some(problem) => Some(problem),
            // Read the link again to see who used it: this request, a duplicate from the same
            // browser, or someone else.
            None => {
                return Ok(match engine.passwords.find_account_link(purpose, &token).await? {
                    Some(link) => conclude(ctx, purpose, &link, &browser.hash()),
                    None => invalid_link_page(ctx),
                });
            }
        },
    };
    let language = link.language();
    let action = format!("?{}", ctx.query());
    let email = link.address.canonical().to_owned();
    let mut page = new_password_page(ctx, language, action, email, problem);
    if purpose == LinkPurpose::Confirmation {
        let is_known = link.was_asked_for_in(&browser);
        (page.title, page.submit, page.lead) = (
            language.confirm_title(),
            language.confirm(),
            (!is_known).then(|| language.confirm_lead()),
        );
        page.field = if is_known { PasswordField::Absent } else { PasswordField::Current };
    }
    let mut response = ctx.render(&link.app.brand, language, page);
    ctx.mark_browser(&mut response, &browser);
    Ok(response)
}

/// Returns what is wrong with the password, if anything.
async fn act(
    ctx: &RequestContext,
    purpose: LinkPurpose,
    link: &AccountLink,
    password: &Password,
    browser: &Secret,
) -> Result<Option<String>, PageError> {
    let engine = &ctx.state.engine;
    let language = link.language();
    Ok(match purpose {
        LinkPurpose::Reset => {
            match engine
                .passwords
                .choose_password(password, &link.address, engine.passwords.password_policy())
                .await
                .catch_refusal()?
            {
                Ok(hash) => engine
                    .passwords
                    .reset_password(link, &hash, &browser.hash(), &ctx.caller)
                    .await
                    .map(|_| None)?,
                Err(weakness) => Some(weak_password_message(language, weakness)),
            }
        }
        LinkPurpose::Confirmation => {
            let password = Some(password).filter(|_| !link.was_asked_for_in(browser));
            engine
                .registration
                .confirm_sign_up(link, password, &browser.hash(), &ctx.caller)
                .await
                .catch_refusal()?
                .err()
                .map(|refusal| match refusal {
                    PasswordRefusal::Locked { until } => {
                        language.password_locked(minutes_until(until, engine.clock.now()))
                    }
                    _ => language.wrong_password(),
                })
        }
    })
}

fn conclude(
    ctx: &RequestContext,
    purpose: LinkPurpose,
    link: &AccountLink,
    browser_hash: &str,
) -> Response {
    if link.used_by() != Some(browser_hash) {
        return invalid_link_page(ctx);
    }
    let notice = if purpose == LinkPurpose::Reset {
        Notice::PasswordSaved
    } else {
        Notice::AddressConfirmed
    };
    let notice = &*notice.name();
    ctx.send_to(&redirect::with_query(
        &login_url(link.return_url()),
        [("email", link.address.canonical()), ("notice", notice)],
    ))
}

/// Renders the invalid-link page. It always offers a password reset, since a reset also verifies a
/// sign-up's email address.
fn invalid_link_page(ctx: &RequestContext) -> Response {
    gone(ctx, &ctx.state.brand, ctx.language(), Some(EntryPage::Forgot.path().to_owned()))
}

fn read_password(form: &[u8]) -> Result<Password, PageError> {
    Ok(Password::new(&read_form::<PasswordForm>(form)?.password))
}

/// Reports whether the password is a common one.
pub(super) async fn check(ctx: &RequestContext, form: PasswordForm) -> Response {
    let PasswordForm { password, username, .. } = form;
    let reply = match ctx
        .state
        .engine
        .passwords
        .seems_well_known(&Password::new(&password), username.trim())
        .await
    {
        true => FormReply::Problem(ctx.language().common_password()),
        false => FormReply::Fine,
    };
    json_reply(reply)
}

pub(super) fn new_password_page(
    ctx: &RequestContext,
    language: Language,
    action: String,
    email: String,
    problem: Option<String>,
) -> PasswordPage {
    PasswordPage {
        title: language.new_password_title(),
        lead: Some(language.new_password_lead()),
        action,
        is_sign_in: false,
        shown: None,
        email,
        field: PasswordField::New(ctx.state.engine.passwords.password_policy().clone()),
        submit: language.save(),
        banner: None,
        problem,
        links: Vec::new(),
        switches: None,
    }
}
