//! Parses the fields of a JSON body, query or form into the types in `models`.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

/// An invalid field, with a message for the developer that names the field and the problem.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadField(String);

impl BadField {
    pub fn new(field: &str, problem: impl std::fmt::Display) -> Self {
        Self(format!("{field} {problem}"))
    }

    pub fn repeated(field: &str) -> Self {
        Self::new(field, "must be given only once")
    }
}

pub struct Fields(Value);

impl From<Map<String, Value>> for Fields {
    fn from(fields: Map<String, Value>) -> Self {
        Self(fields.into())
    }
}

impl Fields {
    pub fn from_json(body: &[u8]) -> Result<Self, BadField> {
        match serde_json::from_slice(body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body)) {
            Ok(object @ Value::Object(_)) => Ok(Self(object)),
            Ok(_) => Err(BadField::new("the body", "must be a JSON object")),
            Err(error) => Err(BadField::new("the body", format!("must be JSON: {error}"))),
        }
    }

    pub fn from_form(form: &[u8]) -> Result<Self, BadField> {
        let (fields, repeated) = Self::from_form_with_repeats(form);
        repeated.first().map_or(Ok(fields), |name| Err(BadField::repeated(name)))
    }

    /// Parses a form, and also returns the names that appear more than once.
    pub fn from_form_with_repeats(form: &[u8]) -> (Self, Vec<String>) {
        let (mut fields, mut repeated) = (Map::new(), Vec::new());
        for (name, value) in form_urlencoded::parse(form) {
            if fields.insert(name.to_string(), value.into()).is_some() {
                repeated.push(name.into_owned());
            }
        }
        (Self(fields.into()), repeated)
    }

    /// Drops empty fields. OAuth treats a parameter without a value as omitted (RFC 6749, 3.1).
    pub fn without_empty(mut self) -> Self {
        if let Value::Object(fields) = &mut self.0 {
            fields.retain(|_, value| value != "");
        }
        self
    }

    /// Drops `field` if it does not parse as a `T`. For optional fields that should not fail the
    /// request.
    pub fn without_malformed<T: DeserializeOwned>(mut self, field: &str) -> Self {
        if let Value::Object(fields) = &mut self.0 {
            fields.retain(|name, value| name != field || T::deserialize(&*value).is_ok());
        }
        self
    }

    pub fn read<T: DeserializeOwned>(&self) -> Result<T, BadField> {
        serde_path_to_error::deserialize(&self.0).map_err(|error| {
            let (field, problem) = (error.path().to_string(), error.inner().to_string());
            match problem.strip_prefix("missing field ") {
                Some(missing) => BadField::new(missing.trim_matches('`'), "is required"),
                None if problem.starts_with("invalid type")
                    || problem.starts_with("invalid value") =>
                {
                    BadField::new(
                        &field,
                        match problem.rsplit("expected ").next() {
                            Some("a boolean") => "must be true or false",
                            Some("a sequence") => "must be a list",
                            Some("a map") => "must be an object",
                            Some(wanted) if wanted.starts_with("struct ") => "must be an object",
                            Some("u32") => "must be a whole number, and not negative",
                            _ => "must be a string",
                        },
                    )
                }
                None if problem.starts_with("duplicate field") => {
                    BadField::repeated(problem.split('`').nth(1).unwrap_or_default())
                }
                None if problem.starts_with("unknown field") => {
                    BadField::new(&field, "is not a field of this request")
                }
                None if problem.starts_with("unknown variant") => {
                    BadField::new(&field, "has an unknown value")
                }
                None => BadField::new(&field, problem),
            }
        })
    }
}

/// Returns `query` without the parameters that match `is_dropped`, and with `added` appended.
pub fn edit_query<'a>(
    query: &str,
    is_dropped: impl Fn(&str) -> bool,
    added: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> String {
    let kept = form_urlencoded::parse(query.as_bytes()).filter(|(name, _)| !is_dropped(name));
    form_urlencoded::Serializer::new(String::new()).extend_pairs(kept).extend_pairs(added).finish()
}
