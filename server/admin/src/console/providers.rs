//! Managing the identity providers of the operator, an organization, or an app with its own
//! directory.

use axum::{http::Method, response::Response};
use postern_app::pages::console::{Cell, ConsolePage, Field, Input, Panel, Part, Tone};
use postern_engine::{admin::ManagedProviders, apps::App};
use postern_locales::Language;
use postern_models::{admin::ProviderEntry, provider::ProviderKind};
use postern_web::pages::{
    RequestContext,
    providers::{leave, show_test_result},
};
use serde_json::json;

use super::{
    Built, Console, NO_PAGE, PATH, Stop,
    action::Action,
    cells::{badge, link, listed, named, titled, whole},
    fields::{Refine, choices, field, filled, text},
};

pub(super) async fn of_operator(console: &Console<'_>, rest: &[&str]) -> Built {
    let panels =
        panels(console, &console.manager.as_operator()?.providers(), None, "", rest).await?;
    Ok(ConsolePage {
        parent: rest.first().map(|_| link("Providers", format!("{PATH}/providers"))),
        ..titled(if rest.is_empty() { "Providers" } else { "Provider" }, panels)
    })
}

/// Builds the provider panels. They belong to the owner whose management API path is given, and
/// `app` is set if that owner is an app.
pub(super) async fn panels(
    console: &Console<'_>,
    providers: &ManagedProviders<'_>,
    app: Option<&App>,
    keeper: &str,
    rest: &[&str],
) -> Result<Vec<Panel>, Stop> {
    let api = &format!("{keeper}/providers");
    match rest {
        [] => list(console, providers, api, app.is_none()).await,
        [name] => Ok(one(
            console,
            &console.engine.provider_entry(providers, name).await?,
            api,
            app.is_none(),
        )),
        [name, "test"] => Err(Stop::Instead(test(console, providers, app, name).await?.into())),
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
        badge("Off", Tone::Plain)
    } else {
        badge("On", Tone::Good)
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
    api: &str,
    takes_domains: bool,
) -> Result<Vec<Panel>, Stop> {
    let row = |each: ProviderEntry| {
        let title = named(
            &each.provider,
            format!("{PATH}{api}/{}", each.provider),
            each.settings.kind.map(|kind| label_of(kind).to_owned()),
        );
        [title, listed(&each.settings.domains), state(&each)]
    };
    let providers = console.engine.list_providers(providers).await?;
    let taken = providers.iter().map(|each| each.provider.clone()).collect();
    let table = console.table(
        whole(providers),
        ["Provider", "Forced for", "State"],
        "There are no providers yet.",
        row,
    );
    let kinds = choices(ProviderKind::ALL.map(|(name, kind)| (name, label_of(kind))));
    let mut parts =
        vec![console.filter("Continue", vec![field("kind", "Kind", Input::One(kinds))])];
    if let Some((name, kind)) = ProviderKind::ALL
        .into_iter()
        .find(|(name, _)| console.parameter("kind").as_deref() == Some(name))
    {
        let id = Field {
            values: Vec::from_iter(kind.brand().map(|_| name.to_owned())),
            ..text("id", "Id").required().hint("What an app’s methods call it.")
        };
        let fields = [id].into_iter().chain(settings(kind, true, takes_domains)).collect();
        let add = Action::new("Add the provider", Method::PUT, format!("{api}/{{id}}"))
            .sending(json!({ "kind": name }))
            .replacing(taken)
            .with(fields);
        parts.push(Part::Form(console.form(add.then(format!("{PATH}{api}/{{provider}}")))));
    }
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new(
            "Add a provider",
            "Its button shows at the apps that list it among their methods.",
            parts,
        ),
    ])
}

fn settings(kind: ProviderKind, is_new: bool, takes_domains: bool) -> Vec<Field> {
    let secret = |name, label, input| {
        if is_new {
            field(name, label, input).required()
        } else {
            field(name, label, input).hint("Leave it empty to keep the present one.")
        }
    };
    let needed = |name, label| text(name, label).required();
    let mut fields = vec![text("name", "Name on its button")];
    fields.extend(match kind {
        ProviderKind::Saml => vec![needed("metadata", "URL of its metadata")],
        ProviderKind::Apple => vec![
            needed("client_id", "Services ID"),
            needed("team_id", "Team ID"),
            needed("key_id", "Key ID"),
            secret("private_key", "Private key", Input::LongText),
        ],
        _ => vec![
            needed("client_id", "Client id"),
            secret("client_secret", "Client secret", Input::Secret),
        ],
    });
    fields.extend(match kind {
        ProviderKind::Oidc => vec![needed("issuer", "Issuer")],
        ProviderKind::Oauth2 => vec![
            needed("authorization_url", "Authorization URL"),
            needed("token_url", "Token URL"),
            needed("userinfo_url", "User info URL"),
        ],
        _ => Vec::new(),
    });
    fields.extend(
        (kind != ProviderKind::Saml)
            .then(|| field("scopes", "Scopes", Input::Words).hint("Empty is the usual ones.")),
    );
    fields.extend(takes_domains.then(|| {
        field("domains", "Force it for these mail domains", Input::Words)
            .hint("Their addresses can then sign in in no other way.")
    }));
    fields
}

fn one(console: &Console, provider: &ProviderEntry, api: &str, takes_domains: bool) -> Vec<Panel> {
    let (path, kind) = (
        format!("{api}/{}", provider.provider),
        provider.settings.kind.unwrap_or(ProviderKind::Oidc),
    );
    let mut facts = vec![
        ("Kind", Cell::Text(label_of(kind).to_owned())),
        ("State", state(provider)),
        ("Callback to register", Cell::Code(provider.callback_url.clone())),
    ];
    facts.extend(
        provider
            .callback_url
            .strip_suffix("/acs")
            .map(|base| ("Our metadata", Cell::Code(format!("{base}/metadata")))),
    );
    let mut buttons = vec![Cell::Button(link("Test sign-in", format!("{PATH}{path}/test")))];
    let mut panels = Vec::new();
    if !provider.in_file {
        let question = "Its users’ links to it are deleted too. Those who have no other way in will need a mailed code.";
        buttons.push(
            console.button(Action::removal("Remove", &path, question).then(format!("{PATH}{api}"))),
        );
        let mut fields = settings(kind, false, takes_domains);
        fields.push(field("enabled", "It is on", Input::Switch));
        panels.push(Panel::new(
            "Settings",
            "",
            [Part::Form(
                console
                    .form(Action::new("Save", Method::PATCH, path).with(filled(fields, provider))),
            )],
        ));
    }
    let note = "A test shows what the provider says about you, and signs nobody in.";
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
    let (back, browser) =
        (console.path.strip_suffix("/test").unwrap_or(PATH), ctx.browser_or_new());
    let mut response = match ctx.state.engine.try_provider(providers, name, back, &browser).await? {
        Ok(departure) => leave(&ctx, departure, &ctx.state.brand, Language::English, name),
        Err(report) => show_test_result(&ctx, report, back),
    };
    ctx.mark_browser(&mut response, &browser);
    Ok(response)
}
