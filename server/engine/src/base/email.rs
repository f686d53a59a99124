//! Email addresses, in their entered, canonical and folded forms.

use std::{fmt::Debug, str::FromStr};

use icu_normalizer::ComposingNormalizer;
use postern_models::{EmailAddress, Invalid};
use serde::{Deserialize, Serialize};

/// An email address in three forms: as entered, canonical and folded.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "EmailAddress", into = "EmailAddress")]
pub struct Email {
    entered: EmailAddress,
    canonical: String,
    folded: String,
}

impl Email {
    pub fn entered(&self) -> &str {
        self.entered.as_str()
    }

    /// Lower-cased, with the domain in IDNA form. This names the account. Mail goes to this form
    /// too, so that a look-alike such as `\u{212a}ate@` cannot receive the code for `kate@`.
    pub fn canonical(&self) -> &str {
        &self.canonical
    }

    /// Without a plus-tag or Gmail's dots: the inbox that the mail most likely lands in.
    pub fn folded(&self) -> &str {
        &self.folded
    }

    pub fn domain(&self) -> &str {
        domain_of(&self.canonical)
    }

    /// Parses a mail domain into the form that it has in canonical addresses.
    pub fn parse_domain(text: &str) -> Result<String, Invalid> {
        let address = format!("user@{}", text.trim().trim_start_matches('@')).parse::<Self>();
        address
            .map(|address| address.domain().to_owned())
            .map_err(|_| Invalid("must be a mail domain, such as example.com"))
    }

    /// Parses a Reply-To address. It must be ASCII, or every mail would need SMTPUTF8.
    pub fn parse_reply_to(text: &str) -> Result<String, Invalid> {
        let address = text.parse::<Self>()?.canonical;
        address
            .is_ascii()
            .then_some(address)
            .ok_or(Invalid("must have only ASCII characters before the @"))
    }
}

pub(crate) fn domain_of(email: &str) -> &str {
    email.rsplit('@').next().unwrap_or_default()
}

/// The folded form of a canonical address.
pub(crate) fn inbox_of(email: &str) -> String {
    let (local, domain) = email.rsplit_once('@').unwrap_or_default();
    format!("{}@{domain}", fold(local, domain))
}

impl TryFrom<EmailAddress> for Email {
    type Error = Invalid;

    fn try_from(entered: EmailAddress) -> Result<Self, Invalid> {
        let (local, domain) = entered.as_str().split_once('@').ok_or(EmailAddress::MALFORMED)?;
        let local = ComposingNormalizer::new_nfc().normalize(&local.to_lowercase()).into_owned();
        let domain = idna::domain_to_ascii(domain).map_err(|_| EmailAddress::MALFORMED)?;
        let canonical = format!("{local}@{domain}");
        // Validate again: normalizing can lengthen an address, or turn a letter into a special
        // character.
        canonical.parse::<EmailAddress>()?;
        canonical.parse::<lettre::Address>().map_err(|_| EmailAddress::MALFORMED)?;
        Ok(Self { folded: inbox_of(&canonical), canonical, entered })
    }
}

impl FromStr for Email {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        text.parse::<EmailAddress>()?.try_into()
    }
}

impl From<Email> for EmailAddress {
    fn from(address: Email) -> Self {
        address.entered
    }
}

fn fold(local: &str, domain: &str) -> String {
    let name = local.trim_start_matches('+');
    let untagged =
        name.split_once('+').filter(|(_, tag)| !tag.is_empty()).map_or(name, |(name, _)| name);
    let folded = match domain {
        "gmail.com" | "googlemail.com" => untagged.replace('.', ""),
        _ => untagged.to_owned(),
    };
    if folded.is_empty() { local.to_owned() } else { folded }
}

#[cfg(test)]
mod tests {
    use super::Email;

    #[test]
    fn has_a_canonical_and_a_folded_form() {
        for (entered, canonical, folded) in [
            ("Ana.Lee+News@Example.com", "ana.lee+news@example.com", "ana.lee@example.com"),
            ("A.n.a+x+y@GMail.com", "a.n.a+x+y@gmail.com", "ana@gmail.com"),
            ("a.na@googlemail.com", "a.na@googlemail.com", "ana@googlemail.com"),
            ("++ana+x@x.org", "++ana+x@x.org", "ana@x.org"),
            ("a+@x.org", "a+@x.org", "a+@x.org"),
            ("+@x.org", "+@x.org", "+@x.org"),
            ("ana@BÜCHER.example", "ana@xn--bcher-kva.example", "ana@xn--bcher-kva.example"),
            ("Zoe\u{308}@x.org", "zoë@x.org", "zoë@x.org"),
            ("\u{212a}ate@x.org", "kate@x.org", "kate@x.org"),
        ] {
            let address: Email = entered.parse().unwrap();
            assert_eq!(
                (address.entered(), address.canonical(), address.folded()),
                (entered, canonical, folded)
            );
        }
    }

    #[test]
    fn refuses_what_normalising_would_break() {
        for entered in [
            "ana@xn--.example",
            "ana@evil.example／.example",
            "a\u{37e}b@x.org",
            "ana@a＠b.example",
        ] {
            assert!(entered.parse::<Email>().is_err(), "{entered}");
        }
    }
}
