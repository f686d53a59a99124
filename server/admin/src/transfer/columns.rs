//! Maps the field names that other servers and spreadsheets use to user attributes.

use postern_engine::{
    admin::{directory::ImportedUser, types::ExternalUserId},
    base::{clock::Timestamp, email::Email},
};
use postern_models::account::DisplayName;
use postern_web::time;
use serde_json::Value;

use super::export::unescape_cell;

/// Not allowed as user ids, because they would collide with management API routes.
const RESERVED_IDS: [&str; 2] = ["import", "export"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    Email,
    Id,
    Name,
    FirstName,
    LastName,
    Metadata,
    Verified,
    VerifiedAt,
    PhoneVerifiedAt,
    Hash,
    Suspended,
    Enabled,
    BannedUntil,
    DeletedAt,
}

/// The accepted names of each column, lower-cased and alphanumeric only. If a record has two of
/// them, the one listed first wins.
const NAMES: [(Column, &[&str]); 14] = [
    (
        Column::Email,
        &[
            "email",
            "emailaddress",
            "primaryemail",
            "primaryemailaddress",
            "useremail",
            "mail",
            "mailaddress",
        ],
    ),
    (Column::Id, &["id", "userid", "sub", "uid", "uuid", "localid", "externalid"]),
    (Column::Name, &["name", "displayname", "fullname"]),
    (Column::FirstName, &["firstname", "givenname"]),
    (Column::LastName, &["lastname", "familyname", "surname"]),
    (Column::Metadata, &["rawusermetadata", "usermetadata"]),
    (
        Column::Verified,
        &[
            "emailverified",
            "isemailverified",
            "emailconfirmed",
            "verifiedemail",
            "verified",
            "isverified",
            "confirmed",
            "isconfirmed",
        ],
    ),
    (Column::VerifiedAt, &["emailconfirmedat", "emailverifiedat", "verifiedat", "confirmedat"]),
    (Column::PhoneVerifiedAt, &["phoneconfirmedat"]),
    (
        Column::Hash,
        &[
            "passwordhash",
            "encryptedpassword",
            "hashedpassword",
            "passworddigest",
            "passwordhashed",
            "passhash",
            "pwhash",
            "hash",
            "password",
            "passwd",
        ],
    ),
    (
        Column::Suspended,
        &[
            "suspended",
            "blocked",
            "disabled",
            "banned",
            "issuspended",
            "isblocked",
            "isdisabled",
            "isbanned",
        ],
    ),
    (Column::Enabled, &["enabled", "isenabled", "isactive", "active"]),
    (Column::BannedUntil, &["banneduntil"]),
    (Column::DeletedAt, &["deletedat"]),
];

/// A column, and the index of the matched name in that column's list.
pub(super) type Heading = (Column, usize);

