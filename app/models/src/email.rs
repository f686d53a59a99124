use std::str::FromStr;

use crate::{
    checked_string,
    field::{Invalid, is_blank},
};

checked_string!(
    /// An email address as typed, trimmed. The engine derives the canonical form from it.
    #[derive(Debug)]
    EmailAddress
);

impl EmailAddress {
    pub const MALFORMED: Invalid = Invalid("must be an email address, such as name@example.com");
    pub const MAX_LENGTH: usize = 254;
    const MAX_LOCAL_LENGTH: usize = 64;
}

impl FromStr for EmailAddress {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let address = text.trim_matches(is_blank);
        if address.len() > Self::MAX_LENGTH {
            return Err(Invalid("must be at most 254 characters long"));
        }
        let (local, domain) = address.split_once('@').ok_or(Self::MALFORMED)?;
        if local.len() > Self::MAX_LOCAL_LENGTH {
            return Err(Invalid("must have at most 64 characters before the @"));
        }
        let well_formed = local.split('.').all(is_atom)
            && domain.contains(is_dot)
            && domain.split(is_dot).all(is_label);
        well_formed.then(|| Self(address.to_owned())).ok_or(Self::MALFORMED)
    }
}

/// IDNA reads the dots of East Asian keyboards as full stops.
fn is_dot(character: char) -> bool {
    matches!(character, '.' | '。' | '．' | '｡')
}

fn is_atom(atom: &str) -> bool {
    is_made_of(atom, b"!#$%&'*+-/=?^_`{|}~")
}

fn is_label(label: &str) -> bool {
    is_made_of(label, b"-") && !label.starts_with('-') && !label.ends_with('-')
}

fn is_made_of(text: &str, signs: &[u8]) -> bool {
    let allowed = |character: char| match u8::try_from(character) {
        Ok(byte) if byte.is_ascii() => byte.is_ascii_alphanumeric() || signs.contains(&byte),
        _ => !character.is_control() && !is_blank(character),
    };
    !text.is_empty() && text.chars().all(allowed)
}

#[cfg(test)]
mod tests {
    use super::EmailAddress;

    #[test]
    fn keeps_what_people_type_and_drops_the_blanks_around_it() {
        for (typed, kept) in [
            (" Ana@Example.com\n", "Ana@Example.com"),
            ("\u{202a}ana@example.com\u{202c}\u{a0}", "ana@example.com"),
            ("o'hara+news@mail.example.co.uk", "o'hara+news@mail.example.co.uk"),
            ("zoë@bücher.example", "zoë@bücher.example"),
            ("ana@example。com", "ana@example。com"),
        ] {
            assert_eq!(typed.parse::<EmailAddress>().unwrap().as_str(), kept);
        }
    }

    #[test]
    fn refuses_what_cannot_be_mailed() {
        let long_local = format!("{}@example.com", "a".repeat(65));
        let long_whole = format!("a@{}com", "example.".repeat(32));
        for typed in [
            "",
            "ana",
            "ana@",
            "@example.com",
            "ana@example",
            "ana@example..com",
            "ana@-example.com",
            "ana@b@example.com",
            "ana.@example.com",
            "an a@example.com",
            "an\u{200b}a@example.com",
            "ana\0@example.com",
            "ana@example.com\r\nBcc: eve@example.com",
            "<ana@example.com>",
            &long_local,
            &long_whole,
        ] {
            assert!(typed.parse::<EmailAddress>().is_err(), "{typed:?}");
        }
    }
}
