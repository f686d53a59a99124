//! Completes the step that a pending login waits at, then applies the access policy again.

use std::sync::Arc;

use postern_models::{
    Method,
    factors::{Factor, PasskeyResponse},
};

use super::Logins;
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        storage::Transaction,
    },
    flows::{
        completion::Pending,
        destination::{Cookies, LoginContext, LoginResult, Receipt},
        mfa::{FactorAnswer, FactorAttempt, FactorRefusal, Holder, NewFactor},
    },
    policy::access::{AccessDenial, Step},
    records::{
        apps::App,
        authentication::Authentication,
        sessions::Session,
        unverified::mark_verified,
        users::{email_of, lock_account},
    },
};

pub enum StepInput {
    Factor { answer: FactorAnswer, remembers_device: bool },
    SetUp(NewFactor),
    CodesSaved,
}

impl StepInput {
    fn answers(&self) -> (Step, &str) {
        match self {
            Self::Factor { answer, .. } => (Step::SecondFactor, answer.text()),
            Self::SetUp(new) => (Step::SetUp, new.text()),
            Self::CodesSaved => (Step::SaveCodes, ""),
        }
    }
}

pub struct StepTaken {
    pub result: LoginResult,
    /// The id of the factor that this step set up, if any.
    pub factor_id: Option<String>,
}

