use leptos::prelude::*;
use postern_locales::Language;
use postern_models::Method;

use super::local;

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
            Some(self.form(view! { <button class="link" name="method" value=method.name()>{label}</button> }.into_any()))
        };
        self.other_methods.iter().filter_map(switch).collect_view().into_any()
    }

    pub(super) fn form(&self, button: AnyView) -> AnyView {
        view! {
            <form method="post" action=local(&self.action)>
                <input type="hidden" name="intent" value="resend" />
                <input type="hidden" name="after" value=self.codes_sent />
                {button}
            </form>
        }
        .into_any()
    }
}
