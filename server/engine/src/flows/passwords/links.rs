//! The mailed links that reset a password or confirm a sign-up. Neither signs anybody in.

use std::{sync::Arc, time::Duration};

use postern_locales::Language;
use sea_orm::{
    ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, Select,
};

use super::{Passwords, Replacement};
use crate::{
    base::{
        caller::Caller,
        clock::Timestamp,
        email::Email,
        error::{Error, InternalError, Outcome, OutcomeExt},
        events::{Event, EventType},
        ids::UserId,
        secrets::Secret,
        storage::{
            Transaction,
            entities::{account_link, user},
        },
    },
    flows::codes::{
        CONFIRMATION_LIFETIME, DOUBLE_CLICK, InvalidSecret, MAX_ACTIVE_CODES, SendRefusal,
    },
    policy::{captcha::CaptchaChecked, client::check_sign_in},
    records::{
        apps::{Api, App},
        mailer::MailTemplate,
        users::{PasswordHash, lock_account},
    },
};

pub const RESET_PATH: &str = "/reset-password";
pub const CONFIRM_PATH: &str = "/confirm-email";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkPurpose {
    Reset,
    Confirmation,
}

impl LinkPurpose {
    fn name(self) -> &'static str {
        match self {
            Self::Reset => "reset",
            Self::Confirmation => "confirmation",
        }
    }
}

pub struct LinkRequest<'a> {
    pub api: Api,
    pub app: &'a App,
    pub address: &'a Email,
    pub language: Language,
    /// Where the sign-in that follows should lead.
    pub return_url: &'a str,
    pub browser: &'a Secret,
}

/// A link that has been looked up. It has not expired, but may have been used.
pub struct AccountLink {
    row: account_link::Model,
    pub app: Arc<App>,
    pub address: Email,
}

impl AccountLink {
    /// An API may spend a link only if the link's app may use that API.
    pub fn is_usable_at(&self, api: Api) -> bool {
        check_sign_in(&self.app, api, None, None).is_ok()
    }

    pub fn return_url(&self) -> &str {
        &self.row.return_url
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.row.language).unwrap_or_default()
    }

    pub fn was_asked_for_in(&self, browser: &Secret) -> bool {
        self.row.browser_hash == browser.hash()
    }

    /// Identifies the browser or API caller that used the link, if any has.
    pub fn used_by(&self) -> Option<&str> {
        self.row.used_by.as_deref()
    }
}

impl Passwords {
    /// Mails a reset link if the address has an account. Does the same writes either way, so that
    /// timing reveals nothing. At the limit on active links, the refusal says when to retry.
    pub async fn request_reset(
        &self,
        request: LinkRequest<'_>,
        _: CaptchaChecked,
        caller: &Caller,
    ) -> Outcome<(), SendRefusal> {
        if let Some(forced) = self.providers.forced_provider(request.address.canonical()) {
            return Err(Error::Refused(SendRefusal::SsoRequired {
                provider_id: forced.id.clone(),
            }));
        }
        let transaction = self.email_codes.write_for_inbox(request.address).await?;
        let twin = self
            .own_links()
            .filter(account_link::Column::Email.eq(request.address.canonical()))
            .filter(account_link::Column::Purpose.eq(LinkPurpose::Reset.name()))
            .filter(account_link::Column::BrowserHash.eq(request.browser.hash()))
            .filter(account_link::Column::UsedBy.is_null())
            .filter(
                account_link::Column::ExpiresAt
                    .gt(self.clock.now() + self.password_settings.reset_lifetime - DOUBLE_CLICK),
            );
        if twin.one(&transaction).await?.is_some() {
            return Ok(());
        }
        let user_id =
            self.users.account_at(&transaction, request.address).await?.map(|account| account.id);
        self.events
            .emit(
                &transaction,
                caller,
                Event::new(EventType::ResetRequested, &request.app.id)
                    .email(request.address.canonical())
                    .user_if_any(user_id.as_ref()),
            )
            .await?;
        let mailed = self
            .queue_link(&transaction, LinkPurpose::Reset, &request, user_id.as_ref())
            .await
            .catch_refusal()?;
        if mailed.is_ok() {
            transaction.commit().await?;
        }
        mailed.map_err(|retry_at| SendRefusal::TooManyCodes { retry_at }).map_err(Error::Refused)
    }

    /// Looks up a link without changing anything, so it is safe for a mail scanner to trigger.
    pub async fn find_account_link(
        &self,
        purpose: LinkPurpose,
        token: &str,
    ) -> Result<Option<AccountLink>, InternalError> {
        Ok(self
            .find_link(purpose, token)
            .await?
            .filter(|link| link.row.expires_at > self.clock.now()))
    }

    /// Finds a usable link, for an API that accepts only links requested through it.
    pub async fn live_link_of(
        &self,
        api: Api,
        purpose: LinkPurpose,
        token: &str,
    ) -> Outcome<AccountLink, InvalidSecret> {
        match self
            .find_link(purpose, token)
            .await?
            .filter(|link| link.row.api == api.name && link.is_usable_at(api))
        {
            None => Err(Error::Refused(InvalidSecret::Unknown)),
            Some(link) if link.used_by().is_some() => Err(Error::Refused(InvalidSecret::Used)),
            Some(link) if link.row.expires_at <= self.clock.now() => {
                Err(Error::Refused(InvalidSecret::Expired))
            }
            Some(link) => Ok(link),
        }
    }

