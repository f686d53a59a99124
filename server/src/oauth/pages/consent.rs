//! `/consent?returnUrl=…`. Whenever something is amiss it sends the browser back to the
//! authorization endpoint, which knows what has to happen first.

use axum::{
    body::Bytes,
    response::{IntoResponse, Redirect, Response},
};
use postern_models::oidc::DecisionForm;

use super::decision_page;
use crate::{
    oauth::{self, Authorization, Error},
    pages::{PageError, Visit, read_form},
};

pub(super) async fn show(visit: Visit) -> Response {
    visit.answer(handle(&visit, None).await)
}

pub(super) async fn submit(visit: Visit, body: Bytes) -> Response {
    visit.answer(async { handle(&visit, Some(read_form(&body)?)).await }.await)
}

async fn handle(visit: &Visit, form: Option<DecisionForm>) -> Result<Response, PageError> {
    let return_url = visit.return_url(&visit.fields()?)?.unwrap_or_default();
    let authorization =
        Authorization::identify(visit, oauth::query_in(&return_url).map_err(PageError::BadLink)?)
            .await?;
    Ok(authorization.or_refuse(decide(visit, &authorization, form).await))
}

async fn decide(
    visit: &Visit,
    authorization: &Authorization<'_>,
    form: Option<DecisionForm>,
) -> Result<Response, Error> {
    let session = visit
        .session()
        .await?
        .filter(|session| form.as_ref().is_none_or(|form| form.user == session.user_id));
    match (session, form) {
        (None, _) => Ok(Redirect::to(&authorization.url()).into_response()),
        (Some(session), Some(form)) => authorization.settle_consent(&session, form.decision).await,
        (Some(session), None) => {
            let access = authorization.demands().await?.request.access;
            let page = decision_page(
                &session,
                &access,
                format!("?{}", visit.query()),
                &authorization.url(),
            );
            Ok(visit.render(&authorization.app.brand, authorization.language(), page))
        }
    }
}
