//! Taking the step at which a sign-in waits, and going back to the gate with one more proof.

use std::{slice, sync::Arc};

use postern_models::{
    Method,
    factors::{Factor, PasskeyResponse},
};

use super::{Cookies, Finish, GateRefusal, Journey, Pending, Step, finish::Receipt};
use crate::{
    Caller, Engine, Fault, Outcome,
    apps::{App, Door},
    audit::Event,
    factors::{Answer, FactorRefusal, Holder, NewFactor, Try},
    sessions::Session,
    storage::Transaction,
    tokens::Proof,
    users,
    users::mark_proved,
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
    pub finish: Finish,
    /// Of a factor that was set up.
    pub factor_id: Option<String>,
}

impl Engine {
    /// `form` marks one showing of a hosted form, which its browser may send twice. Without it, no
    /// pause is made for recovery codes.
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

        // The gate comes only after the setup, too late to keep a factor off the account.
        if step == Step::SetUp
            && let Err(refusal) =
                self.unsuspended(&transaction, &pending.app, slice::from_ref(&account)).await?
        {
            let (app_id, method) = (&pending.app.id, pending.proof.method_name());
            self.audit_refusal(&transaction, app_id, pending.address(), method, refusal, caller)
                .await?;
            transaction.commit().await?;
            return Ok(Err(FactorRefusal::Gate(refusal)));
        }

        let journey = pending.journey(cookies, caller);
        let given = match (input, pending.enrollee()) {
            (StepInput::Factor { answer, .. }, _) => {
                let attempt = Try {
                    account: &account,
                    proof: &pending.proof,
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
                .enroll_factor(&transaction, &enrollee, new, journey.language, caller)
                .await?
                .map(|id| (Some(new.kind()), id)),
            _ => Ok((None, None)),
        };
        let (factor, factor_id) = match given {
            Ok(given) => given,
            Err(refusal) => {
                // The cookie API's contract gives a challenge one try.
                if form.is_none() && step == Step::SecondFactor && pending.door == Door::Authagonal
                {
                    self.close_pending(&transaction, pending.id(), Vec::new()).await?;
                }
                transaction.commit().await?;
                return Ok(Err(refusal));
            }
        };

        let proof = factor.into_iter().fold(pending.proof.clone(), |proof, factor| {
            proof.with_factor(&account.id, factor, caller)
        });
        let receipt = if step == Step::SetUp && form.is_some() {
            Ok(self.hold_at(&transaction, &journey, Step::SaveCodes, &account.id, proof).await?)
        } else {
            let remembers = matches!(input, StepInput::Factor { remembers_device: true, .. })
                && pending.app.remembers_devices;
            self.pass_gate(&transaction, &journey, proof, remembers.then_some(&account.id)).await?
        };
        let sealed =
            receipt_key.map(|key| self.vault.seal(&self.ambient, &key, &receipt)).transpose()?;
        self.close_pending(&transaction, pending.id(), sealed.unwrap_or_default()).await?;
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(taken(receipt, factor_id))
    }

    /// A session made for a lax app has come to a strict one. Nothing if it owes no step.
    pub async fn step_up(
        &self,
        journey: &Journey<'_>,
        session: Session,
    ) -> Outcome<Option<Finish>, GateRefusal> {
        let transaction = self.database.write().await?;
        users::lock_account(&transaction, &session.user_id).await?;
        let receipt =
            match self.admit_session(&transaction, journey.app, &session, journey.caller).await? {
                Err(GateRefusal::StepOwed | GateRefusal::Blocked) => {
                    self.pass_gate(&transaction, journey, session.proof, None).await?.map(Some)
                }
                // The commit keeps a request for approval, too.
                other => other.map(|_| None),
            };
        transaction.commit().await?;
        Ok(receipt)
    }

    /// A passkey as the first proof.
    pub async fn sign_in_with_passkey(
        &self,
        journey: &Journey<'_>,
        holder: &Holder,
        response: &PasskeyResponse,
    ) -> Outcome<Finish, FactorRefusal> {
        let (transaction, caller) = (self.database.write().await?, journey.caller);
        let outcome = match self.check_passkey(&transaction, holder, response, caller).await? {
            Ok(account) => {
                let proof = self
                    .proof(users::address_of(&account)?, vec![Method::Passkey], caller)
                    .with_factor(&account.id, Factor::Passkey, caller);
                self.pass_gate(&transaction, journey, proof, None)
                    .await?
                    .map_err(FactorRefusal::Gate)
            }
            Err(refusal) => {
                if let Some(reason) = refusal.failure() {
                    self.note_wrong_guess(
                        &transaction,
                        caller,
                        Event::new("login_failed", &journey.app.id)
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

    /// `mailed` is the proof of a login that was started for the step of `pending_id`.
    pub(super) async fn resume_with_mail(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        app: &Arc<App>,
        pending_id: &str,
        mailed: Proof,
    ) -> Result<Receipt, Fault> {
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
            return Ok(Err(GateRefusal::SignedOut));
        };
        let mut proof = Proof { source: mailed.source, ..pending.proof.clone() };
        // The code confirms the password of an unproved sign-up, as it would in the same login.
        if proof.methods.first() == Some(&Method::Password) {
            mark_proved(transaction, pending.user_id()).await?;
        }
        if !proof.is_by_mail() {
            proof.methods.extend(mailed.methods);
        }
        self.close_pending(transaction, pending_id, Vec::new()).await?;
        self.pass_gate(transaction, &pending.journey(journey.cookies, journey.caller), proof, None)
            .await
    }
}

fn taken(receipt: Receipt, factor_id: Option<String>) -> Result<StepTaken, FactorRefusal> {
    receipt.map(|finish| StepTaken { finish, factor_id }).map_err(FactorRefusal::Gate)
}
