//! The page for a login that requires another step, whichever API it began at. Its `returnUrl` is
//! the URL that starts the sign-in again.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::{
    islands::PasskeyAction,
    pages::{Link, MessagePage, RecoveryCodesPage, SecondFactorPage},
};
use postern_engine::{
    Error::Refused,
    InternalError, Outcome, OutcomeExt,
    base::{
        redirect,
        secrets::{Secret, ShortCode},
    },
    flows::{
        completion::Pending,
        login::StepInput,
        mfa::{FactorAnswer, FactorRefusal, NewFactor},
    },
    policy::access::{AccessDenial, Step},
};
use postern_locales::Language;
use postern_models::{
    Brand, OneTimeCode,
    factors::{Factor, FactorForm, FactorIntent, FactorProgress, TOTP_DIGITS, TicketQuery},
    sign_in::Notice,
};

use super::FactorPage;
use crate::{
    http::accepts_json,
    pages::{
        FormTarget, LOGIN_PATH, PageError, RequestContext, Submission, notices::refusal_message,
        sign_in::SignIn,
    },
};

pub const PATH: &str = "/login/verify";

pub(crate) const FORM_TARGET: FormTarget =
    FormTarget { path: PATH, submit: |ctx, form| Box::pin(answer(ctx, Some(form))) };

pub fn url(ticket: &Secret, restart: &str) -> String {
    redirect::with_query(PATH, [("ticket", ticket.expose()), ("returnUrl", restart)])
}

pub async fn answer(
    ctx: &RequestContext,
    form: Option<Submission<'_>>,
) -> Result<Response, PageError> {
    let query = ctx.fields()?;
    let TicketQuery { ticket } = query.read().map_err(PageError::BadLink)?;
    let restart = ctx.return_url(&query)?.unwrap_or_else(|| LOGIN_PATH.to_owned());
    let pending = ctx
        .state
        .engine
        .pending_logins
        .find(&ticket)
        .await?
        .filter(|pending| pending.may_continue_in(ctx.cookies().browser.as_ref()));
    let Some(pending) = pending.filter(|pending| pending.is_open() || form.is_some()) else {
        let language = ctx.language();
        return Ok(error_page(ctx, &ctx.state.brand, language, language.step_over(), restart));
    };
    if pending.step == Step::MailedCode {
        let page = SignIn::new(
            ctx,
            pending.app.clone(),
            pending.code_destination(),
            pending.language(),
            &query,
        )
        .restarting_at(restart);
        return match form {
            Some(form) => page.submit(form).await,
            None => page.show_or_mail_to(&pending).await,
        };
    }
    let step = StepPage {
        page: FactorPage::new(ctx, pending.language(), &pending.app.brand.name),
        pending: &pending,
        restart,
    };
    let Some(form) = form else {
        let mut response = step.show().await?;
        ctx.mark_browser(&mut response, &ctx.browser_or_new());
        return Ok(response);
    };
    Ok(step.submit(form.read()?).await?)
}

pub(crate) fn error_page(
    ctx: &RequestContext,
    brand: &Brand,
    language: Language,
    advice: String,
    restart: String,
) -> Response {
    if accepts_json(&ctx.headers) {
        return ctx.send_to(&ctx.uri.to_string());
    }
    let next_link = Some(Link { label: language.start_again(), target: restart });
    ctx.render(
        brand,
        language,
        MessagePage { title: language.bad_request_title(), advice, detail: None, next_link },
    )
}

struct StepPage<'a> {
    page: FactorPage<'a>,
    pending: &'a Pending,
    restart: String,
}

