//! Logintoo's client records, plain or as DynamoDB writes them.

use std::{io, io::Read, ops::RangeInclusive};

use postern_engine::records::apps::SettingValues;
use serde_json::{Deserializer, Value, json};
use url::Url;

use super::Source;

const TEXTS: [(&str, &str); 5] = [
    ("appDisplayName", "name"),
    ("otpEmailFrom", "support_email"),
    ("otpEmailSubj", "mail_subject"),
    ("otpEmailLogoSrc", "logo"),
    ("tokenAud", "audience"),
];
/// Numeric settings: Logintoo's key, our key, our unit, and the range outside which Logintoo uses
/// its default.
const NUMBERS: [(&str, &str, &str, RangeInclusive<u32>); 5] = [
    ("otpLength", "code_length", "", 6..=8),
    ("otpAttempts", "code_attempts", "", 1..=10),
    ("otpTimeout", "code_lifetime", "m", 5..=30),
    ("accessTokenExp", "access_token_lifetime", "s", 60..=86_400),
    ("refreshTokenExp", "refresh_token_lifetime", "s", 3600..=2_592_000),
];

pub struct Client {
    pub id: Option<String>,
    pub keys: SettingValues,
    pub notes: Vec<String>,
}

pub fn read(source: &Source) -> io::Result<Vec<Client>> {
    let (mut text, mut records) = (String::new(), Vec::new());
    source.text(None)?.0.read_to_string(&mut text)?;
    for document in Deserializer::from_str(&text).into_iter() {
        collect(
            document.map_err(|error| io::Error::other(format!("it is not valid JSON: {error}")))?,
            &mut records,
        );
    }
    Ok(records.iter().map(client_of).collect())
}

/// Collects records from an array, from the output of DynamoDB's `scan` or `get-item`, or from an
/// export to S3.
fn collect(mut document: Value, records: &mut Vec<Value>) {
    match ["Items", "Item"].into_iter().find(|key| document.get(key).is_some()) {
        Some(key) => collect(document[key].take(), records),
        None => match document {
            Value::Array(items) => items.into_iter().for_each(|item| collect(item, records)),
            record => records.push(record),
        },
    }
}

/// Removes DynamoDB's type wrapper, such as `{"S": ...}`, from a value.
fn plain(value: &Value) -> Value {
    match ["S", "N", "BOOL", "L", "SS"]
        .into_iter()
        .find_map(|kind| value.get(kind))
        .unwrap_or(value)
    {
        Value::Array(items) => items.iter().map(plain).collect(),
        Value::Object(_) => Value::Null,
        other => other.clone(),
    }
}

fn client_of(record: &Value) -> Client {
    let field = |name: &str| plain(&record[name]);
    let text = |name| {
        field(name).as_str().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned)
    };
    let (mut keys, mut notes) =
        (SettingValues::from_iter([("apis".to_owned(), json!(["oidc", "logintoo"]))]), Vec::new());
    keys.extend(
        TEXTS
            .into_iter()
            .filter_map(|(theirs, ours)| Some((ours.to_owned(), text(theirs)?.into()))),
    );
    for (theirs, ours, unit, range) in
        NUMBERS.into_iter().filter(|(theirs, ..)| !field(theirs).is_null())
    {
        match text(theirs)
            .unwrap_or_else(|| field(theirs).to_string())
            .parse()
            .ok()
            .filter(|number| range.contains(number))
        {
            Some(number) => _ = keys.insert(ours.to_owned(), format!("{number}{unit}").into()),
            None => notes.push(format!(
                "{theirs} is not from {} to {}, so the default holds, as at Logintoo",
                range.start(),
                range.end()
            )),
        }
    }
    keys.insert("extend_refresh_token".to_owned(), field("extendRefreshToken"));

    let mut uris: Vec<String> = match field("redirectURIs") {
        Value::Array(items) => items
            .iter()
            .map(|item| item.as_str().map_or_else(|| item.to_string(), str::to_owned))
            .collect(),
        _ => Vec::from_iter(text("redirectURIs")),
    };
    let host = uris.iter().find_map(|uri| Some(Url::parse(uri).ok()?.host_str()?.to_owned()));
    keys.entry("name").or_insert(host.unwrap_or_else(|| "App".to_owned()).into());
    // Logintoo accepts an origin with or without a trailing slash. Postern matches exactly, so
    // register both.
    let twins = uris
        .iter()
        .filter_map(|uri| Url::parse(uri).ok())
        .filter(|url| url.path() == "/" && url.query().is_none());
    for twin in
        twins.flat_map(|url| [url.origin().ascii_serialization(), url.into()]).collect::<Vec<_>>()
    {
        uris.extend((!uris.contains(&twin) && twin != "null").then_some(twin));
    }
    keys.insert("redirect_uris".to_owned(), Some(uris).filter(|uris| !uris.is_empty()).into());
    Client { id: text("id"), keys, notes }
}
