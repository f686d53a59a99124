//! SAML 2.0, as a service provider. saml-rs checks the signatures and the conditions.

mod assertion;
mod encryption;
mod metadata;
mod response;

use std::sync::Arc;

use saml_rs::{
    AcsEndpoint, CertificatePem, Credentials, EntityId, ForceAuthn, IdpDescriptor, PrivateKeyPem,
    RelayStateParam, Saml, SamlError, Sp, SpConfig, SpValidationPolicy, StartSso,
    config::{
        AudienceValidationPolicy, AuthnRequestSigningPolicy, TemplatePolicy, XmlEncryptionPolicy,
        XmlPolicy, XmlSignatureProfile,
    },
    constants::Binding,
};

use super::{Failure, Upstream, login::UpstreamRedirect};
use crate::{
    base::{error::InternalError, fetch::ProviderClient, secrets::Secret},
    records::providers::{OwnKey, Protocol, Provider, SamlSettings},
};

/// It has no `NameIDPolicy`, `Subject` or `RequestedAuthnContext`: each makes some provider refuse.
const REQUEST: &str = r#"<samlp:AuthnRequest xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" ID="{ID}" Version="2.0" IssueInstant="{IssueInstant}" Destination="{Destination}" ForceAuthn="{ForceAuthn}" ProtocolBinding="{ProtocolBinding}" AssertionConsumerServiceURL="{AssertionConsumerServiceURL}"><saml:Issuer>{Issuer}</saml:Issuer></samlp:AuthnRequest>"#;

/// The SAML service provider that we act as towards one identity provider.
pub(super) struct Service<'a> {
    settings: &'a SamlSettings,
    line: ProviderClient<'a>,
    key: Arc<OwnKey>,
    entity_id: String,
    acs_url: String,
}

impl Upstream {
    /// Returns our service provider metadata, or `None` if the provider does not use SAML.
    pub fn saml_metadata(&self, provider: &Provider) -> Result<Option<String>, InternalError> {
        let Protocol::Saml(settings) = &provider.protocol else { return Ok(None) };
        let ours = self
            .service_for(provider, settings)
            .and_then(|service| Ok(service.configure(policy(), true)?));
        ours.map(|ours| Some(ours.metadata_xml().to_owned()))
            .map_err(|cause| InternalError::Unexpected(format!("SAML metadata: {cause:?}")))
    }

    pub(super) fn service_for<'a>(
        &'a self,
        provider: &Provider,
        settings: &'a SamlSettings,
    ) -> Result<Service<'a>, Failure> {
        let url = |end| format!("{}/saml/{}/{end}", self.directory.issuer(), provider.id);
        let key = self
            .catalog
            .cached()
            .providers
            .saml_key(&provider.id)
            .ok_or("it is no longer in the settings")?;
        Ok(Service {
            settings,
            line: self.client_for(provider),
            key,
            entity_id: url("metadata"),
            acs_url: url("acs"),
        })
    }
}

impl Service<'_> {
    /// Builds the authentication request, and returns it with its id.
    pub(super) async fn request(
        &self,
        state: &Secret,
        forces_login: bool,
    ) -> Result<(UpstreamRedirect, String), Failure> {
        let theirs = self.their_metadata(false).await?;
        let mut policy = policy();
        if theirs.metadata().is_want_authn_requests_signed() {
            policy.authn_requests = AuthnRequestSigningPolicy::Sign;
        }
        let redirects = theirs.metadata().get_single_sign_on_service(Binding::Redirect).is_some();
        let start = || {
            let options = if redirects { StartSso::redirect() } else { StartSso::post() };
            let force = if forces_login { ForceAuthn::Required } else { ForceAuthn::NotRequired };
            let options = options
                .force_authn(force)
                .relay_state(RelayStateParam::try_from_option(Some(state.expose().to_owned()))?);
            let outbound = self
                .configure(policy, false)
                .map_err(SamlError::Invalid)?
                .start_sso(&theirs, options)?
                .outbound;
            let upstream_redirect = if redirects {
                UpstreamRedirect::Redirect(outbound.redirect_url()?.to_owned())
            } else {
                let form = outbound.post_form()?;
                UpstreamRedirect::Post {
                    action: form.action().as_str().to_owned(),
                    fields: form
                        .fields()
                        .iter()
                        .map(|field| (field.name().to_owned(), field.value().to_owned()))
                        .collect(),
                }
            };
            Ok((upstream_redirect, outbound.id().as_str().to_owned()))
        };
        start().map_err(|error: SamlError| error.to_string().into())
    }

    async fn their_metadata(&self, is_suspect: bool) -> Result<IdpDescriptor, String> {
        self.line.document(&self.settings.metadata.0, is_suspect, metadata::read).await
    }

    fn configure(&self, policy: SpValidationPolicy, decrypts: bool) -> Result<Saml<Sp>, String> {
        let (key, certificate) = (
            PrivateKeyPem::new(self.key.private_key.expose()),
            CertificatePem::new(&self.key.certificate),
        );
        let credentials = Credentials {
            signing_key: Some(key.clone()),
            signing_certificate: Some(certificate.clone()),
            decryption_key: decrypts.then_some(key),
            encryption_certificate: Some(certificate),
            ..Credentials::default()
        };
        let encryption = if decrypts {
            XmlEncryptionPolicy::encrypt_assertions()
        } else {
            XmlEncryptionPolicy::default()
        };
        let build = || {
            let config = SpConfig::builder(EntityId::try_new(&self.entity_id)?)
                .acs_endpoint(AcsEndpoint::post(&self.acs_url)?)
                .credentials(credentials)
                .validation(policy)
                .xml(XmlPolicy { encryption, ..XmlPolicy::default() })
                .templates(TemplatePolicy {
                    login_request_template: Some(REQUEST.to_owned()),
                    ..TemplatePolicy::default()
                });
            Saml::sp(config.build()?)
        };
        build().map_err(|error| error.to_string())
    }
}

/// Returns the library's recommended policy, tightened to refuse SHA-1 and assertions without an
/// audience.
fn policy() -> SpValidationPolicy {
    SpValidationPolicy {
        xml_signatures: XmlSignatureProfile::StrictRsaSha2,
        audience: AudienceValidationPolicy::Validate,
        ..SpValidationPolicy::recommended()
    }
}
