//! The user list and a user's detail page.

use postern_app::pages::console::{Cell, ConsolePage, Input, Panel, Part, Tone};
use postern_engine::{
    admin::types::{Place, User, UserDetail},
    base::{ids::UserId, redirect},
};
use postern_models::factors::Factor;

use super::{
    Console, PATH, PageResult,
    action::Action,
    cells::{badge, enrollment_badge, link, listed, named, or_dash, time, titled, whole},
    commands::{Command, DirectoryCommand},
    fields::{field, text},
    urls,
};

pub(super) async fn list(console: &Console<'_>) -> PageResult {
    let found = console
        .directory()
        .await?
        .users(console.parameter("q").as_deref(), &console.page()?)
        .await?;
    let mut fields = vec![text("q", "Start of an email address or name, or a user ID")];
    fields.extend(console.parameter("app").map(|_| field("app", "", Input::Hidden)));
    let row = |user: User| {
        let title =
            named(&user.email, console.in_directory(&urls::user(&user.id)), user.name.clone());
        [title, Cell::Beside(badges(&user)), last_sign_in(&user)]
    };
    let table =
        console.table(found, ["User", "Status", "Last sign-in (UTC)"], "No users found.", row);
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
        (false, false) => badge("Unverified", Tone::Waiting),
    };
    [state].into_iter().chain(user.two_step.then(|| badge("MFA", Tone::Plain))).collect()
}

fn last_sign_in(user: &User) -> Cell {
    user.signed_in_at.map_or_else(|| Cell::Quiet("Never".to_owned()), time)
}

pub(super) async fn one(console: &Console<'_>, id: &str) -> PageResult {
    let UserDetail { user, enrollments, factors, providers, sessions, grants } =
        console.directory().await?.user(&UserId::new(id)).await?;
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
        ("ID", Cell::Code(user.id.clone())),
        ("Created (UTC)", time(user.created_at)),
        ("Last sign-in (UTC)", last_sign_in(&user)),
        ("Password", or_dash(user.has_password.then(|| "Set".to_owned()))),
        ("Factors", listed(&factors)),
        ("Providers", listed(&links)),
        ("Sessions", Cell::Text(sessions.to_string())),
        ("Grants", Cell::Text(grants.to_string())),
    ];
    let row = |enrollment: Place| {
        [
            named(&enrollment.app, urls::enrollment(&enrollment.app, id), None),
            listed(&enrollment.roles),
            or_dash(enrollment.plan),
            enrollment_badge(enrollment.status),
        ]
    };
    let apps = console.table(
        whole(enrollments),
        ["App", "Roles", "Plan", "Status"],
        "They have not used any app.",
        row,
    );

    let email = &user.email;
    let user_id = || UserId::new(&user.id);
    let action = |label, command| Action::new(label, Command::Directory(command));
    let suspension = action(
        if user.suspended { "Unsuspend" } else { "Suspend" },
        DirectoryCommand::SetSuspended { user_id: user_id(), suspended: !user.suspended },
    );
    let suspend_question = format!(
        "{email} can’t sign in anywhere, and their tokens stop working, until the suspension is \
         lifted."
    );
    let reset_question = format!(
        "{email} loses all passkeys, second factors and recovery codes, and is signed out. Be sure \
         that the request came from them."
    );
    let delete_question =
        format!("The account of {email} is permanently deleted, with its roles and tokens.");
    let actions = [
        if user.suspended { suspension } else { suspension.confirm(suspend_question) },
        action("End sessions", DirectoryCommand::EndSessions { user_id: user_id() })
            .confirm(format!("{email} is signed out of every browser and app.")),
        action("Reset factors", DirectoryCommand::ResetFactors { user_id: user_id() })
            .confirm(reset_question),
        action("Delete", DirectoryCommand::DeleteUser { user_id: user_id() })
            .confirm(delete_question),
    ];
    let buttons = Cell::Beside(actions.map(|action| console.button(action)).into());
    let panels = [
        Panel::new("", "", [Part::Facts(facts), Part::Line(buttons)]),
        Panel::new("Apps", "Open one to approve them, or to set their roles and plan.", [apps]),
    ];
    let events =
        redirect::with_query(&console.in_directory(&format!("{PATH}/audit")), [("user", id)]);
    Ok(ConsolePage {
        parent: Some(link("Users", console.in_directory(&urls::users()))),
        badges: badges(&user),
        buttons: vec![link("Audit log", events)],
        ..titled(email, panels)
    })
}