impl StepPage<'_> {
    async fn show(&self) -> Result<Response, PageError> {
        let Self { page, pending, .. } = self;
        let FactorPage { ctx, language, .. } = &self.page;
        let engine = &ctx.state.engine;
        let brand = &pending.app.brand;
        if pending.step == Step::SaveCodes {
            let codes = engine.logins.pending_recovery_codes(pending, &ctx.caller).await?;
            return Ok(ctx.render(
                brand,
                *language,
                RecoveryCodesPage { action: page.url(None, None), codes },
            ));
        }
        let security = engine.mfa.security(&pending.holder()).await?;
        let back = Link { label: language.other_account(), target: self.restart.clone() };
        if let Some(enrollee) = pending.enrollee() {
            let mut set_up = page.set_up_page(
                &enrollee,
                language.set_up_title(),
                language.set_up_lead(&brand.name),
                back,
            )?;
            set_up.passkeys.extend(security.has(Factor::Passkey).then_some(PasskeyAction::Use));
            set_up.passkeys.extend(engine.mfa.has_passkeys().then_some(PasskeyAction::Add));
            return Ok(ctx.render(brand, *language, set_up));
        }

        let usual = if security.has(Factor::Totp) { Factor::Totp } else { Factor::Passkey };
        let with = page.progress.with.filter(|factor| security.has(*factor)).unwrap_or(usual);
        let switch = |(factor, label): (Factor, String)| {
            let progress = FactorProgress { with: Some(factor), ..FactorProgress::default() };
            (factor != with && security.has(factor))
                .then(|| Link { label, target: ctx.url_on(PATH, &progress) })
        };
        let others = [
            (Factor::Totp, language.use_app()),
            (Factor::RecoveryCode, language.use_recovery_code()),
        ];
        let (banner, problem) = page.messages(with);
        let form = SecondFactorPage {
            action: page.url(None, None),
            shown: engine.random.uuid(),
            email: pending.email.clone(),
            with,
            has_passkey: security.has(Factor::Passkey),
            can_remember: pending.app.remembers_devices,
            banner,
            problem,
            links: others.into_iter().filter_map(switch).chain([back]).collect(),
        };
        Ok(ctx.render(brand, *language, form))
    }

    async fn submit(&self, form: FactorForm) -> Result<Response, InternalError> {
        let FactorPage { ctx, language, app_name, .. } = &self.page;
        let shown = form.shown.clone();
        let input = match self.read(form).await.catch_refusal()? {
            Ok(input) => input,
            Err(response) => return Ok(response),
        };
        Ok(
            match ctx
                .state
                .engine
                .logins
                .take_step(self.pending, &input, Some(&shown), &ctx.cookies(), &ctx.caller)
                .await
                .catch_refusal()?
            {
                Ok(taken) => ctx.continue_login(&taken.result, &self.restart),
                Err(FactorRefusal::Denied(AccessDenial::AwaitsApproval)) => {
                    ctx.send_to(&redirect::with_query(
                        &self.restart,
                        [("notice", &*Notice::AwaitsApproval.name())],
                    ))
                }
                Err(FactorRefusal::Denied(refusal)) if !accepts_json(&ctx.headers) => {
                    let advice = refusal_message(*language, refusal, app_name);
                    (
                        StatusCode::FORBIDDEN,
                        error_page(
                            ctx,
                            &self.pending.app.brand,
                            *language,
                            advice,
                            self.restart.clone(),
                        ),
                    )
                        .into_response()
                }
                Err(refusal) => self.page.refuse(&refusal),
            },
        )
    }

    /// Converts the form to the engine's input, or returns the response to send if the form is not
    /// ready for that.
    async fn read(
        &self,
        FactorForm { intent, code, name, remember, passkey, .. }: FactorForm,
    ) -> Outcome<StepInput, Response> {
        let page = &self.page;
        let factor = |answer| StepInput::Factor { answer, remembers_device: remember.is_some() };
        let input = match (intent, self.pending.enrollee(), passkey) {
            (FactorIntent::Continue, ..) => Some(StepInput::CodesSaved),
            (FactorIntent::UsePasskey, _, None) => {
                return Err(Refused(page.challenge(&self.pending.holder()).await?));
            }
            (FactorIntent::UsePasskey, None, Some(response)) => {
                Some(factor(FactorAnswer::Passkey(response)))
            }
            (FactorIntent::UsePasskey, Some(_), Some(response)) => {
                Some(StepInput::SetUp(NewFactor::KnownPasskey(response)))
            }
            (FactorIntent::AddPasskey, Some(enrollee), response) => {
                return page
                    .new_passkey(&enrollee, &name, response, true)
                    .await
                    .map(StepInput::SetUp);
            }
            (FactorIntent::AddPasskey, None, _) => {
                return Err(Refused(page.refuse(&FactorRefusal::Closed)));
            }
            (FactorIntent::Totp, Some(_), _) => page.new_totp(&code).map(StepInput::SetUp),
            (FactorIntent::Totp, None, _) => OneTimeCode::find_in(&code, TOTP_DIGITS)
                .map(|code| factor(FactorAnswer::Totp(code.into()))),
            (FactorIntent::RecoveryCode, ..) => Some(ShortCode::new(&code))
                .filter(ShortCode::is_whole)
                .map(|code| factor(FactorAnswer::Recovery(code))),
        };
        input.ok_or_else(|| page.malformed()).map_err(Refused)
    }
}
