//! Writes mail, and queues it in the transaction that causes it.

mod delivery;
mod template;

use std::{sync::Arc, time::Duration};

use delivery::own_relay_for;
pub use delivery::{MailDelivery, MailQueue};
use postern_locales::Language;
use postern_models::Method;
pub(crate) use template::MailTemplate;

use super::{
    apps::{App, OIDC},
    catalog::Catalog,
};
use crate::base::{
    clock::{Clock, Timestamp},
    directory::Directory,
    email::Email,
    error::InternalError,
    jobs::JobQueue,
    mail::{Mail, MailTransport, Transport},
    random::Random,
    storage::Transaction,
};

const NOTICE_LIFETIME: Duration = Duration::from_hours(24);

/// Queues mail.
pub struct Mailer {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) mail_transport: Arc<MailTransport>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) jobs: Arc<JobQueue>,
    pub(crate) catalog: Arc<Catalog>,
}

impl Mailer {
    pub(crate) async fn queue_mail(
        &self,
        transaction: &Transaction,
        mail: &Mail,
        expires_at: Timestamp,
    ) -> Result<(), InternalError> {
        self.jobs.enqueue(transaction, mail, &self.carrier_of(mail), expires_at).await
    }

    /// For a mail with no secret in it, and so with no deadline of its own.
    pub(crate) async fn queue_notice(
        &self,
        transaction: &Transaction,
        mail: &Mail,
    ) -> Result<(), InternalError> {
        self.queue_mail(transaction, mail, self.clock.now() + NOTICE_LIFETIME).await
    }

    /// Mails the owner that a way into the account has come or gone.
    pub(crate) async fn queue_security_notice(
        &self,
        transaction: &Transaction,
        app: &App,
        to: &Email,
        language: Language,
        news: &str,
    ) -> Result<(), InternalError> {
        let mail = MailTemplate { app, to, language, now: self.clock.now() }
            .with_notice(language.mail_factor_subject(&app.brand.name), news);
        self.queue_notice(transaction, &mail).await
    }

    /// Renders the app's sign-in mail with a made-up code or link.
    pub fn sample_mail(&self, app: &App, to: &Email, language: Language) -> Mail {
        let template = MailTemplate { app, to, language, now: self.clock.now() };
        match app.methods.iter().find(|method| method.is_by_mail()) {
            Some(Method::MagicLink) => template.with_link(self.directory.issuer(), LINK_LIFETIME),
            _ => {
                template.with_code(&self.random.digits(app.code_length), app.code_lifetime_at(OIDC))
            }
        }
    }

    /// Returns false if the address needs SMTPUTF8 and the SMTP server lacks it. Checking up front
    /// lets us tell the user, who would otherwise wait for a mail that cannot arrive.
    pub async fn can_mail(&self, address: &Email) -> bool {
        match &self.mail_transport.transport {
            Transport::Smtp(relay) if !address.canonical().is_ascii() => {
                !relay.lacks_utf8(self.clock.now()).await
            }
            _ => true,
        }
    }

    /// Returns the slug of the organization whose SMTP server will send the mail, or an empty
    /// string for the operator's server.
    pub(super) fn carrier_of(&self, mail: &Mail) -> String {
        let is_carried = own_relay_for(&self.catalog.cached(), &self.directory, mail).is_some();
        mail.organization.clone().filter(|_| is_carried).unwrap_or_default()
    }
}

pub(crate) const LINK_LIFETIME: Duration = Duration::from_mins(15);
