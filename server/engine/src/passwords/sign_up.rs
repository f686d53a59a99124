//! Sign-ups with a password. Only its own token confirms one: any other proof of the address wipes it.

use std::time::Duration;

use postern_models::Method;
use sea_orm::{EntityTrait, IntoActiveModel, TryInsertResult};

use super::{
    AccountLink, LinkPurpose, LinkRequest, Password, PasswordHash, PasswordRefusal, Replacement,
};
use crate::{
    Caller, Engine, Fault, Outcome,
    ambient::Timestamp,
    apps::{App, Door},
    audit::Event,
    login::{Destination, Finish, GateRefusal, Journey, Login, NewLogin, SendRefusal},
    secrets::Secret,
    storage::{Transaction, entities::user},
    users::{Address, mark_proved},
};

pub struct Newcomer<'a> {
    pub address: &'a Address,
    /// Only someone with an invite may do without.
    pub password: Option<PasswordHash>,
    pub name: Option<String>,
}

pub enum SignUpRefusal {
    Taken,
    /// The inbox has had its share of mail.
    TooMany {
        wait: Duration,
    },
    Gate(GateRefusal),
}

impl Engine {
    /// Makes an unproved account and mails its token. Returns the account's id.
    pub async fn sign_up(
        &self,
        request: LinkRequest<'_>,
        hash: PasswordHash,
        name: Option<String>,
        caller: &Caller,
    ) -> Outcome<String, SignUpRefusal> {
        if self.forced_provider(request.address.canonical()).is_some() {
            return Ok(Err(SignUpRefusal::Gate(GateRefusal::SsoRequired)));
        }
        let (transaction, newcomer) = (
            self.write_for_inbox(request.address).await?,
            Newcomer { address: request.address, password: Some(hash), name },
        );
        let Some(id) = self.add_unproved(&transaction, request.app, newcomer, caller).await? else {
            return self
                .refuse_sign_up(
                    transaction,
                    request.app,
                    request.address,
                    SignUpRefusal::Taken,
                    caller,
                )
                .await;
        };
        if let Err(until) =
            self.queue_link(&transaction, LinkPurpose::Confirmation, &request, Some(&id)).await?
        {
            return Ok(Err(self.too_many(until)));
        }
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Ok(id))
    }

    /// For the doors that answer a sign-up with tokens. The account is kept only if the gate lets it in, or has it wait.
    pub async fn sign_up_and_in(
        &self,
        journey: &Journey<'_>,
        newcomer: Newcomer<'_>,
    ) -> Outcome<Finish, SignUpRefusal> {
        let (Journey { app, caller, .. }, address, has_password) =
            (*journey, newcomer.address, newcomer.password.is_some());
        let transaction = self.write_for_inbox(address).await?;
        let Some(id) = self.add_unproved(&transaction, app, newcomer, caller).await? else {
            return self
                .refuse_sign_up(transaction, app, address, SignUpRefusal::Taken, caller)
                .await;
        };
        let proof = self.proof(
            address.clone(),
            vec![if has_password { Method::Password } else { Method::Invite }],
            caller,
        );
        let receipt = match self.pass_gate(&transaction, journey, proof, None).await? {
            Err(refusal) if refusal != GateRefusal::AwaitsApproval => {
                return self
                    .refuse_sign_up(transaction, app, address, SignUpRefusal::Gate(refusal), caller)
                    .await;
            }
            receipt => receipt,
        };
        if has_password
            && let Err(until) = self.ask_to_confirm(&transaction, journey, address, id).await?
        {
            return Ok(Err(self.too_many(until)));
        }
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(receipt.map_err(SignUpRefusal::Gate))
    }

    /// With a code at Butterbase, and elsewhere with a link.
    async fn ask_to_confirm(
        &self,
        transaction: &Transaction,
        journey: &Journey<'_>,
        address: &Address,
        user_id: String,
    ) -> Outcome<(), Timestamp> {
        let Journey { app, door, destination, language, caller, .. } = *journey;
        if door != Door::Butterbase {
            let (return_url, browser) =
                (destination.return_url(), &Secret::generate(&self.ambient));
            let request = LinkRequest { door, app, address, language, return_url, browser };
            return self
                .queue_link(transaction, LinkPurpose::Confirmation, &request, Some(&user_id))
                .await;
        }
        let destination = &Destination::Confirmation { user_id };
        let new = NewLogin {
            app,
            destination,
            address,
            language,
            method: Method::EmailCode,
            password: None,
            browser: None,
        };
        Ok(match self.open_login(transaction, new, caller).await? {
            Err(SendRefusal::TooManyCodes { retry_at }) => Err(retry_at),
            _ => Ok(()),
        })
    }

    /// Returns its id, unless the address has an account.
    async fn add_unproved(
        &self,
        transaction: &Transaction,
        app: &App,
        Newcomer { address, password, name }: Newcomer<'_>,
        caller: &Caller,
    ) -> Result<Option<String>, Fault> {
        let account = user::Model {
            name,
            password_hash: password.map(|hash| hash.0),
            email_verified: false,
            ..self.new_account(address)
        };
        let id = account.id.clone();
        let insert = user::Entity::insert(account.into_active_model())
            .on_conflict_do_nothing_on([user::Column::DirectoryId, user::Column::Email]);
        if !matches!(
            insert.exec_without_returning(transaction).await?,
            TryInsertResult::Inserted(1)
        ) {
            return Ok(None);
        }
        self.audit(
            transaction,
            caller,
            Event::new("signed_up", &app.id).user(&id).email(address.canonical()),
        )
        .await?;
        Ok(Some(id))
    }

    async fn refuse_sign_up<T>(
        &self,
        transaction: Transaction,
        app: &App,
        address: &Address,
        refusal: SignUpRefusal,
        caller: &Caller,
    ) -> Outcome<T, SignUpRefusal> {
        transaction.rollback().await?;
        let reason = match refusal {
            SignUpRefusal::Gate(refusal) => refusal.reason(),
            _ => GateRefusal::AddressTaken.reason(),
        };
        self.audit(
            self.database.writer(),
            caller,
            Event::new("sign_up_failed", &app.id).email(address.canonical()).failed(reason),
        )
        .await?;
        Ok(Err(refusal))
    }

    fn too_many(&self, until: Timestamp) -> SignUpRefusal {
        SignUpRefusal::TooMany { wait: until.since(self.now()) }
    }

    /// Someone who only got the mail must not vouch for a stranger's password, so the hosted page
    /// passes what they typed. An API caller has only the token. Returns false if the link is spent.
    pub async fn confirm_sign_up(
        &self,
        link: &AccountLink,
        password: Option<&Password>,
        visitor: &str,
        caller: &Caller,
    ) -> Outcome<bool, PasswordRefusal> {
        if let Some(password) = password
            && let Err(refusal) =
                self.check_password(&link.app, &link.address, password, None, caller).await?
        {
            return Ok(Err(refusal));
        }
        let transaction = self.database.write().await?;
        let Some(account) =
            self.spend_link(&transaction, link, LinkPurpose::Confirmation, visitor).await?
        else {
            return Ok(Ok(false));
        };
        mark_proved(&transaction, &account.id).await?;
        self.audit(
            &transaction,
            caller,
            Event::new("address_confirmed", &link.app.id).user(&account.id),
        )
        .await?;
        transaction.commit().await?;
        Ok(Ok(true))
    }

    /// A mailed code has proved the address, and with it the password given in the same login.
    pub(crate) async fn confirm_password(
        &self,
        transaction: &Transaction,
        app: &App,
        login: &Login,
        hash: &PasswordHash,
        caller: &Caller,
    ) -> Result<(), Fault> {
        match self.account_at(transaction, &login.address).await? {
            None => {
                // The gate is about to turn such a stranger away.
                if self
                    .entry(
                        transaction,
                        app,
                        login.address.canonical(),
                        None,
                        Vec::new(),
                        self.held_invite(caller),
                    )
                    .await?
                    .is_err()
                {
                    return Ok(());
                }
                let account = user::Model {
                    password_hash: Some(hash.0.clone()),
                    ..self.new_account(&login.address)
                };
                user::Entity::insert(account.into_active_model())
                    .exec_without_returning(transaction)
                    .await?;
                Ok(())
            }
            Some(account) if account.password_hash.as_deref() == Some(hash.as_str()) => {
                mark_proved(transaction, &account.id).await
            }
            Some(account) => {
                let (address, language) = (&login.address, login.language());
                self.replace_password(
                    transaction,
                    Replacement {
                        app,
                        account: &account,
                        address,
                        hash,
                        language,
                        surviving_session: None,
                    },
                    caller,
                )
                .await
            }
        }
    }
}
