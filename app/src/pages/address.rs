use leptos::prelude::*;
use postern_models::{Method, PasswordPolicy, field_name, sign_in::SignInForm};

use super::{
    Banner, Document, Link, Page, ProviderButton, local,
    parts::{Width, card, hidden_fields},
    passkey::{needs_script, passkey_form},
    password::new_password_field,
};
use crate::islands::{AddressForm, AddressFormTexts, PasskeyAction};

/// The first step of signing in.
pub struct AddressPage {
    pub action: String,
    pub purpose: AddressPurpose,
    pub offers_passkeys: bool,
    pub providers: Vec<ProviderButton>,
    pub links: Vec<Link>,
    pub email: String,
    pub banner: Option<Banner>,
    pub problem: Option<String>,
    pub turnstile_site_key: Option<String>,
}

pub enum AddressPurpose {
    /// Holds the method that follows the email step, or `None` if the page has only buttons.
    SignIn(Option<Method>),
    /// Asks for the email address of a user who signed in through the provider with this name.
    Claim(String),
    Register(PasswordPolicy),
    Reset,
    NewAddress,
}

impl AddressPage {
    pub const TURNSTILE_ORIGIN: &str = "https://challenges.cloudflare.com";
}

impl Page for AddressPage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, document: &Document) -> String {
        match self.purpose {
            AddressPurpose::SignIn(_) => document.language.address_title(&document.brand.name),
            AddressPurpose::Register(_) => document.language.register_title(),
            AddressPurpose::Claim(_) => document.language.confirm_title(),
            AddressPurpose::Reset => document.language.forgot_password(),
            AddressPurpose::NewAddress => document.language.new_address_title(),
        }
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let heading = self.title(document);
        let texts = AddressFormTexts {
            label: language.address_label(),
            submit: language.address_submit(),
            malformed: language.malformed_address(),
        };
        let turnstile = self.turnstile_site_key.map(|site_key| turnstile(document, site_key));
        let (lead, password) = match &self.purpose {
            AddressPurpose::SignIn(None) => (language.buttons_lead(), None),
            AddressPurpose::Claim(provider) => (language.claim_lead(provider), None),
            AddressPurpose::SignIn(Some(Method::EmailCode)) => (language.address_lead(), None),
            AddressPurpose::SignIn(Some(Method::MagicLink)) => (language.address_lead_link(), None),
            AddressPurpose::SignIn(Some(_)) => (language.address_lead_password(), None),
            AddressPurpose::Register(policy) => (
                language.register_lead(),
                Some(new_password_field(
                    language,
                    field_name!(SignInForm::SendCode, password),
                    language.password_label(),
                    policy,
                )),
            ),
            AddressPurpose::Reset => (language.forgot_lead(), None),
            AddressPurpose::NewAddress => (language.new_address_lead(), None),
        };
        let is_only_buttons = matches!(self.purpose, AddressPurpose::SignIn(None));
        let passkey = self.offers_passkeys.then(|| {
            let class = if is_only_buttons { "primary" } else { "follows" };
            passkey_form(
                language,
                &self.action,
                &SignInForm::UsePasskey { passkey: None },
                PasskeyAction::UseOrAutofill,
                class,
                language.use_passkey(),
            )
        });
        let hidden = hidden_fields(&SignInForm::SendCode {
            email: String::new(),
            password: None,
            turnstile_response: None,
        });
        let form = match is_only_buttons {
            true if self.offers_passkeys => needs_script(language),
            true => ().into_any(),
            false => view! {
                <AddressForm action=local(&self.action) email=self.email problem=self.problem.unwrap_or_default() offers_passkeys=self.offers_passkeys texts>
                    {hidden}
                    {password}
                    {turnstile}
                </AddressForm>
            }.into_any(),
        };
        let divider = (!is_only_buttons && !self.providers.is_empty())
            .then(|| view! { <p class="or">{language.or()}</p> });
        let content = view! {
            <p class="lead">{lead}</p>
            {self.banner.map(Banner::view)}
            {form}
            {passkey}
            {divider}
            {self.providers.into_iter().map(|provider| provider.view(language)).collect_view()}
            {self.links.into_iter().map(|link| view! { <p class="account">{link.view()}</p> }).collect_view()}
        };
        card(document, Width::Narrow, heading, content)
    }
}

/// Cloudflare's script finds this element, and adds its token to the form around it.
fn turnstile(document: &Document, site_key: String) -> AnyView {
    let script = format!("{}/turnstile/v0/api.js", AddressPage::TURNSTILE_ORIGIN);
    view! {
        <div class="cf-turnstile" data-sitekey=site_key data-size="flexible" data-language=document.language.tag()></div>
        <script src=script nonce=document.nonce.to_owned() defer></script>
        <noscript><p class="problem">{document.language.check_needs_script()}</p></noscript>
    }
    .into_any()
}
