//! Builds form fields, and fills them from a record.

use postern_app::pages::console::{Field, Input};
use serde::Serialize;
use serde_json::{Value, json};

/// The name prefix of a field that chooses the first item of a list. The list's name follows it.
pub(super) const FIRST_OF: &str = "first-of-";

pub(super) fn field(name: &str, label: &'static str, input: Input) -> Field {
    Field {
        name: name.to_owned(),
        label,
        hint: String::new(),
        input,
        values: Vec::new(),
        is_required: false,
        is_locked: false,
    }
}

pub(super) fn text(name: &str, label: &'static str) -> Field {
    field(name, label, Input::Text)
}

pub(super) fn hidden(name: &str, value: &str) -> Field {
    Field { values: vec![value.to_owned()], ..field(name, "", Input::Hidden) }
}

pub(super) fn heading(label: &'static str) -> Field {
    field("", label, Input::Heading)
}

pub(super) fn choices<'a>(
    pairs: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Vec<(String, String)> {
    pairs.into_iter().map(|(value, label)| (value.to_owned(), label.to_owned())).collect()
}

pub(super) trait FieldExt {
    fn required(self) -> Self;
    fn hint(self, hint: &str) -> Self;
}

impl FieldExt for Field {
    fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    fn hint(self, hint: &str) -> Self {
        Self { hint: hint.to_owned(), ..self }
    }
}

/// Fills each field from the member of `record` with the same name.
pub(super) fn filled(mut fields: Vec<Field>, record: &impl Serialize) -> Vec<Field> {
    fn texts(value: &Value) -> Vec<String> {
        match value {
            Value::Null => Vec::new(),
            Value::String(text) => vec![text.clone()],
            Value::Array(items) => items.iter().flat_map(texts).collect(),
            other => vec![other.to_string()],
        }
    }
    let record = json!(record);
    for field in &mut fields {
        field.values = texts(&record[&field.name]);
    }
    fields
}
