use leptos::prelude::*;
use postern_models::{
    factors::{Factor, FactorForm, FactorIntent},
    field_name,
};

use super::{
    Banner, Document, Link, Page, local,
    parts::{Width, card, hidden_fields, problem},
    passkey::{needs_script, passkey_button},
};
use crate::islands::PasskeyAction;

/// Asks for a second factor during sign-in.
pub struct SecondFactorPage {
    pub action: String,
    pub shown: String,
    pub email: String,
    pub with: Factor,
    /// Whether to show a passkey button below the code form.
    pub has_passkey: bool,
    pub can_remember: bool,
    pub banner: Option<Banner>,
    pub problem: Option<String>,
    pub links: Vec<Link>,
}

impl Page for SecondFactorPage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, document: &Document) -> String {
        document.language.two_step()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let submit = || {
            view! { <button type="submit" class="primary">{language.verify()}</button> }.into_any()
        };
        let passkey =
            |class| passkey_button(language, PasskeyAction::Use, class, language.use_passkey());
        let name = field_name!(FactorForm, code);
        let (lead, field, button) = match self.with {
            Factor::Totp => (
                language.totp_lead(),
                code_field(name, Factor::Totp, language.code_label(), true, self.problem),
                submit(),
            ),
            Factor::RecoveryCode => (
                language.recovery_lead(),
                code_field(
                    name,
                    Factor::RecoveryCode,
                    language.recovery_label(),
                    true,
                    self.problem,
                ),
                submit(),
            ),
            Factor::Passkey => {
                (language.passkey_lead(), needs_script(language), passkey("primary"))
            }
        };
        let remember = self.can_remember.then(|| view! {
            <label class="check"><input type="checkbox" name=field_name!(FactorForm, remember) />{language.remember_device()}</label>
        });
        let intent = match self.with {
            Factor::Totp => FactorIntent::Totp,
            Factor::RecoveryCode => FactorIntent::RecoveryCode,
            Factor::Passkey => FactorIntent::UsePasskey,
        };
        let hidden = hidden_fields(&FactorForm { shown: self.shown, ..FactorForm::blank(intent) });
        let content = view! {
            <p class="lead">{lead} " " <strong><bdi>{self.email}</bdi></strong></p>
            {self.banner.map(Banner::view)}
            <form method="post" action=local(&self.action)>
                {hidden}
                {field}
                {remember}
                {button}
                {(self.has_passkey && self.with != Factor::Passkey).then(|| passkey("follows"))}
            </form>
            <div class="alternatives">{self.links.into_iter().map(Link::view).collect_view()}</div>
        };
        card(document, Width::Narrow, language.two_step(), content)
    }
}

/// Renders the code input as a single field, so that pasting and password managers fill in every
/// digit.
pub(super) fn code_field(
    name: &'static str,
    factor: Factor,
    label: String,
    has_focus: bool,
    message: Option<String>,
) -> AnyView {
    let (class, mode, autocomplete) = match factor {
        Factor::Totp => ("code", "numeric", "one-time-code"),
        _ => ("code letters", "text", "off"),
    };
    view! {
        <label for="code">{label}</label>
        <input
            id="code"
            name=name
            type="text"
            class=class
            inputmode=mode
            autocomplete=autocomplete
            spellcheck="false"
            required
            autofocus=has_focus
            aria-describedby="problem"
            aria-invalid=message.is_some().then_some("true")
        />
        {problem(message)}
    }
    .into_any()
}
