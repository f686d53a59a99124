//! The settings of a SAML identity provider, and our key for it.

use rcgen::{CertificateParams, DnType, KeyPair, PKCS_RSA_SHA256};
use serde::{Deserialize, Serialize};

use super::oauth::ClaimNames;
use crate::base::{error::InternalError, secrets::Secret};

#[derive(Clone, Serialize, Deserialize)]
pub struct SamlSettings {
    pub metadata: MetadataSource,
    /// The names of attributes.
    pub claims: ClaimNames,
}

/// A URL, or `file:` and a path.
#[derive(Clone, Serialize, Deserialize)]
pub struct MetadataSource(pub(crate) String);

impl MetadataSource {
    pub fn url(url: String) -> Self {
        Self(url)
    }
}

/// Our key for one provider. It decrypts assertions, and signs requests if the provider wants that.
#[derive(Serialize, Deserialize)]
pub(crate) struct OwnKey {
    pub(crate) private_key: Secret,
    pub(crate) certificate: String,
}

impl OwnKey {
    pub(super) fn generate(provider_id: &str) -> Result<Self, InternalError> {
        let generate = || {
            let (key, mut parameters) =
                (KeyPair::generate_for(&PKCS_RSA_SHA256)?, CertificateParams::default());
            parameters.distinguished_name.push(DnType::CommonName, provider_id);
            Ok(Self {
                certificate: parameters.self_signed(&key)?.pem(),
                private_key: key.serialize_pem().into(),
            })
        };
        generate().map_err(|error: rcgen::Error| {
            InternalError::Unexpected(format!("cannot make a SAML key: {error}"))
        })
    }
}
