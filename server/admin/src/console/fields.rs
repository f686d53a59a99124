//! Builds form fields, and converts their values to and from the management API's JSON.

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

pub(super) trait Refine {
    fn required(self) -> Self;
    fn hint(self, hint: &str) -> Self;
}

impl Refine for Field {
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

/// Converts a field's values to JSON. Empty text becomes null.
pub(super) fn to_json(input: &Input, values: &[String]) -> Value {
    let joined = values.join("\n");
    let items = |is_gap: fn(char) -> bool| {
        joined.split(is_gap).map(str::trim).filter(|item| !item.is_empty()).collect()
    };
    match (input, joined.trim()) {
        (Input::Switch, text) => (text == "true").into(),
        (Input::Lines | Input::Several(_), _) => items(|sign| sign == '\n'),
        (Input::Words, _) => items(|sign| sign == ',' || sign.is_whitespace()),
        (_, "") => Value::Null,
        (Input::Number, text) => text.parse::<u64>().map_or_else(|_| text.into(), Value::from),
        (Input::One(choices), text @ ("true" | "false"))
            if choices.iter().any(|(_, label)| label == "Yes") =>
        {
            (text == "true").into()
        }
        (_, text) => text.replace("\r\n", "\n").into(),
    }
}