impl Logins {
    /// Completes the pending step with `input`. `form` identifies one rendering of a hosted form,
    /// which the browser may send twice. Without it, the step that shows recovery codes is skipped.
    pub async fn take_step(
        &self,
        pending: &Pending,
        input: &StepInput,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<StepTaken, FactorRefusal> {
        let (step, secret) = input.answers();
        let receipt_key = form.and(cookies.browser.as_ref()).map(|browser| {
            self.vault.keyed_hash(&["step", pending.id(), browser.expose(), secret])
        });
        let transaction = self.database.write().await?;
        let locked =
            self.pending_logins.lock_pending(&transaction, pending.id(), &pending.app).await?;
        let Some((pending, account)) = locked.filter(|(pending, _)| pending.step == step) else {
            return Err(Error::Refused(FactorRefusal::Closed));
        };
        if let Some(sealed) = pending.sealed_receipt() {
            let Some(receipt) = receipt_key.and_then(|key| self.vault.open(&key, sealed)) else {
                return Err(Error::Refused(FactorRefusal::Closed));
            };
            return taken(self.login_completion.repeat_receipt(&transaction, receipt).await?, None)
                .map_err(Error::Refused);
        }

        // Check suspension now: the access policy runs after the setup, when the factor has already
        // been added.
        if step == Step::SetUp
            && let Err(refusal) = self
                .access_policy
                .require_unsuspended(&transaction, &pending.app, &account)
                .await
                .catch_refusal()?
        {
            let (app_id, method) = (&pending.app.id, pending.authentication.method_name());
            self.access_policy
                .record_denial(&transaction, app_id, pending.address(), method, refusal, caller)
                .await?;
            transaction.commit().await?;
            return Err(Error::Refused(FactorRefusal::Denied(refusal)));
        }

        let login_context = pending.login_context(cookies, caller);
        let given = match (input, pending.enrollee()) {
            (StepInput::Factor { answer, .. }, _) => {
                let attempt = FactorAttempt {
                    account: &account,
                    authentication: &pending.authentication,
                    app_id: &pending.app.id,
                    holder: &pending.holder(),
                    form,
                    caller,
                };
                self.mfa
                    .check_factor(&transaction, answer, attempt)
                    .await
                    .catch_refusal()?
                    .map(|()| (Some(answer.kind()), None))
            }
            (StepInput::SetUp(new), Some(enrollee)) => self
                .mfa
                .enroll_factor(&transaction, &enrollee, new, login_context.language, caller)
                .await
                .catch_refusal()?
                .map(|id| (Some(new.kind()), id)),
            _ => Ok((None, None)),
        };
        let (factor, factor_id) = match given {
            Ok(given) => given,
            Err(refusal) => {
                // This API's contract allows one attempt per challenge.
                if form.is_none()
                    && step == Step::SecondFactor
                    && pending.api.allows_one_mfa_attempt
                {
                    self.pending_logins
                        .close_pending(&transaction, pending.id(), Vec::new())
                        .await?;
                }
                transaction.commit().await?;
                return Err(Error::Refused(refusal));
            }
        };

        let authentication =
            factor.into_iter().fold(pending.authentication.clone(), |authentication, factor| {
                authentication.with_factor(&account.id, factor, caller)
            });
        let receipt = if step == Step::SetUp && form.is_some() {
            Ok(self
                .pending_logins
                .hold_at(&transaction, &login_context, Step::SaveCodes, &account.id, authentication)
                .await?)
        } else {
            let remembers = matches!(input, StepInput::Factor { remembers_device: true, .. })
                && pending.app.remembers_devices;
            self.login_completion
                .complete_login(
                    &transaction,
                    &login_context,
                    authentication,
                    remembers.then_some(&account.id),
                )
                .await?
        };
        let sealed =
            receipt_key.map(|key| self.vault.seal(&self.random, &key, &receipt)).transpose()?;
        self.pending_logins
            .close_pending(&transaction, pending.id(), sealed.unwrap_or_default())
            .await?;
        transaction.commit().await?;
        taken(receipt, factor_id).map_err(Error::Refused)
    }

    /// Starts the extra step that a session needs for an app with stricter rules. Returns `None` if
    /// no step is required.
    pub async fn step_up(
        &self,
        login_context: &LoginContext<'_>,
        session: Session,
    ) -> Outcome<Option<LoginResult>, AccessDenial> {
        let transaction = self.database.write().await?;
        lock_account(&transaction, &session.user_id).await?;
        let receipt = match self
            .access_policy
            .decide_session(&transaction, login_context.app, &session, login_context.caller)
            .await
            .catch_refusal()?
        {
            Err(AccessDenial::StepRequired | AccessDenial::Blocked) => self
                .login_completion
                .complete_login(&transaction, login_context, session.authentication, None)
                .await?
                .map(Some),
            // Commit on a denial too, since it may have recorded a request for approval.
            other => other.map(|_| None),
        };
        transaction.commit().await?;
        receipt.map_err(Error::Refused)
    }

    /// Signs in with a passkey as the first factor.
    pub async fn sign_in_with_passkey(
        &self,
        login_context: &LoginContext<'_>,
        holder: &Holder,
        response: &PasskeyResponse,
    ) -> Outcome<LoginResult, FactorRefusal> {
        let (transaction, caller) = (self.database.write().await?, login_context.caller);
        let outcome = match self
            .mfa
            .check_passkey(&transaction, holder, response, caller)
            .await
            .catch_refusal()?
        {
            Ok(account) => {
                let authentication = Authentication::new(
                    self.clock.now(),
                    email_of(&account)?,
                    vec![Method::Passkey],
                    caller,
                )
                .with_factor(&account.id, Factor::Passkey, caller);
                self.login_completion
                    .complete_login(&transaction, login_context, authentication, None)
                    .await?
                    .map_err(FactorRefusal::Denied)
            }
            Err(refusal) => {
                if let Some(reason) = refusal.failure() {
                    self.risk
                        .record_wrong_guess(
                            &transaction,
                            caller,
                            Event::new(EventType::LoginFailed, &login_context.app.id)
                                .method(Method::Passkey.name())
                                .failed(reason),
                        )
                        .await?;
                }
                Err(refusal)
            }
        };
        transaction.commit().await?;
        outcome.map_err(Error::Refused)
    }

    /// Resumes the login `pending_id` after its mailed-code step. `mailed` is the authentication
    /// from that code.
    pub(super) async fn resume_with_mail(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        app: &Arc<App>,
        pending_id: &str,
        mailed: Authentication,
    ) -> Result<Receipt, InternalError> {
        let fits = |pending: &Pending| {
            pending.is_open()
                && pending.step == Step::MailedCode
                && pending.address().canonical() == mailed.address.canonical()
        };
        let Some((pending, _)) = self
            .pending_logins
            .lock_pending(transaction, pending_id, app)
            .await?
            .filter(|(pending, _)| fits(pending))
        else {
            return Ok(Err(AccessDenial::SignedOut));
        };
        let mut authentication =
            Authentication { source: mailed.source, ..pending.authentication.clone() };
        // The code also confirms the password of an unverified sign-up, as it would within a single
        // login.
        if authentication.methods.first() == Some(&Method::Password) {
            mark_verified(transaction, pending.user_id()).await?;
        }
        if !authentication.is_by_mail() {
            authentication.methods.extend(mailed.methods);
        }
        self.pending_logins.close_pending(transaction, pending_id, Vec::new()).await?;
        self.login_completion
            .complete_login(
                transaction,
                &pending.login_context(login_context.cookies, login_context.caller),
                authentication,
                None,
            )
            .await
    }
}

fn taken(receipt: Receipt, factor_id: Option<String>) -> Result<StepTaken, FactorRefusal> {
    receipt.map(|result| StepTaken { result, factor_id }).map_err(FactorRefusal::Denied)
}

impl Logins {
    /// Generates the recovery codes that a pending login must show. Returns `None` if they were
    /// already shown.
    pub async fn pending_recovery_codes(
        &self,
        pending: &Pending,
        caller: &Caller,
    ) -> Result<Option<Vec<String>>, InternalError> {
        let transaction = self.database.write().await?;
        let account = lock_account(&transaction, pending.user_id()).await?;
        let is_at_this_step = pending.is_open() && pending.step == Step::SaveCodes;
        match account.filter(|account| account.has_pending_codes && is_at_this_step) {
            Some(account) => {
                self.mfa.commit_recovery_codes(transaction, &account.id, caller).await.map(Some)
            }
            None => Ok(None),
        }
    }
}
