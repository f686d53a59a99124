//! The types of events, with their names in the audit log, the metrics and the log.

use std::fmt::Debug;

macro_rules! event_types {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum EventType {
            $($variant,)*
        }

        impl EventType {
            /// The name is stored, and other programs read it, so it never changes.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

event_types! {
    AccountDeleted = "account_deleted",
    AccountExported = "account_exported",
    ApiKeyCreated = "api_key_created",
    ApiKeyRevoked = "api_key_revoked",
    AppChanged = "app_changed",
    AppCreated = "app_created",
    AppRemoved = "app_removed",
    AuthorizationCodeReused = "authorization_code_reused",
    BrandingChanged = "branding_changed",
    CodeSent = "code_sent",
    ConfirmationSent = "confirmation_sent",
    ConsentGiven = "consent_given",
    ConsentWithdrawn = "consent_withdrawn",
    DeviceApproved = "device_approved",
    DeviceDenied = "device_denied",
    DeviceRevoked = "device_revoked",
    DomainApproved = "domain_approved",
    DomainRemoved = "domain_removed",
    DomainRequested = "domain_requested",
    DomainWithdrawn = "domain_withdrawn",
    EmailChanged = "address_changed",
    EmailConfirmed = "address_confirmed",
    EnrollmentChanged = "enrollment_changed",
    EnrollmentRemoved = "enrollment_removed",
    EnrollmentRequested = "enrollment_requested",
    FactorAdded = "factor_added",
    FactorRemoved = "factor_removed",
    FactorsReset = "factors_reset",
    GrantsEnded = "grants_ended",
    InviteAccepted = "invite_accepted",
    InviteCreated = "invite_created",
    InviteRevoked = "invite_revoked",
    KeysRevoked = "keys_revoked",
    KeysRotated = "keys_rotated",
    LifetimesChanged = "lifetimes_changed",
    LinkSent = "link_sent",
    Login = "login",
    LoginFailed = "login_failed",
    Logout = "logout",
    MailFailed = "mail_failed",
    MemberRemoved = "member_removed",
    MemberSet = "member_set",
    MfaOff = "two_step_off",
    MfaOn = "two_step_on",
    NameChanged = "name_changed",
    OrganizationChanged = "organization_changed",
    OrganizationCreated = "organization_created",
    OriginsChanged = "origins_changed",
    PasskeyChanged = "passkey_changed",
    PasswordChanged = "password_changed",
    PauseChanged = "pause_changed",
    PlanRemoved = "plan_removed",
    PlanSet = "plan_set",
    ProviderAdded = "provider_added",
    ProviderChanged = "provider_changed",
    ProviderFailed = "provider_failed",
    ProviderLinked = "provider_linked",
    ProviderRemoved = "provider_removed",
    ProviderUnlinked = "provider_unlinked",
    RecoveryCodeUsed = "recovery_code_used",
    RecoveryCodesMade = "recovery_codes_made",
    RefreshFailed = "refresh_failed",
    RefreshTokenReused = "refresh_token_reused",
    RefreshTokenUsed = "refresh_token_used",
    ResetRequested = "reset_requested",
    RiskAssessed = "risk_assessed",
    RiskRulesChanged = "risk_rules_changed",
    SecretRemoved = "secret_removed",
    SecretRotated = "secret_rotated",
    SessionEnded = "session_ended",
    SessionsEnded = "sessions_ended",
    SignUpFailed = "sign_up_failed",
    SignedOutEverywhere = "signed_out_everywhere",
    SignedUp = "signed_up",
    SmtpChanged = "smtp_changed",
    TokensIssued = "tokens_issued",
    UserDeleted = "user_deleted",
    UserRenamed = "user_renamed",
    UserSuspended = "user_suspended",
    UserUnsuspended = "user_unsuspended",
    UsersExported = "users_exported",
    UsersImported = "users_imported",
}
