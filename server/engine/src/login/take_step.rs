//! Completes the step that a pending login waits at, then applies the access policy again.

use std::{slice, sync::Arc};

use postern_models::{
    Method,
    factors::{Factor, PasskeyResponse},
};

use super::{AccessDenial, Cookies, LoginContext, LoginResult, Pending, Step, finish::Receipt};
use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::{Api, App},
    audit::Event,
    factors::{Answer, FactorRefusal, Holder, NewFactor, Try},
    sessions::Session,
    storage::Transaction,
    tokens::Authentication,
    users,
    users::mark_verified,
};

pub enum StepInput {
    Factor { answer: Answer, remembers_device: bool },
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
    pub finish: LoginResult,
    /// The id of the factor that this step set up, if any.
    pub factor_id: Option<String>,
}

impl Engine {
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
        let locked = self.lock_pending(&transaction, pending.id(), &pending.app).await?;
        let Some((pending, account)) = locked.filter(|(pending, _)| pending.step == step) else {
            return Ok(Err(FactorRefusal::Closed));
        };
        if let Some(sealed) = pending.sealed_receipt() {
            let Some(receipt) = receipt_key.and_then(|key| self.vault.open(&key, sealed)) else {
                return Ok(Err(FactorRefusal::Closed));
            };
            return Ok(taken(self.repeat_receipt(&transaction, receipt).await?, None));
        }

        // Check suspension now: the access policy runs after the setup, when the factor has already
        // been added.
        if step == Step::SetUp
            && let Err(refusal) =
                self.unsuspended(&transaction, &pending.app, slice::from_ref(&account)).await?
        {
            let (app_id, method) = (&pending.app.id, pending.authentication.method_name());
            self.audit_refusal(&transaction, app_id, pending.address(), method, refusal, caller)
                .await?;
            transaction.commit().await?;
            return Ok(Err(FactorRefusal::Denied(refusal)));
        }

        let login_context = pending.login_context(cookies, caller);
        let given = match (input, pending.enrollee()) {
            (StepInput::Factor { answer, .. }, _) => {
                let attempt = Try {
                    account: &account,
                    authentication: &pending.authentication,
                    app_id: &pending.app.id,
                    holder: &pending.holder(),
                    form,
                    caller,
                };
                self.check_factor(&transaction, answer, attempt)
                    .await?
                    .map(|()| (Some(answer.kind()), None))
            }
            (StepInput::SetUp(new), Some(enrollee)) => self
                .enroll_factor(&transaction, &enrollee, new, login_context.language, caller)
                .await?
                .map(|id| (Some(new.kind()), id)),
            _ => Ok((None, None)),
        };
        let (factor, factor_id) = match given {
            Ok(given) => given,
            Err(refusal) => {
                // This API's contract allows one attempt per challenge.
                if form.is_none() && step == Step::SecondFactor && pending.api == Api::Authagonal {
                    self.close_pending(&transaction, pending.id(), Vec::new()).await?;
                }
                transaction.commit().await?;
                return Ok(Err(refusal));
            }
        };

        let authentication =
            factor.into_iter().fold(pending.authentication.clone(), |authentication, factor| {
                authentication.with_factor(&account.id, factor, caller)
            });
        let receipt = if step == Step::SetUp && form.is_some() {
            Ok(self
                .hold_at(&transaction, &login_context, Step::SaveCodes, &account.id, authentication)
                .await?)
        } else {
            let remembers = matches!(input, StepInput::Factor { remembers_device: true, .. })
                && pending.app.remembers_devices;
            self.complete_login(
                &transaction,
                &login_context,
                authentication,
                remembers.then_some(&account.id),
            )
            .await?
        };
        let sealed =
            receipt_key.map(|key| self.vault.seal(&self.ambient, &key, &receipt)).transpose()?;
        self.close_pending(&transaction, pending.id(), sealed.unwrap_or_default()).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(taken(receipt, factor_id))
    }

    /// Starts the extra step that a session needs for an app with stricter rules. Returns `None` if
    /// no step is required.
    pub async fn step_up(
        &self,
        login_context: &LoginContext<'_>,
        session: Session,
    ) -> Outcome<Option<LoginResult>, AccessDenial> {
        let transaction = self.database.write().await?;
        users::lock_account(&transaction, &session.user_id).await?;
        let receipt = match self
            .admit_session(&transaction, login_context.app, &session, login_context.caller)
            .await?
        {
            Err(AccessDenial::StepRequired | AccessDenial::Blocked) => self
                .complete_login(&transaction, login_context, session.authentication, None)
                .await?
                .map(Some),
            // Commit on a denial too, since it may have recorded a request for approval.
            other => other.map(|_| None),
        };
        transaction.commit().await?;
        Ok(receipt)
    }

    /// Signs in with a passkey as the first factor.
    pub async fn sign_in_with_passkey(
        &self,
        login_context: &LoginContext<'_>,
        holder: &Holder,
        response: &PasskeyResponse,
    ) -> Outcome<LoginResult, FactorRefusal> {
        let (transaction, caller) = (self.database.write().await?, login_context.caller);
        let outcome = match self.check_passkey(&transaction, holder, response, caller).await? {
            Ok(account) => {
                let authentication = self
                    .authentication(users::address_of(&account)?, vec![Method::Passkey], caller)
                    .with_factor(&account.id, Factor::Passkey, caller);
                self.complete_login(&transaction, login_context, authentication, None)
                    .await?
                    .map_err(FactorRefusal::Denied)
            }
            Err(refusal) => {
                if let Some(reason) = refusal.failure() {
                    self.note_wrong_guess(
                        &transaction,
                        caller,
                        Event::new("login_failed", &login_context.app.id)
                            .method(Method::Passkey.name())
                            .failed(reason),
                    )
                    .await?;
                }
                Err(refusal)
            }
        };
        transaction.commit().await?;
        Ok(outcome)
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
        self.close_pending(transaction, pending_id, Vec::new()).await?;
        self.complete_login(
            transaction,
            &pending.login_context(login_context.cookies, login_context.caller),
            authentication,
            None,
        )
        .await
    }
}

fn taken(receipt: Receipt, factor_id: Option<String>) -> Result<StepTaken, FactorRefusal> {
    receipt.map(|finish| StepTaken { finish, factor_id }).map_err(FactorRefusal::Denied)
}
