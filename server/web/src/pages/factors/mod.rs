//! The pages about second factors and passkeys, and what they share.

pub mod offer;
pub mod security;
pub mod step;

use axum::response::Response;
use postern_app::pages::{Banner, Link, SetUpPage, device_name};
use postern_engine::{
    Error::Refused,
    InternalError, Outcome, OutcomeExt,
    flows::mfa::{Enrollee, FactorRefusal, Holder, NewFactor},
};
use postern_locales::Language;
use postern_models::{
    OneTimeCode,
    account::DisplayName,
    factors::{Ceremony, Factor, FactorProblem, FactorProgress, PasskeyResponse, TOTP_DIGITS},
    sign_in::FormReply,
};

use super::{PageError, RequestContext, json_reply, minutes_left, notices::refusal_message};
use crate::http::accepts_json;

/// A page for entering or setting up a factor. Like the sign-in page, it keeps its state in its
/// URL.
pub(crate) struct FactorPage<'a> {
    ctx: &'a RequestContext,
    language: Language,
    app_name: &'a str,
    progress: FactorProgress,
}

impl<'a> FactorPage<'a> {
    pub(crate) fn new(ctx: &'a RequestContext, language: Language, app_name: &'a str) -> Self {
        let progress = ctx.fields().ok().and_then(|query| query.read().ok()).unwrap_or_default();
        Self { ctx, language, app_name, progress }
    }

    /// Returns this page's URL with `problem` and `retry_at` replaced.
    fn url(&self, problem: Option<FactorProblem>, retry_at: Option<String>) -> String {
        let progress = FactorProgress {
            with: self.progress.with,
            setup: self.progress.setup.clone(),
            problem,
            retry_at,
        };
        self.ctx.url_on(self.ctx.uri.path(), &progress)
    }

    /// Returns the error that the URL names, as a banner above the form or a message at the field.
    fn messages(&self, factor: Factor) -> (Option<Banner>, Option<String>) {
        let message = self.progress.problem.and_then(|problem| {
            self.problem_message(problem, factor, self.progress.retry_at.as_deref())
        });
        match self.progress.problem {
            Some(FactorProblem::Malformed | FactorProblem::Wrong | FactorProblem::Reused) => {
                (None, message)
            }
            _ => (message.map(Banner::Warning), None),
        }
    }

    fn problem_message(
        &self,
        problem: FactorProblem,
        factor: Factor,
        retry_at: Option<&str>,
    ) -> Option<String> {
        let language = self.language;
        Some(match (problem, factor) {
            (FactorProblem::Malformed, Factor::RecoveryCode) => language.recovery_malformed(),
            (FactorProblem::Malformed, _) => language.totp_malformed(TOTP_DIGITS),
            (FactorProblem::Wrong, Factor::RecoveryCode) => language.recovery_wrong(),
            (FactorProblem::Wrong, _) => language.totp_wrong(),
            (FactorProblem::Reused, _) => language.totp_reused(),
            (FactorProblem::Locked, _) => {
                language.factor_locked(minutes_left(retry_at?, self.ctx.state.engine.clock.now())?)
            }
            (FactorProblem::Expired, Factor::Passkey) => language.passkey_expired(),
            (FactorProblem::Expired, _) => language.set_up_expired(),
            (FactorProblem::BadPasskey, _) => language.passkey_refused(),
            (FactorProblem::UnknownPasskey, _) => language.passkey_unknown(),
            (FactorProblem::AlreadyAdded, _) => language.already_added(),
            (FactorProblem::TooMany, _) => language.too_many_passkeys(),
        })
    }

