//! The list of apps, and one app's first page and API keys.

use postern_app::pages::console::{Cell, ConsolePage, Panel, Part, Tone};
use postern_engine::{
    admin::{
        access::ManagedApp,
        types::{ApiKey, AppEntry},
    },
    records::apps::OIDC,
};

use super::{
    Console, NO_PAGE, PATH, PageResult, Stop,
    action::Action,
    app_settings, app_users,
    cells::{badge, link, listed, named, or_dash, time, titled},
    commands::{AppCommand, ProviderOwner},
    fields::{FieldExt, text},
    previews, providers, snippets, urls,
};

pub(super) async fn list(console: &Console<'_>) -> PageResult {
    let row = |app: AppEntry| {
        let title = named(
            app.settings.name.as_deref().unwrap_or_default(),
            urls::app(&app.id),
            Some(app.id.clone()),
        );
        [
            title,
            listed(&app.settings.apis.clone().unwrap_or_default()),
            or_dash(app.settings.organization.clone()),
            Cell::Beside(badges(&app)),
        ]
    };
    let apps = console.engine.app_admin.list(&console.manager, &console.page()?).await?;
    let table = console.table(
        apps,
        ["App", "APIs", "Organization", "Status"],
        "There are no apps yet.",
        row,
    );
    let buttons =
        Vec::from_iter(console.is_operator().then(|| link("New app", format!("{PATH}/new-app"))));
    Ok(ConsolePage { buttons, ..titled("Apps", [Panel::new("", "", [table])]) })
}

fn badges(app: &AppEntry) -> Vec<Cell> {
    let state =
        if app.paused { badge("Paused", Tone::Waiting) } else { badge("Active", Tone::Good) };
    let more = [
        (app.settings.own_users == Some(true), "Own users"),
        (app.in_file, "In the settings file"),
    ];
    [state]
        .into_iter()
        .chain(app.warning.as_ref().map(|_| badge("Secret not required", Tone::Bad)))
        .chain(
            more.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| badge(text, Tone::Plain)),
        )
        .collect()
}

pub(super) async fn one(console: &Console<'_>, id: &str, rest: &[&str]) -> PageResult {
    let managed = console.engine.admin_access.manage_app(&console.manager, id).await?;
    let app = console.engine.app_admin.app_entry(&managed).await?;
    let has_own_users = app.settings.own_users == Some(true);
    let panels = match rest {
        [] => home(console, &app),
        ["settings"] => app_settings::panels(console, &managed, &app).await?,
        ["users"] => app_users::list(console, &managed).await?,
        ["users", user] => app_users::one(console, &managed, user).await?,
        ["invites"] => app_users::invites(console, &managed).await?,
        ["api-keys"] => api_keys(console, &managed).await?,
        ["providers", rest @ ..] => {
            let owner = ProviderOwner::App { id: app.id.clone() };
            providers::panels(console, &owner, Some(managed.app()), rest).await?
        }
        ["preview", "page"] => {
            return Err(Stop::Response(previews::page(console, managed.app()).into()));
        }
        ["preview", "mail"] => {
            return Err(Stop::Response(previews::mail(console, managed.app())?.into()));
        }
        _ => return Err(NO_PAGE),
    };
    let mut tabs = vec![
        ("Connect", ""),
        ("Settings", "settings"),
        ("Users", "users"),
        ("Invites", "invites"),
        ("API keys", "api-keys"),
    ];
    tabs.extend(has_own_users.then_some(("Providers", "providers")));
    let about = |label, page| link(label, format!("{PATH}/{page}?app={}", app.id));

    let mut buttons = vec![about("Audit log", "audit")];
    buttons.extend(
        [about("Accounts", "users"), about("Signing keys", "keys")]
            .into_iter()
            .filter(|_| has_own_users),
    );
    Ok(ConsolePage {
        parent: Some(link("Apps", urls::apps())),
        badges: badges(&app),
        tabs: console.tabs(&urls::app(&app.id), rest, &tabs),
        buttons,
        ..titled(&managed.app().brand.name, api_warning(console, &app).into_iter().chain(panels))
    })
}

