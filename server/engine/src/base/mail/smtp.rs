//! Talking to the SMTP server. This uses lettre's connection, not its transport, which can neither
//! report the server's extensions nor tell a failed login (retry) from a refused recipient (give up).

use std::{
    error::Error,
    fmt::Display,
    net::SocketAddr,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use lettre::{
    Message,
    message::{
        Mailbox, MultiPart,
        header::{HeaderName, HeaderValue},
    },
    transport::smtp::{
        authentication::DEFAULT_MECHANISMS,
        client::{AsyncSmtpConnection, Tls},
        extension::Extension,
    },
};
use tokio::{net::ToSocketAddrs, time::timeout};

use super::{Mail, smtp_settings::SmtpSettings, socket};
use crate::base::{clock::Timestamp, fetch::Fetcher, jobs::JobFailure};

pub(super) const SEND_TIMEOUT: Duration = Duration::from_secs(20);
/// The timeout for checking that a pooled connection is alive, or which extensions the server
/// supports.
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);
const PROBE_TRUSTED_FOR: Duration = Duration::from_mins(1);
const NO_ANSWER: &str = "SMTP: no answer in time";

pub(crate) struct Relay {
    settings: SmtpSettings,
    /// The SSRF guard, which stops a tenant's SMTP host from pointing into the operator's network.
    guard: Option<Arc<Fetcher>>,
    idle: Mutex<Vec<AsyncSmtpConnection>>,
    lacks_utf8: tokio::sync::Mutex<Option<(bool, Timestamp)>>,
}

impl Relay {
    pub(crate) fn new(settings: SmtpSettings, guard: Option<Arc<Fetcher>>) -> Self {
        Self { settings, guard, idle: Mutex::default(), lacks_utf8: tokio::sync::Mutex::default() }
    }

    pub(crate) async fn send(&self, id: &str, mail: &Mail) -> Result<(), JobFailure> {
        let message =
            self.message(id, mail).map_err(|error| JobFailure::Permanent(error.to_string()))?;
        let sending = async {
            let mut connection = self.connection().await.map_err(JobFailure::Temporary)?;
            connection.send(message.envelope(), &message.formatted()).await.map_err(|error| {
                // A 53x status rejects our credentials, not this mail. The operator can fix that,
                // so retry.
                let wants_login = error.status().is_some_and(|code| u16::from(code) / 10 == 53);
                let is_final = (error.is_permanent() && !wants_login) || error.is_client();
                if is_final {
                    JobFailure::Permanent(describe(&error))
                } else {
                    JobFailure::Temporary(describe(&error))
                }
            })?;
            self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(connection);
            Ok(())
        };
        let too_slow = |_| Err(JobFailure::Temporary(NO_ANSWER.to_owned()));
        timeout(SEND_TIMEOUT, sending).await.unwrap_or_else(too_slow)
    }

    pub(crate) async fn try_out(&self) -> Result<(), String> {
        let connected = timeout(SEND_TIMEOUT, self.connect()).await.map_err(|_| NO_ANSWER)?;
        connected?.abort().await;
        Ok(())
    }

    /// Whether the server lacks SMTPUTF8. Returns false if it cannot be reached, so the mail is
    /// queued as usual.
    pub(crate) async fn lacks_utf8(&self, now: Timestamp) -> bool {
        let mut known = self.lacks_utf8.lock().await;
        if let Some((lacks, _)) =
            known.filter(|(_, asked_at)| now.since(*asked_at) < PROBE_TRUSTED_FOR)
        {
            return lacks;
        }
        let probe = async {
            let mut connection = self.connect().await.ok()?;
            let supported = connection.server_info().supports_feature(Extension::SmtpUtfEight);
            connection.abort().await;
            Some(!supported)
        };
        known.insert((timeout(PROBE_TIMEOUT, probe).await == Ok(Some(true)), now)).0
    }

    async fn connection(&self) -> Result<AsyncSmtpConnection, String> {
        let kept = self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        if let Some(mut connection) = kept
            && timeout(PROBE_TIMEOUT, connection.test_connected()).await == Ok(true)
        {
            return Ok(connection);
        }
        self.connect().await
    }

    async fn connect(&self) -> Result<AsyncSmtpConnection, String> {
        let (host, port) = &self.settings.address;
        let connected = match &self.guard {
            None => self.connect_to((host.as_str(), *port)).await,
            Some(guard) => {
                let checked: Vec<_> = guard
                    .look_up(host)
                    .await?
                    .into_iter()
                    .map(|address| SocketAddr::new(address, *port))
                    .collect();
                self.connect_to(checked.as_slice()).await
            }
        };
        connected.map_err(|error| describe(&error))
    }

    async fn connect_to(
        &self,
        address: impl ToSocketAddrs,
    ) -> Result<AsyncSmtpConnection, Box<dyn Error + Send + Sync>> {
        let SmtpSettings { tls, credentials, hello, .. } = &self.settings;
        let wrapper =
            if let Tls::Wrapper(parameters) = tls { Some(parameters.clone()) } else { None };
        let mut connection = AsyncSmtpConnection::connect_with_transport(
            socket::open(address, wrapper).await?,
            hello,
        )
        .await?;
        if let Tls::Required(parameters) = tls {
            connection.starttls(parameters.clone(), hello).await?;
        }
        if let Some(credentials) = credentials {
            connection.auth(DEFAULT_MECHANISMS, credentials).await?;
        }
        Ok(connection)
    }

    fn message(&self, id: &str, mail: &Mail) -> Result<Message, Box<dyn Error>> {
        let sender = &self.settings.sender.0;
        let to: lettre::Address = mail.to.parse()?;
        let automatic = HeaderValue::new(
            HeaderName::new_from_ascii_str("Auto-Submitted"),
            "auto-generated".to_owned(),
        );
        let mut message = Message::builder()
            .envelope(lettre::address::Envelope::new(Some(sender.clone()), vec![to.clone()])?)
            // The same on each attempt, so that a mail program can drop a duplicate.
            .message_id(Some(format!("<{id}@{}>", sender.domain())))
            .date(mail.written_at.into())
            .from(Mailbox::new(Some(mail.sender_name.clone()), sender.clone()))
            .to(to.into())
            .subject(&mail.subject)
            .raw_header(automatic);
        if let Some(reply_to) = &mail.reply_to {
            message = message.reply_to(reply_to.parse::<lettre::Address>()?.into());
        }
        Ok(message
            .multipart(MultiPart::alternative_plain_html(mail.text.clone(), mail.html.clone()))?)
    }
}

/// Formats an error without control characters. It ends up in the audit table, and PostgreSQL
/// rejects NUL.
fn describe(error: &impl Display) -> String {
    format!("SMTP: {error}").replace(char::is_control, " ")
}
