//! Validates a SAML response. The library accepts several assertions, and lets one good signature
//! excuse a bad one. So we inspect the document first, and tell the library which signatures to
//! require.

use std::time::Duration;

use saml_rs::{
    AcsEndpoint, BrowserInput, ClockSkew, FormField, IdpDescriptor, MessageId, PendingAuthnRequest,
    RelayStateParam, ReplayPolicy, SamlError, SamlValidationContext, SsoResponse,
    SsoResponseBinding,
    binding::{base64_decode, base64_encode},
    config::{AssertionSignaturePolicy, ResponseSignaturePolicy},
    constants::{
        Binding, CertUse, ParserType,
        signature_algorithm::{RSA_SHA256, RSA_SHA384, RSA_SHA512},
    },
    crypto::verify_signature,
    flow::{FlowOptions, HttpRequest, flow},
    xml::{XmlLimits, dom, dom::Node},
};

use super::{Service, assertion, assertion::children, encryption, policy};
use crate::{
    base::clock::Timestamp,
    flows::upstream::{Failure, Profile},
};

const CLOCK_SKEW: Duration = Duration::from_mins(2);
const DEEPEST: usize = 40;
/// The library's error for an assertion that passes every other check but has no `NameID`.
const NO_NAME_ID: &str = "missing extracted field nameID";

struct Check<'a> {
    service: &'a Service<'a>,
    theirs: IdpDescriptor,
    request_id: &'a str,
    now: Timestamp,
}

impl Service<'_> {
    /// Validates the response, and returns the user's profile and the assertion's id.
    pub(crate) async fn identify(
        &self,
        encoded: &str,
        request_id: &str,
        now: Timestamp,
    ) -> Result<(Profile, String), Failure> {
        let xml = base64_decode(&encoded.split_ascii_whitespace().collect::<String>())
            .ok()
            .and_then(|bytes| String::from_utf8(bytes).ok())
            .ok_or("the response is not UTF-8 in base64")?;
        let xml = xml.trim_start_matches('\u{feff}');
        let response = parse(xml)?;
        check_status(&response)?;
        let check = |theirs| Check { service: self, theirs, request_id, now }.run(xml, &response);
        // The provider may have changed its certificate since its metadata was read.
        let assertion = match check(self.their_metadata(false).await?) {
            Ok(assertion) => assertion,
            Err(_) => check(self.their_metadata(true).await?)?,
        };
        Ok((
            assertion::profile(&assertion, &self.settings.claims)?,
            assertion.attr("ID").unwrap_or_default().to_owned(),
        ))
    }
}

