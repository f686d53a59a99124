//! The mailed links that reset a password or confirm a sign-up. Neither signs anybody in.

use std::{sync::Arc, time::Duration};

use postern_locales::Language;
use sea_orm::{
    ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, Select,
};

use super::{PasswordHash, Replacement};
use crate::{
    Caller, Engine, Fault, Outcome,
    ambient::Timestamp,
    apps::{App, Door},
    audit::Event,
    login::{DOUBLE_CLICK, DeadSecret, MOST_ACTIVE_CODES, SendRefusal},
    mail::Envelope,
    secrets::Secret,
    storage::{
        Transaction,
        entities::{account_link, user},
        text::name_of,
    },
    users::{self, Address},
};

pub const RESET_PATH: &str = "/reset-password";
pub const CONFIRM_PATH: &str = "/confirm-email";
pub(crate) const CONFIRMATION_LIFETIME: Duration = Duration::from_hours(24);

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
    pub door: Door,
    pub app: &'a App,
    pub address: &'a Address,
    pub language: Language,
    /// Where the sign-in that follows should lead.
    pub return_url: &'a str,
    pub browser: &'a Secret,
}

/// A link that has been looked at. It has not expired, but may have been used.
pub struct AccountLink {
    row: account_link::Model,
    pub app: Arc<App>,
    pub address: Address,
}

impl AccountLink {
    pub fn return_url(&self) -> &str {
        &self.row.return_url
    }

    pub fn language(&self) -> Language {
        Language::from_tag(&self.row.language).unwrap_or_default()
    }

    pub fn was_asked_for_in(&self, browser: &Secret) -> bool {
        self.row.browser_hash == browser.hash()
    }

    /// The mark of the visitor who used it.
    pub fn used_by(&self) -> Option<&str> {
        self.row.used_by.as_deref()
    }
}

impl Engine {
    /// Does the same writes whether or not the address has an account, and mails only if it has.
    /// At the cap, says when to try again.
    pub async fn request_reset(
        &self,
        request: LinkRequest<'_>,
        caller: &Caller,
    ) -> Outcome<(), SendRefusal> {
        if let Some(forced) = self.forced_provider(request.address.canonical()) {
            return Ok(Err(SendRefusal::SsoRequired { provider_id: forced.id.clone() }));
        }
        let transaction = self.write_for_inbox(request.address).await?;
        let twin = self
            .own_links()
            .filter(account_link::Column::Email.eq(request.address.canonical()))
            .filter(account_link::Column::Purpose.eq(LinkPurpose::Reset.name()))
            .filter(account_link::Column::BrowserHash.eq(request.browser.hash()))
            .filter(account_link::Column::UsedBy.is_null())
            .filter(
                account_link::Column::ExpiresAt
                    .gt(self.now() + self.passwords.reset_lifetime - DOUBLE_CLICK),
            );
        if twin.one(&transaction).await?.is_some() {
            return Ok(Ok(()));
        }
        let user_id =
            self.account_at(&transaction, request.address).await?.map(|account| account.id);
        self.audit(
            &transaction,
            caller,
            Event::new("reset_requested", &request.app.id)
                .email(request.address.canonical())
                .user_if_any(user_id.as_deref()),
        )
        .await?;
        let mailed =
            self.queue_link(&transaction, LinkPurpose::Reset, &request, user_id.as_deref()).await?;
        if mailed.is_ok() {
            transaction.commit().await?;
            self.post.announce_mail();
        }
        Ok(mailed.map_err(|retry_at| SendRefusal::TooManyCodes { retry_at }))
    }

    /// Changes nothing, so a mail scanner may cause it.
    pub async fn look_at_account_link(
        &self,
        purpose: LinkPurpose,
        token: &str,
    ) -> Result<Option<AccountLink>, Fault> {
        Ok(self.find_link(purpose, token).await?.filter(|link| link.row.expires_at > self.now()))
    }

    /// For a door that takes only the links which were asked for through it.
    pub async fn live_link_of(
        &self,
        door: Door,
        purpose: LinkPurpose,
        token: &str,
    ) -> Outcome<AccountLink, DeadSecret> {
        Ok(
            match self
                .find_link(purpose, token)
                .await?
                .filter(|link| link.row.door == name_of(door))
            {
                None => Err(DeadSecret::Unknown),
                Some(link) if link.used_by().is_some() => Err(DeadSecret::Used),
                Some(link) if link.row.expires_at <= self.now() => Err(DeadSecret::Expired),
                Some(link) => Ok(link),
            },
        )
    }

