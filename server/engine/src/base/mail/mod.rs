//! Hands finished mail to an SMTP server, or to the development mailbox.

mod mailbox;
mod own_relay;
mod smtp;
mod smtp_settings;
mod socket;

use std::{sync::Arc, time::Duration};

pub use mailbox::Mailbox;
pub use own_relay::Smtp;
pub(crate) use own_relay::{OwnRelay, OwnSmtp};
use serde::{Deserialize, Serialize};
pub(crate) use smtp::Relay;
use smtp::SEND_TIMEOUT;
pub use smtp_settings::{Sender, SmtpServer, SmtpSettings};

use super::{
    clock::Timestamp,
    ids::AppId,
    jobs::{Job, JobFailure},
};

pub enum MailSettings {
    Smtp(Box<SmtpSettings>),
    /// Keeps mail in memory, for development.
    Mailbox(Arc<Mailbox>),
}

pub(crate) enum Transport {
    Smtp(Box<Relay>),
    Mailbox(Arc<Mailbox>),
}

pub(crate) struct MailTransport {
    pub(crate) transport: Transport,
}

impl MailTransport {
    pub(crate) fn new(settings: MailSettings) -> Self {
        let transport = match settings {
            MailSettings::Smtp(settings) => Transport::Smtp(Box::new(Relay::new(*settings, None))),
            MailSettings::Mailbox(mailbox) => Transport::Mailbox(mailbox),
        };
        Self { transport }
    }

    pub(crate) async fn send(&self, id: &str, mail: &Mail) -> Result<(), JobFailure> {
        match &self.transport {
            Transport::Smtp(relay) => relay.send(id, mail).await,
            Transport::Mailbox(mailbox) => {
                mailbox.keep(mail.clone());
                Ok(())
            }
        }
    }
}

/// A rendered mail. The transport adds the sender's address.
#[derive(Clone, Serialize, Deserialize)]
pub struct Mail {
    pub app_id: AppId,
    /// The slug of the organization whose SMTP server may send it.
    pub organization: Option<String>,
    /// Whether the recipient is in the app's own directory.
    pub is_to_own_user: bool,
    pub sender_name: String,
    pub reply_to: Option<String>,
    pub to: String,
    pub written_at: Timestamp,
    pub subject: String,
    pub text: String,
    pub html: String,
    /// A decoy is queued but never sent, so that timing does not reveal whether an account exists.
    pub is_decoy: bool,
}

impl Job for Mail {
    const KIND: &str = "mail";
    const LEASE: Duration = SEND_TIMEOUT.saturating_add(Duration::from_secs(5));
    /// Short, because a user is waiting for the code.
    const MAX_BACKOFF: Duration = Duration::from_secs(15);
}
