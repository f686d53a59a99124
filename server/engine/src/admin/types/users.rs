//! User types of the management API, including import and export.

use std::fmt;

use postern_models::{account::DisplayName, checked_string, factors::Factor};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Label;
use crate::records::enrollments::EnrollmentStatus;

checked_string!(
    /// A user id. Generated ids are UUIDs. An imported id is kept, so it must be valid in a URL and
    /// in the `sub` claim.
    ExternalUserId, "must be 1 to 255 characters from A-Z, a-z, 0-9 and _-.|:@+=~/", |text| {
    text.len() <= 255
        && text.bytes().any(|byte| byte.is_ascii_alphanumeric())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.|:@+=~/".contains(&byte))
});

#[derive(Deserialize, JsonSchema)]
pub struct DirectoryQuery {
    /// An app with its own users. Without it, the default directory.
    pub app: Option<Label>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Search {
    /// The start of an email address or a name, or a whole id.
    pub q: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct User {
    pub id: String,
    pub email: String,
    pub name: Option<String>,
    pub email_verified: bool,
    pub suspended: bool,
    pub has_password: bool,
    pub two_step: bool,
    pub created_at: i64,
    pub signed_in_at: Option<i64>,
}

#[derive(Serialize, JsonSchema)]
pub struct UserDetail {
    #[serde(flatten)]
    pub user: User,
    pub enrollments: Vec<Place>,
    pub factors: Vec<UserFactor>,
    pub providers: Vec<UserLink>,
    /// How many browsers are signed in.
    pub sessions: u64,
    /// How many chains of refresh tokens apps hold.
    pub grants: u64,
}

/// A user's enrollment in one app.
#[derive(Serialize, JsonSchema)]
pub struct Place {
    pub app: String,
    pub status: EnrollmentStatus,
    pub roles: Vec<String>,
    pub plan: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct UserFactor {
    pub kind: Factor,
    pub name: String,
    pub created_at: i64,
}

#[derive(Serialize, JsonSchema)]
pub struct UserLink {
    pub provider: String,
    /// The email address or name that the provider gave.
    pub label: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UserChange {
    pub name: Option<DisplayName>,
    pub suspended: Option<bool>,
}

/// One row of an export.
#[derive(Serialize, JsonSchema)]
pub struct PortableUser {
    pub id: String,
    pub email: String,
    pub name: Option<String>,
    pub email_verified: bool,
    pub password_hash: Option<String>,
    pub suspended: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ExportFormat {
    #[default]
    Csv,
    Json,
    Jsonl,
}

#[derive(Deserialize, JsonSchema)]
pub struct ExportQuery {
    pub format: Option<ExportFormat>,
}

/// The two switches are on when they are `true`.
#[derive(Deserialize, JsonSchema)]
pub struct ImportOptions {
    pub dry_run: Option<String>,
    /// Treat an email address as verified if the file does not say.
    pub verified: Option<String>,
    /// Such as `windows-1251`, for a file whose encoding is not recognised.
    pub encoding: Option<String>,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct ImportSummary {
    pub dry_run: bool,
    /// Stored, or in a dry run fit to be.
    pub imported: u64,
    /// Of those.
    pub with_password: u64,
    pub unproved: u64,
    /// Rows whose email address already has an account, which is left as it is.
    pub skipped: u64,
    pub refused: u64,
    /// The first 1,000 refused rows, and the first 20 skipped ones.
    pub problems: Vec<RowProblem>,
    pub notes: Vec<String>,
    /// Why the rest of the file could not be read, if so.
    pub stopped: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct RowProblem {
    pub line: u64,
    pub skipped: bool,
    pub cause: String,
}

impl fmt::Display for RowProblem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fate = if self.skipped { "skipped" } else { "refused" };
        write!(formatter, "line {}: {fate}: {}", self.line, self.cause)
    }
}

impl fmt::Display for ImportSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { imported, with_password, unproved, skipped, refused, .. } = self;
        let verb = if self.dry_run {
            "A dry run, so nothing was stored. It would import"
        } else {
            "Imported and stored"
        };
        let users = if *imported == 1 { "user" } else { "users" };
        write!(
            formatter,
            "{verb} {imported} {users}: {with_password} with a password, {unproved} unverified. Already there: {skipped}. Refused: {refused}."
        )
    }
}
