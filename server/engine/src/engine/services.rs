//! Which service holds which. Each is built after those that it uses, so there can be no circle.

use std::sync::Arc;

use super::Shared;
use crate::{
    admin::{
        access::AdminAccess, apps::AppAdmin, audit::AuditLog, changes::AdminChanges,
        directory::DirectoryAdmin, enrollments::EnrollmentAdmin, organizations::OrganizationAdmin,
        providers::ProviderAdmin, search::UserSearch,
    },
    base::{
        attempts::Attempts, clock::Clock, directory::Directory, events::Events, jobs::JobQueue,
        limits::RateLimits, purge::Purge, random::Random, spent_tokens::SpentTokens,
    },
    flows::{
        account::Account,
        codes::EmailCodes,
        completion::{LoginCompletion, PendingLogins},
        device::DeviceFlow,
        login::Logins,
        mfa::{Ceremonies, Mfa},
        owner::AccountAccess,
        passwords::{Passwords, Registration},
        tokens::{Consents, TokenIssuer, Tokens},
        upstream::Upstream,
    },
    policy::{access::AccessPolicy, captcha::Captcha, client::ClientPolicy, risk::Risk},
    records::{
        apps::Profiles,
        catalog::{AppStore, Apps, Catalog, Installer, KeyRotator, Providers, SigningKeys},
        devices::TrustedDevices,
        enrollments::Enrollments,
        grants::Grants,
        invites::Invites,
        keys::KeyStore,
        mailer::{MailDelivery, Mailer},
        members::Members,
        organizations::OrganizationStore,
        providers::ProviderStore,
        sessions::Sessions,
        unverified::UnverifiedAccounts,
        users::Users,
    },
};

/// The services of one directory.
pub struct Engine {
    pub(super) shared: Arc<Shared>,
    pub clock: Arc<dyn Clock>,
    pub random: Random,
    pub profiles: Profiles,
    pub directory: Arc<Directory>,
    pub events: Arc<Events>,
    pub rate_limits: Arc<RateLimits>,
    pub captcha: Arc<Captcha>,
    pub purge: Arc<Purge>,
    pub catalog: Arc<Catalog>,
    pub apps: Arc<Apps>,
    pub providers: Arc<Providers>,
    pub signing_keys: Arc<SigningKeys>,
    pub installer: Arc<Installer>,
    pub users: Arc<Users>,
    pub invites: Arc<Invites>,
    pub grants: Arc<Grants>,
    pub sessions: Arc<Sessions>,
    pub mail_delivery: Arc<MailDelivery>,
    pub mailer: Arc<Mailer>,
    pub client_policy: Arc<ClientPolicy>,
    pub access_policy: Arc<AccessPolicy>,
    pub token_issuer: Arc<TokenIssuer>,
    pub consents: Arc<Consents>,
    pub tokens: Arc<Tokens>,
    pub account_access: Arc<AccountAccess>,
    pub mfa: Arc<Mfa>,
    pub pending_logins: Arc<PendingLogins>,
    pub email_codes: Arc<EmailCodes>,
    pub passwords: Arc<Passwords>,
    pub registration: Arc<Registration>,
    pub upstream: Arc<Upstream>,
    pub account: Arc<Account>,
    pub logins: Arc<Logins>,
    pub device_flow: Arc<DeviceFlow>,
    pub admin_access: Arc<AdminAccess>,
    pub app_admin: Arc<AppAdmin>,
    pub audit_log: Arc<AuditLog>,
    pub organization_admin: Arc<OrganizationAdmin>,
    pub enrollment_admin: Arc<EnrollmentAdmin>,
    pub provider_admin: Arc<ProviderAdmin>,
    pub(super) directory_admin: Arc<DirectoryAdmin>,
}

