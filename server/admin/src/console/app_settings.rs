//! The forms that create and edit an app.

use postern_app::pages::console::{ConsolePage, Field, Input, Panel, Part};
use postern_engine::admin::{access::ManagedApp, paging::Page, types::AppEntry};

use super::{
    Console, PageResult, Stop,
    action::Action,
    cells::{link, titled},
    commands::{AppCommand, Command},
    fields::{FIRST_OF, FieldExt, choices, field, filled, heading, text},
    urls,
};

const FIRST_FACTORS: [(&str, &str); 3] =
    [("email_code", "Email code"), ("magic_link", "Magic link"), ("password", "Password")];
const APIS: [(&str, &str); 6] = [
    ("oidc", "OpenID Connect"),
    ("logintoo", "Logintoo"),
    ("authagonal", "Authagonal"),
    ("butterbase", "Butterbase"),
    ("authos", "AuthOS"),
    ("keymaster", "Keymaster"),
];
const GRANTS: [(&str, &str); 4] = [
    ("authorization_code", "Authorization code"),
    ("refresh_token", "Refresh token"),
    ("device_code", "Device code"),
    ("client_credentials", "Client credentials"),
];

fn redirect_uris() -> Field {
    field("redirect_uris", "Redirect URIs", Input::Lines)
        .hint("Where users return to, one per line.")
}

fn grants() -> Field {
    field("grants", "Grant types", Input::Checkboxes(choices(GRANTS)))
}

async fn organization(console: &Console<'_>) -> Result<Field, Stop> {
    let all =
        console.engine.organization_admin.list(&console.manager, &Page::largest(None)).await?;
    let known = all.items.iter().map(|each| (each.slug.as_str(), each.name.as_str()));
    // Use a text field if the list is incomplete: saving a select that lacks the app's organization
    // would clear it.
    let input = if all.next.is_some() {
        Input::Text
    } else {
        Input::Select(choices([("", "None")].into_iter().chain(known)))
    };
    Ok(field("organization", "Organization", input))
}

pub(super) async fn new(console: &Console<'_>) -> PageResult {
    console.manager.as_operator()?;
    let fields = vec![
        text("name", "Name").required().hint("Shown on the sign-in page and in the mail."),
        text("id", "Client ID").hint("Leave it empty for a new UUID."),
        redirect_uris(),
        organization(console).await?,
        Field {
            values: GRANTS[..2].iter().map(|(name, _)| (*name).to_owned()).collect(),
            ..grants()
        },
        field("confidential", "Confidential client", Input::Checkbox)
            .hint("It gets a client secret. Leave this off for a browser or mobile app."),
        field("own_users", "Own user directory", Input::Checkbox).hint(
            "Otherwise it shares its users with the other apps. This cannot be changed later.",
        ),
    ];
    let create = Action::new("Create app", Command::CreateApp).with(fields);
    Ok(ConsolePage {
        parent: Some(link("Apps", urls::apps())),
        ..titled("New app", [Panel::new("", "", [Part::Form(console.form(create))])])
    })
}

