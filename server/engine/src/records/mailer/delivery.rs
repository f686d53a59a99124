//! Sends queued mail, through the SMTP server that may carry it.

use std::{sync::Arc, time::Duration};

use postern_locales::Language;
use schemars::JsonSchema;
use sea_orm::{ColumnTrait, EntityTrait, PaginatorTrait, QueryFilter};
use serde::Serialize;
use tokio_util::sync::CancellationToken;

use super::template::MailTemplate;
use crate::{
    base::{
        caller::Caller,
        clock::Clock,
        directory::Directory,
        email::{Email, domain_of},
        error::InternalError,
        events::{Event, EventType, Events},
        fetch::Fetcher,
        jobs::{Backlog, JobFailure, JobHandler, JobQueue},
        mail::{Mail, MailTransport, OwnRelay, Relay, SmtpSettings},
        random::Random,
        storage::{Database, entities::audit_event},
    },
    records::{
        apps::App,
        catalog::{Catalog, CatalogSnapshot},
    },
};

#[derive(Serialize, JsonSchema)]
pub struct MailQueue {
    pub waiting: u64,
    /// Those of them that have failed at least once.
    pub retrying: u64,
    /// Why one of those has.
    pub last_failure: Option<String>,
    /// In the last 24 hours.
    pub given_up: u64,
}

/// Runs the mail jobs.
pub struct MailDelivery {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) database: Database,
    pub(crate) mail_transport: Arc<MailTransport>,
    pub(crate) fetcher: Arc<Fetcher>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) jobs: Arc<JobQueue>,
    pub(crate) catalog: Arc<Catalog>,
}

impl MailDelivery {
    pub(super) async fn send(&self, id: &str, mail: &Mail) -> Result<(), JobFailure> {
        let catalog = self.catalog.current_or_last_known().await;
        let Some(own) = own_relay_for(&catalog, &self.directory, mail) else {
            return self.mail_transport.send(id, mail).await;
        };
        let open = || {
            own.smtp.settings().map(|settings| {
                Relay::new(settings, own.smtp.is_guarded.then(|| self.fetcher.clone()))
            })
        };
        match own.relay.get_or_init(open) {
            Ok(relay) => relay.send(id, mail).await,
            Err(cause) => Err(JobFailure::Temporary(cause.clone())),
        }
    }

    /// Makes one attempt at a batch of the mail that is due. Returns the size of the batch.
    pub async fn deliver_due_mail(&self) -> Result<usize, InternalError> {
        self.jobs.run_due_jobs(self).await
    }

    pub(crate) async fn keep_delivering(self: &Arc<Self>, stop: &CancellationToken) {
        self.jobs.work(self, stop).await;
    }

    pub async fn mail_queue(&self) -> Result<MailQueue, InternalError> {
        let Backlog { waiting, retrying, last_failure } = self.jobs.backlog::<Mail>().await?;
        let given_up = audit_event::Entity::find()
            .filter(audit_event::Column::Event.eq(EventType::MailFailed.name()))
            .filter(audit_event::Column::At.gt(self.clock.now() - Duration::from_hours(24)))
            .count(self.database.reader())
            .await?;
        Ok(MailQueue { waiting, retrying, last_failure, given_up })
    }
}

impl SmtpSettings {
    /// Tests the settings: connects, logs in and, if `to` is given, sends a mail. The error is the
    /// message from the server or the network.
    pub async fn try_out(
        self,
        to: Option<&Email>,
        app: &App,
        clock: &dyn Clock,
        random: &Random,
    ) -> Result<(), String> {
        let relay = Relay::new(self, None);
        let Some(to) = to else { return relay.try_out().await };
        let template = MailTemplate { app, to, language: Language::English, now: clock.now() };
        let mail = template.with_text(
            format!("A test mail from {}", app.brand.name),
            "This server can send mail.",
        );
        relay
            .send(&random.uuid(), &mail)
            .await
            .map_err(|(JobFailure::Temporary(cause) | JobFailure::Permanent(cause))| cause)
    }
}

impl JobHandler for MailDelivery {
    type Job = Mail;

    async fn run(&self, id: &str, mail: &Mail) -> Result<(), JobFailure> {
        if !mail.is_decoy {
            self.send(id, mail).await?;
            tracing::info!(mail = id, "mail sent");
        }
        Ok(())
    }

    async fn give_up(&self, mail: &Mail, cause: &str) -> Result<(), InternalError> {
        if mail.is_decoy {
            return Ok(());
        }
        let event = Event::new(EventType::MailFailed, &mail.app_id).email(&mail.to).failed(cause);
        self.events.emit_alone(&Caller::default(), event).await
    }
}

/// Whoever runs an organization's SMTP server can read the codes that it carries. So it gets only
/// the mail to that organization's own users and domains, and never an operator's.
pub(super) fn own_relay_for<'a>(
    catalog: &'a CatalogSnapshot,
    directory: &Directory,
    mail: &Mail,
) -> Option<&'a OwnRelay> {
    let tenant = catalog.tenants.get(mail.organization.as_ref()?)?;
    let is_own_domain = tenant.domains.iter().any(|domain| domain == domain_of(&mail.to));
    let may_carry =
        (mail.is_to_own_user || is_own_domain) && !directory.is_operator_inbox(&mail.to);
    tenant.relay.as_ref().filter(|_| may_carry)
}
