//! The offer of a passkey after a sign-in. Whatever is amiss, the user just goes on to the app.

use axum::response::Response;
use postern_app::pages::PasskeyOfferPage;
use postern_engine::apps::App;
use postern_locales::Language;
use postern_models::factors::{FactorForm, FactorIntent};

use super::FactorPage;
use crate::pages::{PageError, Visit};

pub(crate) async fn answer(
    visit: &Visit,
    app: &App,
    language: Language,
    return_url: &str,
    form: Option<FactorForm>,
) -> Result<Response, PageError> {
    let (engine, owner) = (&visit.site.engine, visit.owner().await?.ok());
    let Some(owner) = owner.as_ref().and_then(|owner| owner.if_recent(engine.now())) else {
        return Ok(visit.send_to(return_url));
    };
    let page = FactorPage::new(visit, language, &app.brand.name);
    let new = match form {
        None => {
            return Ok(visit.render(
                &app.brand,
                language,
                PasskeyOfferPage { action: page.url(None, None) },
            ));
        }
        Some(form) if form.intent == FactorIntent::AddPasskey => {
            page.new_passkey(&owner.enrollee(), &form.name, form.passkey, false).await?
        }
        Some(_) => return Ok(visit.send_to(return_url)),
    };
    Ok(match new {
        Ok(new) => match engine.add_factor(owner, &new, language, &visit.caller).await? {
            Ok(_) => visit.send_to(return_url),
            Err(refusal) => page.refuse(&refusal),
        },
        Err(response) => response,
    })
}
