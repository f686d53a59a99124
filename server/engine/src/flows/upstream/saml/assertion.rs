//! Reads the user's profile from a verified assertion.

use saml_rs::xml::dom::Node;

use crate::{base::email::Email, flows::upstream::Profile, records::providers::ClaimNames};

const SUBJECT: [&str; 2] = [
    "urn:oasis:names:tc:SAML:attribute:subject-id",
    "http://schemas.microsoft.com/identity/claims/objectidentifier",
];
const EMAIL: [&str; 5] = [
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress",
    "http://schemas.xmlsoap.org/claims/EmailAddress",
    "urn:oid:0.9.2342.19200300.100.1.3",
    "mail",
    "email",
];
const NAME: [&str; 4] = [
    "http://schemas.microsoft.com/identity/claims/displayname",
    "urn:oid:2.16.840.1.113730.3.1.241",
    "displayName",
    "name",
];
const GIVEN_NAME: [&str; 4] = [
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/givenname",
    "urn:oid:2.5.4.42",
    "givenName",
    "firstName",
];
const FAMILY_NAME: [&str; 4] = [
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/surname",
    "urn:oid:2.5.4.4",
    "sn",
    "lastName",
];

pub(super) fn profile(assertion: &Node, own: &ClaimNames) -> Result<Profile, String> {
    let name_id =
        children(assertion, "Subject").flat_map(|subject| children(subject, "NameID")).next();
    let lasting_id = name_id
        .filter(|id| !id.attr("Format").is_some_and(|format| format.ends_with(":transient")))
        .and_then(text);
    let find = |own: &Option<String>, default: &[&str]| {
        own.as_deref()
            .into_iter()
            .chain(default.iter().copied())
            .find_map(|name| attribute(assertion, name))
    };
    let address: Option<Email> =
        find(&own.email, &EMAIL).or(lasting_id).and_then(|email| email.parse().ok());
    let subject = match &own.subject {
        Some(name) => attribute(assertion, name).map(str::to_owned),
        None => find(&None, &SUBJECT)
            .or(lasting_id)
            .map(str::to_owned)
            .or_else(|| Some(address.as_ref()?.canonical().to_owned())),
    };
    let in_parts = || {
        [GIVEN_NAME, FAMILY_NAME]
            .iter()
            .filter_map(|names| find(&None, names))
            .collect::<Vec<_>>()
            .join(" ")
    };
    Ok(Profile {
        subject: subject.ok_or("the assertion has no lasting id for its user")?,
        address,
        is_verified: false,
        name: Some(find(&own.name, &NAME).map_or_else(in_parts, str::to_owned)),
    })
}

/// Returns the attribute's first non-empty value.
fn attribute<'a>(assertion: &'a Node, name: &str) -> Option<&'a str> {
    children(assertion, "AttributeStatement")
        .flat_map(|statement| children(statement, "Attribute"))
        .filter(|attribute| {
            attribute.attr("Name").is_some_and(|own| own.eq_ignore_ascii_case(name))
        })
        .flat_map(|attribute| children(attribute, "AttributeValue"))
        .find_map(text)
}

fn text(node: &Node) -> Option<&str> {
    Some(node.text.trim()).filter(|text| !text.is_empty())
}

pub(super) fn children<'a>(node: &'a Node, name: &'static str) -> impl Iterator<Item = &'a Node> {
    node.children.iter().filter(move |child| child.local_name == name)
}
