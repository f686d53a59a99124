//! The server side of the islands' server functions.

use std::sync::{Arc, OnceLock};

use axum::{
    Router,
    extract::Request,
    http::{HeaderValue, Uri, header, response::Parts},
    response::{IntoResponse, Response},
    routing::post,
};
use leptos::prelude::provide_context;
use postern_app::server_functions::{Backend, BackendReply, NoReply, PATHS};
use postern_models::{PasswordForm, island::IslandForm, sign_in::FormReply};

use super::{
    FormTarget, PageError, RequestContext, Submission, account, factors::step, password_links,
    providers,
};
use crate::http::{Routes, fields::BadField};

/// Returns the functions' routes, which must go through [`protect`](super::protect) as the pages
/// do. `other_pages` are the form targets outside this crate.
pub fn routes(other_pages: impl IntoIterator<Item = FormTarget>) -> Routes {
    let own = [step::FORM_TARGET, providers::FORM_TARGET].into_iter().chain(account::FORM_TARGETS);
    let targets: Arc<[FormTarget]> = own.chain(other_pages).collect();
    let handler = post(move |ctx, request| call(ctx, targets, request));
    PATHS.into_iter().fold(Router::new(), |routes, path| routes.route(path, handler.clone()))
}

async fn call(
    mut ctx: RequestContext,
    targets: Arc<[FormTarget]>,
    mut request: Request,
) -> Response {
    // Always reply in JSON. Leptos would redirect a caller that accepts HTML to its `Referer`.
    for headers in [&mut ctx.headers, request.headers_mut()] {
        headers.insert(header::ACCEPT, HeaderValue::from_static("application/json"));
    }
    let call = Arc::new(Call { ctx, targets, head: OnceLock::new() });
    let backend: Arc<dyn Backend> = call.clone();
    let provide_backend = move || provide_context(backend.clone());
    let response = leptos_axum::handle_server_fns_with_context(provide_backend, request).await;
    match call.head.get() {
        Some(head) => Response::from_parts(head.clone(), response.into_response().into_body()),
        // The function did not run. Leptos reports that as a 500, but the caller is at fault.
        None => {
            let field = BadField::new("the body", "must be the function's arguments, as JSON");
            call.ctx.answer(Err(PageError::BadForm(field)))
        }
    }
}

/// One call of a server function.
struct Call {
    ctx: RequestContext,
    targets: Arc<[FormTarget]>,
    /// The status, cookies and error of the handler's response. The function returns only its body.
    head: OnceLock<Parts>,
}

impl Call {
    /// Finds the page at the path `page`, and returns it with the context of a post to its URL.
    fn target(&self, page: &str) -> Option<(&FormTarget, RequestContext)> {
        let RequestContext { state, caller, headers, .. } = &self.ctx;
        let path = page.strip_prefix(state.engine.directory.issuer_path())?;
        let target = self.targets.iter().find(|target| target.path == path)?;
        let uri: Uri = format!("{path}?{}", self.ctx.query()).parse().ok()?;
        let ctx = RequestContext {
            state: state.clone(),
            caller: caller.clone(),
            headers: headers.clone(),
            uri,
        };
        Some((target, ctx))
    }

    fn finish(&self, outcome: Result<Response, PageError>) -> Result<FormReply, NoReply> {
        let (mut head, _) = self.ctx.answer(outcome).into_parts();
        let reply = head.extensions.remove().ok_or(NoReply);
        _ = self.head.set(head);
        reply
    }
}

impl Backend for Call {
    fn submit(&self, page: String, form: IslandForm) -> BackendReply<'_> {
        Box::pin(async move {
            let outcome = match self.target(&page) {
                Some((target, ctx)) => (target.submit)(&ctx, Submission::Island(form)).await,
                None => Err(PageError::BadForm(BadField::new("page", "takes no such form"))),
            };
            self.finish(outcome)
        })
    }

    fn check_password(&self, form: PasswordForm) -> BackendReply<'_> {
        Box::pin(async move { self.finish(Ok(password_links::check(&self.ctx, form).await)) })
    }
}
