//! The sections of the account page for providers, passkeys, MFA and trusted devices.

use leptos::prelude::*;
use postern_locales::Language;
use postern_models::{
    account::{AccountIntent, DisplayName, SecurityIntent, TrustedDevice},
    factors::{EnrolledFactor, Factor},
    field_name,
    provider::Connection,
};

use super::{AccountPage, form, row, section};
use crate::{
    islands::PasskeyAction,
    pages::{
        event_context::{ago, browser, when_and_where},
        local,
        passkey::{needs_script, passkey_button},
        provider::mark,
    },
};

impl AccountPage {
    pub(super) fn connections(&self, language: Language) -> AnyView {
        let describe = |Connection { provider_id, name, kind, identity }: &Connection| {
            let (detail, action) = match identity {
                Some(identity) if identity.label.is_empty() => (
                    language.connected(),
                    self.action(
                        SecurityIntent::UnlinkProvider { id: identity.id.clone() },
                        language.disconnect(),
                    ),
                ),
                Some(identity) => (
                    identity.label.clone(),
                    self.action(
                        SecurityIntent::UnlinkProvider { id: identity.id.clone() },
                        language.disconnect(),
                    ),
                ),
                None => (
                    language.not_connected(),
                    self.action(
                        SecurityIntent::LinkProvider { id: provider_id.clone() },
                        language.connect(),
                    ),
                ),
            };
            view! { <li>{mark(*kind)}<div><p><bdi>{name.clone()}</bdi></p><p class="quiet"><bdi>{detail}</bdi></p></div>{action}</li> }
        };
        match &self.overview.connections[..] {
            [] => ().into_any(),
            all => section(
                language.connections_heading(),
                view! { <ul class="rows">{all.iter().map(describe).collect_view()}</ul> }
                    .into_any(),
            ),
        }
    }

    pub(super) fn passkeys(&self, language: Language) -> AnyView {
        let passkeys: Vec<_> = self
            .factors(Factor::Passkey)
            .map(|passkey| self.passkey_row(language, passkey))
            .collect();
        if passkeys.is_empty() && !self.can_add_passkeys {
            return ().into_any();
        }
        let intent = SecurityIntent::AddPasskey { name: String::new(), passkey: None };
        let add = self.can_add_passkeys.then(|| form(&self.user_id, intent, view! {
            <div class="with-button below">
                <input name=field_name!(SecurityIntent::AddPasskey, name) type="text" maxlength=DisplayName::MAX_LENGTH aria-label=language.passkey_name() placeholder=language.passkey_name() />
                {passkey_button(language, PasskeyAction::Add, "", language.add_passkey())}
            </div>
            {needs_script(language)}
        }));
        let none =
            passkeys.is_empty().then(|| view! { <li class="quiet">{language.no_passkeys()}</li> });
        section(
            language.passkeys_heading(),
            view! { <ul class="rows">{none}{passkeys}</ul>{add} }.into_any(),
        )
    }

    fn passkey_row(&self, language: Language, passkey: &EnrolledFactor) -> AnyView {
        let rename = form(
            &self.user_id,
            SecurityIntent::RenameFactor { id: passkey.id.clone(), name: String::new() },
            view! {
                <div class="with-button">
                    <input name=field_name!(SecurityIntent::RenameFactor, name) type="text" required maxlength=DisplayName::MAX_LENGTH aria-label=language.name_label() value=passkey.name.clone() />
                    <button>{language.save()}</button>
                </div>
            },
        );
        let name = if passkey.name.is_empty() { language.passkey() } else { passkey.name.clone() };
        row(
            name,
            last_use(language, passkey),
            view! {
                <details><summary class="button small">{language.rename()}</summary>{rename}</details>
                {self.action(SecurityIntent::RemoveFactor { id: passkey.id.clone() }, language.remove())}
            },
        )
    }

    pub(super) fn two_step(&self, language: Language) -> AnyView {
        let security = &self.overview.security;
        let set_up = |label: String| {
            view! { <a class="button small" href=local("/account/authenticator")>{label}</a> }
                .into_any()
        };
        let switch = match (security.is_two_step, security.has(Factor::Passkey)) {
            (true, _) => row(
                language.two_step_is_on(),
                language.two_step_on_detail(),
                self.action(SecurityIntent::TurnOffTwoStep, language.turn_off()),
            ),
            (false, true) => {
                let turn_on =
                    passkey_button(language, PasskeyAction::Use, "small", language.turn_on());
                row(
                    language.two_step_is_off(),
                    language.two_step_off_detail(),
                    form(&self.user_id, SecurityIntent::UsePasskey { passkey: None }, turn_on),
                )
            }
            (false, false) => row(
                language.two_step_is_off(),
                language.two_step_off_detail(),
                set_up(language.turn_on()),
            ),
        };
        let app = match self.factors(Factor::Totp).next() {
            Some(app) => row(
                language.authenticator_app(),
                last_use(language, app),
                self.action(SecurityIntent::RemoveFactor { id: app.id.clone() }, language.remove()),
            ),
            None => row(
                language.authenticator_app(),
                language.password_unset(),
                set_up(language.set_up()),
            ),
        };
        let codes = security.is_two_step.then(|| {
            row(
                language.recovery_codes(),
                language.codes_left(security.recovery_codes_left),
                self.action(SecurityIntent::NewRecoveryCodes, language.new_codes()),
            )
        });
        section(
            language.two_step(),
            view! { <ul class="rows">{switch}{app}{codes}</ul> }.into_any(),
        )
    }

    pub(super) fn devices(&self, language: Language) -> AnyView {
        let describe = |device: &TrustedDevice| {
            let detail = [
                device.is_current.then(|| language.this_device()),
                device.skips_factor.then(|| language.skips_second_step()),
                Some(when_and_where(language, &device.last_used)),
            ];
            row(
                browser(language, &device.last_used),
                detail.into_iter().flatten().collect::<Vec<_>>().join(" · "),
                self.action(
                    AccountIntent::RevokeDevice { id: device.id.clone() },
                    language.forget_device(),
                ),
            )
        };
        let devices = &self.overview.devices;
        let none =
            devices.is_empty().then(|| view! { <li class="quiet">{language.no_devices()}</li> });
        section(
            language.devices_heading(),
            view! { <ul class="rows">{none}{devices.iter().map(describe).collect_view()}</ul> }
                .into_any(),
        )
    }

    fn factors(&self, kind: Factor) -> impl Iterator<Item = &EnrolledFactor> {
        self.overview.security.factors.iter().filter(move |factor| factor.kind == kind)
    }
}

fn last_use(language: Language, factor: &EnrolledFactor) -> String {
    factor
        .since_use
        .map_or_else(|| language.never_used(), |age| language.last_used(ago(language, age)))
}
