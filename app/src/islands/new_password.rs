use std::time::Duration;

use js_sys::JsString;
use leptos::{html::Input, prelude::*};
use postern_models::{PasswordForm, PasswordRule, sign_in::FormReply};
use wasm_bindgen::JsCast;
use web_sys::HtmlInputElement;

use crate::server_functions::check_password;

const PAUSE_IN_TYPING: Duration = Duration::from_millis(300);

/// A field for a new password that ticks off each rule as it is met. `uncommon` is the label of the
/// common-password rule, which only the server can check.
#[island]
pub fn NewPasswordField(
    name: String,
    label: String,
    rules: Vec<(PasswordRule, String)>,
    uncommon: Option<String>,
) -> impl IntoView {
    let typed = RwSignal::new(String::new());
    let is_uncommon = RwSignal::new(None::<&str>);
    let field = NodeRef::<Input>::new();
    let asks_server = uncommon.is_some();
    let read = move || {
        // Normalise to NFKC, as the server does before it counts characters.
        let normalised =
            |field: HtmlInputElement| JsString::from(field.value()).normalize("NFKC").into();
        let password: String = field.get_untracked().map(normalised).unwrap_or_default();
        typed.set(password.clone());
        is_uncommon.set(None);
        if asks_server && !password.is_empty() {
            set_timeout(move || ask_server(password, typed, is_uncommon), PAUSE_IN_TYPING);
        }
    };
    field.on_load(move |_| read());
    let item = move |(rule, text): (PasswordRule, String)| {
        let met = move || rule.is_met_by(&typed.read()).then_some("true");
        view! { <li data-met=met>{text}</li> }
    };
    view! {
        <label for="password">{label}</label>
        <input
            id="password"
            name=name
            type="password"
            autocomplete="new-password"
            required
            aria-describedby="rules"
            node_ref=field
            on:input=move |_| read()
        />
        <ul id="rules" class="rules">
            {rules.into_iter().map(item).collect_view()}
            {uncommon.map(|text| view! { <li data-met=move || is_uncommon.get()>{text}</li> })}
        </ul>
    }
}

/// Asks the server whether the password is a common one. The request or its result is dropped if
/// the input has changed since.
fn ask_server(
    password: String,
    typed: RwSignal<String>,
    is_uncommon: RwSignal<Option<&'static str>>,
) {
    if *typed.read_untracked() != password {
        return;
    }
    wasm_bindgen_futures::spawn_local(async move {
        let address = document()
            .query_selector("[autocomplete^=username]")
            .ok()
            .flatten()
            .map(|field| field.unchecked_into::<HtmlInputElement>().value());
        let form = PasswordForm {
            password: password.clone(),
            username: address.unwrap_or_default(),
            shown: None,
        };
        match check_password(form).await {
            _ if *typed.read_untracked() != password => {}
            Ok(FormReply::Fine) => is_uncommon.set(Some("true")),
            Ok(FormReply::Problem(_)) => is_uncommon.set(Some("false")),
            _ => {}
        }
    });
}
