//! An identity provider's metadata. It is trusted for where it comes from, so a signature on it is not checked.

use saml_rs::{
    IdpDescriptor, MetadataTrustPolicy,
    binding::xml_escape,
    constants::Binding,
    xml::{dom, dom::Node},
};

use super::assertion::children;
use crate::{base::redirect, records::providers::MetadataSource};

pub(super) fn read(file: &[u8]) -> Result<IdpDescriptor, String> {
    let xml =
        str::from_utf8(file).map_err(|_| "it is not UTF-8")?.trim_start_matches('\u{feff}').trim();
    let root = dom::parse(xml).map_err(|error| format!("it is not XML: {error}"))?.root;
    let entities = [&root].into_iter().chain(children(&root, "EntityDescriptor"));
    let roles: Vec<_> = entities
        .filter_map(|entity| {
            entity.attr("entityID").zip(children(entity, "IDPSSODescriptor").next())
        })
        .collect();
    let [(entity_id, role)] = roles[..] else {
        return Err("it must describe exactly one identity provider".into());
    };
    IdpDescriptor::from_metadata_xml(
        &essentials(entity_id, role)?,
        MetadataTrustPolicy::UnsignedForCompatibility,
    )
    .map_err(|error| error.to_string())
}

/// Rebuilds the metadata with each signing key marked as such. Given several keys, the library
/// ignores those with no `use`.
fn essentials(entity_id: &str, role: &Node) -> Result<String, String> {
    let keys: String = children(role, "KeyDescriptor")
        .filter(|key| key.attr("use").is_none_or(|purpose| purpose == "signing"))
        .flat_map(|key| children(key, "KeyInfo"))
        .flat_map(|info| children(info, "X509Data"))
        .filter_map(|data| children(data, "X509Certificate").next())
        .map(|certificate| format!(r#"<KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>{}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>"#, xml_escape(&certificate.text)))
        .collect();
    if keys.is_empty() {
        return Err("it has no signing certificate".into());
    }
    let find = |binding: Binding| {
        Some((
            binding.urn(),
            children(role, "SingleSignOnService")
                .find(|service| service.attr("Binding") == Some(binding.urn()))?
                .attr("Location")?,
        ))
    };
    let (binding, url) = find(Binding::Redirect)
        .or_else(|| find(Binding::Post))
        .ok_or("it has no SingleSignOnService for redirects or forms")?;
    redirect::parse_secure(url).map_err(|invalid| format!("its SingleSignOnService {invalid}"))?;
    let wants_signed = matches!(role.attr("WantAuthnRequestsSigned"), Some("true" | "1"));
    Ok(format!(
        r#"<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{}"><IDPSSODescriptor WantAuthnRequestsSigned="{wants_signed}" protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">{keys}<SingleSignOnService Binding="{binding}" Location="{}"/></IDPSSODescriptor></EntityDescriptor>"#,
        xml_escape(entity_id),
        xml_escape(url),
    ))
}

impl MetadataSource {
    /// Fails unless the file is usable now. It is read again later, like a URL.
    pub fn file(path: &std::path::Path) -> Result<Self, String> {
        read(&std::fs::read(path).map_err(|error| error.to_string())?)?;
        Ok(Self(format!(
            "file:{}",
            std::path::absolute(path).map_err(|error| error.to_string())?.display()
        )))
    }
}
