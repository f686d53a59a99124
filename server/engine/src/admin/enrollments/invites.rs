//! Creating, listing and revoking invites.

use std::{sync::Arc, time::Duration};

use postern_locales::Language;
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::EnrollmentAdmin;
use crate::{
    admin::{
        access::{AdminScope, ManagedApp, Manager},
        error::AdminError,
        organizations::{known_plan, to_column},
        paging::Page,
        types::{Invite, Listing, NewInvite},
    },
    base::{
        attempts::AttemptLimit,
        caller::Caller,
        email::Email,
        error::{InternalError, OutcomeExt},
        events::{Event, EventType},
        secrets::ShortCode,
        storage::{Transaction, entities::invite, is_storable},
    },
    flows::tokens::ActiveGrant,
    records::{
        apps::App,
        invites::{INVITE_PATH, invite_hash},
        mailer::MailTemplate,
    },
};

const DAY_SECONDS: u32 = 86_400;
/// Limits the invites from one app to one inbox, so that a tenant cannot flood it.
const MAILS: AttemptLimit = AttemptLimit { failures: 3, within: Duration::from_hours(1) };

impl EnrollmentAdmin {
    /// Lists the app's invites that can still be used.
    pub async fn invites(
        &self,
        managed: &ManagedApp<'_>,
        page: &Page,
    ) -> Result<Listing<Invite>, AdminError> {
        let own = invite::Entity::find()
            .filter(self.invites.live_invites())
            .filter(invite::Column::AppId.eq(&managed.app.id));
        page.list(
            page.of(own, invite::Column::Id).all(self.database.reader()).await?,
            |row| row.id.clone(),
            describe,
        )
    }

    /// Creates an invite. If it has an email address, its code is sent only by mail and is not
    /// returned to the caller.
    pub async fn create_invite(
        &self,
        ManagedApp { manager, app }: &ManagedApp<'_>,
        new: NewInvite,
    ) -> Result<Invite, AdminError> {
        let address = new
            .email
            .map(Email::try_from)
            .transpose()
            .map_err(|_| AdminError::Invalid("email must be an email address."))?;
        let (uses, seconds) = (new.uses.unwrap_or(1), new.expires_in.unwrap_or(7 * DAY_SECONDS));
        if !(1..=100_000).contains(&uses) || (address.is_some() && uses != 1) {
            return Err(AdminError::Invalid(
                "The number of uses must be from 1 to 100000, and 1 with an email.",
            ));
        }
        if !(60..=365 * DAY_SECONDS).contains(&seconds) {
            return Err(AdminError::Invalid(
                "expires_in must be from 60 seconds to 365 days, in seconds.",
            ));
        }
        if let Some(address) = &address
            && !self.mailer.can_mail(address).await
        {
            return Err(AdminError::Invalid(
                "email must be ASCII before the @, since the mail server lacks SMTPUTF8.",
            ));
        }
        let (transaction, code, now) =
            (self.database.write().await?, ShortCode::generate(&self.random), self.clock.now());
        let home = self.directory.owned_by(app.directory.as_deref());
        let vault = self.vault.of_owner(home.owner().unwrap_or_default());
        let row = invite::Model {
            id: self.random.uuid(),
            app_id: app.id.clone(),
            code_hash: invite_hash(&vault, &code),
            email: address.as_ref().map(|address| address.canonical().to_owned()),
            roles: to_column(&new.roles)?,
            plan: known_plan(&transaction, app, new.plan).await?,
            uses_left: uses as i32,
            created_at: now,
            expires_at: now + Duration::from_secs(seconds.into()),
        };
        let url = format!("{}{INVITE_PATH}?token={}", home.issuer(), code.formatted());
        if let Some(to) = &address {
            let language = Language::choose(new.language.as_deref(), "");
            self.mail_invite(&transaction, app, to, language, &url, &row).await?;
        }
        invite::Entity::insert(row.clone().into_active_model())
            .exec_without_returning(&transaction)
            .await?;
        self.admin_changes
            .commit_change(
                transaction,
                manager,
                Event::new(EventType::InviteCreated, &app.id),
                &format!(
                    "{} for {}, roles {}",
                    row.id,
                    row.email.as_deref().unwrap_or("anyone"),
                    row.roles
                ),
            )
            .await?;
        let (code, url) = address.is_none().then(|| (code.formatted(), url)).unzip();
        Ok(Invite { code, url, ..describe(row)? })
    }

