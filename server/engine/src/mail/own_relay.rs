//! An organization's own SMTP server. Whoever runs it can read the codes that it carries.

use std::sync::OnceLock;

use postern_models::admin::Smtp;
use serde::{Deserialize, Serialize};

use super::{Failure, Mail, SmtpSettings, smtp::Relay};
use crate::{Engine, catalog::Catalog, users::domain_of};

#[derive(Serialize, Deserialize)]
pub(crate) struct OwnSmtp {
    pub(crate) server: Smtp,
    /// Someone other than the operator chose the server, so the SSRF guard applies.
    pub(crate) is_guarded: bool,
}

pub(crate) struct OwnRelay {
    smtp: OwnSmtp,
    /// Created on first use, because creating it loads the root certificates.
    relay: OnceLock<Result<Relay, String>>,
}

impl OwnSmtp {
    /// Builds a provider from its settings. The error names the field that is wrong.
    pub(crate) fn settings(&self) -> Result<SmtpSettings, String> {
        let server = self.server.url.trim().parse().map_err(|invalid| format!("url {invalid}"))?;
        let sender =
            self.server.from.trim().parse().map_err(|invalid| format!("from {invalid}"))?;
        SmtpSettings::new(server, sender, None)
            .map_err(|error| format!("url cannot be used with TLS: {error}"))
    }
}

impl OwnRelay {
    pub(crate) fn new(smtp: OwnSmtp) -> Self {
        Self { smtp, relay: OnceLock::new() }
    }
}

impl Engine {
    pub(super) async fn send(&self, id: &str, mail: &Mail) -> Result<(), Failure> {
        let catalog = self.catalog_or_last_known().await;
        let Some(own) = self.own_relay_for(&catalog, mail) else {
            return self.post.send(id, mail).await;
        };
        let open = || {
            own.smtp.settings().map(|settings| {
                Relay::new(settings, own.smtp.is_guarded.then(|| self.fetcher.clone()))
            })
        };
        match own.relay.get_or_init(open) {
            Ok(relay) => relay.send(id, mail).await,
            Err(cause) => Err(Failure::Temporary(cause.clone())),
        }
    }

    /// Returns the slug of the organization whose SMTP server will send the mail, or an empty
    /// string for the operator's server.
    pub(super) fn carrier_of(&self, mail: &Mail) -> String {
        let is_carried = self.own_relay_for(&self.cached_catalog(), mail).is_some();
        mail.organization.clone().filter(|_| is_carried).unwrap_or_default()
    }

    fn own_relay_for<'a>(&self, catalog: &'a Catalog, mail: &Mail) -> Option<&'a OwnRelay> {
        let tenant = catalog.tenants.get(mail.organization.as_ref()?)?;

        let is_own_domain = tenant.domains.iter().any(|domain| domain == domain_of(&mail.to));
        tenant
            .relay
            .as_ref()
            .filter(|_| (mail.is_to_own_user || is_own_domain) && !self.is_operator_inbox(&mail.to))
    }
}
