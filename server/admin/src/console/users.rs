//! The user list and a user's detail page.

use axum::http::Method;
use postern_app::pages::console::{Cell, ConsolePage, Input, Panel, Part, Tone};
use postern_engine::apps::redirect;
use postern_models::{
    admin::{Place, User, UserDetail},
    factors::Factor,
};
use serde_json::json;

use super::{
    Built, Console, PATH,
    action::Action,
    cells::{badge, enrollment_badge, link, listed, named, or_dash, segment, time, titled, whole},
    fields::{field, text},
};

pub(super) async fn list(console: &Console<'_>) -> Built {
    let found = console
        .directory()
        .await?
        .users(console.parameter("q").as_deref(), &console.page()?)
        .await?;
    let mut fields = vec![text("q", "Start of an address or a name, or an id")];
    fields.extend(console.parameter("app").map(|_| field("app", "", Input::Hidden)));
    let row = |user: User| {
        let title = named(
            &user.email,
            console.in_directory(&format!("{PATH}/users/{}", segment(&user.id))),
            user.name.clone(),
        );
        [title, Cell::Beside(badges(&user)), last_sign_in(&user)]
    };
    let table =
        console.table(found, ["User", "State", "Last sign-in (UTC)"], "Nobody was found.", row);
    let buttons = [("Import", "users/import"), ("Export as CSV", "api/users/export")]
        .map(|(label, path)| link(label, console.in_directory(&format!("{PATH}/{path}"))));
    let panel = Panel::new("", "", [console.filter("Search", fields), table]);
    Ok(ConsolePage {
        parent: console.directory_parent(),
        buttons: buttons.into(),
        ..titled("Users", [panel])
    })
}

fn badges(user: &User) -> Vec<Cell> {
    let state = match (user.suspended, user.email_verified) {
        (true, _) => badge("Suspended", Tone::Bad),
        (false, true) => badge("Active", Tone::Good),
        (false, false) => badge("Unproved", Tone::Waiting),
    };
    [state].into_iter().chain(user.two_step.then(|| badge("Two-step", Tone::Plain))).collect()
}

fn last_sign_in(user: &User) -> Cell {
    user.signed_in_at.map_or_else(|| Cell::Quiet("Never".to_owned()), time)
}

pub(super) async fn one(console: &Console<'_>, id: &str) -> Built {
    let UserDetail { user, enrollments, factors, providers, sessions, grants } =
        console.directory().await?.user(id).await?;
    let factors: Vec<_> = factors
        .iter()
        .map(|factor| {
            if factor.kind == Factor::Totp {
                "Authenticator app".to_owned()
            } else {
                format!("Passkey {}", factor.name).trim().to_owned()
            }
        })
        .collect();
    let links: Vec<_> =
        providers.iter().map(|link| format!("{} ({})", link.provider, link.label)).collect();
    let facts = vec![
        ("Name", or_dash(user.name.clone())),
        ("Id", Cell::Code(user.id.clone())),
        ("Made (UTC)", time(user.created_at)),
        ("Last sign-in (UTC)", last_sign_in(&user)),
        ("Password", or_dash(user.has_password.then(|| "Set".to_owned()))),
        ("Factors", listed(&factors)),
        ("Providers", listed(&links)),
        ("Signed-in browsers", Cell::Text(sessions.to_string())),
        ("Grants that apps hold", Cell::Text(grants.to_string())),
    ];
    let row = |place: Place| {
        [
            named(&place.app, format!("{PATH}/apps/{}/users/{}", place.app, segment(id)), None),
            listed(&place.roles),
            or_dash(place.plan),
            enrollment_badge(place.status),
        ]
    };
    let apps = console.table(
        whole(enrollments),
        ["App", "Roles", "Plan", "State"],
        "They have not used any app.",
        row,
    );

    let (api, email, all) = (
        |end| console.in_directory(&format!("/users/{}{end}", segment(id))),
        &user.email,
        console.in_directory(&format!("{PATH}/users")),
    );
    let suspension = Action::new(
        if user.suspended { "Lift the suspension" } else { "Suspend" },
        Method::PATCH,
        api(""),
    )
    .sending(json!({ "suspended": !user.suspended }));
    let actions = [
        if user.suspended {
            suspension
        } else {
            suspension.asking(format!("{email} can’t sign in anywhere, and their tokens stop working, until the suspension is lifted."))
        },
        Action::removal(
            "End sessions",
            api("/sessions"),
            format!("{email} is signed out of every browser and app."),
        ),
        Action::removal(
            "Reset factors",
            api("/factors"),
            format!(
                "{email} loses all passkeys, second factors and recovery codes, and is signed out. Be sure that it is they who asked."
            ),
        ),
        Action::removal(
            "Delete",
            api(""),
            format!("The account of {email} is deleted for good, with its roles and tokens."),
        )
        .then(&all),
    ];
    let buttons = Cell::Beside(actions.map(|action| console.button(action)).into());
    let panels = [
        Panel::new("", "", [Part::Facts(facts), Part::Line(buttons)]),
        Panel::new("Apps", "Open one to approve them, or to set their roles and plan.", [apps]),
    ];
    let events =
        redirect::with_query(&console.in_directory(&format!("{PATH}/audit")), [("user", id)]);
    Ok(ConsolePage {
        parent: Some(link("Users", all)),
        badges: badges(&user),
        buttons: vec![link("Audit log", events)],
        ..titled(email, panels)
    })
}
