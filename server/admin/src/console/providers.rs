//! Managing the identity providers of the operator, an organization, or an app with its own
//! directory.

use axum::response::Response;
use postern_app::pages::console::{Cell, ConsolePage, Field, Input, Panel, Part, Tone};
use postern_engine::{
    admin::{providers::ManagedProviders, types::ProviderEntry},
    flows::upstream::TrialStart,
    records::apps::App,
};
use postern_locales::Language;
use postern_models::provider::ProviderKind;
use postern_web::pages::{
    RequestContext,
    providers::{leave, show_test_result},
};

use super::{
    Console, NO_PAGE, PATH, PageResult, Stop,
    action::Action,
    cells::{badge, link, listed, named, titled, whole},
    commands::{ProviderCommand, ProviderOwner},
    fields::{FieldExt, choices, field, filled, text},
};

pub(super) async fn of_operator(console: &Console<'_>, rest: &[&str]) -> PageResult {
    let panels = panels(console, &ProviderOwner::Operator, None, rest).await?;
    Ok(ConsolePage {
        parent: rest.first().map(|_| link("Providers", format!("{PATH}/providers"))),
        ..titled(if rest.is_empty() { "Providers" } else { "Provider" }, panels)
    })
}

/// Builds the panels for the providers of `owner`. `app` is set if that owner is an app.
pub(super) async fn panels(
    console: &Console<'_>,
    owner: &ProviderOwner,
    app: Option<&App>,
    rest: &[&str],
) -> Result<Vec<Panel>, Stop> {
    let providers = &owner.providers(console).await?;
    match rest {
        [] => list(console, providers, owner).await,
        [name] => Ok(one(
            console,
            &console.engine.provider_admin.provider_entry(providers, name).await?,
            owner,
        )),
        [name, "test"] => Err(Stop::Response(test(console, providers, app, name).await?.into())),
        _ => Err(NO_PAGE),
    }
}

fn label_of(kind: ProviderKind) -> &'static str {
    kind.brand().unwrap_or(match kind {
        ProviderKind::Oidc => "OpenID Connect",
        ProviderKind::Saml => "SAML 2.0",
        _ => "OAuth 2.0",
    })
}

fn state(provider: &ProviderEntry) -> Cell {
    let state = if provider.settings.enabled == Some(false) {
        badge("Disabled", Tone::Plain)
    } else {
        badge("Enabled", Tone::Good)
    };
    Cell::Beside(
        [state]
            .into_iter()
            .chain(provider.in_file.then(|| badge("In the settings file", Tone::Plain)))
            .collect(),
    )
}

async fn list(
    console: &Console<'_>,
    providers: &ManagedProviders<'_>,
    owner: &ProviderOwner,
) -> Result<Vec<Panel>, Stop> {
    let row = |each: ProviderEntry| {
        let title = named(
            &each.provider,
            owner.provider_url(&each.provider),
            each.settings.kind.map(|kind| label_of(kind).to_owned()),
        );
        [title, listed(&each.settings.domains), state(&each)]
    };
    let providers = console.engine.provider_admin.list_providers(providers).await?;
    let existing = providers.iter().map(|each| each.provider.clone()).collect();
    let table = console.table(
        whole(providers),
        ["Provider", "Forced SSO domains", "Status"],
        "There are no providers yet.",
        row,
    );
    let kinds = choices(ProviderKind::ALL.map(|(name, kind)| (name, label_of(kind))));
    let mut parts =
        vec![console.filter("Continue", vec![field("kind", "Kind", Input::Select(kinds))])];
    if let Some((name, kind)) = ProviderKind::ALL
        .into_iter()
        .find(|(name, _)| console.parameter("kind").as_deref() == Some(name))
    {
        let id = Field {
            values: Vec::from_iter(kind.brand().map(|_| name.to_owned())),
            ..text("id", "ID").required().hint("The name that apps list in their methods.")
        };
        let fields = [id].into_iter().chain(settings(kind, true, owner)).collect();
        let add = Action::new("Add provider", ProviderCommand::Add(kind).on(owner))
            .confirm_overwriting(existing)
            .with(fields);
        parts.push(Part::Form(console.form(add)));
    }
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new(
            "Add a provider",
            "Its button appears for the apps that list it in their methods.",
            parts,
        ),
    ])
}

