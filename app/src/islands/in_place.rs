//! Submits a form and shows the result without leaving the page.

use leptos::prelude::*;
use postern_models::sign_in::FormReply;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;
use web_sys::{Headers, HtmlInputElement, RequestInit, Response};

/// The error message under a field. Empty if there is no error.
#[derive(Clone, Copy)]
pub(super) struct Problem(RwSignal<String>);

impl Problem {
    pub(super) fn new(message: String) -> Self {
        Self(RwSignal::new(message))
    }

    pub(super) fn show(self, message: String, field: &HtmlInputElement) {
        self.0.set(message);
        _ = field.focus();
    }

    pub(super) fn clear(self) {
        self.0.set(String::new());
    }

    pub(super) fn aria_invalid(self) -> impl Fn() -> Option<&'static str> + Send {
        move || (!self.0.read().is_empty()).then_some("true")
    }

    /// Renders the alert region even when empty: screen readers only announce changes in a region
    /// that already exists.
    pub(super) fn view(self) -> impl IntoView {
        view! {
            <div id="problem" role="alert">
                {move || Some(self.0.get()).filter(|message| !message.is_empty()).map(|message| view! { <p class="problem">{message}</p> })}
            </div>
        }
    }
}

/// Posts a form body. Returns `None` if no reply from Postern arrived.
pub(super) async fn post(action: &str, body: &str) -> Option<FormReply> {
    let headers = Headers::new().ok()?;
    headers.set("accept", "application/json").ok()?;
    headers.set("content-type", "application/x-www-form-urlencoded").ok()?;
    let request = RequestInit::new();
    request.set_method("POST");
    request.set_headers(&headers);
    request.set_body(&body.into());
    let response: Response = JsFuture::from(window().fetch_with_str_and_init(action, &request))
        .await
        .ok()?
        .unchecked_into();
    serde_json::from_str(&JsFuture::from(response.text().ok()?).await.ok()?.as_string()?).ok()
}
