use leptos::prelude::*;
use postern_locales::Language;
use postern_models::{
    decision::{Decision, DecisionForm},
    field_name, wire_name,
};

use super::{
    Document, Page, local,
    parts::{Width, card, signed_in_as},
};

/// Asks a signed-in user to approve or deny an app's access.
pub struct DecisionPage {
    pub action: String,
    pub scopes: Vec<String>,
    /// Set in the device flow. The device shows the same code.
    pub user_code: Option<String>,
    pub user_id: String,
    pub email: String,
    pub switch_account: String,
}

impl Page for DecisionPage {
    fn title(&self, document: &Document) -> String {
        match self.user_code {
            Some(_) => document.language.device_approval_title(&document.brand.name),
            None => document.language.consent_title(&document.brand.name),
        }
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let heading = self.title(document);
        let device = self.user_code.map(|code| {
            view! {
                <p class="lead">{language.device_approval_lead()}</p>
                <p class="code shown">{code}</p>
            }
        });
        let permissions = permissions(language, &self.scopes)
            .into_iter()
            .map(|text| view! { <li>{text}</li> })
            .collect_view();
        let decision = field_name!(DecisionForm, decision);
        let content = view! {
            {device}
            <p class="lead introduces">{language.may_do(&document.brand.name)}</p>
            <ul class="permissions">{permissions}</ul>
            <form method="post" action=local(&self.action) class="choices">
                <input type="hidden" name=field_name!(DecisionForm, user) value=self.user_id />
                <button name=decision value=wire_name(Decision::Deny)>{language.deny()}</button>
                <button name=decision value=wire_name(Decision::Approve) class="primary">{language.approve()}</button>
            </form>
            <div class="account">
                <p>{signed_in_as(language, self.email)}</p>
                <a href=local(&self.switch_account)>{language.other_account()}</a>
            </div>
        };
        card(document, Width::Narrow, heading, content)
    }
}

/// Describes the scopes to the user. `openid` always comes first, because every token identifies
/// its user whatever its scopes.
pub(super) fn permissions(language: Language, scopes: &[String]) -> Vec<String> {
    let others = scopes
        .iter()
        .filter(|scope| *scope != "openid")
        .map(|scope| describe_scope(language, scope));
    [language.scope_openid()].into_iter().chain(others).collect()
}

fn describe_scope(language: Language, scope: &str) -> String {
    match scope {
        "profile" => language.scope_profile(),
        "email" => language.scope_email(),
        "offline_access" => language.scope_offline(),
        other => language.scope_other(other),
    }
}