fn settings(kind: ProviderKind, is_new: bool, owner: &ProviderOwner) -> Vec<Field> {
    let secret = |name, label, input| {
        if is_new {
            field(name, label, input).required()
        } else {
            field(name, label, input).hint("Leave it empty to keep the current one.")
        }
    };
    let needed = |name, label| text(name, label).required();
    let mut fields = vec![text("name", "Display name")];
    fields.extend(match kind {
        ProviderKind::Saml => vec![needed("metadata", "Metadata URL")],
        ProviderKind::Apple => vec![
            needed("client_id", "Services ID"),
            needed("team_id", "Team ID"),
            needed("key_id", "Key ID"),
            secret("private_key", "Private key", Input::LongText),
        ],
        _ => vec![
            needed("client_id", "Client ID"),
            secret("client_secret", "Client secret", Input::Secret),
        ],
    });
    fields.extend(match kind {
        ProviderKind::Oidc => vec![needed("issuer", "Issuer")],
        ProviderKind::Oauth2 => vec![
            needed("authorization_url", "Authorization URL"),
            needed("token_url", "Token URL"),
            needed("userinfo_url", "UserInfo URL"),
        ],
        _ => Vec::new(),
    });
    fields.extend(
        (kind != ProviderKind::Saml).then(|| {
            field("scopes", "Scopes", Input::Words).hint("Leave it empty for the defaults.")
        }),
    );
    fields.extend(owner.can_force_domains().then(|| {
        field("domains", "Forced SSO domains", Input::Words)
            .hint("Users with these email domains can sign in only through this provider.")
    }));
    fields
}

fn one(console: &Console, provider: &ProviderEntry, owner: &ProviderOwner) -> Vec<Panel> {
    let name = &provider.provider;
    let kind = provider.settings.kind.unwrap_or(ProviderKind::Oidc);
    let mut facts = vec![
        ("Kind", Cell::Text(label_of(kind).to_owned())),
        ("Status", state(provider)),
        ("Callback URL", Cell::Code(provider.callback_url.clone())),
    ];
    facts.extend(
        provider
            .callback_url
            .strip_suffix("/acs")
            .map(|base| ("Service provider metadata", Cell::Code(format!("{base}/metadata")))),
    );
    let test_url = format!("{}/test", owner.provider_url(name));
    let mut buttons = vec![Cell::Button(link("Test sign-in", test_url))];
    let mut panels = Vec::new();
    if !provider.in_file {
        let question = "Its users’ links to it are deleted too. Those who have no other sign-in method will need an email code.";
        let remove = ProviderCommand::Remove { name: name.clone() }.on(owner);
        buttons.push(console.button(Action::new("Remove", remove).confirm(question)));
        let mut fields = settings(kind, false, owner);
        fields.push(field("enabled", "Enabled", Input::Checkbox));
        let edit = ProviderCommand::Edit { name: name.clone() }.on(owner);
        let save = Action::new("Save", edit).with(filled(fields, provider));
        panels.push(Panel::new("Settings", "", [Part::Form(console.form(save))]));
    }
    let note = "A test shows the profile that the provider returns for you, and signs nobody in.";
    panels.insert(
        0,
        Panel::new(
            &provider.provider,
            note,
            [Part::Facts(facts), Part::Line(Cell::Beside(buttons))],
        ),
    );
    panels
}

async fn test(
    console: &Console<'_>,
    providers: &ManagedProviders<'_>,
    app: Option<&App>,
    name: &str,
) -> Result<Response, Stop> {
    // An app's own provider calls back under that app's issuer and needs its cookie, so use that
    // app's state.
    let RequestContext { state, caller, headers, uri } = console.ctx;
    let state = app.map_or_else(|| state.clone(), |app| state.of_app(app).into());
    let ctx = RequestContext {
        state,
        caller: caller.clone(),
        headers: headers.clone(),
        uri: uri.clone(),
    };
    let back = console.path.strip_suffix("/test").unwrap_or(PATH);
    let browser = ctx.browser_or_new();
    let mut response = match ctx
        .state
        .engine
        .provider_admin
        .try_provider(providers, name, back, &browser)
        .await?
    {
        TrialStart::Redirect(redirect) => {
            leave(&ctx, redirect, &ctx.state.brand, Language::English, name)
        }
        TrialStart::Failed(report) => show_test_result(&ctx, report, back),
    };
    ctx.mark_browser(&mut response, &browser);
    Ok(response)
}