pub(super) async fn panels(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
    app: &AppEntry,
) -> Result<Vec<Panel>, Stop> {
    let providers = console.engine.app_admin.providers_open_to(managed).await?;
    let methods = FIRST_FACTORS
        .into_iter()
        .chain([("passkey", "Passkey")])
        .chain(providers.iter().map(|name| (name.as_str(), name.as_str())));
    let one = |name, label, pairs: &[(&str, &str)]| {
        field(name, label, Input::Select(choices(pairs.iter().copied())))
    };
    let duration = |name, label, default| {
        text(name, label)
            .hint(&format!("Include the unit. Leave it empty for the default, usually {default}."))
    };
    let fields = vec![
        text("name", "Name").required(),
        organization(console).await?,
        redirect_uris(),
        field("post_logout_redirect_uris", "Post-logout redirect URIs", Input::Lines)
            .hint("Where the app may send users after they sign out."),
        heading("Sign-in"),
        field("methods", "Methods", Input::Checkboxes(choices(methods))),
        one(&format!("{FIRST_OF}methods"), "Default method", &FIRST_FACTORS)
            .hint("Offered first, once the user has entered an email address."),
        one(
            "enrollment",
            "Registration",
            &[("open", "Open"), ("approval", "Requires approval"), ("invite", "Invite only")],
        ),
        one(
            "mfa",
            "MFA",
            &[("enabled", "Optional"), ("required", "Required"), ("disabled", "Disabled")],
        ),
        duration("code_lifetime", "Code lifetime", "10m"),
        field("code_length", "Code length", Input::Number),
        field("code_attempts", "Attempts per code", Input::Number),
        field("remember_device", "Let users skip MFA on a trusted device", Input::Checkbox),
        field("consent", "Require user consent", Input::Checkbox),
        heading("Branding"),
        text("logo", "Logo").hint("The URL of an image."),
        text("color", "Colour").hint("Such as #4f46e5."),
        text("support_email", "Support email"),
        text("mail_subject", "Mail subject").hint("Leave it empty for the translated default."),
        heading("Tokens"),
        field("apis", "APIs", Input::Checkboxes(choices(APIS))),
        grants(),
        duration("access_token_lifetime", "Access token lifetime", "1h"),
        duration("refresh_token_lifetime", "Refresh token lifetime", "7d"),
        one(
            "extend_refresh_token",
            "Extend the lifetime on each refresh",
            &[("", "The API’s default"), ("true", "Yes"), ("false", "No")],
        ),
        duration("refresh_grace", "Refresh token grace period", "0s"),
        text("audience", "Audience").hint("Defaults to the client ID."),
        field("scopes", "Custom scopes", Input::Words),
        one(
            "signing_alg",
            "Signing algorithm",
            &[("RS256", "RS256"), ("ES256", "ES256"), ("EdDSA", "EdDSA")],
        ),
        text("slug", "Slug").hint("Its name within its organization."),
        field("origins", "Additional CORS origins", Input::Lines)
            .hint("The origins of the redirect URIs are always allowed."),
        field("jwks", "Public keys (JWKS)", Input::LongText)
            .hint("A JSON Web Key Set, for private_key_jwt."),
        text("device_activation_uri", "Device verification URI")
            .hint("Defaults to Postern’s own page."),
    ];
    let mut fields = filled(fields, &app.settings);
    let listed = app.settings.methods.clone().unwrap_or_default();
    for field in &mut fields {
        field.is_locked =
            app.locked.iter().any(|key| key == field.name.trim_start_matches(FIRST_OF));
        if field.name.starts_with(FIRST_OF) {
            field.values.extend(
                listed
                    .iter()
                    .find(|name| FIRST_FACTORS.iter().any(|(factor, _)| factor == name))
                    .cloned(),
            );
        }
        // Browsers submit checked boxes in display order, and that reordering must not count as a
        // change.
        if let Input::Checkboxes(choices) = &mut field.input {
            let unknown: Vec<_> = field
                .values
                .iter()
                .filter(|value| choices.iter().all(|(known, _)| known != *value))
                .map(|value| (value.clone(), value.clone()))
                .collect();
            choices.extend(unknown);
            choices.sort_by_key(|(choice, _)| {
                field.values.iter().position(|value| value == choice).unwrap_or(usize::MAX)
            });
        }
    }
    let note = match (app.in_file, console.is_operator()) {
        (false, true) => "",
        (true, true) => "The grey fields are written in the settings file, and are changed there.",
        (_, false) => "Only the operator can change the grey fields.",
    };
    let save = Action::new("Save", AppCommand::Edit.on(&app.id)).with(fields);
    Ok(vec![Panel::new("General", note, [Part::Form(console.form(save))])])
}
