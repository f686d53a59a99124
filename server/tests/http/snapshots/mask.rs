//! Replaces random values with their shape.

use serde_json::{Map, Value, json};

use crate::support::{CLIENT_ID, OTHER_CLIENT_ID, jwt_part};

/// Numbers the values that it replaces, so that a snapshot shows which of them are equal.
#[derive(Default)]
pub(super) struct Mask {
    seen: Vec<String>,
}

impl Mask {
    /// Also decodes each JWT.
    pub(super) fn json(&mut self, value: &Value) -> Value {
        match value {
            Value::String(text) => match decode_jwt(text) {
                Some(parts) => self.json(&parts),
                None => self.text(text).into(),
            },
            Value::Array(items) => items.iter().map(|item| self.json(item)).collect(),
            Value::Object(fields) => {
                let mut fields: Vec<_> = fields.iter().collect();
                fields.sort_by_key(|(name, _)| *name);
                let masked =
                    fields.into_iter().map(|(name, value)| (self.text(name), self.json(value)));
                masked.collect::<Map<_, _>>().into()
            }
            other => other.clone(),
        }
    }

    pub(super) fn text(&mut self, text: &str) -> String {
        let is_separator = |each: char| !each.is_ascii_alphanumeric() && !"-_".contains(each);
        let mut masked = String::new();
        for piece in text.split_inclusive(is_separator) {
            let word = piece.trim_end_matches(is_separator);
            match shape(word) {
                Some(shape) => masked += &format!("[{shape} #{}]", self.number(word)),
                None => masked += word,
            }
            masked += &piece[word.len()..];
        }
        masked
    }

    fn number(&mut self, word: &str) -> usize {
        let known = self.seen.iter().position(|seen| seen == word);
        1 + known.unwrap_or_else(|| {
            self.seen.push(word.to_owned());
            self.seen.len() - 1
        })
    }
}

/// `None` if the word is not random.
fn shape(word: &str) -> Option<String> {
    let is_name = !word.contains(|each: char| each.is_ascii_digit() || each.is_ascii_uppercase());
    if word.len() < 20 || is_name || [CLIENT_ID, OTHER_CLIENT_ID].contains(&word) {
        return None;
    }
    let is_hex = |part: &str| part.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
    if word.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && word.split('-').all(is_hex) {
        return Some("uuid".to_owned());
    }
    let alphabet = if is_hex(word) { "hex" } else { "base64url" };
    Some(format!("{} {alphabet}", word.len()))
}

fn decode_jwt(text: &str) -> Option<Value> {
    let (prefix, jwt) = text.split_at(text.find("eyJ")?);
    if jwt.matches('.').count() != 2 {
        return None;
    }
    let jwt = json!(jwt);
    let claims = jwt_part(&jwt, 1);
    let lifetime = claims["exp"].as_i64()? - claims["iat"].as_i64()?;
    let mut parts = json!({ "header": jwt_part(&jwt, 0), "claims": claims, "lifetime": lifetime });
    if !prefix.is_empty() {
        parts["prefix"] = prefix.into();
    }
    Some(parts)
}
