//! Renders pages through `leptos_axum`.
//!
//! That is asynchronous, while pages are also chosen in plain functions, such as error formatters.
//! So a response only carries its page, and the server's last step renders it.

use std::{
    pin::Pin,
    sync::{Arc, Mutex},
};

use any_spawner::Executor;
use axum::{
    body::{Body, Bytes, to_bytes},
    extract::Request,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::{Stream, stream};
use leptos::prelude::{AnyView, RenderHtml};

use crate::http::error::HttpError;

type BuildView = Box<dyn FnOnce() -> AnyView + Send>;

/// A response extension with the page to render. Extensions must be `Clone` and `Sync`, which a
/// page is not.
#[derive(Clone)]
pub(super) struct PendingPage(Arc<Mutex<Option<BuildView>>>);

impl PendingPage {
    pub(super) fn new(build: impl FnOnce() -> AnyView + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(Some(Box::new(build)))))
    }

    fn take(self) -> Option<BuildView> {
        self.0.lock().ok()?.take()
    }
}

/// Makes the page that `response` carries, if any, its body. The status and headers are kept.
pub async fn render_pending_page(mut response: Response) -> Response {
    let Some(build) = response.extensions_mut().remove().and_then(PendingPage::take) else {
        return response;
    };
    // Render in a task, so that a panic in a view is a 500 and not a dropped connection.
    match tokio::spawn(render(build)).await {
        Ok(Ok(html)) => {
            // The router has set the length of the empty body.
            response.headers_mut().insert(header::CONTENT_LENGTH, html.len().into());
            response.map(|_| Body::from(html))
        }
        failure => {
            tracing::error!(?failure, "a page failed to render");
            HttpError::Internal.into_response()
        }
    }
}

async fn render(build: BuildView) -> Result<Bytes, axum::Error> {
    // Leptos needs an executor, and only its router would set one. A repeated call has no effect.
    _ = Executor::init_tokio();
    // A page holds all its data and reads nothing from the request. The ready-made handlers would
    // also append a script for resources, even to pages that must have no script.
    let response = leptos_axum::handle_response_inner(
        || (),
        build,
        Request::default(),
        |view, _, _| {
            let html: Pin<Box<dyn Stream<Item = String> + Send>> =
                Box::pin(stream::iter([view.to_html()]));
            Box::pin(async { html })
        },
    );
    to_bytes(response.await.into_body(), usize::MAX).await
}
