use std::{ops::RangeInclusive, str::FromStr};

use crate::{
    checked_string,
    field::{Invalid, is_blank},
};

checked_string!(
    /// The digits of a mailed code.
    OneTimeCode
);

impl OneTimeCode {
    pub const LENGTHS: RangeInclusive<u8> = 6..=8;

    /// Finds the code in what was typed or pasted: `482 913`, `482-913`, or a whole sentence.
    pub fn find_in(text: &str, length: u8) -> Option<Self> {
        let is_whole = |digits: &String| digits.len() == usize::from(length);
        let digits_of = |part: &str| part.chars().filter_map(digit).collect::<String>();
        let unbroken =
            text.split(|character| digit(character).is_none()).map(digits_of).find(is_whole);
        unbroken.or_else(|| Some(digits_of(text)).filter(is_whole)).map(Self)
    }
}

impl FromStr for OneTimeCode {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let digits: Option<String> =
            text.chars().filter(|each| !is_blank(*each)).map(digit).collect();
        digits
            .filter(|digits| u8::try_from(digits.len()).is_ok_and(|n| Self::LENGTHS.contains(&n)))
            .map(Self)
            .ok_or(Invalid("must be 6 to 8 digits"))
    }
}

/// Converts a digit to ASCII. Accepts full-width and Arabic digits too.
fn digit(character: char) -> Option<char> {
    ['0', '０', '٠', '۰']
        .into_iter()
        .find_map(|zero| char::from_digit(u32::from(character).checked_sub(zero.into())?, 10))
}

#[cfg(test)]
mod tests {
    use super::OneTimeCode;

    #[test]
    fn ignores_blanks_and_keeps_leading_zeros() {
        for typed in ["082913", " 082913\r\n", "082 913", "\u{200b}082913", "０８２９１３"] {
            assert_eq!(typed.parse::<OneTimeCode>().unwrap().as_str(), "082913");
        }
    }

    #[test]
    fn refuses_other_lengths_and_letters() {
        for typed in ["", "12345", "123456789", "12345a", "-123456"] {
            assert!(typed.parse::<OneTimeCode>().is_err(), "{typed:?}");
        }
    }

    #[test]
    fn is_found_in_pasted_text() {
        for pasted in ["482-913", "48 29 13", "Code: 482913. It works for 10 minutes."] {
            assert_eq!(OneTimeCode::find_in(pasted, 6).unwrap().as_str(), "482913");
        }
        assert!(OneTimeCode::find_in("48291", 6).is_none());
        assert!(OneTimeCode::find_in("4829131", 6).is_none());
    }
}
