//! Adding a factor, either on the account page or during a sign-in that requires one.

use postern_locales::Language;
use postern_models::{
    OneTimeCode,
    account::DisplayName,
    factors::{Factor, PasskeyResponse},
};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::{FactorRefusal, Holder};
use crate::{
    Caller, Engine, Outcome,
    account::RecentOwner,
    apps::App,
    audit::Event,
    storage::{
        Transaction,
        entities::{factor, user},
    },
    tokens::Authentication,
    users::{self, Email},
};

/// Someone who may add a factor to an account.
pub struct Enrollee<'a> {
    pub holder: Holder,
    pub(crate) user_id: &'a str,
    pub(crate) authentication: &'a Authentication,
    pub(crate) app: &'a App,
}

impl Enrollee<'_> {
    pub(super) fn address(&self) -> &Email {
        &self.authentication.address
    }
}

impl<'a> RecentOwner<'a> {
    pub fn enrollee(&self) -> Enrollee<'a> {
        let owner = self.0;
        Enrollee {
            holder: owner.holder(),
            user_id: &owner.user().id,
            authentication: &owner.authentication,
            app: owner.app(),
        }
    }
}

pub enum NewFactor {
    Totp {
        token: String,
        code: OneTimeCode,
    },
    Passkey {
        response: PasskeyResponse,
        name: Option<DisplayName>,
        turns_on_two_step: bool,
    },
    /// An existing passkey, used to turn MFA on.
    KnownPasskey(PasskeyResponse),
}

impl NewFactor {
    pub(crate) fn kind(&self) -> Factor {
        match self {
            Self::Totp { .. } => Factor::Totp,
            Self::Passkey { .. } | Self::KnownPasskey(_) => Factor::Passkey,
        }
    }

    fn turns_on_two_step(&self) -> bool {
        !matches!(self, Self::Passkey { turns_on_two_step: false, .. })
    }

    pub(crate) fn text(&self) -> &str {
        match self {
            Self::Totp { code, .. } => code.as_str(),
            Self::Passkey { response, .. } | Self::KnownPasskey(response) => &response.credential,
        }
    }
}

impl Engine {
    /// Adds a factor and returns its id, or `None` for an existing passkey. If the factor enables
    /// MFA, the user's session is marked as having completed it.
    pub async fn add_factor(
        &self,
        owner: RecentOwner<'_>,
        new: &NewFactor,
        language: Language,
        caller: &Caller,
    ) -> Outcome<Option<String>, FactorRefusal> {
        let (enrollee, transaction) = (owner.enrollee(), self.database.write().await?);
        if owner.0.lock_account(&transaction).await?.is_none() {
            return Ok(Err(FactorRefusal::Closed));
        }
        let added = self.enroll_factor(&transaction, &enrollee, new, language, caller).await?;
        if added.is_ok() && new.turns_on_two_step() {
            let authentication =
                enrollee.authentication.clone().with_factor(enrollee.user_id, new.kind(), caller);

            if !self.replace_owner_authentication(&transaction, owner.0, authentication).await? {
                return Ok(Err(FactorRefusal::Closed));
            }
        }
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(added)
    }

    pub(crate) async fn enroll_factor(
        &self,
        transaction: &Transaction,
        enrollee: &Enrollee<'_>,
        new: &NewFactor,
        language: Language,
        caller: &Caller,
    ) -> Outcome<Option<String>, FactorRefusal> {
        // Check again under the lock, because MFA may have been turned on elsewhere since this user
        // authenticated.
        let account = users::lock_account(transaction, enrollee.user_id).await?;
        let Some(account) = account.filter(|account| enrollee.authentication.suffices_for(account))
        else {
            return Ok(Err(FactorRefusal::Closed));
        };
        let blank = |name: Option<&DisplayName>| factor::Model {
            id: self.ambient.uuid(),
            user_id: account.id.clone(),
            kind: String::new(),
            name: name.map(DisplayName::as_str).unwrap_or_default().to_owned(),
            credential_hash: None,
            sealed: Vec::new(),
            last_step: 0,
            created_at: self.now(),
            used_at: None,
        };
        let holder = &enrollee.holder;
        let (confirmed, news) = match new {
            NewFactor::Totp { token, code } => (
                self.confirm_totp(transaction, holder, token, code, blank(None)).await?.map(Some),
                language.mail_totp_added(),
            ),
            NewFactor::Passkey { response, name, .. } => (
                self.confirm_passkey(transaction, holder, response, blank(name.as_ref()))
                    .await?
                    .map(Some),
                language.mail_passkey_added(),
            ),
            NewFactor::KnownPasskey(response) => (
                self.check_passkey(transaction, holder, response, caller).await?.map(|_| None),
                language.mail_two_step_on(),
            ),
        };
        let row = match confirmed {
            Ok(row) => row,
            Err(refusal) => return Ok(Err(refusal)),
        };

        let event = |name| Event::new(name, &enrollee.app.id).user(&account.id);
        if let Some(row) = &row {
            factor::Entity::insert(row.clone().into_active_model())
                .exec_without_returning(transaction)
                .await?;
            self.audit(transaction, caller, event("factor_added").detail(&row.kind)).await?;
        }
        if !account.two_step && new.turns_on_two_step() {
            user::Entity::update_many()
                .col_expr(user::Column::TwoStep, true.into())
                .col_expr(user::Column::OwesCodes, true.into())
                .filter(user::Column::Id.eq(&account.id))
                .exec(transaction)
                .await?;
            self.audit(transaction, caller, event("two_step_on")).await?;
        }
        self.queue_security_notice(transaction, enrollee.app, enrollee.address(), language, &news)
            .await?;
        Ok(Ok(row.map(|row| row.id)))
    }
}
