use std::time::Duration;

use axum::response::Response;
use postern_app::pages::{AddressPage, AddressPurpose, Banner, CodePage, Link, MessagePage};
use postern_engine::{
    OutcomeExt,
    flows::{codes::Login, destination::Destination},
    records::apps::EnrollmentPolicy,
};
use postern_models::{
    Method,
    sign_in::{Notice, Progress},
};

use super::{EntryPage, SignIn, at, why_closed};
use crate::pages::{
    PageError, account, factors::step, invite, minutes_left, notices::notice_message,
};

const RESEND_PAUSE: Duration = Duration::from_secs(30);

/// The text of a notice, shown either at the field or above the form.
#[derive(Default)]
pub(super) struct Message {
    pub(super) at_field: Option<String>,
    pub(super) above_form: Option<Banner>,
}

impl SignIn<'_> {
    pub async fn show(&self) -> Result<Response, PageError> {
        if let Some(id) = &self.progress.provider {
            return match self.ctx.state.engine.providers.find(id).await? {
                Some(provider) if !self.is_for_new_address() && self.began_at.is_none() => {
                    Ok(self.redirect_to_provider(&provider).await?)
                }
                _ => {
                    Ok(self.address_step(self.progress.email.as_deref(), Some(Notice::SsoRequired)))
                }
            };
        }
        if self.progress.login.is_none() {
            return Ok(self.address_step(self.progress.email.as_deref(), self.progress.notice));
        }
        Ok(match self.own_login().await.catch_refusal()? {
            Ok(login) => match why_closed(login.stage) {
                None if login.method == Method::Password => self.password_step(&login),
                None => self.code_step(&login),
                closed => self.address_step(Some(login.address.entered()), closed),
            },
            Err(notice) => self.address_step(None, Some(notice)),
        })
    }

    fn address_step(&self, email: Option<&str>, notice: Option<Notice>) -> Response {
        let state = &self.ctx.state;
        let message = self.message_for(notice, Method::EmailCode, None);
        if let Some(restart) = self.began_at.clone() {
            let advice = match message.above_form {
                Some(Banner::Warning(text)) => text,
                _ => self.language.step_over(),
            };
            return step::error_page(self.ctx, &self.app.brand, self.language, advice, restart);
        }
        if notice == Some(Notice::AwaitsApproval) {
            return self.waiting_page();
        }
        let takes_invites = self.app.enrollment != EnrollmentPolicy::Open
            && !self.is_for_new_address()
            && notice != Some(Notice::Invited);
        let invite = takes_invites.then(|| Link {
            label: self.language.have_invite(),
            target: invite::url(&self.url(&Progress::default())),
        });
        let (purpose, link) = self.address_purpose();
        let page = AddressPage {
            action: self.url(&Progress::default()),
            purpose,
            offers_passkeys: self.offers_passkeys(),
            providers: self.provider_buttons(),
            links: link.into_iter().chain(invite).collect(),
            email: email.unwrap_or_default().to_owned(),
            banner: message.above_form,
            problem: message.at_field,
            turnstile_site_key: state.engine.captcha.turnstile_site_key().map(str::to_owned),
        };
        let mut response = self.ctx.render(&self.app.brand, self.language, page);
        self.ctx.mark_browser(&mut response, &self.ctx.browser_or_new());
        response
    }

    fn waiting_page(&self) -> Response {
        let language = self.language;
        let brand = &self.app.brand;
        let next_link =
            Some(Link { label: language.back_to_sign_in(), target: self.restart_url() });
        self.ctx.render(
            brand,
            language,
            MessagePage {
                title: language.approval_title(),
                advice: language.awaits_approval(&brand.name),
                detail: None,
                next_link,
            },
        )
    }

    /// Returns why the email address is asked for, and the link to the related page, such as
    /// sign-up.
    fn address_purpose(&self) -> (AddressPurpose, Option<Link>) {
        let language = self.language;
        let to = |entry_page, label| {
            Some(Link { label, target: self.url_at(entry_page, &Progress::default()) })
        };
        if let Destination::Claim(claim) = &self.destination {
            let back = Link { label: language.back_to_sign_in(), target: claim.restart.clone() };
            return (AddressPurpose::Claim(claim.provider_name().to_owned()), Some(back));
        }
        match self.entry_page() {
            _ if self.is_for_new_address() => (
                AddressPurpose::NewAddress,
                Some(Link { label: language.back_to_account(), target: account::PATH.to_owned() }),
            ),
            EntryPage::Register => (
                AddressPurpose::Register(self.ctx.state.engine.passwords.password_policy().clone()),
                to(EntryPage::Login, language.back_to_sign_in()),
            ),
            EntryPage::Forgot => {
                (AddressPurpose::Reset, to(EntryPage::Login, language.back_to_sign_in()))
            }
            EntryPage::Login if self.default_method() == Some(Method::Password) => (
                AddressPurpose::SignIn(Some(Method::Password)),
                to(EntryPage::Register, language.register_title()),
            ),
            EntryPage::Login => (AddressPurpose::SignIn(self.default_method()), None),
        }
    }

    fn code_step(&self, login: &Login) -> Response {
        let state = &self.ctx.state;
        let message =
            self.message_for(self.progress.notice, login.method, Some(login.tries_left()));
        let pause = (login.last_sent_at() + RESEND_PAUSE).since(state.engine.clock.now());
        let page = CodePage {
            action: self.url(&at(login.id(), None)),
            restart: self.restart_url(),
            email: login.address.entered().to_owned(),
            is_new_address: self.is_for_new_address(),
            method: login.method,
            switches: self.switches(login),
            length: self.app.code_length,
            tries_left: login.tries_left(),
            seconds_until_resend: pause.as_millis().div_ceil(1000).try_into().unwrap_or_default(),
            banner: message.above_form.or_else(|| {
                self.began_at.as_ref().map(|_| Banner::Info(self.language.unusual_sign_in()))
            }),
            problem: message.at_field,
            mailbox: state.mailbox_path(),
        };
        self.ctx.render(&self.app.brand, self.language, page)
    }

    pub(super) fn message_for(
        &self,
        notice: Option<Notice>,
        method: Method,
        tries_left: Option<i32>,
    ) -> Message {
        let language = self.language;
        let at_field = |text| Message { at_field: Some(text), above_form: None };
        let info = |text| Message { at_field: None, above_form: Some(Banner::Info(text)) };
        let warning = |text| Message { at_field: None, above_form: Some(Banner::Warning(text)) };
        let message = notice.and_then(|notice| {
            Some(match notice {
                Notice::MalformedAddress => at_field(language.malformed_address()),
                Notice::UndeliverableAddress => at_field(language.undeliverable_address()),
                Notice::MalformedCode => {
                    at_field(CodePage::malformed(language, method, self.app.code_length))
                }
                Notice::WrongCode => at_field(language.wrong_code(tries_left?)),
                Notice::Resent if method == Method::MagicLink => info(language.resent_link()),
                Notice::Resent => info(language.resent()),
                Notice::Finished => info(language.login_finished()),
                Notice::ConfirmIdentity => info(language.confirm_identity()),
                Notice::AddressTaken => at_field(language.address_taken()),
                Notice::WrongPassword => at_field(language.wrong_password()),
                Notice::Locked => warning(language.password_locked(self.minutes_until_retry()?)),
                Notice::WeakPassword => warning(language.weak_password()),
                Notice::CommonPassword => warning(language.common_password()),
                Notice::LongPassword => warning(language.long_password()),
                Notice::ResetSent => info(language.reset_sent()),
                Notice::PasswordSaved => info(language.password_saved()),
                Notice::AddressConfirmed => info(language.address_confirmed()),
                Notice::NotHuman => warning(language.not_human()),
                Notice::TooManyCodes => {
                    warning(language.too_many_codes(self.minutes_until_retry()?))
                }
                Notice::OutOfTries => warning(language.out_of_tries()),
                Notice::Expired => warning(language.login_expired()),
                Notice::OtherBrowser => warning(language.other_browser()),
                Notice::Blocked => warning(language.login_blocked()),
                Notice::NoSso => at_field(language.no_sso()),
                Notice::ProviderDeclined
                | Notice::ProviderFailed
                | Notice::OutsideDomains
                | Notice::IdentityTaken
                | Notice::SsoRequired
                | Notice::LastWayIn => warning(notice_message(language, notice)?),
                Notice::NotInvited => warning(language.not_invited(&self.app.brand.name)),
                Notice::AwaitsApproval => info(language.awaits_approval(&self.app.brand.name)),
                Notice::Invited => info(language.invited()),
                Notice::Refused => warning(language.login_refused(&self.app.brand.name)),
            })
        });
        message.unwrap_or_default()
    }

    fn minutes_until_retry(&self) -> Option<u128> {
        minutes_left(self.progress.retry_at.as_ref()?, self.ctx.state.engine.clock.now())
    }
}
