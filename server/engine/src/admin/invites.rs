use std::{sync::Arc, time::Duration};

use postern_locales::Language;
use postern_models::admin::{Invite, Listing, NewInvite};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::{
    AdminError, ManagedApp, Manager, Page, Reach, is_storable,
    plans::{known_plan, to_column},
};
use crate::{
    Caller, Engine, Fault,
    apps::App,
    attempts::Allowance,
    audit::Event,
    enrollment::INVITE_PATH,
    mail::Envelope,
    secrets::ShortCode,
    storage::{Transaction, entities::invite},
    tokens::ActiveGrant,
    users::Address,
};

const DAY_SECONDS: u32 = 86_400;
/// From one app to one inbox, so that a tenant cannot flood it.
const MAILS: Allowance = Allowance { failures: 3, within: Duration::from_hours(1) };

impl Engine {
    /// Those that can still be used.
    pub async fn invites(
        &self,
        managed: &ManagedApp<'_>,
        page: &Page,
    ) -> Result<Listing<Invite>, AdminError> {
        let own = invite::Entity::find()
            .filter(self.live_invites())
            .filter(invite::Column::AppId.eq(&managed.app.id));
        page.list(
            page.of(own, invite::Column::Id).all(self.database.reader()).await?,
            |row| row.id.clone(),
            describe,
        )
    }

    /// The code of a mailed invite goes into its mail, and is shown to no one else.
    pub async fn create_invite(
        &self,
        ManagedApp { manager, app }: &ManagedApp<'_>,
        new: NewInvite,
    ) -> Result<Invite, AdminError> {
        let address = new
            .email
            .map(Address::try_from)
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
            && !self.can_mail(address).await
        {
            return Err(AdminError::Invalid(
                "email must be ASCII before the @, since the mail server lacks SMTPUTF8.",
            ));
        }
        let (transaction, code, now) =
            (self.database.write().await?, ShortCode::generate(&self.ambient), self.now());
        let home = self.directory_of(app);
        let row = invite::Model {
            id: self.ambient.uuid(),
            app_id: app.id.clone(),
            code_hash: home.invite_hash(&code),
            email: address.as_ref().map(|address| address.canonical().to_owned()),
            roles: to_column(&new.roles)?,
            plan: known_plan(&transaction, app, new.plan).await?,
            uses_left: uses as i32,
            created_at: now,
            expires_at: now + Duration::from_secs(seconds.into()),
        };
        let url = format!("{}{INVITE_PATH}?token={}", home.issuer(), code.for_people());
        if let Some(to) = &address {
            let language = Language::choose(new.language.as_deref(), "");
            self.mail_invite(&transaction, app, to, language, &url, &row).await?;
        }
        invite::Entity::insert(row.clone().into_active_model())
            .exec_without_returning(&transaction)
            .await?;
        self.commit_change(
            transaction,
            manager,
            Event::new("invite_created", &app.id),
            &format!(
                "{} for {}, roles {}",
                row.id,
                row.email.as_deref().unwrap_or("anyone"),
                row.roles
            ),
        )
        .await?;
        let (code, url) = address.is_none().then(|| (code.for_people(), url)).unzip();
        Ok(Invite { code, url, ..describe(row)? })
    }

    /// For an app that has proved itself with a token of its own.
    pub async fn invite_as_app(
        &self,
        app: Arc<App>,
        new: NewInvite,
        caller: &Caller,
    ) -> Result<Invite, AdminError> {
        self.invite_in_name_of("a service token".to_owned(), app, new, caller).await
    }

    /// A user with the role `admin` may invite anyone as anything; a `manager` only to roles of their own, or `user`.
    pub async fn invite_as_user(
        &self,
        app: Arc<App>,
        grant: &ActiveGrant,
        new: NewInvite,
        caller: &Caller,
    ) -> Result<Invite, AdminError> {
        let has =
            |role: &str| grant.user.is_proved && grant.standing.roles.iter().any(|own| own == role);
        let stays_within = new.plan.is_none()
            && new.roles.iter().all(|role| role.as_str() == "user" || has(role.as_str()));
        if !(has("admin") || (has("manager") && stays_within)) {
            return Err(AdminError::Forbidden(
                "This takes the role admin, or manager for an invite to the manager's own roles."
                    .into(),
            ));
        }
        self.invite_in_name_of(format!("user {}", grant.user.id), app, new, caller).await
    }

    async fn invite_in_name_of(
        &self,
        name: String,
        app: Arc<App>,
        new: NewInvite,
        caller: &Caller,
    ) -> Result<Invite, AdminError> {
        let manager = &Manager { reach: Reach::App(app.id.clone()), name, caller: caller.clone() };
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
            .commit_change(transaction, manager, Event::new("invite_revoked", &app.id), id)
            .await?)
    }

    /// It replaces any earlier invite to the address.
    async fn mail_invite(
        &self,
        transaction: &Transaction,
        app: &App,
        to: &Address,
        language: Language,
        url: &str,
        row: &invite::Model,
    ) -> Result<(), AdminError> {
        if self
            .charge_attempt(
                transaction,
                &self.vault.keyed_hash(&["invites", &app.id, to.folded()]),
                &MAILS,
                None,
            )
            .await?
            .is_err()
        {
            return Err(AdminError::Conflict(
                "This inbox has had three invites from this app within an hour.".into(),
            ));
        }
        withdraw_invites(transaction, app, to.canonical()).await?;
        let (name, lifetime) = (&app.brand.name, row.expires_at.since(row.created_at));
        let letter = Envelope { app, to, language, now: row.created_at }.with_button(
            language.invite_title(name),
            &language.mail_invite_lead(name),
            &language.accept_invite(),
            url,
            lifetime,
        );
        Ok(self
            .queue_mail(
                transaction,
                &letter,
                row.expires_at.min(row.created_at + Duration::from_secs(DAY_SECONDS.into())),
            )
            .await?)
    }
}

pub(super) async fn withdraw_invites(
    transaction: &Transaction,
    app: &App,
    email: &str,
) -> Result<(), Fault> {
    invite::Entity::delete_many()
        .filter(invite::Column::AppId.eq(&app.id))
        .filter(invite::Column::Email.eq(email))
        .exec(transaction)
        .await?;
    Ok(())
}

fn describe(row: invite::Model) -> Result<Invite, Fault> {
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