impl Check<'_> {
    fn run(&self, xml: &str, response: &Node) -> Result<Node, String> {
        let outer = only_assertion(response)?;
        if children(response, "Issuer")
            .any(|issuer| issuer.text.trim() != self.theirs.entity_id().as_str())
        {
            return Err("the response has another issuer".into());
        }
        if is_encrypted(outer) {
            let signature = self.verified_signature(xml, response)?;
            let clear = encryption::open(xml, outer, signature, &self.service.key.private_key)?;
            let opened = parse(&clear)?;
            if signature_of(only_assertion(&opened)?).is_some() {
                return self.validate(&clear, &opened);
            }
        }
        self.validate(xml, response)
    }

    /// Verifies and returns the signature, if any, of a response that holds an encrypted assertion.
    fn verified_signature<'a>(
        &self,
        xml: &str,
        response: &'a Node,
    ) -> Result<Option<&'a Node>, String> {
        let Some(signature) = signature_of(response) else { return Ok(None) };
        let method = children(signature, "SignedInfo")
            .flat_map(|info| children(info, "SignatureMethod"))
            .find_map(|method| method.attr("Algorithm"));
        if !matches!(method, Some(RSA_SHA256 | RSA_SHA384 | RSA_SHA512)) {
            return Err("the response's signature is not RSA with SHA-256 or better".into());
        }
        let certificates = self.theirs.metadata().x509_certificates(CertUse::Signing);
        match verify_signature(xml, &certificates).map_err(|error| error.to_string())? {
            (true, Some(_)) => Ok(Some(signature)),
            _ => Err("the response's signature is wrong".into()),
        }
    }

    /// Validates the response and returns its assertion, decrypted.
    fn validate(&self, xml: &str, response: &Node) -> Result<Node, String> {
        let (assertion, encoded, mut policy) =
            (only_assertion(response)?, base64_encode(xml.as_bytes()), policy());
        let is_encrypted = is_encrypted(assertion);
        if signature_of(response).is_some() {
            policy.responses = ResponseSignaturePolicy::RequireSigned;
        }
        if signature_of(assertion).is_some() {
            policy.assertions = AssertionSignaturePolicy::RequireSigned;
        }
        let (ours, skew) =
            (self.service.configure(policy, is_encrypted)?, CLOCK_SKEW.as_millis() as i64);
        let finish = || {
            let (acs, state) = (
                AcsEndpoint::post(&self.service.acs_url)?,
                RelayStateParam::try_from_option(None::<String>)?,
            );
            let request = PendingAuthnRequest::try_new(
                MessageId::try_new(self.request_id)?,
                state,
                acs,
                SsoResponseBinding::Post,
                self.theirs.entity_id().clone(),
            )?;
            // The caller refuses replays, in the database.
            let context =
                SamlValidationContext::new(self.now.into(), ReplayPolicy::DisabledForCompatibility)
                    .with_clock_skew(ClockSkew::from_millis(-skew, skew));
            let input =
                BrowserInput::<SsoResponse>::post(vec![FormField::new("SAMLResponse", &encoded)]);
            match ours.finish_sso(&self.theirs, &request, input, context) {
                Ok(session) => Ok(session.raw_flow().saml_content.clone()),
                Err(SamlError::Invalid(message)) if message == NO_NAME_ID => {
                    self.open_without_name_id(&encoded, is_encrypted, skew)
                }
                Err(error) => Err(error),
            }
        };
        only_assertion(&parse(&finish().map_err(|error| error.to_string())?)?).cloned()
    }

    /// Validates a response with no `NameID`, through the library's lower layer. AD FS sends none
    /// unless a claim rule adds it.
    fn open_without_name_id(
        &self,
        encoded: &str,
        is_encrypted: bool,
        skew: i64,
    ) -> Result<String, SamlError> {
        let (certificates, mut options) =
            (self.theirs.metadata().x509_certificates(CertUse::Signing), FlowOptions::default());
        (options.binding, options.parser_type) =
            (Some(Binding::Post), Some(ParserType::SamlResponse));
        (options.check_signature, options.signing_certs) = (true, &certificates);
        (options.now, options.clock_drifts) = (Some(self.now.into()), (-skew, skew));
        options.decrypt_key = is_encrypted.then(|| self.service.key.private_key.expose());
        Ok(flow(&options, &HttpRequest::post(vec![("SAMLResponse".into(), encoded.into())]))?
            .saml_content)
    }
}

fn parse(xml: &str) -> Result<Node, String> {
    dom::parse_with_limits(xml, XmlLimits { max_depth: DEEPEST, ..XmlLimits::default() })
        .map(|document| document.root)
        .map_err(|error| error.to_string())
}

/// Fails unless the status is success. Failure responses are often unsigned, and trusting them is
/// harmless.
fn check_status(response: &Node) -> Result<(), Failure> {
    let first =
        children(response, "Status").flat_map(|status| children(status, "StatusCode")).next();
    let codes = std::iter::successors(first, |code| children(code, "StatusCode").next());
    let codes: Vec<_> = codes.filter_map(|code| code.attr("Value")?.rsplit(':').next()).collect();
    let message =
        children(response, "Status").find_map(|status| children(status, "StatusMessage").next());
    let cause = format!(
        "the response's status is {codes:?} {}",
        message.map_or("", |message| message.text.trim())
    );
    match codes[..] {
        ["Success", ..] => Ok(()),
        [_, "AuthnFailed" | "RequestDenied"] => Err(Failure::Declined(cause)),
        _ => Err(cause.into()),
    }
}

/// Returns the only assertion, and fails if there is another anywhere in the document. This
/// prevents signature wrapping: the one we read is the one that was verified.
fn only_assertion(response: &Node) -> Result<&Node, String> {
    fn count(node: &Node) -> usize {
        usize::from(is_assertion(node)) + node.children.iter().map(count).sum::<usize>()
    }
    let found = response.children.iter().find(|child| is_assertion(child));
    found
        .filter(|_| count(response) == 1)
        .ok_or_else(|| "the response must hold exactly one assertion".into())
}

fn is_assertion(node: &Node) -> bool {
    matches!(node.local_name.as_str(), "Assertion" | "EncryptedAssertion")
}

fn is_encrypted(assertion: &Node) -> bool {
    assertion.local_name == "EncryptedAssertion"
}

fn signature_of(node: &Node) -> Option<&Node> {
    children(node, "Signature").next()
}
