use leptos::prelude::*;
use postern_models::Method;

use super::{
    Banner, Document, Page,
    parts::{Width, card},
};
use crate::islands::{AddressForm, AddressFormTexts};

/// The first step of signing in.
pub struct AddressPage {
    pub action: String,
    /// The address is to replace that of the account, not to sign in with.
    pub is_new_address: bool,
    pub method: Method,
    pub email: String,
    pub banner: Option<Banner>,
    pub problem: Option<String>,
    pub turnstile_site_key: Option<String>,
}

impl AddressPage {
    pub const TURNSTILE_ORIGIN: &str = "https://challenges.cloudflare.com";
}

impl Page for AddressPage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, document: &Document) -> String {
        if self.is_new_address {
            document.language.new_address_title()
        } else {
            document.language.address_title(&document.brand.name)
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
        let lead = match self.method {
            _ if self.is_new_address => language.new_address_lead(),
            Method::EmailCode => language.address_lead(),
            Method::MagicLink => language.address_lead_link(),
        };
        let content = view! {
            <p class="lead">{lead}</p>
            {self.banner.map(Banner::view)}
            <AddressForm action=self.action email=self.email problem=self.problem.unwrap_or_default() texts>
                {turnstile}
            </AddressForm>
            {self.is_new_address.then(|| view! { <p class="account"><a href="/account">{language.back_to_account()}</a></p> })}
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
