//! Commands for a directory's accounts and signing keys.

use postern_engine::{admin::types::UserChange, base::ids::UserId, records::catalog::Urgency};

use super::{CommandResult, Outcome};
use crate::console::{Console, urls};

#[derive(Debug)]
pub(in crate::console) enum DirectoryCommand {
    SetSuspended { user_id: UserId, suspended: bool },
    EndSessions { user_id: UserId },
    ResetFactors { user_id: UserId },
    DeleteUser { user_id: UserId },
    RotateKeys { leaked: bool },
}

impl DirectoryCommand {
    pub(super) async fn run(&self, console: &Console<'_>) -> CommandResult {
        let directory = console.directory().await?;
        match self {
            Self::SetSuspended { user_id, suspended } => {
                let change = UserChange { name: None, suspended: Some(*suspended) };
                directory.change_user(user_id, change).await?;
            }
            Self::EndSessions { user_id } => directory.end_sessions(user_id).await?,
            Self::ResetFactors { user_id } => directory.reset_factors(user_id).await?,
            Self::DeleteUser { user_id } => {
                directory.delete_user(user_id).await?;
                return Ok(Outcome::redirect_to(console.in_directory(&urls::users())));
            }
            Self::RotateKeys { leaked } => {
                let urgency = if *leaked { Urgency::Leaked } else { Urgency::Routine };
                directory.rotate_keys(urgency).await?;
            }
        }
        Ok(Outcome::default())
    }
}