    async fn find_link(
        &self,
        purpose: LinkPurpose,
        token: &str,
    ) -> Result<Option<AccountLink>, Fault> {
        let found = self
            .own_links()
            .filter(account_link::Column::Id.eq(Secret::from(token.trim()).hash()))
            .filter(account_link::Column::Purpose.eq(purpose.name()));
        let Some(row) = found.one(self.database.reader()).await? else { return Ok(None) };
        let (app, address) = (self.enabled_app(&row.app_id).await?, row.email.parse().ok());
        Ok(app.zip(address).map(|(app, address)| AccountLink { row, app, address }))
    }

    fn own_links(&self) -> Select<account_link::Entity> {
        account_link::Entity::find()
            .filter(account_link::Column::DirectoryId.eq(&self.directory.id))
    }

    /// Returns false if the link is spent.
    pub async fn reset_password(
        &self,
        link: &AccountLink,
        hash: &PasswordHash,
        visitor: &str,
        caller: &Caller,
    ) -> Result<bool, Fault> {
        let transaction = self.write_for_inbox(&link.address).await?;
        let Some(account) =
            self.spend_link(&transaction, link, LinkPurpose::Reset, visitor).await?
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
        self.post.announce_mail();
        Ok(true)
    }

    /// Returns the account, if it still has the address that the link went to.
    pub(super) async fn spend_link(
        &self,
        transaction: &Transaction,
        link: &AccountLink,
        purpose: LinkPurpose,
        visitor: &str,
    ) -> Result<Option<user::Model>, Fault> {
        // The account first, as a change of password does, or the two could deadlock.
        users::lock_account(transaction, link.row.user_id.as_deref().unwrap_or_default()).await?;
        let spent = account_link::Entity::update_many()
            .col_expr(account_link::Column::UsedBy, visitor.into())
            .filter(account_link::Column::Id.eq(&link.row.id))
            .filter(account_link::Column::Purpose.eq(purpose.name()))
            .filter(account_link::Column::UsedBy.is_null())
            .exec(transaction)
            .await?;
        let account = self.account_at(transaction, &link.address).await?;
        Ok(account.filter(|account| {
            spent.rows_affected == 1 && link.row.user_id.as_ref() == Some(&account.id)
        }))
    }

    pub(super) async fn queue_link(
        &self,
        transaction: &Transaction,
        purpose: LinkPurpose,
        request: &LinkRequest<'_>,
        user_id: Option<&str>,
    ) -> Outcome<(), Timestamp> {
        let (LinkRequest { door, app, address, language, return_url, browser }, now) =
            (request, self.now());
        let (same_target, uncounted) = match purpose {
            // Not by inbox: requests for plus-tags with no account would block the owner unseen.
            LinkPurpose::Reset => {
                (account_link::Column::Email.eq(address.canonical()), Duration::ZERO)
            }
            // For its first hour only, or a stranger could keep an inbox from signing up for a day.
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
            .offset(MOST_ACTIVE_CODES - 1);
        if let Some(blocking) = at_the_cap.one(transaction).await? {
            return Ok(Err(blocking.expires_at - uncounted));
        }

        let token = if *door == Door::Authos {
            self.ambient.uuid().into()
        } else {
            Secret::generate(&self.ambient)
        };
        let name = &app.brand.name;
        let (target, lifetime, subject, lead) = match purpose {
            LinkPurpose::Reset => (
                format!("{RESET_PATH}?p="),
                self.passwords.reset_lifetime,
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
            door: name_of(door),
            app_id: app.id.clone(),
            user_id: user_id.map(str::to_owned),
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
        let url = format!("{}{target}{}", self.issuer(), token.expose());
        let mut letter = Envelope { app, to: address, language: *language, now }.with_button(
            subject,
            &lead,
            &language.address_submit(),
            &url,
            lifetime,
        );
        letter.is_decoy = user_id.is_none();
        self.queue_mail(transaction, &letter, now + lifetime).await.map(Ok)
    }
}

/// Ends the links that were mailed for an account and not used.
pub(crate) async fn withdraw_links(transaction: &Transaction, user_id: &str) -> Result<(), Fault> {
    account_link::Entity::delete_many()
        .filter(account_link::Column::UserId.eq(user_id))
        .filter(account_link::Column::UsedBy.is_null())
        .exec(transaction)
        .await?;
    Ok(())
}
