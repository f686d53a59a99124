//! Commands for an app and its API keys, enrollments and invites.

use postern_engine::{
    admin::types::{EnrollmentChange, NewApiKey, NewApp, NewInvite, Pausing},
    base::ids::UserId,
    records::{
        apps::{AppSettings, SettingValues},
        enrollments::EnrollmentStatus,
    },
};

use super::{Command, CommandResult, Outcome};
use crate::console::{Console, shown_once::SecretKind, submission::FormData, urls};

#[derive(Debug)]
pub(in crate::console) enum AppCommand {
    Edit,
    SetApis(Vec<String>),
    Remove,
    RotateSecret,
    RemoveSecret,
    SetPaused(bool),
    CreateApiKey,
    RevokeApiKey { id: String },
    SetEnrollmentStatus { user_id: UserId, status: EnrollmentStatus },
    EditEntitlements { user_id: UserId },
    RevokeGrants { user_id: UserId },
    Unenroll { user_id: UserId },
    CreateInvite,
    RevokeInvite { id: String },
}

pub(super) async fn create(console: &Console<'_>, mut form: FormData) -> CommandResult {
    let operator = console.manager.as_operator()?;
    let new: NewApp = form.split_off(&["id", "confidential"]).read()?;
    form.read::<AppSettings>()?;
    let app = console.engine.app_admin.create_app(operator, new, form.values()).await?;
    Ok(Outcome::redirect_to(urls::app(&app.id)).with_secret(SecretKind::ClientSecret, app.secret))
}

impl AppCommand {
    pub(in crate::console) fn on(self, app_id: &str) -> Command {
        Command::App { id: app_id.to_owned(), command: self }
    }

    pub(super) async fn run(
        &self,
        console: &Console<'_>,
        app_id: &str,
        form: FormData,
    ) -> CommandResult {
        let engine = console.engine;
        let app = engine.admin_access.manage_app(&console.manager, app_id).await?;
        match self {
            Self::Edit => {
                // The engine takes the settings by key, because a null resets one to its default.
                form.read_changes::<AppSettings>()?;
                engine.app_admin.edit_app(&app, form.changes()).await?;
            }
            Self::SetApis(apis) => {
                let change = SettingValues::from_iter([("apis".to_owned(), apis.clone().into())]);
                engine.app_admin.edit_app(&app, change).await?;
            }
            Self::Remove => {
                engine.app_admin.remove_app(&app).await?;
                return Ok(Outcome::redirect_to(urls::apps()));
            }
            Self::RotateSecret => {
                let secret = engine.app_admin.rotate_app_secret(&app).await?.secret;
                return Ok(Outcome::default().with_secret(SecretKind::ClientSecret, Some(secret)));
            }
            Self::RemoveSecret => engine.app_admin.remove_app_secret(&app).await?,
            Self::SetPaused(paused) => {
                engine.app_admin.pause_app(&app, Pausing { paused: *paused, reason: None }).await?;
            }
            Self::CreateApiKey => {
                let new: NewApiKey = form.read()?;
                let created = engine.app_admin.create_api_key(&app, new).await?;
                return Ok(Outcome::default().with_secret(SecretKind::ApiKey, created.key));
            }
            Self::RevokeApiKey { id } => engine.app_admin.revoke_api_key(&app, id).await?,
            Self::SetEnrollmentStatus { user_id, status } => {
                let change = EnrollmentChange { status: Some(*status), roles: None, plan: None };
                engine.enrollment_admin.change_enrollment(&app, user_id, change).await?;
            }
            Self::EditEntitlements { user_id } => {
                let change: EnrollmentChange = form.read_changes()?;
                engine.enrollment_admin.change_enrollment(&app, user_id, change).await?;
            }
            Self::RevokeGrants { user_id } => {
                engine.enrollment_admin.end_access(&app, user_id, false).await?
            }
            Self::Unenroll { user_id } => {
                engine.enrollment_admin.end_access(&app, user_id, true).await?;
                return Ok(Outcome::redirect_to(urls::enrollments(app_id)));
            }
            Self::CreateInvite => {
                let new: NewInvite = form.read()?;
                let invite = engine.enrollment_admin.create_invite(&app, new).await?;
                return Ok(Outcome::default()
                    .with_secret(SecretKind::InviteLink, invite.url)
                    .with_secret(SecretKind::InviteCode, invite.code));
            }
            Self::RevokeInvite { id } => engine.enrollment_admin.revoke_invite(&app, id).await?,
        }
        Ok(Outcome::default())
    }
}
