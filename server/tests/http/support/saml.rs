//! Builds the messages of a SAML identity provider, so that a test can tamper with them.

use std::sync::LazyLock;

use base64::prelude::*;
use postern_engine::base::{clock::Timestamp, random::Random};
use rcgen::{CertificateParams, KeyPair, PKCS_RSA_SHA256};
use saml_rs::{
    binding::deflate_raw_decode,
    constants::signature_algorithm::RSA_SHA256,
    crypto::{construct_saml_signature, keys::load_private_key},
};
use serde_json::json;

use super::{Browser, ISSUER, Tab, World, between, query_of};

pub(crate) const ACS: &str = "/saml/idp/acs";
pub(crate) const ENTITY_ID: &str = "http://idp.example/entity";
pub(crate) const ADDRESS: &str = "ana@acme.example";

pub(crate) static SIGNERS: LazyLock<[Signer; 3]> = LazyLock::new(|| {
    [(); 3].map(|()| {
        let key = KeyPair::generate_for(&PKCS_RSA_SHA256).unwrap();
        Signer {
            certificate: BASE64_STANDARD
                .encode(CertificateParams::default().self_signed(&key).unwrap().der()),
            key: key.serialize_pem(),
        }
    })
});

pub(crate) struct Signer {
    key: String,
    certificate: String,
}

#[derive(Clone, Copy)]
pub(crate) enum Part {
    Response,
    Assertion,
}

impl Signer {
    pub(crate) fn sign(&self, xml: &str, part: Part) -> String {
        let key = load_private_key(&self.key, None).unwrap();
        construct_saml_signature(
            xml,
            matches!(part, Part::Response),
            &key,
            &self.certificate,
            RSA_SHA256,
            &[],
            None,
        )
        .unwrap()
    }

    /// `purpose` is the `use` attribute of the key descriptor, or empty.
    pub(crate) fn descriptor(&self, purpose: &str) -> String {
        format!(
            r#"<KeyDescriptor {purpose}><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>{}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>"#,
            self.certificate
        )
    }
}

pub(crate) fn metadata(keys: &str) -> String {
    format!(
        r#"<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{ENTITY_ID}"><RoleDescriptor>{}</RoleDescriptor><IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">{keys}<SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://idp.example/sso"/></IDPSSODescriptor></EntityDescriptor>"#,
        SIGNERS[2].descriptor(r#"use="signing""#)
    )
}

/// The `AuthnRequest` with which the tab was redirected to the provider.
pub(crate) fn request(away: &Tab) -> String {
    let encoded = query_of(&away.url)["SAMLRequest"].take();
    String::from_utf8(
        deflate_raw_decode(&BASE64_STANDARD.decode(encoded.as_str().expect(&away.url)).unwrap())
            .unwrap(),
    )
    .unwrap()
}

/// With seven fractional digits, as Microsoft writes them.
pub(crate) fn time(world: &World, offset: i64) -> String {
    humantime::format_rfc3339_millis(Timestamp::from_seconds(world.now() + offset).into())
        .to_string()
        .replace('Z', "0000Z")
}

/// An unsigned SAML response to the tab's request.
pub(crate) fn response(world: &World, away: &Tab) -> String {
    let request = request(away);
    let request_id = between(&request, " ID=\"", "\"");
    let (now, later, id) = (time(world, 0), time(world, 300), Random::system().uuid());
    format!(
        concat!(
            r#"<p:Response xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" ID="_r{id}" Version="2.0" IssueInstant="{now}" Destination="{issuer}/saml/idp/acs" InResponseTo="{request_id}">"#,
            r#"<a:Issuer xmlns:a="urn:oasis:names:tc:SAML:2.0:assertion">{entity}</a:Issuer>"#,
            r#"<p:Status><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></p:Status>"#,
            r#"<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="_a{id}" Version="2.0" IssueInstant="{now}"><Issuer>{entity}</Issuer>"#,
            r#"<Subject><NameID Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent">user-7</NameID>"#,
            r#"<SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"><SubjectConfirmationData InResponseTo="{request_id}" NotOnOrAfter="{later}" Recipient="{issuer}/saml/idp/acs"/></SubjectConfirmation></Subject>"#,
            r#"<Conditions NotBefore="{now}" NotOnOrAfter="{later}"><AudienceRestriction><Audience>{issuer}/saml/idp/metadata</Audience></AudienceRestriction></Conditions>"#,
            r#"<AuthnStatement AuthnInstant="{now}"><AuthnContext><AuthnContextClassRef>urn:oasis:names:tc:SAML:2.0:ac:classes:Password</AuthnContextClassRef></AuthnContext></AuthnStatement>"#,
            r#"<AttributeStatement><Attribute Name="mail"><AttributeValue/><AttributeValue>{address}</AttributeValue></Attribute></AttributeStatement></Assertion></p:Response>"#,
        ),
        id = id,
        now = now,
        later = later,
        request_id = request_id,
        issuer = ISSUER,
        entity = ENTITY_ID,
        address = ADDRESS
    )
}

/// Posts the response with line breaks in its base64, as several providers do.
pub(crate) async fn post(browser: &Browser<'_>, away: &Tab, xml: &str) -> Tab {
    let lines: Vec<_> =
        xml.as_bytes().chunks(57).map(|line| BASE64_STANDARD.encode(line)).collect();
    browser.post_from_elsewhere(ACS, &json!({ "SAMLResponse": lines.join("\r\n"), "RelayState": query_of(&away.url)["RelayState"] })).await
}
