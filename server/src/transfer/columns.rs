//! What a record's fields mean, under the names that other servers and spreadsheets give them.

use postern_engine::{admin::ImportedUser, ambient::Timestamp, users::Address};
use postern_models::{account::DisplayName, admin::UserId};
use serde_json::Value;

use super::export::unguarded;
use crate::time;

/// The management API has routes by these names where a user's id goes.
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

/// Without spaces, signs and capitals. Where a record has two of a column's names, the earlier counts.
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

/// A column, and the rank of the name that it goes by.
pub(super) type Heading = (Column, usize);

pub(super) fn heading(name: &str) -> Option<Heading> {
    let plain: String =
        name.chars().filter(|sign| sign.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    NAMES.iter().find_map(|(column, names)| {
        Some((*column, names.iter().position(|known| *known == plain)?))
    })
}

/// One user as the file has them. A column that the file lacks is unset, and an empty cell is empty.
#[derive(Default)]
pub(crate) struct Record {
    cells: [Option<(usize, String)>; NAMES.len()],
    pub(super) had_second_factor: bool,
    /// The names of fields that mean nothing to us.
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

    /// For a value from outside the record's own fields, which counts only if those have none.
    pub(super) fn fall_back(&mut self, column: Column, text: &str) {
        if self.text(column).is_none() {
            self.cells[column as usize] = Some((usize::MAX, text.to_owned()));
        }
    }

    /// Takes away the apostrophe that keeps a spreadsheet from running a cell. Auth0 puts one before all text.
    pub(super) fn unguard(&mut self) {
        let guards_all = self
            .text(Column::Email)
            .is_some_and(|email| email.starts_with('\'') && unguarded(email) == email);
        for (_, text) in self.cells.iter_mut().flatten().filter(|(_, text)| text.contains('\'')) {
            *text = if guards_all {
                text.strip_prefix('\'').unwrap_or(text).to_owned()
            } else {
                unguarded(text)
            };
        }
    }

    pub(super) fn has_id(&self) -> bool {
        self.text(Column::Id).is_some()
    }

    pub(super) fn tells_whether_proved(&self) -> bool {
        self.text(Column::Verified).is_some() || self.cells[Column::VerifiedAt as usize].is_some()
    }

    /// The error is the cause, in words.
    pub(crate) fn into_user(
        self,
        assumes_proved: bool,
        now: Timestamp,
    ) -> Result<ImportedUser, String> {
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
        let address: Address = email.parse().map_err(wrong("email"))?;
        if self.flag(Column::DeletedAt, "deleted_at")? == Some(true) {
            return Err("this user is marked as deleted".into());
        }
        let id =
            self.text(Column::Id).map(str::parse::<UserId>).transpose().map_err(wrong("id"))?;
        match id.as_ref().map(UserId::as_str) {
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
            is_proved: match self.flag(Column::Verified, "email_verified")? {
                Some(is_proved) => is_proved,
                None if self.tells_whether_proved() => self.has_time_of_proof()?,
                None => assumes_proved,
            },
            is_suspended: self.is_banned(now)?
                || self.flag(Column::Suspended, "suspended")? == Some(true)
                || self.flag(Column::Enabled, "enabled")? == Some(false),
            id,
            address,
        })
    }

    fn has_time_of_proof(&self) -> Result<bool, String> {
        // Supabase's `confirmed_at` is also set by proving a phone number.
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

    /// Databases write their nulls out in several ways.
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
        // Auth0 fills a missing name with the address.
        let whole = self.text(Column::Name).filter(|name| Some(*name) != self.text(Column::Email));
        whole.map(str::to_owned).or_else(in_parts).or_else(in_metadata)
    }

    /// A time counts as a yes: some servers keep when it happened.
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

/// What programs write for a time that has not come.
fn means_never(text: &str) -> bool {
    ["none", "never", "nat", "n/a", "nil"].iter().any(|word| text.eq_ignore_ascii_case(word))
        || ["0000-00-00", "0001-01-01", "1970-01-01"].iter().any(|zero| text.starts_with(zero))
}
