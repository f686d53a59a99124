use axum::response::Response;
use postern_engine::{
    InternalError, OutcomeExt,
    base::{email::Email, secrets::Secret},
    flows::{
        codes::{CodeRefusal, Login, NewLogin, SendRefusal},
        completion::Pending,
        destination::Destination,
        passwords::{Password, WeakPassword},
    },
    policy::captcha::CaptchaChecked,
    records::users::PasswordHash,
};
use postern_models::{
    EmailAddress, Method, OneTimeCode,
    sign_in::{CodeEntry, FormReply, Notice, Progress, SignInForm},
};

use super::{EntryPage, SignIn, at, why_closed};
use crate::{
    http::accepts_json,
    pages::{PageError, RequestContext, Submission, json_reply, notices::notice_of_refusal},
};

impl SignIn<'_> {
    pub async fn submit(&self, form: Submission<'_>) -> Result<Response, PageError> {
        Ok(match form.read()? {
            SignInForm::SendCode { .. }
                if self.began_at.is_some() || self.default_method().is_none() =>
            {
                self.ctx.send_to(&self.restart_url())
            }
            SignInForm::SendCode { email, password, turnstile_response } => {
                let browser = self.ctx.browser_or_new();
                let next = self
                    .send_code(
                        &email,
                        &password.unwrap_or_default(),
                        turnstile_response.as_deref(),
                        &browser,
                    )
                    .await?;
                let mut response = self.go(&next);
                self.ctx.mark_browser(&mut response, &browser);
                response
            }
            SignInForm::EnterCode(CodeEntry { code, shown }) => {
                self.enter_code(&code, shown.as_deref()).await?
            }
            SignInForm::EnterPassword { password, shown } => {
                self.enter_password(&password, shown.as_deref()).await?
            }
            SignInForm::UsePasskey { passkey } => self.use_passkey(passkey).await?,
            SignInForm::Resend { after, method } => {
                self.go(&self.resend(after.parse().unwrap_or_default(), method).await?)
            }
        })
    }

    async fn send_code(
        &self,
        email: &str,
        password: &str,
        turnstile_response: Option<&str>,
        browser: &Secret,
    ) -> Result<Progress, InternalError> {
        let engine = &self.ctx.state.engine;
        let caller = &self.ctx.caller;
        let typed = Progress {
            email: Some(email.chars().take(EmailAddress::MAX_LENGTH).collect()),
            ..Progress::default()
        };
        let Ok(address) = email.parse::<Email>() else {
            return Ok(Progress { notice: Some(Notice::MalformedAddress), ..typed });
        };
        let forced = engine.providers.forced_provider(address.canonical());
        let is_operator_fallback =
            engine.access_policy.is_operator_at(&self.app, address.canonical())
                && matches!(self.destination, Destination::Session { .. })
                && (forced.is_some() || !self.methods().contains(&Method::EmailCode));
        // Forced SSO sends no mail, so it comes before the checks against mail abuse.
        if let Some(forced) = forced.filter(|_| !is_operator_fallback)
            && matches!(self.destination, Destination::Session { .. } | Destination::App(_))
        {
            return Ok(refused(SendRefusal::SsoRequired { provider_id: forced.id.clone() }, typed));
        }
        if self.default_method() == Some(Method::Provider) && !is_operator_fallback {
            return Ok(Progress { notice: Some(Notice::NoSso), ..typed });
        }
        let submission = format!("{} {} {}", browser.hash(), address.canonical(), self.ctx.query());
        let Some(captcha) =
            engine.captcha.verify(turnstile_response, Some(&submission), caller).await?
        else {
            return Ok(Progress { notice: Some(Notice::NotHuman), ..typed });
        };
        if !engine.mailer.can_mail(&address).await {
            return Ok(Progress { notice: Some(Notice::UndeliverableAddress), ..typed });
        }
        let (method, password) = match self.entry_page() {
            EntryPage::Login if is_operator_fallback => (Method::EmailCode, None),
            EntryPage::Login => (self.default_method().unwrap_or(Method::EmailCode), None),
            EntryPage::Forgot => {
                return self.request_reset(&address, captcha, browser, typed).await;
            }
            EntryPage::Register => match engine
                .passwords
                .choose_password(
                    &Password::new(password),
                    &address,
                    engine.passwords.password_policy(),
                )
                .await
                .catch_refusal()?
            {
                Ok(hash) => (Method::EmailCode, Some(hash)),
                Err(weakness) => {
                    return Ok(Progress { notice: Some(notice_of(weakness)), ..typed });
                }
            },
        };
        self.start(&address, captcha, method, password, browser, typed).await
    }

    /// Mails a code to the user's email address, which the access policy requires to be verified. If
    /// that was already tried, just shows the page.
    pub(crate) async fn show_or_mail_to(&self, pending: &Pending) -> Result<Response, PageError> {
        if self.progress.login.is_some() || self.progress.notice.is_some() {
            return self.show().await;
        }
        let browser = self.ctx.browser_or_new();
        let (address, captcha) = (pending.address(), pending.captcha_exemption());
        let mut response = self.go(&self
            .start(address, captcha, Method::EmailCode, None, &browser, Progress::default())
            .await?);
        self.ctx.mark_browser(&mut response, &browser);
        Ok(response)
    }

    async fn start(
        &self,
        address: &Email,
        captcha: CaptchaChecked,
        method: Method,
        password: Option<PasswordHash>,
        browser: &Secret,
        typed: Progress,
    ) -> Result<Progress, InternalError> {
        let login = NewLogin {
            app: &self.app,
            destination: &self.destination,
            address,
            language: self.language,
            method,
            password,
            browser: Some(browser),
        };
        Ok(
            match self
                .ctx
                .state
                .engine
                .email_codes
                .start_login(login, captcha, &self.ctx.caller)
                .await
                .catch_refusal()?
            {
                Ok(id) => at(&id, None),
                Err(refusal) => refused(refusal, typed),
            },
        )
    }

    async fn resend(
        &self,
        codes_sent: i32,
        method: Option<Method>,
    ) -> Result<Progress, InternalError> {
        let login = match self.own_login().await.catch_refusal()? {
            Ok(login) => login,
            Err(notice) => return Ok(restart(notice)),
        };
        let RequestContext { state, caller, .. } = self.ctx;
        let method = Some(method.unwrap_or(login.method)).filter(|method| {
            method.needs_address() && (*method == login.method || self.methods().contains(method))
        });
        let method = if login.has_password() {
            Method::EmailCode
        } else {
            method.or(self.default_method()).unwrap_or(login.method)
        };
        Ok(
            match state
                .engine
                .email_codes
                .resend_code(&self.app, &login, method, codes_sent, caller)
                .await
                .catch_refusal()?
            {
                Ok(()) => at(login.id(), (method == login.method).then_some(Notice::Resent)),
                Err(refusal) => refused(refusal, at(login.id(), None)),
            },
        )
    }

    async fn enter_code(
        &self,
        typed: &str,
        shown: Option<&str>,
    ) -> Result<Response, InternalError> {
        let login = match self.own_login().await.catch_refusal()? {
            Ok(login) => login,
            Err(notice) => return Ok(self.go(&restart(notice))),
        };
        let Some(code) = OneTimeCode::find_in(typed, self.app.code_length) else {
            return Ok(self.stay(&login, Notice::MalformedCode, login.tries_left()));
        };
        let entered = self
            .ctx
            .state
            .engine
            .logins
            .enter_code(&login, &code, shown, &self.cookies, &self.ctx.caller)
            .await
            .catch_refusal()?;
        Ok(match entered {
            Ok(result) => self.ctx.continue_login(&result, &self.restart_url()),
            Err(CodeRefusal::Wrong { tries_left }) => {
                self.stay(&login, Notice::WrongCode, tries_left)
            }
            Err(CodeRefusal::Closed(stage)) => self.go(&at(login.id(), why_closed(stage))),
            Err(CodeRefusal::Denied(refusal)) => self.go(&restart(notice_of_refusal(refusal))),
        })
    }

    /// Shows an error at the code field: as JSON to an island, or with a redirect for a plain form.
    fn stay(&self, login: &Login, notice: Notice, tries_left: i32) -> Response {
        match self.message_for(Some(notice), login.method, Some(tries_left)).at_field {
            Some(problem) if accepts_json(&self.ctx.headers) => {
                json_reply(FormReply::Problem(problem))
            }
            _ => self.go(&at(login.id(), Some(notice))),
        }
    }

    pub(super) fn go(&self, progress: &Progress) -> Response {
        self.ctx.send_to(&self.url(progress))
    }
}

pub(super) fn restart(notice: Notice) -> Progress {
    Progress { notice: Some(notice), ..Progress::default() }
}

pub(super) fn refused(refusal: SendRefusal, progress: Progress) -> Progress {
    match refusal {
        SendRefusal::TooManyCodes { retry_at } => Progress {
            notice: Some(Notice::TooManyCodes),
            retry_at: Some(retry_at.seconds().to_string()),
            ..progress
        },
        SendRefusal::SsoRequired { provider_id } => {
            Progress { provider: Some(provider_id), ..progress }
        }
    }
}

fn notice_of(weakness: WeakPassword) -> Notice {
    match weakness {
        WeakPassword::Breaks(_) => Notice::WeakPassword,
        WeakPassword::WellKnown => Notice::CommonPassword,
        WeakPassword::TooLong => Notice::LongPassword,
    }
}