    async fn find_link(
        &self,
        purpose: LinkPurpose,
        token: &str,
    ) -> Result<Option<AccountLink>, InternalError> {
        let found = self
            .own_links()
            .filter(account_link::Column::Id.eq(Secret::from(token.trim()).hash()))
            .filter(account_link::Column::Purpose.eq(purpose.name()));
        let Some(row) = found.one(self.database.reader()).await? else { return Ok(None) };
        let (app, address) = (self.apps.enabled_app(&row.app_id).await?, row.email.parse().ok());
        Ok(app.zip(address).map(|(app, address)| AccountLink { row, app, address }))
    }

    fn own_links(&self) -> Select<account_link::Entity> {
        account_link::Entity::find()
            .filter(account_link::Column::DirectoryId.eq(&self.directory.id))
    }

    /// Sets the new password. Returns false if the link was already used.
    pub async fn reset_password(
        &self,
        link: &AccountLink,
        hash: &PasswordHash,
        used_by: &str,
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        let transaction = self.email_codes.write_for_inbox(&link.address).await?;
        let Some(account) =
            self.spend_link(&transaction, link, LinkPurpose::Reset, used_by).await?
        else {
            return Ok(false);
        };
        let (app, address, language) = (&link.app, &link.address, link.language());
        self.replace_password(
            &transaction,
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
        .await?;
        transaction.commit().await?;
        Ok(true)
    }

    /// Marks the link as used. Returns the account, if it still has the email address that the link
    /// was sent to.
    pub(super) async fn spend_link(
        &self,
        transaction: &Transaction,
        link: &AccountLink,
        purpose: LinkPurpose,
        used_by: &str,
    ) -> Result<Option<user::Model>, InternalError> {
        // Lock the account first, as a password change does, or the two could deadlock.
        if let Some(user_id) = &link.row.user_id {
            lock_account(transaction, user_id).await?;
        }
        let spent = account_link::Entity::update_many()
            .col_expr(account_link::Column::UsedBy, used_by.into())
            .filter(account_link::Column::Id.eq(&link.row.id))
            .filter(account_link::Column::Purpose.eq(purpose.name()))
            .filter(account_link::Column::UsedBy.is_null())
            .exec(transaction)
            .await?;
        let account = self.users.account_at(transaction, &link.address).await?;
        Ok(account.filter(|account| {
            spent.rows_affected == 1 && link.row.user_id.as_ref() == Some(&account.id)
        }))
    }

    pub(super) async fn queue_link(
        &self,
        transaction: &Transaction,
        purpose: LinkPurpose,
        request: &LinkRequest<'_>,
        user_id: Option<&UserId>,
    ) -> Outcome<(), Timestamp> {
        let (LinkRequest { api, app, address, language, return_url, browser }, now) =
            (request, self.clock.now());
        let (same_target, uncounted) = match purpose {
            // Count by exact address, not by inbox: otherwise requests for plus-tags with no
            // account would silently block the owner.
            LinkPurpose::Reset => {
                (account_link::Column::Email.eq(address.canonical()), Duration::ZERO)
            }
            // A link counts only for its first hour, or a stranger could block an inbox from
            // signing up for a day.
            LinkPurpose::Confirmation => (
                account_link::Column::EmailFolded.eq(address.folded()),
                CONFIRMATION_LIFETIME - Duration::from_hours(1),
            ),
        };
        let at_the_cap = self
            .own_links()
            .filter(same_target)
            .filter(account_link::Column::Purpose.eq(purpose.name()))
            .filter(account_link::Column::UsedBy.is_null())
            .filter(account_link::Column::ExpiresAt.gt(now + uncounted))
            .order_by_desc(account_link::Column::ExpiresAt)
            .offset(MAX_ACTIVE_CODES - 1);
        if let Some(blocking) = at_the_cap.one(transaction).await? {
            return Err(Error::Refused(blocking.expires_at - uncounted));
        }

        let token = if api.has_uuid_link_tokens {
            self.random.uuid().into()
        } else {
            Secret::generate(&self.random)
        };
        let name = &app.brand.name;
        let (target, lifetime, subject, lead) = match purpose {
            LinkPurpose::Reset => (
                format!("{RESET_PATH}?p="),
                self.password_settings.reset_lifetime,
                language.mail_reset_subject(name),
                language.mail_reset_lead(name),
            ),
            LinkPurpose::Confirmation => (
                format!("{CONFIRM_PATH}?token="),
                CONFIRMATION_LIFETIME,
                language.mail_confirm_subject(name),
                language.mail_confirm_lead(name),
            ),
        };
        let row = account_link::Model {
            id: token.hash(),
            directory_id: self.directory.id.clone(),
            api: api.name.to_owned(),
            app_id: app.id.clone(),
            user_id: user_id.cloned(),
            purpose: purpose.name().to_owned(),
            email: address.canonical().to_owned(),
            email_folded: address.folded().to_owned(),
            language: language.tag().to_owned(),
            return_url: (*return_url).to_owned(),
            browser_hash: browser.hash(),
            used_by: None,
            expires_at: now + lifetime,
        };
        account_link::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        let url = format!("{}{target}{}", self.directory.issuer(), token.expose());
        let mut mail = MailTemplate { app, to: address, language: *language, now }.with_button(
            subject,
            &lead,
            &language.address_submit(),
            &url,
            lifetime,
        );
        mail.is_decoy = user_id.is_none();
        Ok(self.mailer.queue_mail(transaction, &mail, now + lifetime).await?)
    }
}