impl Engine {
    /// Builds the services of one directory, from the lowest layer up.
    pub(super) fn build(shared: Arc<Shared>, directory: Arc<Directory>) -> Self {
        let vault = shared.vault.of_owner(directory.owner().unwrap_or_default());
        let events = Arc::new(Events {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            event_counts: shared.event_counts.clone(),
            directory: directory.clone(),
        });
        let attempts = Arc::new(Attempts { clock: shared.clock.clone() });
        let rate_limits = Arc::new(RateLimits {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            rates: shared.rates.clone(),
        });
        let spent_tokens = Arc::new(SpentTokens { spent_reads: shared.spent_reads.clone() });
        let captcha = Arc::new(Captcha { turnstile: shared.turnstile.clone() });
        let purge = Arc::new(Purge {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            audit_retention: shared.audit_retention,
        });
        let jobs = Arc::new(JobQueue {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            job_signal: shared.job_signal.clone(),
        });
        let organization_store = Arc::new(OrganizationStore {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            vault: vault.clone(),
        });
        let provider_store = Arc::new(ProviderStore {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            vault: vault.clone(),
        });
        let key_store = Arc::new(KeyStore { vault: vault.clone() });
        let catalog = Arc::new(Catalog {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            catalog_cache: shared.catalog_cache.clone(),
            organization_store: organization_store.clone(),
            provider_store: provider_store.clone(),
            key_store: key_store.clone(),
        });
        let apps = Arc::new(Apps { directory: directory.clone(), catalog: catalog.clone() });
        let providers =
            Arc::new(Providers { directory: directory.clone(), catalog: catalog.clone() });
        let signing_keys = Arc::new(SigningKeys {
            clock: shared.clock.clone(),
            directory: directory.clone(),
            catalog: catalog.clone(),
        });
        let key_rotator = Arc::new(KeyRotator {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            vault: vault.clone(),
            profiles: shared.profiles,
            directory: directory.clone(),
            key_store: key_store.clone(),
            catalog: catalog.clone(),
        });
        let app_store = Arc::new(AppStore {
            clock: shared.clock.clone(),
            profiles: shared.profiles,
            read_app: shared.read_app,
            key_rotator: key_rotator.clone(),
        });
        let installer = Arc::new(Installer {
            organization_store: organization_store.clone(),
            provider_store: provider_store.clone(),
            catalog: catalog.clone(),
            app_store: app_store.clone(),
        });
        let users = Arc::new(Users {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            directory: directory.clone(),
        });
        let invites = Arc::new(Invites {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            attempts: attempts.clone(),
            apps: apps.clone(),
        });
        let enrollments = Arc::new(Enrollments {
            clock: shared.clock.clone(),
            users: users.clone(),
            invites: invites.clone(),
        });
        let grants = Arc::new(Grants {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            events: events.clone(),
            apps: apps.clone(),
        });
        let sessions = Arc::new(Sessions {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            session_settings: shared.session_settings,
            directory: directory.clone(),
            events: events.clone(),
            users: users.clone(),
            grants: grants.clone(),
        });
        let unverified_accounts = Arc::new(UnverifiedAccounts {
            enrollments: enrollments.clone(),
            sessions: sessions.clone(),
        });
        let trusted_devices = Arc::new(TrustedDevices {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            vault: vault.clone(),
        });
        let members = Arc::new(Members { directory: directory.clone(), catalog: catalog.clone() });
        let mail_delivery = Arc::new(MailDelivery {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            mail_transport: shared.mail_transport.clone(),
            fetcher: shared.fetcher.clone(),
            directory: directory.clone(),
            events: events.clone(),
            jobs: jobs.clone(),
            catalog: catalog.clone(),
        });
        let mailer = Arc::new(Mailer {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            mail_transport: shared.mail_transport.clone(),
            directory: directory.clone(),
            jobs: jobs.clone(),
            catalog: catalog.clone(),
        });
        let client_policy = Arc::new(ClientPolicy {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            directory: directory.clone(),
            spent_tokens: spent_tokens.clone(),
            apps: apps.clone(),
        });
        let risk = Arc::new(Risk {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            rates: shared.rates.clone(),
            risk_settings: shared.risk_settings.clone(),
            events: events.clone(),
            catalog: catalog.clone(),
            trusted_devices: trusted_devices.clone(),
        });
        let access_policy = Arc::new(AccessPolicy {
            clock: shared.clock.clone(),
            profiles: shared.profiles,
            directory: directory.clone(),
            events: events.clone(),
            providers: providers.clone(),
            users: users.clone(),
            invites: invites.clone(),
            enrollments: enrollments.clone(),
            sessions: sessions.clone(),
            unverified_accounts: unverified_accounts.clone(),
            members: members.clone(),
            risk: risk.clone(),
        });
        let token_issuer = Arc::new(TokenIssuer {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            directory: directory.clone(),
            catalog: catalog.clone(),
        });
        let consents = Arc::new(Consents {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            events: events.clone(),
            access_policy: access_policy.clone(),
        });
        let tokens = Arc::new(Tokens {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            grant_reads: shared.grant_reads.clone(),
            events: events.clone(),
            spent_tokens: spent_tokens.clone(),
            apps: apps.clone(),
            grants: grants.clone(),
            client_policy: client_policy.clone(),
            access_policy: access_policy.clone(),
            token_issuer: token_issuer.clone(),
        });
        let account_access = Arc::new(AccountAccess {
            database: shared.database.clone(),
            directory: directory.clone(),
            apps: apps.clone(),
            providers: providers.clone(),
            grants: grants.clone(),
            sessions: sessions.clone(),
            access_policy: access_policy.clone(),
        });
        let ceremonies = Arc::new(Ceremonies {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            vault: vault.clone(),
            spent_tokens: spent_tokens.clone(),
        });
        let mfa = Arc::new(Mfa {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            webauthn: shared.webauthn.clone(),
            directory: directory.clone(),
            events: events.clone(),
            attempts: attempts.clone(),
            providers: providers.clone(),
            users: users.clone(),
            mailer: mailer.clone(),
            risk: risk.clone(),
            account_access: account_access.clone(),
            ceremonies: ceremonies.clone(),
        });
        let pending_logins = Arc::new(PendingLogins {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            profiles: shared.profiles,
            apps: apps.clone(),
            sessions: sessions.clone(),
        });
        let login_completion = Arc::new(LoginCompletion {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            directory: directory.clone(),
            events: events.clone(),
            providers: providers.clone(),
            users: users.clone(),
            sessions: sessions.clone(),
            trusted_devices: trusted_devices.clone(),
            mailer: mailer.clone(),
            access_policy: access_policy.clone(),
            tokens: tokens.clone(),
            ceremonies: ceremonies.clone(),
            mfa: mfa.clone(),
            pending_logins: pending_logins.clone(),
        });
        let email_codes = Arc::new(EmailCodes {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            profiles: shared.profiles,
            password_settings: shared.password_settings.clone(),
            directory: directory.clone(),
            events: events.clone(),
            apps: apps.clone(),
            providers: providers.clone(),
            users: users.clone(),
            mailer: mailer.clone(),
            risk: risk.clone(),
            access_policy: access_policy.clone(),
            login_completion: login_completion.clone(),
        });
        let passwords = Arc::new(Passwords {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            hasher: shared.hasher.clone(),
            password_settings: shared.password_settings.clone(),
            directory: directory.clone(),
            events: events.clone(),
            attempts: attempts.clone(),
            spent_tokens: spent_tokens.clone(),
            apps: apps.clone(),
            providers: providers.clone(),
            users: users.clone(),
            sessions: sessions.clone(),
            unverified_accounts: unverified_accounts.clone(),
            mailer: mailer.clone(),
            risk: risk.clone(),
            login_completion: login_completion.clone(),
            email_codes: email_codes.clone(),
        });
        let registration = Arc::new(Registration {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            events: events.clone(),
            providers: providers.clone(),
            users: users.clone(),
            access_policy: access_policy.clone(),
            login_completion: login_completion.clone(),
            email_codes: email_codes.clone(),
            passwords: passwords.clone(),
        });
        let upstream = Arc::new(Upstream {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            profiles: shared.profiles,
            fetcher: shared.fetcher.clone(),
            directory: directory.clone(),
            events: events.clone(),
            spent_tokens: spent_tokens.clone(),
            catalog: catalog.clone(),
            apps: apps.clone(),
            providers: providers.clone(),
            users: users.clone(),
            sessions: sessions.clone(),
            mailer: mailer.clone(),
            access_policy: access_policy.clone(),
            account_access: account_access.clone(),
            login_completion: login_completion.clone(),
        });
        let account = Arc::new(Account {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            events: events.clone(),
            apps: apps.clone(),
            providers: providers.clone(),
            users: users.clone(),
            enrollments: enrollments.clone(),
            grants: grants.clone(),
            sessions: sessions.clone(),
            trusted_devices: trusted_devices.clone(),
            members: members.clone(),
            mailer: mailer.clone(),
            access_policy: access_policy.clone(),
            mfa: mfa.clone(),
            upstream: upstream.clone(),
        });
        let logins = Arc::new(Logins {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            profiles: shared.profiles,
            apps: apps.clone(),
            users: users.clone(),
            risk: risk.clone(),
            access_policy: access_policy.clone(),
            ceremonies: ceremonies.clone(),
            mfa: mfa.clone(),
            pending_logins: pending_logins.clone(),
            login_completion: login_completion.clone(),
            email_codes: email_codes.clone(),
            passwords: passwords.clone(),
            registration: registration.clone(),
            upstream: upstream.clone(),
            account: account.clone(),
        });
        let device_flow = Arc::new(DeviceFlow {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            profiles: shared.profiles,
            events: events.clone(),
            attempts: attempts.clone(),
            apps: apps.clone(),
            access_policy: access_policy.clone(),
            consents: consents.clone(),
            tokens: tokens.clone(),
        });
        let admin_access = Arc::new(AdminAccess {
            database: shared.database.clone(),
            admin_token_hash: shared.admin_token_hash.clone(),
            directory: directory.clone(),
            catalog: catalog.clone(),
            members: members.clone(),
        });
        let admin_changes =
            Arc::new(AdminChanges { events: events.clone(), catalog: catalog.clone() });
        let user_search = Arc::new(UserSearch { database: shared.database.clone() });
        let app_admin = Arc::new(AppAdmin {
            profiles: shared.profiles,
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            directory: directory.clone(),
            catalog: catalog.clone(),
            app_store: app_store.clone(),
            admin_access: admin_access.clone(),
            admin_changes: admin_changes.clone(),
        });
        let audit_log = Arc::new(AuditLog {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            mail_delivery: mail_delivery.clone(),
            admin_access: admin_access.clone(),
        });
        let organization_admin = Arc::new(OrganizationAdmin {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            risk_settings: shared.risk_settings.clone(),
            organization_store: organization_store.clone(),
            catalog: catalog.clone(),
            invites: invites.clone(),
            admin_changes: admin_changes.clone(),
        });
        let enrollment_admin = Arc::new(EnrollmentAdmin {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            database: shared.database.clone(),
            vault: vault.clone(),
            directory: directory.clone(),
            attempts: attempts.clone(),
            invites: invites.clone(),
            enrollments: enrollments.clone(),
            grants: grants.clone(),
            mailer: mailer.clone(),
            admin_changes: admin_changes.clone(),
            user_search: user_search.clone(),
        });
        let provider_admin = Arc::new(ProviderAdmin {
            database: shared.database.clone(),
            directory: directory.clone(),
            provider_store: provider_store.clone(),
            catalog: catalog.clone(),
            providers: providers.clone(),
            app_store: app_store.clone(),
            upstream: upstream.clone(),
            admin_changes: admin_changes.clone(),
        });
        let directory_admin = Arc::new(DirectoryAdmin {
            clock: shared.clock.clone(),
            database: shared.database.clone(),
            directory: directory.clone(),
            catalog: catalog.clone(),
            apps: apps.clone(),
            signing_keys: signing_keys.clone(),
            key_rotator: key_rotator.clone(),
            users: users.clone(),
            enrollments: enrollments.clone(),
            sessions: sessions.clone(),
            members: members.clone(),
            mailer: mailer.clone(),
            admin_changes: admin_changes.clone(),
            user_search: user_search.clone(),
        });
        Self {
            clock: shared.clock.clone(),
            random: shared.random.clone(),
            profiles: shared.profiles,
            shared,
            directory,
            events,
            rate_limits,
            captcha,
            purge,
            catalog,
            apps,
            providers,
            signing_keys,
            installer,
            users,
            invites,
            grants,
            sessions,
            mail_delivery,
            mailer,
            client_policy,
            access_policy,
            token_issuer,
            consents,
            tokens,
            account_access,
            mfa,
            pending_logins,
            email_codes,
            passwords,
            registration,
            upstream,
            account,
            logins,
            device_flow,
            admin_access,
            app_admin,
            audit_log,
            organization_admin,
            enrollment_admin,
            provider_admin,
            directory_admin,
        }
    }
}
