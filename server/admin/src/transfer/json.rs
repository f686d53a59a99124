//! Reads users from JSON: an array, JSON Lines, or an object with a `users` array. Only one user is
//! in memory at a time.

use std::{
    cell::Cell,
    fmt, io,
    io::{BufRead, Read},
};

use serde::{
    de,
    de::{DeserializeSeed, MapAccess, SeqAccess, Visitor},
};
use serde_json::{Deserializer, Map, Value};

use super::{
    columns::{Column, Record, heading},
    import::Sink,
    keycloak,
};

/// Fields of other servers' exports that are not plain columns and get special handling.
const SPECIAL_FIELDS: [&str; 7] =
    ["_id", "alt_id", "identifiers", "username", "multifactor", "factors", "credentials"];

/// Returns `None` if the text is not JSON, and otherwise whether it is JSON Lines.
pub(super) fn is_json_lines(head: &[u8]) -> Option<bool> {
    let mut lines =
        head.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    match (lines.next()?, lines.next()) {
        (first @ [b'{', ..], Some([b'{', ..])) => Some(!first.ends_with(b"[")),
        ([b'{', .., b'}'], Some(_)) => Some(true),
        ([b'{', ..], _) => Some(false),
        ([b'[', rest @ ..], _) => {
            matches!(rest.trim_ascii(), [] | [b'{' | b']', ..]).then_some(false)
        }
        _ => None,
    }
}

/// Reads JSON Lines. An invalid line is reported, and reading continues.
pub(super) fn read_lines(text: impl BufRead, sink: &mut Sink) -> io::Result<()> {
    for (number, line) in (1..).zip(text.lines()) {
        let line = line?;
        if line.trim().is_empty() {
            continue;
        }
        let record = match serde_json::from_str(line.trim().trim_end_matches(',')) {
            Ok(Value::Object(fields)) => record_of(&fields),
            Ok(_) => Err("it is not a JSON object".to_owned()),
            Err(error) => Err(format!("it is not valid JSON, at column {}", error.column())),
        };
        sink(number, record)?;
    }
    Ok(())
}

pub(super) fn read(text: impl BufRead, sink: &mut Sink) -> io::Result<()> {
    let line = &Cell::new(1);
    let mut documents = Deserializer::from_reader(Counted { text, line });
    while documents.end().is_err() {
        Users { line, sink }.deserialize(&mut documents).map_err(|error| match error.is_io() {
            true => error.into(),
            false => io::Error::other(format!("it is not valid JSON: {error}")),
        })?;
    }
    Ok(())
}

/// A reader that counts lines. serde_json reads byte by byte, so the count is the parser's current
/// line.
struct Counted<'a, R> {
    text: R,
    line: &'a Cell<u64>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.text.read(buffer)?;
        self.line.set(
            self.line.get() + buffer[..length].iter().filter(|byte| **byte == b'\n').count() as u64,
        );
        Ok(length)
    }
}

struct Users<'a, 'sink> {
    line: &'a Cell<u64>,
    sink: &'a mut Sink<'sink>,
}

impl<'de> DeserializeSeed<'de> for Users<'_, '_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl Users<'_, '_> {
    fn refuse<E: de::Error>(self) -> Result<(), E> {
        (self.sink)(self.line.get(), Err("it is not a JSON object".to_owned())).map_err(E::custom)
    }
}

impl<'de> Visitor<'de> for Users<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a user, or a list of users")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.refuse()
    }

    fn visit_str<E: de::Error>(self, _: &str) -> Result<(), E> {
        self.refuse()
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<(), E> {
        self.refuse()
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(Users { line: self.line, sink: self.sink })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let (start, mut fields, mut holds_users) = (self.line.get(), Map::new(), false);
        while let Some(key) = entries.next_key::<String>()? {
            // `json_agg` is the key that PostgreSQL gives a table converted to JSON.
            if key.eq_ignore_ascii_case("users") || key == "json_agg" {
                entries.next_value_seed(Users { line: self.line, sink: self.sink })?;
                holds_users = true;
            } else {
                fields.insert(key, entries.next_value()?);
            }
        }
        if (holds_users && !fields.contains_key("email")) || keycloak::is_not_user(&fields) {
            return Ok(());
        }
        (self.sink)(start, record_of(&fields)).map_err(de::Error::custom)
    }
}

fn record_of(fields: &Map<String, Value>) -> Result<Record, String> {
    let mut record = Record::default();
    // Auth0's password hash export has its database id, so rebuild the user id that its tokens
    // carry.
    if let Some(id) = fields
        .get("_id")
        .and_then(|id| id["$oid"].as_str())
        .filter(|_| fields.contains_key("connection") || fields.contains_key("passwordHash"))
    {
        let own = fields.get("alt_id").and_then(Value::as_str).unwrap_or(id);
        record.set((Column::Id, 0), &format!("auth0|{own}"));
    }
    for (key, value) in fields {
        match heading(key) {
            Some((Column::Name, _)) if value.is_object() || value.is_boolean() => {
                record.ignored.push(key.clone())
            }
            Some(heading) => record.set(heading, &text_of(value.get("$oid").unwrap_or(value))),
            None if SPECIAL_FIELDS.contains(&key.as_str()) => {}
            None => record.ignored.push(key.clone()),
        }
    }
    let identifiers = fields.get("identifiers").and_then(Value::as_array).into_iter().flatten();
    if let Some(identifier) =
        identifiers.into_iter().find(|identifier| identifier["type"] == "email")
    {
        record.fall_back(Column::Email, &text_of(&identifier["value"]));
        record.fall_back(Column::Verified, &text_of(&identifier["verified"]));
    }
    if let Some(name) =
        fields.get("username").and_then(Value::as_str).filter(|name| name.contains('@'))
    {
        record.fall_back(Column::Email, name);
    }
    let has_any =
        |key| fields.get(key).and_then(Value::as_array).is_some_and(|list| !list.is_empty());
    record.had_second_factor = has_any("multifactor") || has_any("factors");
    keycloak::add_credentials(fields, &mut record)?;
    Ok(record)
}

fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