fn api_warning(console: &Console, app: &AppEntry) -> Option<Panel> {
    let set_apis = |label, apis| Action::new(label, AppCommand::SetApis(apis).on(&app.id));
    let choices = [
        set_apis("Use only OpenID Connect", vec![OIDC.name.to_owned()])
            .confirm("Sign-ins and refreshes through the app's other APIs stop working at once."),
        set_apis("Keep these APIs", app.settings.apis.clone().unwrap_or_default()),
    ];
    let buttons = Cell::Beside(choices.map(|action| console.button(action)).into());
    Some(Panel::new("Check this app's APIs", app.warning.as_ref()?, [Part::Line(buttons)]))
}

fn home(console: &Console, app: &AppEntry) -> Vec<Panel> {
    let action = |label, command: AppCommand| Action::new(label, command.on(&app.id));
    let may_set_secret = !app.locked.iter().any(|key| key == "secret");
    let mut about_secret = vec![Cell::Text(if app.has_secret { "Set" } else { "None" }.to_owned())];
    if may_set_secret && app.has_secret {
        let rotate = action("Rotate secret", AppCommand::RotateSecret)
            .confirm("The current secret stops working at once.");
        let remove = action("Remove secret", AppCommand::RemoveSecret)
            .confirm("The app becomes a public client, and must then use PKCE.");
        about_secret.extend([rotate, remove].map(|action| console.button(action)));
    } else if may_set_secret {
        let add = action("Generate secret", AppCommand::RotateSecret)
            .confirm("From now on, the app must send the secret to get tokens.");
        about_secret.push(console.button(add));
    }
    let uris = app.settings.redirect_uris.iter().flatten().cloned().map(Cell::Code).collect();
    let mut facts = vec![
        ("Client ID", Cell::Code(app.id.clone())),
        ("Issuer", Cell::Code(app.issuer.clone())),
        ("Redirect URIs", Cell::Stacked(uris)),
    ];
    facts.extend(snippets::base_urls(app).map(|(name, url)| (name, Cell::Code(url))));
    facts.push(("Client secret", Cell::Beside(about_secret)));
    let previews = [("Preview the sign-in page", "page"), ("Preview the mail", "mail")].map(
        |(label, kind)| Cell::Button(link(label, format!("{}/preview/{kind}", urls::app(&app.id)))),
    );

    let mut panels =
        vec![Panel::new("", "", [Part::Facts(facts), Part::Line(Cell::Beside(previews.into()))])];
    panels.extend(snippets::panels(app));
    let pause =
        action(if app.paused { "Resume" } else { "Pause" }, AppCommand::SetPaused(!app.paused));
    let question = "Introspection and UserInfo will answer 503 for this app, until it is resumed.";
    let mut buttons =
        vec![console.button(if app.paused { pause } else { pause.confirm(question) })];
    if console.is_operator() && !app.in_file {
        let question = "Nobody can sign in to it, and its tokens stop working. Its users are kept, and come back with a new app of the same id.";
        buttons.push(console.button(action("Remove app", AppCommand::Remove).confirm(question)));
    }
    let note = app.pause_reason.as_deref().unwrap_or("While an app is paused, the APIs that ask Postern about its tokens get 503. Users can still sign in.");
    panels.push(Panel::new("Pause", note, [Part::Line(Cell::Beside(buttons))]));
    panels
}

async fn api_keys(console: &Console<'_>, managed: &ManagedApp<'_>) -> Result<Vec<Panel>, Stop> {
    let app_id = &managed.app().id;
    let row = |key: ApiKey| {
        let revoke = Action::new("Revoke", AppCommand::RevokeApiKey { id: key.id }.on(app_id))
            .confirm(format!("The key “{}” stops working at once.", key.name));
        [Cell::Text(key.name), time(key.created_at), console.button(revoke)]
    };
    let table = console.table(
        console.engine.app_admin.api_keys(managed, &console.page()?).await?,
        ["Name", "Created (UTC)", "Actions"],
        "This app has no API keys.",
        row,
    );
    let create = Action::new("Create key", AppCommand::CreateApiKey.on(app_id))
        .with(vec![text("name", "Name").required()]);
    let note = "With it, the app’s own server can manage the app’s users and invites.";
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new("New API key", note, [Part::Form(console.form(create))]),
    ])
}