    /// Creates an invite for an app that authenticated with its own service token.
    pub async fn invite_as_app(
        &self,
        app: Arc<App>,
        new: NewInvite,
        caller: &Caller,
    ) -> Result<Invite, AdminError> {
        self.invite_on_behalf_of("a service token".to_owned(), app, new, caller).await
    }

    /// Creates an invite on behalf of a user. An `admin` may assign any roles. A `manager` may
    /// assign only `user` and roles that they have themselves.
    pub async fn invite_as_user(
        &self,
        app: Arc<App>,
        grant: &ActiveGrant,
        new: NewInvite,
        caller: &Caller,
    ) -> Result<Invite, AdminError> {
        let has = |role: &str| {
            grant.user.email_verified && grant.entitlements.roles.iter().any(|own| own == role)
        };
        let stays_within = new.plan.is_none()
            && new.roles.iter().all(|role| role.as_str() == "user" || has(role.as_str()));
        if !(has("admin") || (has("manager") && stays_within)) {
            return Err(AdminError::Forbidden(
                "This takes the role admin, or manager for an invite to the manager's own roles."
                    .into(),
            ));
        }
        self.invite_on_behalf_of(format!("user {}", grant.user.id), app, new, caller).await
    }

    async fn invite_on_behalf_of(
        &self,
        name: String,
        app: Arc<App>,
        new: NewInvite,
        caller: &Caller,
    ) -> Result<Invite, AdminError> {
        let manager =
            &Manager { scope: AdminScope::App(app.id.clone()), name, caller: caller.clone() };
        self.create_invite(&ManagedApp { manager, app }, new).await
    }

    pub async fn revoke_invite(
        &self,
        ManagedApp { manager, app }: &ManagedApp<'_>,
        id: &str,
    ) -> Result<(), AdminError> {
        let (transaction, own) = (
            self.database.write().await?,
            invite::Entity::delete_many()
                .filter(invite::Column::Id.eq(id))
                .filter(invite::Column::AppId.eq(&app.id)),
        );
        if !is_storable(id) || own.exec(&transaction).await?.rows_affected == 0 {
            return Err(AdminError::NotFound("This app has no invite with this id."));
        }
        Ok(self
            .admin_changes
            .commit_change(transaction, manager, Event::new(EventType::InviteRevoked, &app.id), id)
            .await?)
    }

    /// Mails the invite, and withdraws the app's earlier invites to the same email address.
    async fn mail_invite(
        &self,
        transaction: &Transaction,
        app: &App,
        to: &Email,
        language: Language,
        url: &str,
        row: &invite::Model,
    ) -> Result<(), AdminError> {
        if self
            .attempts
            .record_failed_attempt(
                transaction,
                &self.vault.keyed_hash(&["invites", &app.id, to.folded()]),
                &MAILS,
                None,
            )
            .await
            .catch_refusal()?
            .is_err()
        {
            return Err(AdminError::Conflict(
                "This inbox has had three invites from this app within an hour.".into(),
            ));
        }
        withdraw_invites(transaction, app, to.canonical()).await?;
        let (name, lifetime) = (&app.brand.name, row.expires_at.since(row.created_at));
        let mail = MailTemplate { app, to, language, now: row.created_at }.with_button(
            language.invite_title(name),
            &language.mail_invite_lead(name),
            &language.accept_invite(),
            url,
            lifetime,
        );
        Ok(self
            .mailer
            .queue_mail(
                transaction,
                &mail,
                row.expires_at.min(row.created_at + Duration::from_secs(DAY_SECONDS.into())),
            )
            .await?)
    }
}

pub(super) async fn withdraw_invites(
    transaction: &Transaction,
    app: &App,
    email: &str,
) -> Result<(), InternalError> {
    invite::Entity::delete_many()
        .filter(invite::Column::AppId.eq(&app.id))
        .filter(invite::Column::Email.eq(email))
        .exec(transaction)
        .await?;
    Ok(())
}

fn describe(row: invite::Model) -> Result<Invite, InternalError> {
    Ok(Invite {
        roles: serde_json::from_str(&row.roles)?,
        id: row.id,
        email: row.email,
        plan: row.plan,
        uses_left: row.uses_left,
        expires_at: row.expires_at.seconds(),
        code: None,
        url: None,
    })
}
