//! The password step, and the request for a reset.

use axum::response::Response;
use postern_app::pages::{Link, PasswordField, PasswordPage};
use postern_engine::{
    InternalError, OutcomeExt,
    base::{email::Email, secrets::Secret},
    flows::{
        codes::Login,
        login::PasswordStep,
        passwords::{LinkRequest, Password, PasswordRefusal},
    },
    policy::captcha::CaptchaChecked,
};
use postern_models::{
    Method,
    sign_in::{Notice, Progress},
};

use super::{
    EntryPage, SignIn, at,
    submit::{refused, restart},
};
use crate::pages::{RequestContext, notices::notice_of_refusal};

impl SignIn<'_> {
    pub(super) fn password_step(&self, login: &Login) -> Response {
        let language = self.language;
        let email = login.address.entered().to_owned();
        let message = self.message_for(self.progress.notice, Method::Password, None);
        let typed = Progress { email: Some(email.clone()), ..Progress::default() };
        let page = PasswordPage {
            title: language.password_title(),
            lead: None,
            action: self.url(&at(login.id(), None)),
            is_sign_in: true,
            shown: Some(self.ctx.state.engine.random.uuid()),
            email,
            field: PasswordField::Current,
            submit: language.code_submit(),
            banner: message.above_form,
            problem: message.at_field,
            links: vec![
                Link {
                    label: language.forgot_password(),
                    target: self.url_at(EntryPage::Forgot, &typed),
                },
                Link { label: language.other_address(), target: self.url(&Progress::default()) },
                Link {
                    label: language.register_title(),
                    target: self.url_at(EntryPage::Register, &typed),
                },
            ],
            switches: Some(self.switches(login)),
        };
        self.ctx.render(&self.app.brand, language, page)
    }

    pub(super) async fn enter_password(
        &self,
        typed: &str,
        shown: Option<&str>,
    ) -> Result<Response, InternalError> {
        let login = match self.own_login().await.catch_refusal()? {
            Ok(login) if self.methods().contains(&Method::Password) => login,
            other => return Ok(self.go(&restart(other.err().unwrap_or(Notice::Refused)))),
        };
        let RequestContext { state, caller, .. } = self.ctx;
        let here = at(login.id(), None);
        let next = match state
            .engine
            .logins
            .enter_password(&self.app, &login, &Password::new(typed), shown, &self.cookies, caller)
            .await
            .catch_refusal()?
        {
            Ok(PasswordStep::Finished(result)) => {
                return Ok(self.ctx.continue_login(&result, &self.restart_url()));
            }
            Ok(PasswordStep::NeedsCode(Ok(())) | PasswordStep::Closed) => here,
            Ok(PasswordStep::NeedsCode(Err(refusal))) => refused(refusal, here),
            Err(PasswordRefusal::Wrong) => at(login.id(), Some(Notice::WrongPassword)),
            Err(PasswordRefusal::Locked { until }) => Progress {
                notice: Some(Notice::Locked),
                retry_at: Some(until.seconds().to_string()),
                ..here
            },
            Err(PasswordRefusal::Denied(refusal)) => restart(notice_of_refusal(refusal)),
        };
        Ok(self.go(&next))
    }

    pub(super) async fn request_reset(
        &self,
        address: &Email,
        captcha: CaptchaChecked,
        browser: &Secret,
        typed: Progress,
    ) -> Result<Progress, InternalError> {
        let request = LinkRequest {
            api: self.ctx.state.engine.profiles.get(self.destination.api()),
            app: &self.app,
            address,
            language: self.language,
            return_url: self.destination.return_url(),
            browser,
        };
        Ok(
            match self
                .ctx
                .state
                .engine
                .passwords
                .request_reset(request, captcha, &self.ctx.caller)
                .await
                .catch_refusal()?
            {
                Ok(()) => restart(Notice::ResetSent),
                Err(refusal) => refused(refusal, typed),
            },
        )
    }
}
