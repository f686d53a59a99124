//! The queue. Delivery is at least once: a node that dies after the SMTP server has taken a mail,
//! and before its row is deleted, leaves it to be sent again.

use std::{collections::HashMap, time::Duration};

use futures_util::future::join_all;
use postern_locales::Language;
use postern_models::admin::MailQueue;
use sea_orm::{
    ColumnTrait, EntityTrait, IntoActiveModel, PaginatorTrait, QueryFilter, QueryOrder, QuerySelect,
};
use tokio::{task::JoinSet, time::sleep};
use tokio_util::sync::CancellationToken;

use super::{Failure, Mail, MailTemplate, smtp::SEND_TIMEOUT};
use crate::{
    Caller, Engine, InternalError,
    ambient::Timestamp,
    apps::App,
    audit::Event,
    storage::{
        Transaction,
        entities::{audit_event, outbox},
    },
    users::Email,
};

const NOTICE_LIFETIME: Duration = Duration::from_hours(24);
/// For each SMTP server, so that a slow one holds up no other's mail.
const PARALLEL_SENDS: usize = 8;
/// How soon a retry, or mail that another node left behind, is noticed.
const POLL: Duration = Duration::from_secs(1);
/// How long a mail is left to the node that claimed it.
const LEASE: Duration = SEND_TIMEOUT.saturating_add(Duration::from_secs(5));
/// Short, because a user is waiting for the code.
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

impl Engine {
    pub(crate) async fn queue_mail(
        &self,
        transaction: &Transaction,
        mail: &Mail,
        expires_at: Timestamp,
    ) -> Result<(), InternalError> {
        let id = self.ambient.uuid();
        let sealed_payload = self.vault.seal(&self.ambient, &id, mail)?;
        let row = outbox::Model {
            id,
            sealed_payload,
            carrier: self.carrier_of(mail),
            last_failure: None,
            attempts: 0,
            due_at: self.now(),
            expires_at,
        };
        outbox::Entity::insert(row.into_active_model()).exec_without_returning(transaction).await?;
        Ok(())
    }

    /// For a mail with no secret in it, and so with no deadline of its own.
    pub(crate) async fn queue_notice(
        &self,
        transaction: &Transaction,
        mail: &Mail,
    ) -> Result<(), InternalError> {
        self.queue_mail(transaction, mail, self.now() + NOTICE_LIFETIME).await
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
        let mail = MailTemplate { app, to, language, now: self.now() }
            .with_notice(language.mail_factor_subject(&app.brand.name), news);
        self.queue_notice(transaction, &mail).await
    }

    /// Makes one attempt at a batch of the mail that is due. Returns the size of the batch.
    pub async fn deliver_due_mail(&self) -> Result<usize, InternalError> {
        let claimed = self.claim_due_mail(Vec::new()).await?;
        let deliveries = join_all(claimed.iter().map(|row| self.deliver(row))).await;
        deliveries.into_iter().collect::<Result<(), _>>().map(|()| claimed.len())
    }

    /// Never stops in the middle of a mail, which would then go out twice.
    pub(crate) async fn keep_delivering(&self, stop: &CancellationToken) {
        let (mut deliveries, mut carriers) = (JoinSet::new(), HashMap::new());
        while !stop.is_cancelled() {
            let claimed = self.claim_due_mail(carriers.values().cloned().collect()).await;
            let claimed = claimed.inspect_err(report).unwrap_or_default();
            let is_idle = claimed.len() < PARALLEL_SENDS;
            for row in claimed {
                let (engine, carrier) = (self.clone(), row.carrier.clone());
                let delivery = async move { engine.deliver(&row).await.inspect_err(report) };
                carriers.insert(deliveries.spawn(delivery).id(), carrier);
            }
            let mut finished = deliveries.try_join_next_with_id();
            if is_idle && finished.is_none() {
                tokio::select! {
                    Some(next) = deliveries.join_next_with_id() => finished = Some(next),
                    () = self.post.mail_queued() => {}
                    () = sleep(POLL) => {}
                    () = stop.cancelled() => {}
                }
            }
            while let Some(task) = finished {
                carriers.remove(&task.map_or_else(|panic| panic.id(), |(id, _)| id));
                finished = deliveries.try_join_next_with_id();
            }
        }
        while deliveries.join_next().await.is_some() {}
    }

