//! Mail: written into the outbox by the transaction that causes it, and sent from there.

mod mailbox;
mod outbox;
mod own_relay;
mod smtp;
mod smtp_settings;
mod socket;
mod template;

use std::sync::Arc;

pub use mailbox::Mailbox;
pub(crate) use own_relay::{OwnRelay, OwnSmtp};
use postern_locales::Language;
use postern_models::Method;
use smtp::Relay;
pub use smtp_settings::{Sender, SmtpServer, SmtpSettings};
pub use template::Mail;
pub(crate) use template::MailTemplate;
use tokio::sync::Notify;

use crate::{
    Engine,
    ambient::Ambient,
    apps::{Api, App},
    login::LINK_LIFETIME,
    users::Email,
};

pub enum MailSettings {
    Smtp(Box<SmtpSettings>),
    /// Keeps mail in memory, for development.
    Mailbox(Arc<Mailbox>),
}

impl SmtpSettings {
    /// Tests the settings: connects, logs in and, if `to` is given, sends a mail. The error is the
    /// message from the server or the network.
    pub async fn try_out(
        self,
        to: Option<&Email>,
        app: &App,
        ambient: &Ambient,
    ) -> Result<(), String> {
        let relay = Relay::new(self, None);
        let Some(to) = to else { return relay.try_out().await };
        let template =
            MailTemplate { app, to, language: Language::English, now: ambient.clock.now() };
        let mail = template.with_text(
            format!("A test mail from {}", app.brand.name),
            "This server can send mail.",
        );
        relay
            .send(&ambient.uuid(), &mail)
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

pub(crate) struct MailTransport {
    transport: Transport,
    queued: Notify,
}

impl MailTransport {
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

    async fn send(&self, id: &str, mail: &Mail) -> Result<(), Failure> {
        match &self.transport {
            Transport::Smtp(relay) => relay.send(id, mail).await,
            Transport::Mailbox(mailbox) => {
                mailbox.keep(mail.clone());
                Ok(())
            }
        }
    }
}

impl Engine {
    /// Renders the app's sign-in mail with a made-up code or link.
    pub fn sample_mail(&self, app: &App, to: &Email, language: Language) -> Mail {
        let template = MailTemplate { app, to, language, now: self.now() };
        match app.methods.iter().find(|method| method.is_by_mail()) {
            Some(Method::MagicLink) => template.with_link(self.issuer(), LINK_LIFETIME),
            _ => template
                .with_code(&self.ambient.digits(app.code_length), app.code_lifetime_at(Api::Oidc)),
        }
    }

    /// Returns false if the address needs SMTPUTF8 and the SMTP server lacks it. Checking up front
    /// lets us tell the user, who would otherwise wait for a mail that cannot arrive.
    pub async fn can_mail(&self, address: &Email) -> bool {
        match &self.post.transport {
            Transport::Smtp(relay) if !address.canonical().is_ascii() => {
                !relay.lacks_utf8(self.now()).await
            }
            _ => true,
        }
    }
}
