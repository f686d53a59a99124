//! What the console's forms do. Each command parses its form into a typed request and calls the
//! engine, which checks the admin's permissions and writes the audit log.

mod apps;
mod directory;
mod organizations;
mod providers;

pub(super) use apps::AppCommand;
pub(super) use directory::DirectoryCommand;
pub(super) use organizations::OrganizationCommand;
use postern_engine::{InternalError, admin::error::AdminError};
use postern_web::http::{fields::BadField, managing::format_admin_error};
pub(super) use providers::{ProviderCommand, ProviderOwner};

use super::{Console, shown_once::SecretKind, submission::FormData};

/// The `Debug` output identifies a form within its page, so it must show every field.
#[derive(Debug)]
pub(super) enum Command {
    CreateApp,
    App {
        id: String,
        command: AppCommand,
    },
    CreateOrganization,
    Organization {
        slug: String,
        command: OrganizationCommand,
    },
    Provider {
        owner: ProviderOwner,
        command: ProviderCommand,
    },
    /// Acts on the directory that the page's `app` parameter selects.
    Directory(DirectoryCommand),
}

#[derive(Default)]
pub(super) struct Outcome {
    /// The page to show next, if not the form's own.
    pub(super) redirect: Option<String>,
    pub(super) secrets: Vec<(SecretKind, String)>,
}

pub(super) enum CommandError {
    /// The message to show with the form.
    Refused(String),
    Internal(InternalError),
}

type CommandResult = Result<Outcome, CommandError>;

impl Command {
    pub(super) async fn run(&self, console: &Console<'_>, form: FormData) -> CommandResult {
        match self {
            Self::CreateApp => apps::create(console, form).await,
            Self::App { id, command } => command.run(console, id, form).await,
            Self::CreateOrganization => organizations::create(console, form).await,
            Self::Organization { slug, command } => command.run(console, slug, form).await,
            Self::Provider { owner, command } => command.run(console, owner, form).await,
            Self::Directory(command) => command.run(console).await,
        }
    }
}

impl Outcome {
    fn redirect_to(url: String) -> Self {
        Self { redirect: Some(url), secrets: Vec::new() }
    }

    fn with_secret(mut self, kind: SecretKind, secret: Option<String>) -> Self {
        self.secrets.extend(secret.map(|secret| (kind, secret)));
        self
    }
}

impl From<AdminError> for CommandError {
    fn from(error: AdminError) -> Self {
        match format_admin_error(error) {
            Ok((_, message)) => Self::Refused(message),
            Err(error) => Self::Internal(error),
        }
    }
}

impl From<BadField> for CommandError {
    fn from(field: BadField) -> Self {
        Self::Refused(field.to_string())
    }
}
