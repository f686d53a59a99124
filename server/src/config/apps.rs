use std::{collections::HashSet, path::Path, time::Duration};

use postern_compat::logintoo::requests::ClientId;
use postern_engine::{
    base::{email::Email, redirect, signing_key::Algorithm},
    records::apps::{
        App, Credentials, EnrollmentPolicy, GrantType, MfaPolicy, SettingValues, parse_id,
    },
};
use postern_models::{Brand, Invalid, Method, OneTimeCode, provider::ProviderKind};

use super::{
    apis, parse_scope, parse_secret, parse_url,
    section::{Section, one_of, read_root},
    source,
    source::Origin,
};

const MINUTE: Duration = Duration::from_mins(1);

const MFA_POLICIES: [(&str, MfaPolicy); 3] = [
    ("disabled", MfaPolicy::Disabled),
    ("enabled", MfaPolicy::Enabled),
    ("required", MfaPolicy::Required),
];
const ENROLLMENT_POLICIES: [(&str, EnrollmentPolicy); 3] = [
    ("open", EnrollmentPolicy::Open),
    ("approval", EnrollmentPolicy::Approval),
    ("invite", EnrollmentPolicy::Invite),
];
const GRANTS: [(&str, GrantType); 4] = [
    ("authorization_code", GrantType::AuthorizationCode),
    ("refresh_token", GrantType::RefreshToken),
    ("device_code", GrantType::DeviceCode),
    ("client_credentials", GrantType::ClientCredentials),
];

pub(super) fn read_all(
    root: &mut Section,
    provider_ids: &[String],
    organizations: &[String],
) -> Vec<App> {
    let (mut ids, mut slugs) = (HashSet::new(), HashSet::new());
    let apps = root.sections("apps", |section| {
        let app = read(section, provider_ids, organizations)?;
        if !ids.insert(app.id.to_ascii_lowercase()) {
            section.refuse("id", "is also the id of an earlier app");
        } else if app.organization.is_some()
            && !slugs.insert((app.organization.clone(), app.slug.clone()))
        {
            section.refuse("slug", "is also the slug of an earlier app of this organization");
        }
        Some(app)
    });
    apps.into_iter().flatten().collect()
}

/// Reads the settings of an app that is created or changed at runtime.
pub(super) fn read_keys(
    keys: &SettingValues,
    provider_ids: &[String],
    organizations: &[String],
) -> Result<App, String> {
    if let Some(key) = keys.keys().find(|key| key.ends_with("_file")) {
        return Err(format!("{key} works only in the settings file"));
    }
    read_root(source::from_request(keys), Path::new(""), Origin::Request, |section| {
        read(section, provider_ids, organizations)
    })
    .map_err(|problems| problems.join("; "))
}