    /// `busy` has the carrier of each mail that is on its way.
    async fn claim_due_mail(
        &self,
        mut busy: Vec<String>,
    ) -> Result<Vec<outbox::Model>, InternalError> {
        let is_full = |busy: &[String], carrier: &String| {
            busy.iter().filter(|each| *each == carrier).count() >= PARALLEL_SENDS
        };
        let now = self.now();
        let waiting: Vec<(String, String)> = outbox::Entity::find()
            .select_only()
            .columns([outbox::Column::Id, outbox::Column::Carrier])
            .filter(outbox::Column::DueAt.lte(now))
            .filter(
                outbox::Column::Carrier.is_not_in(busy.iter().filter(|each| is_full(&busy, each))),
            )
            .order_by_asc(outbox::Column::DueAt)
            .limit(PARALLEL_SENDS as u64)
            .into_tuple()
            .all(self.database.reader())
            .await?;
        let mut due = Vec::new();
        for (id, carrier) in waiting {
            if !is_full(&busy, &carrier) {
                due.push(id);
                busy.push(carrier);
            }
        }
        if due.is_empty() {
            return Ok(Vec::new());
        }
        let claim = outbox::Entity::update_many()
            .col_expr(outbox::Column::DueAt, (now + LEASE).into())
            .filter(outbox::Column::Id.is_in(due))
            .filter(outbox::Column::DueAt.lte(now));
        let transaction = self.database.write_shared().await?;
        let claimed = claim.exec_with_returning(&transaction).await?;
        transaction.commit().await.map(|()| claimed)
    }

    async fn deliver(&self, row: &outbox::Model) -> Result<(), InternalError> {
        match self.vault.open::<Mail>(&row.id, &row.sealed_payload) {
            None => {
                tracing::error!(mail = row.id, "dropping a mail that the secret key does not open")
            }
            Some(mail) if mail.is_decoy => {}
            Some(mail) => match self.attempt(row, &mail).await {
                Ok(()) => tracing::info!(mail = row.id, "mail sent"),
                Err(Failure::Temporary(cause)) => return self.postpone(row, &cause).await,
                Err(Failure::Permanent(cause)) => {
                    let event =
                        Event::new("mail_failed", &mail.app_id).email(&mail.to).failed(&cause);
                    self.audit(self.database.writer(), &Caller::default(), event).await?;
                }
            },
        }
        let transaction = self.database.write_shared().await?;
        outbox::Entity::delete_by_id(&row.id).exec(&transaction).await?;
        transaction.commit().await
    }

    async fn attempt(&self, row: &outbox::Model, mail: &Mail) -> Result<(), Failure> {
        if row.expires_at <= self.now() {
            return Err(Failure::Permanent(format!("it expired after {} attempts", row.attempts)));
        }
        self.send(&row.id, mail).await
    }

    async fn postpone(&self, row: &outbox::Model, cause: &str) -> Result<(), InternalError> {
        let pause = Duration::from_secs(2_u64.saturating_pow(row.attempts.unsigned_abs()))
            .min(LONGEST_PAUSE);
        tracing::warn!(mail = row.id, cause, retry_in_s = pause.as_secs(), "mail not sent yet");
        outbox::Entity::update_many()
            .col_expr(outbox::Column::LastFailure, cause.into())
            .col_expr(outbox::Column::Attempts, (row.attempts + 1).into())
            .col_expr(outbox::Column::DueAt, (self.now() + pause).into())
            .filter(outbox::Column::Id.eq(&row.id))
            .exec(self.database.writer())
            .await?;
        Ok(())
    }
}

fn report(error: &InternalError) {
    tracing::error!(%error, "cannot work through the outbox");
}

impl Engine {
    pub async fn mail_queue(&self) -> Result<MailQueue, InternalError> {
        let reader = self.database.reader();
        let retrying = outbox::Entity::find().filter(outbox::Column::Attempts.gt(0));
        let latest = retrying.clone().order_by_desc(outbox::Column::DueAt).one(reader).await?;
        let given_up = audit_event::Entity::find()
            .filter(audit_event::Column::Event.eq("mail_failed"))
            .filter(audit_event::Column::At.gt(self.now() - Duration::from_hours(24)));
        Ok(MailQueue {
            waiting: outbox::Entity::find().count(reader).await?,
            retrying: retrying.count(reader).await?,
            last_failure: latest.and_then(|row| row.last_failure),
            given_up: given_up.count(reader).await?,
        })
    }
}