pub(super) fn heading(name: &str) -> Option<Heading> {
    let plain: String =
        name.chars().filter(|sign| sign.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    NAMES.iter().find_map(|(column, names)| {
        Some((*column, names.iter().position(|known| *known == plain)?))
    })
}

/// One user as read from the file. A missing column is unset, which differs from an empty cell.
#[derive(Default)]
pub struct Record {
    cells: [Option<(usize, String)>; NAMES.len()],
    pub(super) had_second_factor: bool,
    /// The names of unrecognised fields.
    pub(super) ignored: Vec<String>,
}

impl Record {
    pub(super) fn set(&mut self, (column, rank): Heading, text: &str) {
        let cell = &mut self.cells[column as usize];
        if cell.as_ref().is_none_or(|(earlier, _)| rank < *earlier) {
            *cell = Some((rank, text.trim().to_owned()));
        }
    }

    pub(super) fn ignoring(self, ignored: Vec<String>) -> Self {
        Self { ignored, ..self }
    }

    /// Sets a column only if the record has no value for it.
    pub(super) fn fall_back(&mut self, column: Column, text: &str) {
        if self.text(column).is_none() {
            self.cells[column as usize] = Some((usize::MAX, text.to_owned()));
        }
    }

    /// Removes the apostrophes that escape spreadsheet formulas. Auth0 puts one before every text
    /// cell.
    pub(super) fn unescape_formulas(&mut self) {
        let guards_all = self
            .text(Column::Email)
            .is_some_and(|email| email.starts_with('\'') && unescape_cell(email) == email);
        for (_, text) in self.cells.iter_mut().flatten().filter(|(_, text)| text.contains('\'')) {
            *text = if guards_all {
                text.strip_prefix('\'').unwrap_or(text).to_owned()
            } else {
                unescape_cell(text)
            };
        }
    }

    pub(super) fn has_id(&self) -> bool {
        self.text(Column::Id).is_some()
    }

    pub(super) fn has_verified_column(&self) -> bool {
        self.text(Column::Verified).is_some() || self.cells[Column::VerifiedAt as usize].is_some()
    }

    /// Validates the record and converts it to a user. The error is a message for the operator.
    pub fn into_user(self, assumes_verified: bool, now: Timestamp) -> Result<ImportedUser, String> {
        let wrong = |name: &'static str| move |invalid| format!("{name} {invalid}");
        let email = self.text(Column::Email).ok_or("email is missing")?;
        let name = self.name();
        if [Some(email), name.as_deref()]
            .into_iter()
            .flatten()
            .any(|text| text.contains(char::REPLACEMENT_CHARACTER))
        {
            return Err("it has a character that is broken in the file's encoding".into());
        }
        let address: Email = email.parse().map_err(wrong("email"))?;
        if self.flag(Column::DeletedAt, "deleted_at")? == Some(true) {
            return Err("this user is marked as deleted".into());
        }
        let id = self
            .text(Column::Id)
            .map(str::parse::<ExternalUserId>)
            .transpose()
            .map_err(wrong("id"))?;
        match id.as_ref().map(ExternalUserId::as_str) {
            Some(id) if id.to_ascii_lowercase().contains("e+") && id.parse::<f64>().is_ok() => {
                return Err(
                    "id has been rounded by a spreadsheet; export the column as text".into()
                );
            }
            Some(id) if RESERVED_IDS.contains(&id) => return Err(format!("id cannot be {id}")),
            _ => {}
        }
        // Django marks an account without a password with an exclamation mark.
        let hash = self.text(Column::Hash).filter(|hash| !hash.starts_with('!'));
        Ok(ImportedUser {
            name: name
                .map(|name| name.replace(['\n', '\t'], " ").parse::<DisplayName>())
                .transpose()
                .map_err(wrong("name"))?
                .and_then(DisplayName::filled),
            hash: hash.map(str::parse).transpose().map_err(wrong("password_hash"))?,
            email_verified: match self.flag(Column::Verified, "email_verified")? {
                Some(email_verified) => email_verified,
                None if self.has_verified_column() => self.has_verification_time()?,
                None => assumes_verified,
            },
            is_suspended: self.is_banned(now)?
                || self.flag(Column::Suspended, "suspended")? == Some(true)
                || self.flag(Column::Enabled, "enabled")? == Some(false),
            id,
            address,
        })
    }

    fn has_verification_time(&self) -> Result<bool, String> {
        // Supabase also sets `confirmed_at` when a phone number is verified.
        let is_by_phone =
            self.cells[Column::VerifiedAt as usize].as_ref().is_some_and(|(rank, time)| {
                *rank > 0 && self.text(Column::PhoneVerifiedAt) == Some(time)
            });
        Ok(!is_by_phone && self.flag(Column::VerifiedAt, "email_confirmed_at")? == Some(true))
    }

    fn is_banned(&self, now: Timestamp) -> Result<bool, &'static str> {
        match self.text(Column::BannedUntil).filter(|until| !means_never(until)) {
            None => Ok(false),
            Some("infinity") => Ok(true),
            Some(until) => time::parse(until)
                .map(|end| end > now)
                .ok_or("banned_until must be a time such as 2026-12-21T09:00:00Z"),
        }
    }

    /// Returns a cell's text, or `None` if it is empty or one of the ways that databases write
    /// null.
    fn text(&self, column: Column) -> Option<&str> {
        let (_, text) = self.cells[column as usize].as_ref()?;
        Some(text.as_str()).filter(|text| !["", "null", "NULL", r"\N"].contains(text))
    }

    fn name(&self) -> Option<String> {
        let in_parts = || {
            let parts: Vec<_> = [Column::FirstName, Column::LastName]
                .into_iter()
                .filter_map(|part| self.text(part))
                .collect();
            (!parts.is_empty()).then(|| parts.join(" "))
        };
        let in_metadata = || {
            let json = self.text(Column::Metadata)?;
            let metadata: Value = serde_json::from_str(json)
                .or_else(|_| serde_json::from_str(&json.replace('\u{a0}', " ")))
                .ok()?;
            ["full_name", "name", "display_name"]
                .into_iter()
                .find_map(|key| metadata[key].as_str().map(str::to_owned))
        };
        // Auth0 fills a missing name with the email address.
        let whole = self.text(Column::Name).filter(|name| Some(*name) != self.text(Column::Email));
        whole.map(str::to_owned).or_else(in_parts).or_else(in_metadata)
    }

    /// Reads a boolean. A timestamp counts as true, since some servers store when the event
    /// happened.
    fn flag(&self, column: Column, name: &str) -> Result<Option<bool>, String> {
        let Some(text) = self.text(column) else { return Ok(None) };
        match text.to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "1" | "wahr" | "vrai" | "verdadero" | "verdadeiro" => {
                Ok(Some(true))
            }
            "false" | "f" | "no" | "n" | "0" | "falsch" | "faux" | "falso" => Ok(Some(false)),
            never if means_never(never) => Ok(Some(false)),
            time if time.bytes().filter(u8::is_ascii_digit).count() >= 4 => Ok(Some(true)),
            _ if name.ends_with("_at") => Err(format!("{name} must be a time, or empty")),
            _ => Err(format!("{name} must be true or false")),
        }
    }
}

/// Whether the text is a common placeholder for an unset timestamp.
fn means_never(text: &str) -> bool {
    ["none", "never", "nat", "n/a", "nil"].iter().any(|word| text.eq_ignore_ascii_case(word))
        || ["0000-00-00", "0001-01-01", "1970-01-01"].iter().any(|zero| text.starts_with(zero))
}
