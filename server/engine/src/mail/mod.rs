//! Mail: written into the outbox by the transaction that causes it, and sent from there.

mod letter;
mod mailbox;
mod outbox;
mod own_relay;
mod smtp;
mod smtp_settings;

use std::sync::Arc;

use tokio::sync::Notify;

pub(crate) use letter::Envelope;
pub use letter::Letter;
pub use mailbox::Mailbox;
pub(crate) use own_relay::{OwnRelay, OwnSmtp};
pub use smtp_settings::{Sender, SmtpServer, SmtpSettings};

use crate::{Engine, users::Address};
use smtp::Relay;

pub enum MailSettings {
    Smtp(Box<SmtpSettings>),
    /// Keeps mail in memory, for development.
    Mailbox(Arc<Mailbox>),
}

enum Transport {
    Smtp(Box<Relay>),
    Mailbox(Arc<Mailbox>),
}

enum Failure {
    Temporary(String),
    Permanent(String),
}

pub(crate) struct Post {
    transport: Transport,
    queued: Notify,
}

impl Post {
    pub(crate) fn new(settings: MailSettings) -> Self {
        let transport = match settings {
            MailSettings::Smtp(settings) => Transport::Smtp(Box::new(Relay::new(*settings, None))),
            MailSettings::Mailbox(mailbox) => Transport::Mailbox(mailbox),
        };
        Self { transport, queued: Notify::new() }
    }

    /// Wakes the worker. Call it after the commit, when the worker can see the mail.
    pub(crate) fn announce_mail(&self) {
        self.queued.notify_one();
    }

    pub(crate) async fn mail_queued(&self) {
        self.queued.notified().await;
    }

    async fn send(&self, id: &str, letter: &Letter) -> Result<(), Failure> {
        match &self.transport {
            Transport::Smtp(relay) => relay.send(id, letter).await,
            Transport::Mailbox(mailbox) => {
                mailbox.keep(letter.clone());
                Ok(())
            }
        }
    }
}

impl Engine {
    /// False if the address needs SMTPUTF8 and the SMTP server says that it lacks it. Asking now
    /// lets the user hear of it, instead of waiting for a mail that cannot come.
    pub async fn can_mail(&self, address: &Address) -> bool {
        match &self.post.transport {
            Transport::Smtp(relay) if !address.canonical().is_ascii() => {
                !relay.lacks_utf8(self.now()).await
            }
            _ => true,
        }
    }
}
