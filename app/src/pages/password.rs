use leptos::prelude::*;
use postern_locales::Language;
use postern_models::{PasswordForm, PasswordPolicy, PasswordRule, field_name, sign_in::SignInForm};

use super::{
    Banner, Document, Link, Page, local,
    parts::{Width, card, hidden_fields, problem},
};
use crate::islands::NewPasswordField;

/// A page for entering or setting the password of a known email address.
pub struct PasswordPage {
    pub title: String,
    pub lead: Option<String>,
    pub action: String,
    /// Whether the form is a [`SignInForm`]. Otherwise it is a [`PasswordForm`].
    pub is_sign_in: bool,
    /// Unique to each rendering of the form, so that a double submit can be recognised.
    pub shown: Option<String>,
    /// Shown in a field of its own, which tells a password manager whose password this is.
    pub email: String,
    pub field: PasswordField,
    pub submit: String,
    pub banner: Option<Banner>,
    pub problem: Option<String>,
    pub links: Vec<Link>,
    pub switches: Option<super::Switches>,
}

pub enum PasswordField {
    Current,
    New(PasswordPolicy),
    /// No password field: the user only presses the button.
    Absent,
}

impl Page for PasswordPage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, _: &Document) -> String {
        self.title.clone()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let shown = self.shown;
        let (name, hidden) = if self.is_sign_in {
            let form = SignInForm::EnterPassword { password: String::new(), shown };
            (field_name!(SignInForm::EnterPassword, password), hidden_fields(&form))
        } else {
            let form = PasswordForm { shown, ..PasswordForm::default() };
            (field_name!(PasswordForm, password), hidden_fields(&form))
        };
        let field = match self.field {
            PasswordField::Absent => ().into_any(),
            PasswordField::New(policy) => {
                new_password_field(language, name, language.new_password_label(), &policy)
            }
            PasswordField::Current => view! {
                <label for="password">{language.password_label()}</label>
                <input
                    id="password"
                    name=name
                    type="password"
                    autocomplete="current-password"
                    required
                    autofocus
                    aria-describedby="problem"
                    aria-invalid=self.problem.is_some().then_some("true")
                />
            }
            .into_any(),
        };
        let content = view! {
            {self.lead.map(|lead| view! { <p class="lead">{lead}</p> })}
            {self.banner.map(Banner::view)}
            <form method="post" action=local(&self.action)>
                {hidden}
                <label for="username">{language.address_label()}</label>
                <input id="username" name=field_name!(PasswordForm, username) type="text" autocomplete="username" readonly value=self.email />
                {field}
                {problem(self.problem)}
                <button type="submit" class="primary">{self.submit}</button>
            </form>
            <div class="alternatives">
                {self.links.into_iter().map(Link::view).collect_view()}
                {self.switches.map(|switches| switches.view(language))}
            </div>
        };
        card(document, Width::Narrow, self.title, content)
    }
}

pub fn rule_message(language: Language, rule: PasswordRule) -> String {
    match rule {
        PasswordRule::MinLength(count) => language.rule_length(count),
        PasswordRule::Uppercase => language.rule_uppercase(),
        PasswordRule::Lowercase => language.rule_lowercase(),
        PasswordRule::Digit => language.rule_digit(),
        PasswordRule::Special => language.rule_special(),
    }
}

pub(super) fn new_password_field(
    language: Language,
    name: &str,
    label: String,
    policy: &PasswordPolicy,
) -> AnyView {
    let rules: Vec<_> =
        policy.rules.iter().map(|rule| (*rule, rule_message(language, *rule))).collect();
    let uncommon = policy.refuses_common.then(|| language.rule_uncommon());
    view! { <NewPasswordField name=name.to_owned() label rules uncommon /> }.into_any()
}