fn read(section: &mut Section, provider_ids: &[String], organizations: &[String]) -> Option<App> {
    let written_keys = section.unread_keys();
    let id = section.required("id").text(parse_app_id);
    let name = section.required("name").line();
    let default = App::new(id.as_deref().unwrap_or_default(), name.as_deref().unwrap_or_default());
    let grants = section.key("grants").list(one_of(&GRANTS)).unwrap_or(default.grants);
    let has_own_users = section.key("own_users").flag().unwrap_or(false);
    // An organization, or the app itself, may add credentials for a built-in provider later.
    let may_add_providers = has_own_users || written_keys.iter().any(|key| key == "organization");
    let built_in = ProviderKind::ALL
        .map(|(name, _)| name)
        .into_iter()
        .filter(|name| may_add_providers && ProviderKind::built_in(name).is_some());
    let mut provider_names: Vec<_> =
        provider_ids.iter().map(String::as_str).chain(built_in).collect();
    provider_names.sort_unstable();
    provider_names.dedup();
    let (methods, providers) =
        read_methods(section, &provider_names).unwrap_or((default.methods, default.providers));
    let asks_consent = section.key("consent").flag().unwrap_or(default.asks_consent);
    // The Logintoo API has no consent step.
    let fits_logintoo = id.as_ref().is_none_or(|id| id.parse::<ClientId>().is_ok())
        && grants.contains(&GrantType::AuthorizationCode)
        && grants.contains(&GrantType::RefreshToken)
        && methods.contains(&Method::EmailCode)
        && !asks_consent;
    let apis = apis::read(section, fits_logintoo, has_own_users, asks_consent);
    let (access_range, refresh_range) = apis::lifetime_ranges(&apis);
    let algorithms = Algorithm::ALL.map(|algorithm| (algorithm.name(), algorithm));

    let app = App {
        redirect_uris: section
            .key("redirect_uris")
            .required_if(
                grants.contains(&GrantType::AuthorizationCode),
                "with the authorization_code grant",
            )
            .list(parse_redirect_uri)
            .unwrap_or_default(),
        post_logout_redirect_uris: section
            .key("post_logout_redirect_uris")
            .list(parse_redirect_uri)
            .unwrap_or_default(),
        origins: section.key("origins").list(redirect::parse_origin).unwrap_or_default(),
        device_activation_uri: section.key("device_activation_uri").text(parse_url),
        credentials: read_credentials(section, &grants),
        audience: section.key("audience").line(),
        scopes: section.key("scopes").list(parse_scope).unwrap_or_default(),
        asks_consent,
        organization: section.key("organization").text(|slug| {
            organizations.iter().find(|known| *known == slug).cloned().ok_or(Invalid(
                "must be the slug of an organization, such as an [[organizations]] entry",
            ))
        }),
        enrollment: section
            .key("enrollment")
            .text(one_of(&ENROLLMENT_POLICIES))
            .unwrap_or(default.enrollment),
        mfa: section.key("mfa").text(one_of(&MFA_POLICIES)).unwrap_or(default.mfa),
        remembers_devices: section
            .key("remember_device")
            .flag()
            .unwrap_or(default.remembers_devices),
        signing_algorithm: section
            .key("signing_alg")
            .text(one_of(&algorithms))
            .unwrap_or(default.signing_algorithm),
        brand: Brand {
            logo: section.key("logo").text(parse_url),
            color: section.key("color").text(str::parse).unwrap_or_default(),
            support_email: section.key("support_email").text(Email::parse_reply_to),
            ..default.brand
        },
        mail_subject: section.key("mail_subject").line(),
        code_length: section
            .key("code_length")
            .number(OneTimeCode::LENGTHS)
            .unwrap_or(default.code_length),
        code_attempts: section.key("code_attempts").number(1..=10).unwrap_or(default.code_attempts),
        code_lifetime: section.key("code_lifetime").duration(MINUTE * 5..=MINUTE * 30),
        access_token_lifetime: section.key("access_token_lifetime").duration(access_range),
        refresh_token_lifetime: section.key("refresh_token_lifetime").duration(refresh_range),
        extend_refresh_token: section.key("extend_refresh_token").flag(),
        refresh_grace: section
            .key("refresh_grace")
            .duration(Duration::ZERO..=MINUTE)
            .unwrap_or(default.refresh_grace),
        slug: section.key("slug").text(parse_id).unwrap_or(default.slug),
        directory: has_own_users.then(|| default.id.to_string()),
        mailed_by: None,
        pause: None,
        has_own_color: written_keys.iter().any(|key| key == "color"),
        written_keys,
        id: default.id,
        grants,
        methods,
        providers,
        apis: apis.iter().map(|api| api.name.to_owned()).collect(),
    };
    id.and(name).map(|_| app)
}

/// Reads an app's sign-in methods. Returns the built-in methods and the provider ids.
fn read_methods(
    section: &mut Section,
    provider_names: &[&str],
) -> Option<(Vec<Method>, Vec<String>)> {
    let names =
        Method::LISTABLE.iter().map(|method| method.name()).chain(provider_names.iter().copied());
    let choices: Vec<_> = names.map(|name| (name, name)).collect();
    let listed = section.key("methods").list(|name| {
        one_of(&choices)(name)
            .map_err(|problem| format!("{problem}; a provider has to be added first"))
    })?;
    if listed.is_empty() {
        section.refuse("methods", "must list at least one method");
    }
    let methods = listed
        .iter()
        .filter_map(|name| Method::LISTABLE.into_iter().find(|method| method.name() == *name));
    let providers =
        listed.iter().filter(|name| provider_names.contains(name)).map(|name| (*name).to_owned());
    Some((methods.collect(), providers.collect()))
}

fn read_credentials(section: &mut Section, grants: &[GrantType]) -> Credentials {
    let keys = section.secret("jwks").text(str::parse);
    let is_needed = keys.is_none() && grants.contains(&GrantType::ClientCredentials);
    let secret = section
        .secret("secret")
        .required_if(is_needed, "with the client_credentials grant, unless `jwks` is set")
        .text(parse_secret);
    Credentials { secret_hash: secret.map(|secret| secret.hash()), keys }
}

fn parse_app_id(text: &str) -> Result<String, Invalid> {
    if text.eq_ignore_ascii_case(App::ACCOUNT_ID) {
        Err(Invalid("is that of Postern's own app; choose another"))
    } else {
        parse_id(text)
    }
}

fn parse_redirect_uri(text: &str) -> Result<String, Invalid> {
    redirect::parse_secure_or_native(text).map(|_| text.to_owned())
}
