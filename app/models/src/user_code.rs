use std::str::FromStr;

use crate::{checked_string, field::Invalid};

checked_string!(
    /// The code that a device shows its user, in the form `WDJB-MJHT`.
    UserCode
);

impl UserCode {
    /// Has no vowels, to avoid forming words, and no letters that look like digits (RFC 8628, 6.1).
    const ALPHABET: &[u8; 20] = b"BCDFGHJKLMNPQRSTVWXZ";

    pub fn from_random(mut number: u128) -> Self {
        let base = Self::ALPHABET.len() as u128;
        let letters = [(); 8].map(|()| {
            let letter = Self::ALPHABET[(number % base) as usize];
            number /= base;
            char::from(letter)
        });
        Self::from_letters(letters)
    }

    fn from_letters(letters: [char; 8]) -> Self {
        Self(letters[..4].iter().chain(&['-']).chain(&letters[4..]).collect())
    }
}

impl FromStr for UserCode {
    type Err = Invalid;

    /// Ignores letter case, spaces and dashes.
    fn from_str(text: &str) -> Result<Self, Invalid> {
        let typed: Vec<char> = text
            .chars()
            .filter(|each| each.is_alphanumeric())
            .map(|each| each.to_ascii_uppercase())
            .collect();
        let letters =
            <[char; 8]>::try_from(typed).ok().filter(|letters| letters.iter().all(char::is_ascii));
        letters.map(Self::from_letters).ok_or(Invalid("must be eight letters"))
    }
}
