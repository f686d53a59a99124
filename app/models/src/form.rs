//! Gives a view the names of a form's fields from the type that the handler parses.

use serde::Serialize;
use serde_json::{Value, json};

/// Returns the name of a field of a form, given as a struct or an enum variant. Fails to compile if
/// there is no such field. It does not follow `#[serde(rename)]`.
#[macro_export]
macro_rules! field_name {
    ($form:path, $field:ident) => {{
        let _ = |form| matches!(form, $form { $field: _value, .. });
        stringify!($field)
    }};
}

/// Returns the name and value of each field of `form` that is not empty, including its intent.
pub fn filled_fields(form: &impl Serialize) -> Vec<(String, String)> {
    let Value::Object(fields) = json!(form) else { return Vec::new() };
    let filled = |(name, value)| match value {
        Value::String(text) if !text.is_empty() => Some((name, text)),
        _ => None,
    };
    fields.into_iter().filter_map(filled).collect()
}

/// Returns the value that stands for a unit variant in a form or a query string.
pub fn wire_name(variant: impl Serialize) -> String {
    json!(variant).as_str().unwrap_or_default().to_owned()
}

#[cfg(test)]
mod tests {
    use super::filled_fields;
    use crate::account::{AccountForm, SecurityIntent};

    #[test]
    fn lists_the_intent_and_skips_what_the_user_will_type() {
        let intent = SecurityIntent::RenameFactor { id: "key".into(), name: String::new() };
        let mut fields = filled_fields(&AccountForm { user: "ana".into(), intent: intent.into() });
        fields.sort();
        let expected = [("id", "key"), ("intent", "rename_factor"), ("user", "ana")];
        assert_eq!(fields, expected.map(|(name, value)| (name.to_owned(), value.to_owned())));
    }
}
