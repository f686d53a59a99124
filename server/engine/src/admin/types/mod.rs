//! Requests and replies of the management API. Times are Unix seconds.

mod apps;
mod options;
mod overview;
mod users;

pub use apps::{AppEntry, AppSecret, NewApp, Pausing};
pub use options::{Domain, DomainChange, ProviderEntry};
pub use overview::{DayCount, KeyRotation, Overview, OverviewQuery, SigningKey};
use postern_models::{account::DisplayName, checked_string};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
pub use users::{
    DirectoryQuery, ExportFormat, ExportQuery, ExternalUserId, ImportOptions, ImportSummary, Place,
    PortableUser, RowProblem, Search, User, UserChange, UserDetail, UserFactor, UserLink,
};

use crate::records::{enrollments::EnrollmentStatus, members::MemberRole};

checked_string!(Slug, "must be 3 to 50 characters from a-z, 0-9 and -", |text| {
    (3..=50).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-')
});

checked_string!(
    /// The name of a role, a plan or a feature.
    Label, "must be 1 to 64 characters from A-Z, a-z, 0-9 and _-.:/", |text| {
    (1..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.:/".contains(&byte))
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum OrganizationStatus {
    Active,
    Suspended,
}

#[derive(Serialize, JsonSchema)]
pub struct Organization {
    pub slug: String,
    pub name: String,
    pub status: OrganizationStatus,
    pub apps: Vec<String>,
    pub created_at: i64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewOrganization {
    pub slug: Slug,
    pub name: DisplayName,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OrganizationChange {
    pub name: Option<DisplayName>,
    pub status: Option<OrganizationStatus>,
}

#[derive(Serialize, JsonSchema)]
pub struct Member {
    pub email: String,
    pub role: MemberRole,
    pub created_at: i64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Membership {
    pub role: MemberRole,
}

#[derive(Serialize, JsonSchema)]
pub struct Plan {
    pub name: String,
    pub features: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PlanFeatures {
    pub features: Vec<Label>,
}

#[derive(Serialize, JsonSchema)]
pub struct Enrollment {
    pub user_id: String,
    pub email: String,
    pub email_verified: bool,
    pub name: Option<String>,
    pub status: EnrollmentStatus,
    pub roles: Vec<String>,
    pub plan: Option<String>,
    pub created_at: i64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EnrollmentChange {
    pub status: Option<EnrollmentStatus>,
    pub roles: Option<Vec<Label>>,
    /// A null takes the plan away.
    #[serde(default, deserialize_with = "present")]
    pub plan: Option<Option<Label>>,
}

#[derive(Deserialize, JsonSchema)]
pub struct EnrollmentFilter {
    pub status: Option<EnrollmentStatus>,
}

#[derive(Serialize, JsonSchema)]
pub struct Invite {
    pub id: String,
    pub email: Option<String>,
    pub roles: Vec<String>,
    pub plan: Option<String>,
    pub uses_left: i32,
    pub expires_at: i64,
    /// Given once, and never for an invite that is mailed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewInvite {
    pub email: Option<postern_models::EmailAddress>,
    /// Of the mail.
    pub language: Option<String>,
    #[serde(default)]
    pub roles: Vec<Label>,
    pub plan: Option<Label>,
    pub uses: Option<u32>,
    pub expires_in: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub struct ApiKey {
    pub id: String,
    pub name: String,
    pub created_at: i64,
    /// Given once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewApiKey {
    pub name: DisplayName,
}

#[derive(Serialize, JsonSchema)]
pub struct AuditEvent {
    pub id: i64,
    pub at: i64,
    pub event: String,
    pub success: bool,
    /// Of a sign-in, or of a failed one.
    pub method: Option<String>,
    pub app: Option<String>,
    pub user: Option<String>,
    pub email: Option<String>,
    pub detail: Option<String>,
    pub ip_address: Option<String>,
    pub user_agent: Option<String>,
    pub request_id: Option<String>,
}

/// `from` and `to` are RFC 3339 or Unix seconds.
#[derive(Deserialize, JsonSchema)]
pub struct AuditFilter {
    pub app: Option<Label>,
    /// A user id, or an account's email address.
    pub user: Option<ExternalUserId>,
    pub event: Option<Label>,
    pub from: Option<String>,
    pub to: Option<String>,
}

/// `after` is the `next` of the page before.
#[derive(Deserialize, JsonSchema)]
pub struct PageQuery {
    #[schemars(with = "Option<u16>")]
    pub limit: Option<String>,
    pub after: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}Listing")]
pub struct Listing<T> {
    pub items: Vec<T>,
    pub next: Option<String>,
}

pub fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    field: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct AdminProblem {
    pub error: String,
    pub message: String,
}
