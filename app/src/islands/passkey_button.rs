use std::time::Duration;

use leptos::{html::Button, prelude::*};
use postern_models::{
    account::{AccountForm, SecurityIntent},
    factors::{FactorForm, PasskeyResponse},
    field_name,
    island::{PasskeyForm, PasskeyIntent},
    sign_in::FormReply,
};
use serde::{Deserialize, Serialize};
use wasm_bindgen_futures::spawn_local;
use web_sys::{AbortController, AbortSignal, FormData, HtmlFormElement};

use super::{
    authenticator::{self, Request},
    page_path,
};
use crate::server_functions::submit_passkey;

/// How often the autofill challenge is renewed. It expires after five minutes, and the page may
/// stay open longer.
const RENEW_AUTOFILL: Duration = Duration::from_secs(240);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum PasskeyAction {
    Add,
    Use,
    /// Also offers passkeys through autofill in the email field.
    UseOrAutofill,
}

impl PasskeyAction {
    pub fn intent(self) -> PasskeyIntent {
        if self == Self::Add { PasskeyIntent::Add } else { PasskeyIntent::Use }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct PasskeyTexts {
    pub label: String,
    pub cancelled: String,
    pub offline: String,
}

#[derive(Clone, Copy)]
struct Exchange {
    action: PasskeyAction,
    button: NodeRef<Button>,
    texts: StoredValue<PasskeyTexts>,
    problem: RwSignal<String>,
    is_busy: RwSignal<bool>,
    /// Aborts the pending WebAuthn request, since a browser allows only one at a time.
    running: StoredValue<Option<AbortController>, LocalStorage>,
}

/// Submits the enclosing form with a passkey response. Hidden in browsers that cannot use passkeys.
#[island]
pub fn PasskeyButton(action: PasskeyAction, class: String, texts: PasskeyTexts) -> impl IntoView {
    let label = texts.label.clone();
    let problem = RwSignal::new(String::new());
    let is_busy = RwSignal::new(false);
    let is_hidden = RwSignal::new(true);
    let button = NodeRef::<Button>::new();
    let exchange = Exchange {
        action,
        button,
        texts: StoredValue::new(texts),
        problem,
        is_busy,
        running: StoredValue::new_local(None),
    };
    button.on_load(move |_| {
        is_hidden.set(!authenticator::is_present());
        exchange.offer_autofill();
    });
    let press = move |event: leptos::ev::MouseEvent| {
        event.prevent_default();
        if !is_busy.get_untracked() {
            exchange.start(if action == PasskeyAction::Add {
                Request::Create
            } else {
                Request::Get
            });
        }
    };
    view! {
        <button type="submit" class=class hidden=move || is_hidden.get() aria-busy=move || is_busy.get().then_some("true") node_ref=button on:click=press>
            {label}
        </button>
        <div class="passkey-problem" role="alert">
            {move || Some(problem.get()).filter(|message| !message.is_empty()).map(|message| view! { <p class="problem">{message}</p> })}
        </div>
    }
}

impl Exchange {
    fn offer_autofill(self) {
        spawn_local(async move {
            if self.action == PasskeyAction::UseOrAutofill
                && authenticator::can_autofill().await
                && !self.is_busy.get_untracked()
            {
                self.start(Request::Autofill);
            }
        });
    }

    fn start(self, request: Request) {
        let Some((form, controller)) = self
            .button
            .get_untracked()
            .and_then(|button| button.form())
            .zip(AbortController::new().ok())
        else {
            return;
        };
        let signal = controller.signal();
        if let Some(earlier) = self.running.write_value().replace(controller) {
            earlier.abort();
        }
        if request == Request::Autofill {
            let signal = signal.clone();
            set_timeout(
                move || {
                    if !signal.aborted() {
                        self.offer_autofill()
                    }
                },
                RENEW_AUTOFILL,
            );
        } else {
            self.is_busy.set(true);
            self.problem.set(String::new());
        }
        spawn_local(async move {
            let PasskeyTexts { cancelled, offline, .. } = self.texts.get_value();
            let outcome = self.run_ceremony(request, &form, &signal).await;
            // Autofill starts without a click, so it shows no errors until the user has picked a
            // passkey.
            if signal.aborted() || !self.is_busy.get_untracked() {
                return;
            }
            self.problem.set(match outcome {
                Some(FormReply::Location(location))
                    if window().location().assign(&location).is_ok() =>
                {
                    return;
                }
                Some(FormReply::Problem(message) | FormReply::Retry(message)) => message,
                Some(FormReply::Ceremony(_)) => {
                    self.offer_autofill();
                    cancelled
                }
                _ => offline,
            });
            self.is_busy.set(false);
        });
    }

    /// Runs the ceremony and returns the server's last reply, which is still the challenge if the
    /// authenticator did not respond.
    async fn run_ceremony(
        self,
        request: Request,
        form: &HtmlFormElement,
        signal: &AbortSignal,
    ) -> Option<FormReply> {
        let fields = FormData::new_with_form(form).ok()?;
        let value_of = |name| fields.get(name).as_string();
        let mut form = PasskeyForm {
            intent: self.action.intent(),
            user: value_of(field_name!(AccountForm, user)),
            name: value_of(field_name!(SecurityIntent::AddPasskey, name)),
            remember: value_of(field_name!(FactorForm, remember)),
            shown: value_of(field_name!(FactorForm, shown)),
            response: None,
        };
        let reply = submit_passkey(page_path(), form.clone()).await.ok()?;
        let FormReply::Ceremony(ceremony) = &reply else { return Some(reply) };
        let Some(credential) = authenticator::respond(request, &ceremony.options, signal).await
        else {
            return Some(reply);
        };
        self.is_busy.set(true);
        form.response = Some(PasskeyResponse { ceremony: ceremony.token.clone(), credential });
        submit_passkey(page_path(), form).await.ok()
    }
}
