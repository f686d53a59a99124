//! The pages about second factors and passkeys, and what they share.

pub(crate) mod offer;
pub(crate) mod security;
pub(crate) mod step;

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_app::pages::{Banner, Link, SetUpPage, device_name};
use postern_engine::{
    Fault, Outcome,
    factors::{Enrollee, FactorRefusal, Holder, NewFactor},
};
use postern_locales::Language;
use postern_models::{
    OneTimeCode,
    account::DisplayName,
    factors::{Ceremony, Factor, FactorProblem, FactorProgress, PasskeyResponse, TOTP_DIGITS},
    sign_in::FormReply,
};

use super::{PageError, Visit, minutes_left};
use crate::{http::accepts_json, pages::notices::refusal_in_words};

/// A page on which a factor is given or set up. Like the sign-in page, it keeps its state in its URL.
pub(crate) struct FactorPage<'a> {
    visit: &'a Visit,
    language: Language,
    app_name: &'a str,
    progress: FactorProgress,
}

impl<'a> FactorPage<'a> {
    pub(crate) fn new(visit: &'a Visit, language: Language, app_name: &'a str) -> Self {
        let progress = visit.fields().ok().and_then(|query| query.read().ok()).unwrap_or_default();
        Self { visit, language, app_name, progress }
    }

    /// This page, with `problem` in place of the present one.
    fn url(&self, problem: Option<FactorProblem>, retry_at: Option<String>) -> String {
        let progress = FactorProgress {
            with: self.progress.with,
            setup: self.progress.setup.clone(),
            problem,
            retry_at,
        };
        self.visit.url_on(self.visit.uri.path(), &progress)
    }

    /// What the URL says went wrong: above the form, and at its field.
    fn messages(&self, factor: Factor) -> (Option<Banner>, Option<String>) {
        let words = self
            .progress
            .problem
            .and_then(|problem| self.word(problem, factor, self.progress.retry_at.as_deref()));
        match self.progress.problem {
            Some(FactorProblem::Malformed | FactorProblem::Wrong | FactorProblem::Reused) => {
                (None, words)
            }
            _ => (words.map(Banner::Warning), None),
        }
    }

    fn word(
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
                language.factor_locked(minutes_left(retry_at?, self.visit.site.engine.now())?)
            }
            (FactorProblem::Expired, Factor::Passkey) => language.passkey_expired(),
            (FactorProblem::Expired, _) => language.set_up_expired(),
            (FactorProblem::BadPasskey, _) => language.passkey_refused(),
            (FactorProblem::UnknownPasskey, _) => language.passkey_unknown(),
            (FactorProblem::AlreadyAdded, _) => language.already_added(),
            (FactorProblem::TooMany, _) => language.too_many_passkeys(),
        })
    }

    /// In place for a passkey's button, by a redirect for a plain form.
    pub(crate) fn refuse(&self, refusal: &FactorRefusal) -> Response {
        let in_place = |words| Json(FormReply::Problem(words)).into_response();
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
            FactorRefusal::Gate(refusal) => {
                return in_place(refusal_in_words(self.language, *refusal, self.app_name));
            }
            FactorRefusal::Closed => return self.visit.send_to(&self.url(None, None)),
        };
        match self.word(problem, Factor::Passkey, retry_at.as_deref()) {
            Some(words) if accepts_json(&self.visit.headers) => in_place(words),
            _ => self.visit.send_to(&self.url(Some(problem), retry_at)),
        }
    }

    fn malformed(&self) -> Response {
        self.visit.send_to(&self.url(Some(FactorProblem::Malformed), None))
    }

    pub(crate) async fn challenge(&self, holder: &Holder) -> Result<Response, Fault> {
        self.begin(self.visit.site.engine.begin_assertion(holder).await)
    }

    /// The factor that a form with an "add" button brings, or else the answer to its first sending.
    async fn new_passkey(
        &self,
        enrollee: &Enrollee<'_>,
        name: &str,
        response: Option<PasskeyResponse>,
        turns_on_two_step: bool,
    ) -> Outcome<NewFactor, Response> {
        let name = Some(name.trim().to_owned())
            .filter(|name| !name.is_empty())
            .or_else(|| device_name(self.visit.caller.user_agent.as_deref()));
        let Ok(name) = name.as_deref().map(str::parse::<DisplayName>).transpose() else {
            return Ok(Err(
                Json(FormReply::Problem(self.language.name_malformed())).into_response()
            ));
        };
        match response {
            Some(response) => Ok(Ok(NewFactor::Passkey { response, name, turns_on_two_step })),
            None => self.begin(self.visit.site.engine.begin_registration(enrollee).await).map(Err),
        }
    }

    fn begin(&self, begun: Outcome<Ceremony, FactorRefusal>) -> Result<Response, Fault> {
        Ok(match begun? {
            Ok(ceremony) if accepts_json(&self.visit.headers) => {
                Json(FormReply::Ceremony(ceremony)).into_response()
            }
            // Enter was pressed in the form before its button had come alive.
            Ok(_) => self.visit.send_to(&self.url(None, None)),
            Err(refusal) => self.refuse(&refusal),
        })
    }

    fn new_totp(&self, typed: &str) -> Option<NewFactor> {
        Some(NewFactor::Totp {
            token: self.progress.setup.clone().unwrap_or_default(),
            code: OneTimeCode::find_in(typed, TOTP_DIGITS)?,
        })
    }

    /// The key is in the URL, so it stays the same if a phone reloads the tab while its user is in the app.
    fn set_up_page(
        &self,
        enrollee: &Enrollee<'_>,
        title: String,
        lead: String,
        back: Link,
    ) -> Result<SetUpPage, PageError> {
        let engine = &self.visit.site.engine;
        let Some(key) =
            engine.totp_key(enrollee, self.progress.setup.as_deref().unwrap_or_default())?
        else {
            let problem = self.progress.setup.as_ref().map(|_| FactorProblem::Expired);
            let fresh = FactorProgress {
                setup: Some(engine.begin_totp(enrollee)?),
                problem,
                ..FactorProgress::default()
            };
            return Err(PageError::Detour(self.visit.url_on(self.visit.uri.path(), &fresh)));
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
