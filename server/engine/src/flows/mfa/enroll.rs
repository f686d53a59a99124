//! Adding a factor, either on the account page or during a sign-in that requires one.

use postern_locales::Language;
use postern_models::{
    OneTimeCode,
    account::DisplayName,
    factors::{Factor, PasskeyResponse},
};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::{FactorRefusal, Mfa, ceremony::Holder};
use crate::{
    base::{
        caller::Caller,
        email::Email,
        error::{Error, Outcome, OutcomeExt},
        events::{Event, EventType},
        ids::UserId,
        storage::{
            Transaction,
            entities::{factor, user},
        },
    },
    flows::owner::RecentOwner,
    records::{apps::App, authentication::Authentication, users::lock_account},
};

/// Someone who may add a factor to an account.
pub struct Enrollee<'a> {
    pub holder: Holder,
    pub(crate) user_id: &'a UserId,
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

impl Mfa {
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
            return Err(Error::Refused(FactorRefusal::Closed));
        }
        let added = self
            .enroll_factor(&transaction, &enrollee, new, language, caller)
            .await
            .catch_refusal()?;
        if added.is_ok() && new.turns_on_two_step() {
            let authentication =
                enrollee.authentication.clone().with_factor(enrollee.user_id, new.kind(), caller);

            if !self
                .account_access
                .replace_owner_authentication(&transaction, owner.0, authentication)
                .await?
            {
                return Err(Error::Refused(FactorRefusal::Closed));
            }
        }
        transaction.commit().await?;
        added.map_err(Error::Refused)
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
        let account = lock_account(transaction, enrollee.user_id).await?;
        let Some(account) = account.filter(|account| enrollee.authentication.suffices_for(account))
        else {
            return Err(Error::Refused(FactorRefusal::Closed));
        };
        let blank = |name: Option<&DisplayName>| factor::Model {
            id: self.random.uuid(),
            user_id: account.id.clone(),
            kind: String::new(),
            name: name.map(DisplayName::as_str).unwrap_or_default().to_owned(),
            credential_hash: None,
            sealed: Vec::new(),
            last_step: 0,
            created_at: self.clock.now(),
            used_at: None,
        };
        let holder = &enrollee.holder;
        let (confirmed, news) = match new {
            NewFactor::Totp { token, code } => (
                self.confirm_totp(transaction, holder, token, code, blank(None))
                    .await
                    .catch_refusal()?
                    .map(Some),
                language.mail_totp_added(),
            ),
            NewFactor::Passkey { response, name, .. } => (
                self.confirm_passkey(transaction, holder, response, blank(name.as_ref()))
                    .await
                    .catch_refusal()?
                    .map(Some),
                language.mail_passkey_added(),
            ),
            NewFactor::KnownPasskey(response) => (
                self.check_passkey(transaction, holder, response, caller)
                    .await
                    .catch_refusal()?
                    .map(|_| None),
                language.mail_two_step_on(),
            ),
        };
        let row = confirmed.map_err(Error::Refused)?;

        let event = |name| Event::new(name, &enrollee.app.id).user(&account.id);
        if let Some(row) = &row {
            factor::Entity::insert(row.clone().into_active_model())
                .exec_without_returning(transaction)
                .await?;
            self.events
                .emit(transaction, caller, event(EventType::FactorAdded).detail(&row.kind))
                .await?;
        }
        if !account.two_step && new.turns_on_two_step() {
            user::Entity::update_many()
                .col_expr(user::Column::TwoStep, true.into())
                .col_expr(user::Column::HasPendingCodes, true.into())
                .filter(user::Column::Id.eq(&account.id))
                .exec(transaction)
                .await?;
            self.events.emit(transaction, caller, event(EventType::MfaOn)).await?;
        }
        self.mailer
            .queue_security_notice(transaction, enrollee.app, enrollee.address(), language, &news)
            .await?;
        Ok(row.map(|row| row.id))
    }
}
