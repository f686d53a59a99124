use leptos::prelude::*;
use postern_locales::Language;
use postern_models::{PasswordPolicy, PasswordRule};

use super::{
    Banner, Document, Link, Page, local,
    parts::{Width, card, problem},
};
use crate::islands::NewPasswordField;

/// A page for entering or setting the password of a known email address.
pub struct PasswordPage {
    pub title: String,
    pub lead: Option<String>,
    pub action: String,
    pub hidden: Vec<(&'static str, String)>,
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
        let field = match self.field {
            PasswordField::Absent => ().into_any(),
            PasswordField::New(policy) => {
                new_password_field(language, language.new_password_label(), &policy)
            }
            PasswordField::Current => view! {
                <label for="password">{language.password_label()}</label>
                <input
                    id="password"
                    name="password"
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
        let hidden = self
            .hidden
            .into_iter()
            .map(|(name, value)| view! { <input type="hidden" name=name value=value /> });
        let content = view! {
            {self.lead.map(|lead| view! { <p class="lead">{lead}</p> })}
            {self.banner.map(Banner::view)}
            <form method="post" action=local(&self.action)>
                {hidden.collect_view()}
                <label for="username">{language.address_label()}</label>
                <input id="username" name="username" type="text" autocomplete="username" readonly value=self.email />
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
    label: String,
    policy: &PasswordPolicy,
) -> AnyView {
    let rules: Vec<_> =
        policy.rules.iter().map(|rule| (*rule, rule_message(language, *rule))).collect();
    let uncommon = policy.refuses_common.then(|| language.rule_uncommon());
    view! { <NewPasswordField label rules uncommon /> }.into_any()
}
