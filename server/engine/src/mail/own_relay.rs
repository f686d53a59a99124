//! An organization's own SMTP server. Whoever runs it can read the codes that it carries.

use std::sync::OnceLock;

use postern_models::admin::Smtp;
use serde::{Deserialize, Serialize};

use super::{Failure, Letter, SmtpSettings, smtp::Relay};
use crate::{Engine, catalog::Catalog, users::domain_of};

#[derive(Serialize, Deserialize)]
pub(crate) struct OwnSmtp {
    pub(crate) server: Smtp,
    /// Someone other than the operator chose it.
    pub(crate) is_guarded: bool,
}

pub(crate) struct OwnRelay {
    smtp: OwnSmtp,
    /// Made when first used, since that loads the root certificates.
    relay: OnceLock<Result<Relay, String>>,
}

impl OwnSmtp {
    /// The error names the field that is wrong.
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
    pub(super) async fn send(&self, id: &str, letter: &Letter) -> Result<(), Failure> {
        let catalog = self.catalog_or_last_known().await;
        let Some(own) = self.own_relay_for(&catalog, letter) else {
            return self.post.send(id, letter).await;
        };
        let open = || {
            own.smtp.settings().map(|settings| {
                Relay::new(settings, own.smtp.is_guarded.then(|| self.fetcher.clone()))
            })
        };
        match own.relay.get_or_init(open) {
            Ok(relay) => relay.send(id, letter).await,
            Err(cause) => Err(Failure::Temporary(cause.clone())),
        }
    }

    /// The slug of the organization whose server will carry it. Empty for the operator's.
    pub(super) fn carrier_of(&self, letter: &Letter) -> String {
        let is_carried = self.own_relay_for(&self.catalog_in_hand(), letter).is_some();
        letter.organization.clone().filter(|_| is_carried).unwrap_or_default()
    }

    fn own_relay_for<'a>(&self, catalog: &'a Catalog, letter: &Letter) -> Option<&'a OwnRelay> {
        let tenant = catalog.tenants.get(letter.organization.as_ref()?)?;

        let is_own_domain = tenant.domains.iter().any(|domain| domain == domain_of(&letter.to));
        tenant.relay.as_ref().filter(|_| {
            (letter.is_to_own_user || is_own_domain) && !self.is_operators_inbox(&letter.to)
        })
    }
}
