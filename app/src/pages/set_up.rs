//! The pages for setting up MFA.

use leptos::prelude::*;
use postern_models::{
    factors::{Factor, FactorForm, FactorIntent, TotpKey},
    field_name,
};

use super::{
    Banner, Document, Link, Page, local,
    parts::{Width, card, hidden_fields},
    passkey::passkey_form,
    second_factor::code_field,
};
use crate::islands::PasskeyAction;

pub struct SetUpPage {
    pub title: String,
    pub lead: String,
    pub action: String,
    pub key: TotpKey,
    /// The passkey actions offered as alternatives to an authenticator app.
    pub passkeys: Vec<PasskeyAction>,
    pub banner: Option<Banner>,
    pub problem: Option<String>,
    pub back: Link,
}

impl Page for SetUpPage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, _: &Document) -> String {
        self.title.clone()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let groups = self
            .key
            .base32
            .as_bytes()
            .chunks(4)
            .map(|group| view! { <span>{String::from_utf8_lossy(group).into_owned()}</span> })
            .collect_view();
        let passkeys = self
            .passkeys
            .into_iter()
            .map(|action| {
                let label = if action == PasskeyAction::Add {
                    language.passkey_instead()
                } else {
                    language.own_passkey_instead()
                };
                let form = FactorForm::blank(action.intent().into());
                passkey_form(language, &self.action, &form, action, "follows", label)
            })
            .collect_view();
        // Focus only after an error. On first load it would scroll a phone past the QR code and
        // open the keyboard over it.
        let field = code_field(
            field_name!(FactorForm, code),
            Factor::Totp,
            language.set_up_code_label(),
            self.problem.is_some(),
            self.problem,
        );
        let content = view! {
            <p class="lead">{self.lead}</p>
            {self.banner.map(Banner::view)}
            <img class="qr" src=self.key.qr_code alt=language.qr_code() />
            <p class="quiet manual">{language.manual_key()} <code id="key">{groups}</code></p>
            <form method="post" action=local(&self.action)>
                {hidden_fields(&FactorForm::blank(FactorIntent::Totp))}
                {field}
                <button type="submit" class="primary">{language.confirm()}</button>
            </form>
            {passkeys}
            <p class="account">{self.back.view()}</p>
        };
        card(document, Width::Narrow, self.title, content)
    }
}

pub struct RecoveryCodesPage {
    pub action: String,
    /// `None` if the codes have already been shown.
    pub codes: Option<Vec<String>>,
}

impl Page for RecoveryCodesPage {
    fn title(&self, document: &Document) -> String {
        document.language.recovery_codes()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let lead = if self.codes.is_some() { language.codes_lead() } else { language.codes_gone() };
        let codes = self.codes.map(|codes| {
            let file = format!("data:text/plain,{}%0A", codes.join("%0A"));
            view! {
                <ul class="recovery">{codes.into_iter().map(|code| view! { <li>{code}</li> }).collect_view()}</ul>
                <a class="button" href=file download="recovery-codes.txt">{language.download_codes()}</a>
            }
        });
        let content = view! {
            <p class="lead">{lead}</p>
            {codes}
            <form method="post" action=local(&self.action)>
                {hidden_fields(&FactorForm::blank(FactorIntent::Continue))}
                <button class="primary follows">{language.address_submit()}</button>
            </form>
        };
        card(document, Width::Narrow, language.recovery_codes(), content)
    }
}
