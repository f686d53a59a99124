use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{checked_string, field::Invalid};

/// How an app appears on pages and in mail.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Brand {
    pub name: String,
    pub logo: Option<String>,
    pub color: BrandColor,
    pub support_email: Option<String>,
}

impl Brand {
    pub fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            logo: None,
            color: BrandColor::default(),
            support_email: None,
        }
    }

    /// Returns the letter to show when there is no logo.
    pub fn initial(&self) -> String {
        self.name
            .chars()
            .find(|each| each.is_alphanumeric())
            .into_iter()
            .flat_map(char::to_uppercase)
            .collect()
    }
}

checked_string!(
    /// A colour as `#rrggbb`, and therefore safe inside a style sheet.
    #[derive(Debug)]
    BrandColor
);

impl BrandColor {
    /// Returns black or white, whichever contrasts more with this colour. The ratio is always at
    /// least 4.5:1.
    pub fn ink(&self) -> &'static str {
        const EQUAL_CONTRAST: f32 = 0.179;
        let linear = |start: usize| {
            let channel = u8::from_str_radix(&self.0[start..start + 2], 16).unwrap_or_default();
            let value = f32::from(channel) / 255.0;
            if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
        };
        let luminance = 0.2126 * linear(1) + 0.7152 * linear(3) + 0.0722 * linear(5);
        if luminance > EQUAL_CONTRAST { "#000000" } else { "#ffffff" }
    }
}

impl Default for BrandColor {
    fn default() -> Self {
        Self("#4f46e5".to_owned())
    }
}

impl FromStr for BrandColor {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let digits = text.strip_prefix('#').unwrap_or(text).to_ascii_lowercase();
        let hexadecimal = digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        match digits.len() {
            6 if hexadecimal => Ok(Self(format!("#{digits}"))),
            3 if hexadecimal => {
                digits.chars().flat_map(|each| [each, each]).collect::<String>().parse()
            }
            _ => Err(Invalid("must be a hexadecimal colour, such as \"#4f46e5\"")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::BrandColor;

    #[test]
    fn picks_readable_ink() {
        for (color, ink) in [("#FC0", "#000000"), ("#4f46e5", "#ffffff"), ("777777", "#000000")] {
            assert_eq!(color.parse::<BrandColor>().unwrap().ink(), ink);
        }
    }

    #[test]
    fn keeps_css_out() {
        for text in ["red", "#12345", "#fff;}", "#ééé"] {
            assert!(text.parse::<BrandColor>().is_err(), "{text}");
        }
    }
}
