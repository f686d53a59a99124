//! Parses a submitted console form into typed requests.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use postern_app::pages::console::{Field, Input};
use postern_engine::records::apps::SettingValues;
use postern_web::http::fields::{BadField, Fields};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::fields::{FIRST_OF, hidden};

const FORM_ID: &str = "form";
const CONFIRMED: &str = "confirmed";
/// The hidden field that holds the values a form was rendered with.
const INITIAL_VALUES: &str = "shown";

/// The names and values that the browser posted.
pub(super) struct Submission(Vec<(String, String)>);

/// The values of a form's editable fields. A field that the form does not have is never read.
pub(super) struct FormData(Vec<Entry>);

struct Entry {
    name: String,
    label: &'static str,
    value: Value,
    is_changed: bool,
}

fn editable(fields: &[Field]) -> impl Iterator<Item = &Field> {
    fields.iter().filter(|field| !field.is_locked && field.input != Input::Heading)
}

/// Records the values that `fields` are rendered with, to tell later which ones were edited.
pub(super) fn initial_values_field(fields: &[Field]) -> Option<Field> {
    let values: BTreeMap<_, _> =
        editable(fields).map(|field| (&field.name, &field.values)).collect();
    (!values.is_empty()).then(|| hidden(INITIAL_VALUES, &json!(values).to_string()))
}

impl Submission {
    pub(super) fn parse(body: &[u8]) -> Self {
        Self(form_urlencoded::parse(body).into_owned().collect())
    }

    pub(super) fn values(&self, name: &str) -> Vec<String> {
        self.0.iter().filter(|(own, _)| own == name).map(|(_, value)| value.clone()).collect()
    }

    pub(super) fn form_id(&self) -> String {
        self.values(FORM_ID).concat()
    }

    pub(super) fn is_confirmed(&self) -> bool {
        !self.values(CONFIRMED).is_empty()
    }

    /// Returns hidden fields that repeat this submission as a confirmed one.
    pub(super) fn confirmation_fields(&self) -> Vec<Field> {
        let submitted = self.0.iter().filter(|(name, _)| name != FORM_ID);
        let repeated = submitted.map(|(name, value)| hidden(name, value));
        repeated.chain([hidden(CONFIRMED, "yes")]).collect()
    }

    /// Reads the values of `fields`. An unedited field keeps its current value, which someone else
    /// may have changed since the form was rendered.
    pub(super) fn data(&self, fields: &[Field]) -> FormData {
        let initial: BTreeMap<String, Vec<String>> =
            serde_json::from_str(&self.values(INITIAL_VALUES).concat()).unwrap_or_default();
        let values_of = |field: &Field| {
            let submitted = self.values(&field.name);
            let is_unedited = initial.get(&field.name).is_some_and(|initial| {
                normalize(&field.input, initial) == normalize(&field.input, &submitted)
            });
            if is_unedited { field.values.clone() } else { submitted }
        };
        let entry = |field: &Field| {
            let mut values = values_of(field);
            let selector =
                fields.iter().find(|other| other.name.strip_prefix(FIRST_OF) == Some(&field.name));
            if let Some(selector) = selector {
                let first = values_of(selector);
                if first != selector.values {
                    values.sort_by_key(|value| !first.contains(value));
                }
            }
            let value = normalize(&field.input, &values);
            let is_changed = value != normalize(&field.input, &field.values);
            Entry { name: field.name.clone(), label: field.label, value, is_changed }
        };
        let stored = editable(fields).filter(|field| !field.name.starts_with(FIRST_OF));
        FormData(stored.map(entry).collect())
    }
}

impl FormData {
    /// Parses the fields that are not empty, for a request that creates or replaces a record.
    pub(super) fn read<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from(self.values()).read()
    }

    /// Parses the fields that changed, for a partial update. An emptied field is null.
    pub(super) fn read_changes<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        Fields::from(self.changes()).read()
    }

    pub(super) fn values(&self) -> SettingValues {
        self.select(|entry| !entry.value.is_null())
    }

    pub(super) fn changes(&self) -> SettingValues {
        self.select(|entry| entry.is_changed)
    }

    /// Moves the named fields into a form of their own.
    pub(super) fn split_off(&mut self, names: &[&str]) -> Self {
        Self(self.0.extract_if(.., |entry| names.contains(&entry.name.as_str())).collect())
    }

    /// Removes and parses the required text field that identifies a record.
    pub(super) fn take_key<T: FromStr<Err: Display>>(&mut self, name: &str) -> Result<T, BadField> {
        let entry = self.split_off(&[name]).0.pop();
        let label = entry.as_ref().map_or(name, |entry| entry.label);
        let text = entry.as_ref().and_then(|entry| entry.value.as_str());
        parse(name, text.ok_or_else(|| BadField::new(label, "is required."))?)
    }

    fn select(&self, is_wanted: impl Fn(&Entry) -> bool) -> SettingValues {
        let wanted = self.0.iter().filter(|entry| is_wanted(entry));
        wanted.map(|entry| (entry.name.clone(), entry.value.clone())).collect()
    }
}

pub(super) fn parse<T: FromStr<Err: Display>>(name: &str, text: &str) -> Result<T, BadField> {
    text.parse().map_err(|invalid| BadField::new(name, invalid))
}

/// Converts a field's texts to the boolean, number, list or string that its input stands for. Empty
/// text becomes null.
fn normalize(input: &Input, values: &[String]) -> Value {
    let joined = values.join("\n");
    let items = |is_separator: fn(char) -> bool| {
        joined.split(is_separator).map(str::trim).filter(|item| !item.is_empty()).collect()
    };
    match (input, joined.trim()) {
        (Input::Checkbox, text) => (text == "true").into(),
        (Input::Lines | Input::Checkboxes(_), _) => items(|character| character == '\n'),
        (Input::Words, _) => items(|character| character == ',' || character.is_whitespace()),
        (_, "") => Value::Null,
        (Input::Number, text) => text.parse::<u64>().map_or_else(|_| text.into(), Value::from),
        (Input::Select(choices), text @ ("true" | "false"))
            if choices.iter().any(|(_, label)| label == "Yes") =>
        {
            (text == "true").into()
        }
        (_, text) => text.replace("\r\n", "\n").into(),
    }
}