    /// Reports a refusal: as JSON to a passkey button, or with a redirect for a plain form.
    pub(crate) fn refuse(&self, refusal: &FactorRefusal) -> Response {
        let in_place = |message| json_reply(FormReply::Problem(message));
        let (problem, retry_at) = match refusal {
            FactorRefusal::Wrong => (FactorProblem::Wrong, None),
            FactorRefusal::Reused => (FactorProblem::Reused, None),
            FactorRefusal::Locked { until } => {
                (FactorProblem::Locked, Some(until.seconds().to_string()))
            }
            FactorRefusal::Expired => (FactorProblem::Expired, None),
            FactorRefusal::BadPasskey(_) => (FactorProblem::BadPasskey, None),
            FactorRefusal::UnknownPasskey => (FactorProblem::UnknownPasskey, None),
            FactorRefusal::AlreadyAdded => (FactorProblem::AlreadyAdded, None),
            FactorRefusal::TooMany => (FactorProblem::TooMany, None),
            FactorRefusal::Denied(refusal) => {
                return in_place(refusal_message(self.language, *refusal, self.app_name));
            }
            FactorRefusal::Closed => return self.ctx.send_to(&self.url(None, None)),
        };
        match self.problem_message(problem, Factor::Passkey, retry_at.as_deref()) {
            Some(message) if accepts_json(&self.ctx.headers) => in_place(message),
            _ => self.ctx.send_to(&self.url(Some(problem), retry_at)),
        }
    }

    fn malformed(&self) -> Response {
        self.ctx.send_to(&self.url(Some(FactorProblem::Malformed), None))
    }

    pub(crate) async fn challenge(&self, holder: &Holder) -> Result<Response, InternalError> {
        self.begin(self.ctx.state.engine.mfa.begin_assertion(holder).await)
    }

    /// Returns the new passkey from an "add" form. On the form's first post, returns the response
    /// with the WebAuthn challenge instead.
    async fn new_passkey(
        &self,
        enrollee: &Enrollee<'_>,
        name: &str,
        response: Option<PasskeyResponse>,
        turns_on_two_step: bool,
    ) -> Outcome<NewFactor, Response> {
        let name = Some(name.trim().to_owned())
            .filter(|name| !name.is_empty())
            .or_else(|| device_name(self.ctx.caller.user_agent.as_deref()));
        let Ok(name) = name.as_deref().map(str::parse::<DisplayName>).transpose() else {
            return Err(Refused(json_reply(FormReply::Problem(self.language.name_malformed()))));
        };
        match response {
            Some(response) => Ok(NewFactor::Passkey { response, name, turns_on_two_step }),
            None => {
                let begun = self.ctx.state.engine.mfa.begin_registration(enrollee).await;
                Err(Refused(self.begin(begun)?))
            }
        }
    }

    fn begin(&self, begun: Outcome<Ceremony, FactorRefusal>) -> Result<Response, InternalError> {
        Ok(match begun.catch_refusal()? {
            Ok(ceremony) if accepts_json(&self.ctx.headers) => {
                json_reply(FormReply::Ceremony(ceremony))
            }
            // The form was submitted with Enter before the passkey button's WASM had loaded.
            Ok(_) => self.ctx.send_to(&self.url(None, None)),
            Err(refusal) => self.refuse(&refusal),
        })
    }

    fn new_totp(&self, typed: &str) -> Option<NewFactor> {
        Some(NewFactor::Totp {
            token: self.progress.setup.clone().unwrap_or_default(),
            code: OneTimeCode::find_in(typed, TOTP_DIGITS)?,
        })
    }

    /// Renders the TOTP setup page. The encrypted secret is in the URL, so it survives a phone
    /// reloading the tab while the user is in the authenticator app.
    fn set_up_page(
        &self,
        enrollee: &Enrollee<'_>,
        title: String,
        lead: String,
        back: Link,
    ) -> Result<SetUpPage, PageError> {
        let engine = &self.ctx.state.engine;
        let Some(key) =
            engine.mfa.totp_key(enrollee, self.progress.setup.as_deref().unwrap_or_default())?
        else {
            let problem = self.progress.setup.as_ref().map(|_| FactorProblem::Expired);
            let fresh = FactorProgress {
                setup: Some(engine.mfa.begin_totp(enrollee)?),
                problem,
                ..FactorProgress::default()
            };
            return Err(PageError::RedirectTo(self.ctx.url_on(self.ctx.uri.path(), &fresh)));
        };
        let (banner, problem) = self.messages(Factor::Totp);
        Ok(SetUpPage {
            title,
            lead,
            action: self.url(None, None),
            key,
            passkeys: Vec::new(),
            banner,
            problem,
            back,
        })
    }
}
