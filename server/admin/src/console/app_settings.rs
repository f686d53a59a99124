//! The forms that create and edit an app.

use axum::http::Method;
use postern_app::pages::console::{ConsolePage, Field, Input, Panel, Part};
use postern_engine::admin::{ManagedApp, Page};
use postern_models::admin::AppEntry;

use super::{
    Built, Console, PATH, Stop,
    action::Action,
    cells::{link, titled},
    fields::{FIRST_OF, Refine, choices, field, filled, heading, text},
};

const FIRST_STEPS: [(&str, &str); 3] =
    [("email_code", "Mailed code"), ("magic_link", "Magic link"), ("password", "Password")];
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
        .hint("Where users return to, one on each line.")
}

fn grants() -> Field {
    field("grants", "Grants", Input::Several(choices(GRANTS)))
}

async fn organization(console: &Console<'_>) -> Result<Field, Stop> {
    let all = console.engine.organizations(&console.manager, &Page::largest(None)).await?;
    let known = all.items.iter().map(|each| (each.slug.as_str(), each.name.as_str()));
    // Use a text field if the list is incomplete: saving a select that lacks the app's organization
    // would clear it.
    let input = if all.next.is_some() {
        Input::Text
    } else {
        Input::One(choices([("", "None")].into_iter().chain(known)))
    };
    Ok(field("organization", "Organization", input))
}

pub(super) async fn new(console: &Console<'_>) -> Built {
    console.manager.as_operator()?;
    let fields = vec![
        text("name", "Name").required().hint("Shown on the sign-in page and in the mail."),
        text("id", "Client id").hint("Leave it empty for a new UUID."),
        redirect_uris(),
        organization(console).await?,
        Field {
            values: GRANTS[..2].iter().map(|(name, _)| (*name).to_owned()).collect(),
            ..grants()
        },
        field("confidential", "It runs on a server, and can keep a secret", Input::Switch)
            .hint("Leave this off for an app in a browser or on a phone."),
        field("own_users", "It has users of its own", Input::Switch)
            .hint("Otherwise it shares them with the other apps. This cannot be changed later."),
    ];
    let create = Action::new("Make the app", Method::POST, "/apps")
        .with(fields)
        .then(format!("{PATH}/apps/{{id}}"));
    Ok(ConsolePage {
        parent: Some(link("Apps", format!("{PATH}/apps"))),
        ..titled("New app", [Panel::new("", "", [Part::Form(console.form(create))])])
    })
}

pub(super) async fn panels(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
    app: &AppEntry,
    api: &str,
) -> Result<Vec<Panel>, Stop> {
    let providers = console.engine.providers_open_to(managed).await?;
    let methods = FIRST_STEPS
        .into_iter()
        .chain([("passkey", "Passkey")])
        .chain(providers.iter().map(|name| (name.as_str(), name.as_str())));
    let one = |name, label, pairs: &[(&str, &str)]| {
        field(name, label, Input::One(choices(pairs.iter().copied())))
    };
    let duration = |name, label, usual| {
        text(name, label).hint(&format!("With its unit. Empty is the default, usually {usual}."))
    };
    let fields = vec![
        text("name", "Name").required(),
        organization(console).await?,
        redirect_uris(),
        field("post_logout_redirect_uris", "After signing out", Input::Lines)
            .hint("Where the app may send users then."),
        heading("Signing in"),
        field("methods", "Methods", Input::Several(choices(methods))),
        one(&format!("{FIRST_OF}methods"), "The step after the address", &FIRST_STEPS),
        one(
            "enrollment",
            "Newcomers",
            &[
                ("open", "Are let in"),
                ("approval", "Wait for approval"),
                ("invite", "Need an invite"),
            ],
        ),
        one(
            "mfa",
            "Second factor",
            &[
                ("enabled", "For users who have one"),
                ("required", "For everybody"),
                ("disabled", "Not asked for"),
            ],
        ),
        duration("code_lifetime", "Lifetime of a code", "10m"),
        field("code_length", "Digits in a code", Input::Number),
        field("code_attempts", "Tries for a code", Input::Number),
        field(
            "remember_device",
            "Users may skip the second step on a device of their choice",
            Input::Switch,
        ),
        field("consent", "Ask each user before the app gets access", Input::Switch),
        heading("Looks"),
        text("logo", "Logo").hint("The URL of an image."),
        text("color", "Colour").hint("Such as #4f46e5."),
        text("support_email", "Support address"),
        text("mail_subject", "Subject of the mail").hint("Empty is a translated one."),
        heading("Tokens"),
        field("apis", "APIs", Input::Several(choices(APIS))),
        grants(),
        duration("access_token_lifetime", "Lifetime of an access token", "1h"),
        duration("refresh_token_lifetime", "Lifetime of a refresh token", "7d"),
        one(
            "extend_refresh_token",
            "A refresh starts that lifetime anew",
            &[("", "As usual for the API"), ("true", "Yes"), ("false", "No")],
        ),
        duration("refresh_grace", "Grace for the previous refresh token", "0s"),
        text("audience", "Audience").hint("Empty is the client id."),
        field("scopes", "Scopes of its own", Input::Words),
        one(
            "signing_alg",
            "Signing algorithm",
            &[("RS256", "RS256"), ("ES256", "ES256"), ("EdDSA", "EdDSA")],
        ),
        text("slug", "Slug").hint("Its name within its organization."),
        field("origins", "Further origins", Input::Lines)
            .hint("They may call from a browser, like those of the redirect URIs."),
        field("jwks", "Its public keys", Input::LongText)
            .hint("A JSON Web Key Set, for private_key_jwt."),
        text("device_activation_uri", "Page that devices name").hint("Empty is Postern’s own."),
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
                    .find(|name| FIRST_STEPS.iter().any(|(step, _)| step == name))
                    .cloned(),
            );
        }
        // Browsers submit checked boxes in display order, and that reordering must not count as a
        // change.
        if let Input::Several(choices) = &mut field.input {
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
        (_, false) => "The grey fields are the operator’s.",
    };
    Ok(vec![Panel::new(
        "General",
        note,
        [Part::Form(console.form(Action::new("Save", Method::PATCH, api).with(fields)))],
    )])
}
