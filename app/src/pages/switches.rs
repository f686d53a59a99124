use leptos::prelude::*;
use postern_locales::Language;
use postern_models::{Method, field_name, sign_in::SignInForm};

use super::{local, parts::hidden_fields};

/// The forms that resend the mail or switch a login to another of the app's sign-in methods.
pub struct Switches {
    pub action: String,
    pub codes_sent: i32,
    pub other_methods: Vec<Method>,
}

impl Switches {
    pub(super) fn view(&self, language: Language) -> AnyView {
        let switch = |method: &Method| {
            let label = match method {
                Method::EmailCode => language.code_instead(),
                Method::MagicLink => language.link_instead(),
                Method::Password => language.password_instead(),
                Method::Passkey | Method::Provider | Method::Invite => return None,
            };
            let name = field_name!(SignInForm::Resend, method);
            Some(
                self.form(
                    view! { <button class="link" name=name value=method.name()>{label}</button> }
                        .into_any(),
                ),
            )
        };
        self.other_methods.iter().filter_map(switch).collect_view().into_any()
    }

    pub(super) fn form(&self, button: AnyView) -> AnyView {
        let resend = SignInForm::Resend { after: self.codes_sent.to_string(), method: None };
        view! {
            <form method="post" action=local(&self.action)>
                {hidden_fields(&resend)}
                {button}
            </form>
        }
        .into_any()
    }
}
