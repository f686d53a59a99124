//! The tables, as SeaORM entities. They never leave the engine.

macro_rules! entity {
    ($module:ident, $table:literal, { $($fields:tt)* }) => {
        #[expect(unreachable_pub, reason = "SeaORM's derive needs public fields and makes public items")]
        pub(crate) mod $module {
            use sea_orm::entity::prelude::*;

            #[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
            #[sea_orm(table_name = $table)]
            pub struct Model { $($fields)* }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    };
}

entity!(directory, "directories", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    /// In the default directory's row, it increases with each change to the catalog, so that every
    /// node reloads it.
    pub revision: i64,
});

entity!(vault, "vault", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub sealed_keys: Vec<u8>,
});

entity!(app, "apps", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: crate::base::ids::AppId,
    pub directory_id: String,
    pub enabled: bool,
    pub settings: String,
    /// Its position in the settings file. Unset for an app created through an API.
    pub place_in_file: Option<i32>,
    /// The settings changed through an API. `settings` is the result of merging them with the
    /// file's.
    pub edits: String,
    pub pause: Option<String>,
    pub created_at: crate::base::clock::Timestamp,
    pub updated_at: crate::base::clock::Timestamp,
});

entity!(signing_key, "signing_keys", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub directory_id: String,
    pub algorithm: String,
    pub sealed_key: Vec<u8>,
    pub signs_from: crate::base::clock::Timestamp,
    /// The longest lifetime that a token signed with this key may have.
    pub longest_token_seconds: i64,
    pub created_at: crate::base::clock::Timestamp,
});

entity!(user, "users", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: crate::base::ids::UserId,
    pub directory_id: String,
    pub email: String,
    pub email_folded: String,
    pub name: Option<String>,
    pub email_verified: bool,
    pub password_hash: Option<String>,
    pub suspended: bool,
    pub two_step: bool,
    /// Recovery codes still have to be generated and shown.
    #[sea_orm(column_name = "owes_codes")]
    pub has_pending_codes: bool,
    pub passkey_offered: bool,
    /// The token of a TOTP setup in progress, for an API whose caller does not send it back.
    pub totp_setup: Option<String>,
    /// The place and time of the latest sign-in that could be located.
    pub last_seen: Option<String>,
    /// The language of the latest sign-in, for mail that someone else triggers.
    pub language: String,
    pub updated_at: crate::base::clock::Timestamp,
    pub created_at: crate::base::clock::Timestamp,
    /// Zero for an imported user who has not signed in yet.
    pub signed_in_at: crate::base::clock::Timestamp,
});

entity!(enrollment, "enrollments", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub user_id: crate::base::ids::UserId,
    #[sea_orm(primary_key, auto_increment = false)]
    pub app_id: crate::base::ids::AppId,
    pub status: String,
    pub roles: String,
    pub plan: Option<String>,
    pub created_at: crate::base::clock::Timestamp,
});

