//! Offers to create a passkey after sign-in. If anything is wrong, the user simply continues to the
//! app.

use axum::response::Response;
use postern_app::pages::PasskeyOfferPage;
use postern_engine::{OutcomeExt, records::apps::App};
use postern_locales::Language;
use postern_models::factors::{FactorForm, FactorIntent};

use super::FactorPage;
use crate::pages::{PageError, RequestContext};

pub async fn answer(
    ctx: &RequestContext,
    app: &App,
    language: Language,
    return_url: &str,
    form: Option<FactorForm>,
) -> Result<Response, PageError> {
    let engine = &ctx.state.engine;
    let account = ctx.owner().await.catch_refusal()?.ok();
    let Some(account) = account.as_ref().and_then(|account| account.if_recent(engine.clock.now()))
    else {
        return Ok(ctx.send_to(return_url));
    };
    let page = FactorPage::new(ctx, language, &app.brand.name);
    let new = match form {
        None => {
            return Ok(ctx.render(
                &app.brand,
                language,
                PasskeyOfferPage { action: page.url(None, None) },
            ));
        }
        Some(form) if form.intent == FactorIntent::AddPasskey => page
            .new_passkey(&account.enrollee(), &form.name, form.passkey, false)
            .await
            .catch_refusal()?,
        Some(_) => return Ok(ctx.send_to(return_url)),
    };
    Ok(match new {
        Ok(new) => match engine
            .mfa
            .add_factor(account, &new, language, &ctx.caller)
            .await
            .catch_refusal()?
        {
            Ok(_) => ctx.send_to(return_url),
            Err(refusal) => page.refuse(&refusal),
        },
        Err(response) => response,
    })
}
