use leptos::prelude::*;
use web_sys::HtmlInputElement;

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