entity!(login, "logins", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub directory_id: String,
    pub app_id: crate::base::ids::AppId,
    /// Sealed, since a return URL may hold a device's code or an ID token.
    pub sealed_destination: Vec<u8>,
    /// Set for a login that a hosted page started.
    pub browser_hash: Option<String>,
    pub email_entered: String,
    pub email_folded: String,
    pub language: String,
    /// The method of the latest mail: code or link.
    pub method: String,
    /// A password given in this login, which its code confirms.
    pub password_hash: Option<String>,
    pub tries_left: i32,
    /// Recognises a hosted form that is sent twice.
    pub last_guess_hash: Option<String>,
    pub codes_sent: i32,
    pub sent_at: crate::base::clock::Timestamp,
    /// How the login ended, kept for a moment in case its form is sent twice.
    pub sealed_receipt: Option<Vec<u8>>,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(challenge, "challenges", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub directory_id: String,
    pub login_id: String,
    pub purpose: String,
    pub email_folded: String,
    pub method: String,
    pub secret_hash: String,
    /// Set on a link that another browser has turned into a code.
    pub viewer_hash: Option<String>,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(authorization_code, "authorization_codes", {
    /// The hash of the code.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub app_id: crate::base::ids::AppId,
    pub user_id: crate::base::ids::UserId,
    pub terms: String,
    pub binding: String,
    pub session_id: Option<crate::base::ids::SessionId>,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(grant, "grants", {
    /// The hash of the handle that all its refresh tokens share.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: crate::base::ids::GrantId,
    pub app_id: crate::base::ids::AppId,
    pub user_id: crate::base::ids::UserId,
    pub terms: String,
    pub session_id: Option<crate::base::ids::SessionId>,
    /// Recognises a repeat of the exchange that made this grant.
    pub redemption_hash: Option<String>,
    pub refresh_hash: String,
    pub rotations: String,
    pub created_at: crate::base::clock::Timestamp,
    pub refreshed_at: crate::base::clock::Timestamp,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(browser_session, "browser_sessions", {
    /// Public, as the `sid` claim.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: crate::base::ids::SessionId,
    pub directory_id: String,
    pub user_id: crate::base::ids::UserId,
    pub cookie_hash: String,
    pub browser_hash: Option<String>,
    #[sea_orm(column_name = "proof")]
    pub authentication: String,
    pub user_agent: Option<String>,
    pub ip_address: Option<String>,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(consent, "consents", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub user_id: crate::base::ids::UserId,
    #[sea_orm(primary_key, auto_increment = false)]
    pub app_id: crate::base::ids::AppId,
    pub scopes: String,
    pub given_at: crate::base::clock::Timestamp,
});

entity!(device_request, "device_requests", {
    /// The hash of the device code.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub app_id: crate::base::ids::AppId,
    pub user_code_hash: String,
    pub access: String,
    pub decision: Option<String>,
    /// The user who approved or denied the request.
    pub user_id: Option<crate::base::ids::UserId>,
    pub interval_seconds: i64,
    pub next_poll_at: crate::base::clock::Timestamp,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(spent_token, "spent_tokens", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(account_link, "account_links", {
    /// The hash of the token.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub directory_id: String,
    #[sea_orm(column_name = "door")]
    pub api: String,
    pub app_id: crate::base::ids::AppId,
    pub user_id: Option<crate::base::ids::UserId>,
    pub purpose: String,
    pub email: String,
    pub email_folded: String,
    pub language: String,
    pub return_url: String,
    pub browser_hash: String,
    pub used_by: Option<String>,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(attempt, "attempts", {
    /// What is guessed at, and by whom.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub failures: i32,
    pub last_guess_hash: Option<String>,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(request_count, "request_counts", {
    /// The keyed hash of the limit's name and of whom it counts.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub requests: i32,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(factor, "factors", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub user_id: crate::base::ids::UserId,
    pub kind: String,
    pub name: String,
    /// The hash of a passkey's credential id, for lookup.
    pub credential_hash: Option<String>,
    /// An authenticator app's seed, or a passkey's public key with its counter and flags.
    pub sealed: Vec<u8>,
    /// The time step of the latest accepted TOTP code.
    pub last_step: i64,
    pub created_at: crate::base::clock::Timestamp,
    pub used_at: Option<crate::base::clock::Timestamp>,
});

entity!(recovery_code, "recovery_codes", {
    /// The keyed hash of the user's id and the code.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub user_id: crate::base::ids::UserId,
});

entity!(trusted_device, "trusted_devices", {
    /// The hash of the cookie.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub user_id: crate::base::ids::UserId,
    pub skips_factor: bool,
    pub user_agent: Option<String>,
    pub ip_address: Option<String>,
    pub used_at: crate::base::clock::Timestamp,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(pending_login, "pending_logins", {
    /// The hash of the ticket.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub app_id: crate::base::ids::AppId,
    /// The user that the step applies to.
    pub user_id: crate::base::ids::UserId,
    /// The session that is being stepped up.
    pub session_id: Option<crate::base::ids::SessionId>,
    pub browser_hash: Option<String>,
    pub language: String,
    pub sealed_state: Vec<u8>,
    pub sealed_receipt: Option<Vec<u8>>,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(failed_sign_in, "failed_sign_ins", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    /// The client's IP address.
    pub source: String,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(provider, "providers", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    /// Unset for a provider from the settings file.
    pub owner: Option<String>,
    pub enabled: bool,
    pub sealed_settings: Vec<u8>,
    /// Our key, for a SAML provider.
    pub sealed_key: Option<Vec<u8>>,
    pub created_at: crate::base::clock::Timestamp,
});

entity!(identity, "identities", {
    /// The hash of the directory, the provider's id and the subject.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub provider_id: String,
    pub user_id: crate::base::ids::UserId,
    pub subject: String,
    /// The email address or name that the provider gave when the identity was linked.
    pub label: String,
    pub created_at: crate::base::clock::Timestamp,
});

entity!(upstream_login, "trips", {
    /// The hash of the `state`.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub provider_id: String,
    pub app_id: crate::base::ids::AppId,
    pub browser_hash: String,
    #[sea_orm(column_name = "sealed_luggage")]
    pub sealed_state: Vec<u8>,
    pub parked_reply: Option<Vec<u8>>,
    pub used: bool,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(organization, "organizations", {
    /// The slug.
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub name: String,
    pub in_file: bool,
    pub enabled: bool,
    pub suspended: bool,
    /// Its branding, SMTP server and risk rules.
    pub sealed_options: Option<Vec<u8>>,
    pub created_at: crate::base::clock::Timestamp,
});

entity!(domain, "domains", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub organization_id: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub name: String,
    pub approved: bool,
});

entity!(member, "members", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub organization_id: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub email: String,
    pub role: String,
    pub created_at: crate::base::clock::Timestamp,
});

entity!(plan, "plans", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub organization_id: String,
    #[sea_orm(primary_key, auto_increment = false)]
    pub name: String,
    pub features: String,
});

entity!(invite, "invites", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub app_id: crate::base::ids::AppId,
    pub code_hash: String,
    /// The recipient, if the invite was mailed.
    pub email: Option<String>,
    pub roles: String,
    pub plan: Option<String>,
    pub uses_left: i32,
    pub created_at: crate::base::clock::Timestamp,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(api_key, "api_keys", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    pub app_id: crate::base::ids::AppId,
    pub key_hash: String,
    pub name: String,
    pub created_at: crate::base::clock::Timestamp,
});

entity!(job, "outbox", {
    #[sea_orm(primary_key, auto_increment = false)]
    pub id: String,
    #[sea_orm(column_name = "sealed_letter")]
    pub sealed_payload: Vec<u8>,
    /// The kind of job and its receiver. For mail, the slug of the organization whose SMTP server
    /// carries it, or empty for the operator's.
    #[sea_orm(column_name = "carrier")]
    pub lane: String,
    pub last_failure: Option<String>,
    pub attempts: i32,
    pub due_at: crate::base::clock::Timestamp,
    pub expires_at: crate::base::clock::Timestamp,
});

entity!(audit_event, "audit_events", {
    #[sea_orm(primary_key)]
    pub id: i64,
    pub at: crate::base::clock::Timestamp,
    pub directory_id: String,
    pub event: String,
    pub success: bool,
    pub method: Option<String>,
    pub app_id: Option<crate::base::ids::AppId>,
    pub user_id: Option<crate::base::ids::UserId>,
    pub email: Option<String>,
    pub detail: Option<String>,
    pub ip_address: Option<String>,
    pub user_agent: Option<String>,
    pub request_id: Option<String>,
});
