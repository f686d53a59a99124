//! An app's enrollments and invites.

use axum::http::Method;
use postern_app::pages::console::{Cell, Field, Input, Panel, Part, Tone};
use postern_engine::admin::{ManagedApp, Page};
use postern_models::admin::{Enrollment, EnrollmentFilter, EnrollmentStatus, Invite};
use serde_json::json;

use super::{
    Console, PATH, Stop,
    action::Action,
    cells::{badge, enrollment_badge, link, listed, named, or_dash, segment, time},
    fields::{Refine, choices, field, filled, text},
};

pub(super) async fn list(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
    api: &str,
) -> Result<Vec<Panel>, Stop> {
    let EnrollmentFilter { status } = console.query()?;
    let found = console
        .engine
        .enrollments(managed, status, console.parameter("q").as_deref(), &console.page()?)
        .await?;
    let states = choices([
        ("", "Any"),
        ("pending", "Waiting"),
        ("active", "Active"),
        ("suspended", "Suspended"),
    ]);
    let filter = console.filter(
        "Search",
        vec![
            text("q", "Start of an address or a name"),
            field("status", "State", Input::One(states)),
        ],
    );
    let row = |user: Enrollment| {
        let approval = (user.status == EnrollmentStatus::Pending)
            .then(|| console.button(change_of_status(api, &user)));
        let title = named(
            &user.email,
            format!("{PATH}{api}/users/{}", segment(&user.user_id)),
            user.name.clone(),
        );
        [
            title,
            listed(&user.roles),
            or_dash(user.plan.clone()),
            Cell::Beside(badges(&user).chain(approval).collect()),
        ]
    };
    Ok(vec![Panel::new(
        "",
        "",
        [
            filter,
            console.table(found, ["User", "Roles", "Plan", "State"], "Nobody was found.", row),
        ],
    )])
}

fn badges(user: &Enrollment) -> impl Iterator<Item = Cell> + use<> {
    [enrollment_badge(user.status)]
        .into_iter()
        .chain((!user.email_verified).then(|| badge("Unproved", Tone::Waiting)))
}

fn path_of(api: &str, user: &Enrollment) -> String {
    format!("{api}/enrollments/{}", segment(&user.user_id))
}

fn change_of_status(api: &str, user: &Enrollment) -> Action {
    let to = |label, status: &str| {
        Action::new(label, Method::PATCH, path_of(api, user)).sending(json!({ "status": status }))
    };
    match user.status {
        EnrollmentStatus::Pending => to("Approve", "active"),
        EnrollmentStatus::Suspended => to("Lift the suspension", "active"),
        EnrollmentStatus::Active => to("Suspend", "suspended")
            .asking(format!("{} can’t use this app until the suspension is lifted.", user.email)),
    }
}

/// Returns the field for roles, and one for the plan if the app's organization has plans.
async fn entitlement_fields(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
) -> Result<Vec<Field>, Stop> {
    let mut fields = vec![
        field("roles", "Roles", Input::Words)
            .hint("Such as editor, billing. They go into the tokens."),
    ];
    if let Some(slug) = &managed.app().organization {
        let organization = console.engine.manage_organization(&console.manager, slug).await?;
        let plans = console.engine.plans(&organization, &Page::largest(None)).await?.items;
        let names = plans.iter().map(|plan| (plan.name.as_str(), plan.name.as_str()));
        fields.push(field(
            "plan",
            "Plan",
            Input::One(choices([("", "None")].into_iter().chain(names))),
        ));
    }
    Ok(fields)
}

pub(super) async fn one(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
    api: &str,
    id: &str,
) -> Result<Vec<Panel>, Stop> {
    let (app, user) = (managed.app(), console.engine.enrollment(managed, id).await?);
    let path = path_of(api, &user);
    let mut facts = vec![
        ("State", Cell::Beside(badges(&user).collect())),
        ("Name", or_dash(user.name.clone())),
        ("Id", Cell::Code(user.user_id.clone())),
        ("Joined (UTC)", time(user.created_at)),
    ];
    if console.is_operator() || app.directory.is_some() {
        let directory = app.directory.as_ref().map(|id| format!("?app={id}")).unwrap_or_default();
        facts.push((
            "Account",
            Cell::Link(link(
                "Factors, sessions and deletion",
                format!("{PATH}/users/{}{directory}", segment(id)),
            )),
        ));
    }
    let actions = [
        change_of_status(api, &user),
        Action::removal(
            "End their tokens",
            format!("{path}/grants"),
            format!("This app will have to sign {} in again.", user.email),
        ),
        Action::removal(
            "Remove from the app",
            &path,
            format!("{} loses their roles and tokens here, and is a newcomer again.", user.email),
        )
        .then(format!("{PATH}{api}/users")),
    ];
    let buttons = Cell::Beside(actions.map(|action| console.button(action)).into());
    let save = Action::new("Save", Method::PATCH, path)
        .with(filled(entitlement_fields(console, managed).await?, &user));
    Ok(vec![
        Panel::new(&user.email, "", [Part::Facts(facts), Part::Line(buttons)]),
        Panel::new("In this app", "", [Part::Form(console.form(save))]),
    ])
}

pub(super) async fn invites(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
    api: &str,
) -> Result<Vec<Panel>, Stop> {
    let row = |invite: Invite| {
        let revoke = Action::removal(
            "Revoke",
            format!("{api}/invites/{}", invite.id),
            "The invite stops working at once.",
        );
        let whom = invite
            .email
            .unwrap_or_else(|| format!("Anyone with the code, {} more", invite.uses_left));
        [
            Cell::Text(whom),
            listed(&invite.roles),
            or_dash(invite.plan),
            time(invite.expires_at),
            console.button(revoke),
        ]
    };
    let open = console.engine.invites(managed, &console.page()?).await?;
    let table = console.table(
        open,
        ["For", "Roles", "Plan", "Expires (UTC)", "Actions"],
        "No invite is open.",
        row,
    );
    let mut fields = vec![
        text("email", "Address").hint("It is mailed there. Leave this empty for a code to share."),
        field("uses", "Uses", Input::Number).hint("Of a shared code. Empty is one."),
    ];
    fields.extend(entitlement_fields(console, managed).await?);
    fields.push(field("expires_in", "Lifetime in seconds", Input::Number).hint("Empty is 7 days."));
    let create = Action::new("Invite", Method::POST, format!("{api}/invites")).with(fields);
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new("New invite", "", [Part::Form(console.form(create))]),
    ])
}
