//! Mail: written into the outbox by the transaction that causes it, and sent from there.

mod letter;
mod mailbox;
mod outbox;
mod own_relay;
mod smtp;
mod smtp_settings;
mod socket;

use std::sync::Arc;

use postern_locales::Language;
use postern_models::Method;
use tokio::sync::Notify;

pub(crate) use letter::Envelope;
pub use letter::Letter;
pub use mailbox::Mailbox;
pub(crate) use own_relay::{OwnRelay, OwnSmtp};
pub use smtp_settings::{Sender, SmtpServer, SmtpSettings};

use crate::{
    Engine,
    ambient::Ambient,
    apps::{App, Door},
    login::LINK_LIFETIME,
    users::Address,
};
use smtp::Relay;

pub enum MailSettings {
    Smtp(Box<SmtpSettings>),
    /// Keeps mail in memory, for development.
    Mailbox(Arc<Mailbox>),
}

impl SmtpSettings {
    /// Connects and logs in, and with `to` also hands in a mail. The error is the server's or the network's own words.
    pub async fn try_out(
        self,
        to: Option<&Address>,
        app: &App,
        ambient: &Ambient,
    ) -> Result<(), String> {
        let relay = Relay::new(self, None);
        let Some(to) = to else { return relay.try_out().await };
        let envelope = Envelope { app, to, language: Language::English, now: ambient.clock.now() };
        let letter = envelope.with_text(
            format!("A test mail from {}", app.brand.name),
            "This server can send mail.",
        );
        relay
            .send(&ambient.uuid(), &letter)
            .await
            .map_err(|(Failure::Temporary(cause) | Failure::Permanent(cause))| cause)
    }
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
    /// What the app's users get, with a made-up code or link.
    pub fn sample_letter(&self, app: &App, to: &Address, language: Language) -> Letter {
        let envelope = Envelope { app, to, language, now: self.now() };
        match app.methods.iter().find(|method| method.is_by_mail()) {
            Some(Method::MagicLink) => envelope.with_link(self.issuer(), LINK_LIFETIME),
            _ => envelope
                .with_code(&self.ambient.digits(app.code_length), app.code_lifetime_at(Door::Oidc)),
        }
    }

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
