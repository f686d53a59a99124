//! The consent page, `/consent?returnUrl=…`. If consent cannot be given yet, it redirects to the
//! authorization endpoint, which decides what must happen first.

use axum::{
    body::Bytes,
    response::{IntoResponse, Redirect, Response},
};
use postern_models::decision::DecisionForm;
use postern_web::pages::{PageError, RequestContext, read_form};

use super::decision_page;
use crate::{
    oauth,
    oauth::{Authorization, Error},
};

pub(super) async fn show(ctx: RequestContext) -> Response {
    ctx.answer(handle(&ctx, None).await)
}

pub(super) async fn submit(ctx: RequestContext, body: Bytes) -> Response {
    ctx.answer(async { handle(&ctx, Some(read_form(&body)?)).await }.await)
}

async fn handle(ctx: &RequestContext, form: Option<DecisionForm>) -> Result<Response, PageError> {
    let return_url = ctx.return_url(&ctx.fields()?)?.unwrap_or_default();
    let authorization =
        Authorization::identify(ctx, oauth::query_in(&return_url).map_err(PageError::BadLink)?)
            .await?;
    Ok(authorization.or_refuse(decide(ctx, &authorization, form).await))
}

async fn decide(
    ctx: &RequestContext,
    authorization: &Authorization<'_>,
    form: Option<DecisionForm>,
) -> Result<Response, Error> {
    let session = ctx
        .session()
        .await?
        .filter(|session| form.as_ref().is_none_or(|form| form.user == session.user_id.as_str()));
    match (session, form) {
        (None, _) => Ok(Redirect::to(&authorization.url()).into_response()),
        (Some(session), Some(form)) => authorization.apply_consent(&session, form.decision).await,
        (Some(session), None) => {
            let access = authorization.requirements().await?.request.access;
            let page =
                decision_page(&session, &access, format!("?{}", ctx.query()), &authorization.url());
            Ok(ctx.render(&authorization.app.brand, authorization.language(), page))
        }
    }
}
