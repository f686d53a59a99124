use leptos::prelude::*;
use postern_locales::Language;
use postern_models::provider::ProviderKind;

use super::local;

pub struct ProviderButton {
    pub name: String,
    pub kind: ProviderKind,
    pub target: String,
}

impl ProviderButton {
    pub(super) fn view(self, language: Language) -> AnyView {
        view! { <a class="button provider" href=local(&self.target)>{mark(self.kind)}{language.continue_with(&self.name)}</a> }.into_any()
    }
}

/// Renders the provider's logo. The icons are from Bootstrap Icons, under the MIT licence.
pub(super) fn mark(kind: ProviderKind) -> AnyView {
    let (icon, class) = match kind {
        ProviderKind::Google => (icondata_bs::BsGoogle, "mark google"),
        ProviderKind::Github => (icondata_bs::BsGithub, "mark"),
        ProviderKind::Discord => (icondata_bs::BsDiscord, "mark discord"),
        ProviderKind::Facebook => (icondata_bs::BsFacebook, "mark facebook"),
        ProviderKind::Linkedin => (icondata_bs::BsLinkedin, "mark linkedin"),
        ProviderKind::Microsoft => (icondata_bs::BsMicrosoft, "mark microsoft"),
        ProviderKind::Apple => (icondata_bs::BsApple, "mark"),
        ProviderKind::X => (icondata_bs::BsTwitterX, "mark"),
        ProviderKind::Oidc | ProviderKind::Saml => (icondata_bs::BsBuilding, "mark"),
        ProviderKind::Oauth2 => (icondata_bs::BsBoxArrowInRight, "mark"),
    };
    view! { <svg class=class viewBox=icon.view_box aria-hidden="true" inner_html=icon.data></svg> }
        .into_any()
}
