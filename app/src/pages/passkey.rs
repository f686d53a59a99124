use leptos::prelude::*;
use postern_locales::Language;
use postern_models::factors::{FactorForm, FactorIntent};
use serde::Serialize;

use super::{
    Document, Page, local,
    parts::{Width, card, hidden_fields},
};
use crate::islands::{PasskeyAction, PasskeyButton, PasskeyTexts};

/// Offers to create a passkey. Shown once, after sign-in and before the redirect to the app.
pub struct PasskeyOfferPage {
    pub action: String,
}

impl Page for PasskeyOfferPage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, document: &Document) -> String {
        document.language.offer_title()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let content = view! {
            <p class="lead">{language.offer_lead()}</p>
            {passkey_form(language, &self.action, &FactorForm::blank(FactorIntent::AddPasskey), PasskeyAction::Add, "primary", language.create_passkey())}
            <form method="post" action=local(&self.action)>
                {hidden_fields(&FactorForm::blank(FactorIntent::Continue))}
                <button class="follows">{language.not_now()}</button>
            </form>
        };
        card(document, Width::Narrow, language.offer_title(), content)
    }
}

pub(super) fn passkey_button(
    language: Language,
    action: PasskeyAction,
    class: &str,
    label: String,
) -> AnyView {
    let cancelled = if action == PasskeyAction::Add {
        language.passkey_not_made()
    } else {
        language.passkey_not_used()
    };
    let texts = PasskeyTexts { label, cancelled, offline: language.offline() };
    view! { <PasskeyButton action class=class.to_owned() texts /> }.into_any()
}

pub(super) fn passkey_form(
    language: Language,
    target: &str,
    form: &impl Serialize,
    action: PasskeyAction,
    class: &str,
    label: String,
) -> AnyView {
    view! {
        <form method="post" action=local(target)>
            {hidden_fields(form)}
            {passkey_button(language, action, class, label)}
        </form>
    }
    .into_any()
}

pub(super) fn needs_script(language: Language) -> AnyView {
    view! { <noscript><p class="problem">{language.passkey_needs_script()}</p></noscript> }
        .into_any()
}
