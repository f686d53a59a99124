mod security;

use leptos::prelude::*;
use postern_locales::Language;
use postern_models::{
    account::{
        AccountForm, AccountIntent, Activity, ActivityKind, ConnectedApp, DisplayName, Overview,
        SignedInBrowser,
    },
    field_name,
};

use super::{
    Banner, Document, Page,
    decision::permissions,
    event_context::{ago, browser, when_and_where},
    parts::{Width, card, hidden_fields, signed_in_as},
};
use crate::pages::local;

pub struct AccountPage {
    pub user_id: String,
    pub email: String,
    pub name: String,
    /// `None` if no app accepts passtitle.
    pub has_password: Option<bool>,
    pub can_change_address: bool,
    pub can_add_passkeys: bool,
    pub overview: Overview,
    pub banner: Option<Banner>,
}

impl Page for AccountPage {
    const HAS_ISLANDS: bool = true;

    fn title(&self, document: &Document) -> String {
        document.language.account_title()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let Overview { browsers, apps, activity, .. } = &self.overview;
        let lacks_codes =
            self.overview.security.is_two_step && self.overview.security.recovery_codes_left == 0;
        let no_apps =
            apps.is_empty().then(|| view! { <li class="quiet">{language.no_apps()}</li> });
        let sections = [
            section(language.profile_heading(), self.profile(language)),
            self.connections(language),
            self.passkeys(language),
            self.two_step(language),
            section(language.browsers_heading(), view! {
                <ul class="rows">{browsers.iter().map(|each| self.browser_row(language, each)).collect_view()}</ul>
            }.into_any()),
            self.devices(language),
            section(language.apps_heading(), view! {
                <ul class="rows">{no_apps} {apps.iter().map(|each| self.app_row(language, each)).collect_view()}</ul>
                {form(&self.user_id, AccountIntent::SignOutEverywhere, view! { <button>{language.sign_out_everywhere()}</button> })}
            }.into_any()),
            section(language.activity_heading(), view! {
                <ul class="rows">{activity.iter().map(|each| activity_row(language, each)).collect_view()}</ul>
            }.into_any()),
            section(language.data_heading(), view! {
                <div class="choices">
                    <a class="button" href=local("/account/export")>{language.download_data()}</a>
                    <a class="button danger" href=local("/account/delete")>{language.delete_account()}</a>
                </div>
            }.into_any()),
        ];
        let content = view! {
            <p class="lead">{signed_in_as(language, self.email)}</p>
            {self.banner.map(Banner::view)}
            {lacks_codes.then(|| Banner::Warning(language.no_codes()).view())}
            {Vec::from(sections)}
        };
        card(document, Width::Wide, language.account_title(), content)
    }
}

impl AccountPage {
    fn profile(&self, language: Language) -> AnyView {
        let name = view! {
            <label for="name">{language.name_label()}</label>
            <div class="with-button">
                <input id="name" name=field_name!(AccountIntent::Rename, name) type="text" autocomplete="name" maxlength=DisplayName::MAX_LENGTH value=self.name.clone() />
                <button>{language.save()}</button>
            </div>
        };
        let password = self.has_password.map(|is_set| {
            let change = view! { <a class="button small" href=local("/account/password")>{language.change_password()}</a> };
            row(language.password_label(), if is_set { language.password_set() } else { language.password_unset() }, change)
        });
        let change = self.can_change_address.then(
            || view! { <a class="button small" href=local("/account/email")>{language.change()}</a> },
        );
        view! {
            {form(&self.user_id, AccountIntent::Rename { name: String::new() }, name)}
            <ul class="rows">{row(self.email.clone(), language.address_label(), change)}{password}</ul>
        }
        .into_any()
    }

    fn browser_row(&self, language: Language, each: &SignedInBrowser) -> AnyView {
        let detail = each
            .is_current
            .then(|| language.this_browser())
            .into_iter()
            .chain([when_and_where(language, &each.signed_in)]);
        row(
            browser(language, &each.signed_in),
            detail.collect::<Vec<_>>().join(" · "),
            self.action(AccountIntent::SignOutBrowser { id: each.id.clone() }, language.sign_out()),
        )
    }

