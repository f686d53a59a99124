//! `/consent?returnUrl=…`. Whenever something is amiss it sends the browser back to the
//! authorization endpoint, which knows what has to happen first.

use axum::{
    body::Bytes,
    response::{IntoResponse, Redirect, Response},
};
use postern_models::oidc::{Decision, DecisionForm};

use super::{decision_page, login::read_return_url, read_decision};
use crate::{
    api::oidc::{
        authorize::{self, Authorization},
        error::Error,
    },
    pages::{PageError, Visit, login_url},
};

pub(in crate::api::oidc) async fn show(visit: Visit) -> Response {
    visit.answer(handle(&visit, None).await)
}

pub(in crate::api::oidc) async fn submit(visit: Visit, body: Bytes) -> Response {
    visit.answer(async { handle(&visit, Some(read_decision(&body)?)).await }.await)
}

async fn handle(visit: &Visit, form: Option<DecisionForm>) -> Result<Response, PageError> {
    let return_url = read_return_url(visit, &visit.fields()?)?.unwrap_or_default();
    let authorization = Authorization::identify(
        visit,
        authorize::query_in(&return_url).map_err(PageError::BadLink)?,
    )
    .await?;
    Ok(authorization.or_refuse(decide(visit, &authorization, form).await))
}

async fn decide(
    visit: &Visit,
    authorization: &Authorization<'_>,
    form: Option<DecisionForm>,
) -> Result<Response, Error> {
    let (app, access) = (&authorization.app, authorization.demands().await?.request.access);
    let session = visit
        .session()
        .await?
        .filter(|session| form.as_ref().is_none_or(|form| form.user == session.user_id));
    let next = match (session, form.map(|form| form.decision)) {
        (None, _) => authorization.url(),
        (Some(session), None) => {
            let page = decision_page(
                &session,
                &access,
                format!("?{}", visit.query()),
                &authorization.url(),
            );
            return Ok(visit.render(&app.brand, authorization.language(), page));
        }
        (Some(_), Some(Decision::Deny)) => {
            return Err(Error::new("access_denied", "The user denied the request."));
        }
        (Some(session), Some(Decision::Approve)) => {
            match visit.site.engine.give_consent(app, &session, &access, &visit.caller).await? {
                Ok(()) => without_consent_prompt(authorization),
                Err(_) => login_url(&authorization.url()),
            }
        }
    };
    Ok(Redirect::to(&next).into_response())
}

fn without_consent_prompt(authorization: &Authorization) -> String {
    match &authorization.parameters.prompt {
        Some(prompt) => authorization.url_with("prompt", prompt.replace("consent", "").trim()),
        None => authorization.url(),
    }
}
