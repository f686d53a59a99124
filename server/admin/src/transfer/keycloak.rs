//! Reads Keycloak's credentials. It stores a password hash as two JSON documents, each inside a
//! string.

use serde_json::{Map, Value};

use super::columns::{Column, Record};

/// Whether the object is a realm without users or a client's service account, and so not a user.
pub(super) fn is_not_user(fields: &Map<String, Value>) -> bool {
    fields.contains_key("serviceAccountClientId")
        || (fields.contains_key("realm") && !fields.contains_key("email"))
}

pub(super) fn add_credentials(
    fields: &Map<String, Value>,
    record: &mut Record,
) -> Result<(), String> {
    for credential in fields.get("credentials").and_then(Value::as_array).into_iter().flatten() {
        match credential["type"].as_str() {
            Some("password") => {
                let hash = in_phc_form(credential).ok_or(
                    "its password credential has no hash with a salt, an algorithm and its costs",
                )?;
                record.fall_back(Column::Hash, &hash);
            }
            Some("otp" | "totp" | "hotp" | "webauthn" | "webauthn-passwordless") => {
                record.had_second_factor = true
            }
            _ => {}
        }
    }
    Ok(())
}

fn in_phc_form(credential: &Value) -> Option<String> {
    // Before Keycloak 8, these values were fields of the credential itself.
    let part = |key: &str| match &credential[key] {
        Value::String(json) => serde_json::from_str(json).ok(),
        Value::Null => Some(credential.clone()),
        object => Some(object.clone()),
    };
    let (secret, data): (Value, Value) = (part("secretData")?, part("credentialData")?);
    let (key, algorithm) = (
        secret["value"].as_str().or(secret["hashedSaltedValue"].as_str())?,
        data["algorithm"].as_str()?,
    );
    if algorithm == "bcrypt" {
        return Some(key.to_owned());
    }
    let (salt, rounds) = (secret["salt"].as_str()?, data["hashIterations"].as_u64()?);
    if algorithm != "argon2" {
        return Some(format!("${algorithm}$i={rounds}${salt}${key}"));
    }
    let parameter = |name: &str| data["additionalParameters"][name][0].as_str();
    let version = if parameter("version")? == "1.0" { 16 } else { 19 };
    let (kind, memory, lanes) =
        (parameter("type")?, parameter("memory")?, parameter("parallelism")?);
    let [salt, key] = [salt, key].map(|text| text.trim_end_matches('='));
    Some(format!("$argon2{kind}$v={version}$m={memory},t={rounds},p={lanes}${salt}${key}"))
}