    fn app_row(&self, language: Language, app: &ConnectedApp) -> AnyView {
        let allowed = app.consented_scopes.iter().flat_map(|scopes| permissions(language, scopes));
        let detail: Vec<_> =
            app.last_active.map(|age| ago(language, age)).into_iter().chain(allowed).collect();
        let actions = view! {
            {app.consented_scopes.as_ref().map(|_| self.action(AccountIntent::Withdraw { id: app.id.clone() }, language.withdraw()))}
            {app.last_active.map(|_| self.action(AccountIntent::SignOutApp { id: app.id.clone() }, language.sign_out()))}
        };
        row(app.name.clone(), detail.join(" · "), actions)
    }

    fn action(&self, intent: impl Into<AccountIntent>, label: String) -> AnyView {
        form(&self.user_id, intent, view! { <button class="small">{label}</button> })
    }
}

fn activity_row(language: Language, Activity { kind, app_name, context }: &Activity) -> AnyView {
    let title = match kind {
        ActivityKind::SignIn => language.activity_login(app_name),
        ActivityKind::FailedSignIn => language.activity_failed(app_name),
        ActivityKind::ResetRequest => language.activity_reset(),
        ActivityKind::FactorAdded => language.activity_factor_added(),
        ActivityKind::FactorRemoved => language.activity_factor_removed(),
        ActivityKind::TwoStepOn => language.activity_two_step_on(),
        ActivityKind::TwoStepOff => language.activity_two_step_off(),
        ActivityKind::RecoveryCodeUsed => language.activity_code_used(),
        ActivityKind::RecoveryCodesMade => language.activity_codes_made(),
        ActivityKind::SignOutEverywhere => language.activity_everywhere(),
        ActivityKind::NameChange => language.activity_name(),
        ActivityKind::Export => language.activity_export(),
        ActivityKind::ProviderLinked => language.activity_linked(),
        ActivityKind::ProviderUnlinked => language.activity_unlinked(),
        ActivityKind::SignOut => language.activity_sign_out(),
        ActivityKind::Consent => language.activity_consent(app_name),
        ActivityKind::Withdrawal => language.activity_withdrawal(app_name),
        ActivityKind::Device => language.activity_device(app_name),
        ActivityKind::PasswordChange => language.activity_password(),
        ActivityKind::AddressChange => language.activity_address(),
    };
    row(
        title,
        format!("{} · {}", when_and_where(language, context), browser(language, context)),
        (),
    )
}

fn section(heading: String, content: AnyView) -> AnyView {
    view! { <section><h2>{heading}</h2>{content}</section> }.into_any()
}

fn row(title: String, detail: String, actions: impl IntoView + 'static) -> AnyView {
    view! { <li><div><p><bdi>{title}</bdi></p><p class="quiet">{detail}</p></div>{actions.into_view().into_any()}</li> }.into_any()
}

fn form(
    user_id: &str,
    intent: impl Into<AccountIntent>,
    content: impl IntoView + 'static,
) -> AnyView {
    let form = AccountForm { user: user_id.to_owned(), intent: intent.into() };
    view! {
        <form method="post" action=local("/account")>
            {hidden_fields(&form)}
            {content.into_view().into_any()}
        </form>
    }
    .into_any()
}

/// Asks for confirmation before an account is deleted.
pub struct DeletionPage {
    pub user_id: String,
    pub email: String,
}

impl Page for DeletionPage {
    fn title(&self, document: &Document) -> String {
        document.language.delete_account()
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let content = view! {
            <p class="lead">{language.delete_lead()}</p>
            {form(&self.user_id, AccountIntent::Delete, view! { <button class="danger">{language.delete_account()}</button> })}
            <div class="account">
                <p>{signed_in_as(language, self.email)}</p>
                <a href=local("/account")>{language.back_to_account()}</a>
            </div>
        };
        card(document, Width::Narrow, language.delete_account(), content)
    }
}
