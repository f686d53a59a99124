//! Commands for identity providers.

use postern_engine::{
    admin::{error::AdminError, providers::ManagedProviders, types::present},
    records::providers::ProviderSettings,
};
use postern_models::{account::DisplayName, provider::ProviderKind};
use serde::Deserialize;

use super::{Command, CommandResult, Outcome};
use crate::console::{Console, PATH, submission::FormData, urls};

#[derive(Clone, Debug)]
pub(in crate::console) enum ProviderOwner {
    Operator,
    Organization { slug: String },
    App { id: String },
}

#[derive(Debug)]
pub(in crate::console) enum ProviderCommand {
    Add(ProviderKind),
    Edit { name: String },
    Remove { name: String },
}

/// The changed fields of a provider's form. `Some(None)` is a field that was emptied.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ProviderChange {
    #[serde(deserialize_with = "present")]
    name: Option<Option<DisplayName>>,
    #[serde(deserialize_with = "present")]
    client_id: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    issuer: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    authorization_url: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    token_url: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    userinfo_url: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    metadata: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    team_id: Option<Option<String>>,
    #[serde(deserialize_with = "present")]
    key_id: Option<Option<String>>,
    client_secret: Option<String>,
    private_key: Option<String>,
    scopes: Option<Vec<String>>,
    domains: Option<Vec<String>>,
    enabled: Option<bool>,
}

impl ProviderChange {
    fn apply(self, current: ProviderSettings) -> ProviderSettings {
        ProviderSettings {
            name: self.name.unwrap_or(current.name),
            client_id: self.client_id.unwrap_or(current.client_id),
            issuer: self.issuer.unwrap_or(current.issuer),
            authorization_url: self.authorization_url.unwrap_or(current.authorization_url),
            token_url: self.token_url.unwrap_or(current.token_url),
            userinfo_url: self.userinfo_url.unwrap_or(current.userinfo_url),
            metadata: self.metadata.unwrap_or(current.metadata),
            team_id: self.team_id.unwrap_or(current.team_id),
            key_id: self.key_id.unwrap_or(current.key_id),
            client_secret: self.client_secret.or(current.client_secret),
            private_key: self.private_key.or(current.private_key),
            scopes: self.scopes.or(current.scopes),
            domains: self.domains.unwrap_or(current.domains),
            enabled: self.enabled.or(current.enabled),
            ..current
        }
    }
}

impl ProviderOwner {
    pub(in crate::console) async fn providers<'a>(
        &self,
        console: &'a Console<'_>,
    ) -> Result<ManagedProviders<'a>, AdminError> {
        let Console { engine, manager, .. } = console;
        match self {
            Self::Operator => Ok(manager.as_operator()?.providers()),
            Self::Organization { slug } => {
                Ok(engine.admin_access.manage_organization(manager, slug).await?.providers())
            }
            Self::App { id } => engine.admin_access.manage_app(manager, id).await?.providers(),
        }
    }

    /// An app's own providers cannot be forced for email domains.
    pub(in crate::console) fn can_force_domains(&self) -> bool {
        !matches!(self, Self::App { .. })
    }

    pub(in crate::console) fn list_url(&self) -> String {
        let base = match self {
            Self::Operator => PATH.to_owned(),
            Self::Organization { slug } => urls::organization(slug),
            Self::App { id } => urls::app(id),
        };
        format!("{base}/providers")
    }

    pub(in crate::console) fn provider_url(&self, name: &str) -> String {
        format!("{}/{}", self.list_url(), urls::segment(name))
    }
}

impl ProviderCommand {
    pub(in crate::console) fn on(self, owner: &ProviderOwner) -> Command {
        Command::Provider { owner: owner.clone(), command: self }
    }

    pub(super) async fn run(
        &self,
        console: &Console<'_>,
        owner: &ProviderOwner,
        mut form: FormData,
    ) -> CommandResult {
        let engine = console.engine;
        let providers = owner.providers(console).await?;
        match self {
            Self::Add(kind) => {
                let name: String = form.take_key("id")?;
                let settings = ProviderSettings { kind: Some(*kind), ..form.read()? };
                let added = engine.provider_admin.set_provider(&providers, &name, settings).await?;
                Ok(Outcome::redirect_to(owner.provider_url(&added.provider)))
            }
            Self::Edit { name } => {
                let change: ProviderChange = form.read_changes()?;
                engine
                    .provider_admin
                    .change_provider(&providers, name, |current| change.apply(current))
                    .await?;
                Ok(Outcome::default())
            }
            Self::Remove { name } => {
                engine.provider_admin.remove_provider(&providers, name).await?;
                Ok(Outcome::redirect_to(owner.list_url()))
            }
        }
    }
}
