//! An app's enrollments and invites.

use postern_app::pages::console::{Cell, Field, Input, Panel, Part, Tone};
use postern_engine::{
    admin::{
        access::ManagedApp,
        paging::Page,
        types::{Enrollment, EnrollmentFilter, Invite},
    },
    base::ids::UserId,
    records::enrollments::EnrollmentStatus,
};

use super::{
    Console, Stop,
    action::Action,
    cells::{badge, enrollment_badge, link, listed, named, or_dash, time},
    commands::AppCommand,
    fields::{FieldExt, choices, field, filled, text},
    urls,
};

pub(super) async fn list(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
) -> Result<Vec<Panel>, Stop> {
    let app_id = &managed.app().id;
    let EnrollmentFilter { status } = console.query()?;
    let found = console
        .engine
        .enrollment_admin
        .list(managed, status, console.parameter("q").as_deref(), &console.page()?)
        .await?;
    let states = choices([
        ("", "Any"),
        ("pending", "Pending"),
        ("active", "Active"),
        ("suspended", "Suspended"),
    ]);
    let filter = console.filter(
        "Search",
        vec![
            text("q", "Start of an email address or name"),
            field("status", "Status", Input::Select(states)),
        ],
    );
    let row = |user: Enrollment| {
        let approval = (user.status == EnrollmentStatus::Pending)
            .then(|| console.button(change_of_status(app_id, &user)));
        let title = named(&user.email, urls::enrollment(app_id, &user.user_id), user.name.clone());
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
        [filter, console.table(found, ["User", "Roles", "Plan", "Status"], "No users found.", row)],
    )])
}

fn badges(user: &Enrollment) -> impl Iterator<Item = Cell> + use<> {
    [enrollment_badge(user.status)]
        .into_iter()
        .chain((!user.email_verified).then(|| badge("Unverified", Tone::Waiting)))
}

fn change_of_status(app_id: &str, user: &Enrollment) -> Action {
    let to = |label, status| {
        let user_id = UserId::new(&user.user_id);
        Action::new(label, AppCommand::SetEnrollmentStatus { user_id, status }.on(app_id))
    };
    match user.status {
        EnrollmentStatus::Pending => to("Approve", EnrollmentStatus::Active),
        EnrollmentStatus::Suspended => to("Unsuspend", EnrollmentStatus::Active),
        EnrollmentStatus::Active => to("Suspend", EnrollmentStatus::Suspended)
            .confirm(format!("{} can’t use this app until the suspension is lifted.", user.email)),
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
        let organization =
            console.engine.admin_access.manage_organization(&console.manager, slug).await?;
        let plans = console
            .engine
            .organization_admin
            .plans(&organization, &Page::largest(None))
            .await?
            .items;
        let names = plans.iter().map(|plan| (plan.name.as_str(), plan.name.as_str()));
        fields.push(field(
            "plan",
            "Plan",
            Input::Select(choices([("", "None")].into_iter().chain(names))),
        ));
    }
    Ok(fields)
}

pub(super) async fn one(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
    id: &str,
) -> Result<Vec<Panel>, Stop> {
    let app = managed.app();
    let user = console.engine.enrollment_admin.find(managed, &UserId::new(id)).await?;
    let mut facts = vec![
        ("Status", Cell::Beside(badges(&user).collect())),
        ("Name", or_dash(user.name.clone())),
        ("ID", Cell::Code(user.user_id.clone())),
        ("Joined (UTC)", time(user.created_at)),
    ];
    if console.is_operator() || app.directory.is_some() {
        let directory = app.directory.as_ref().map(|id| format!("?app={id}")).unwrap_or_default();
        facts.push((
            "Account",
            Cell::Link(link(
                "Factors, sessions and deletion",
                format!("{}{directory}", urls::user(id)),
            )),
        ));
    }
    let user_id = || UserId::new(&user.user_id);
    let actions = [
        change_of_status(&app.id, &user),
        Action::new("Revoke tokens", AppCommand::RevokeGrants { user_id: user_id() }.on(&app.id))
            .confirm(format!("This app will have to sign {} in again.", user.email)),
        Action::new("Remove from app", AppCommand::Unenroll { user_id: user_id() }.on(&app.id))
            .confirm(format!(
                "{} loses their roles and tokens here, and must enroll again.",
                user.email
            )),
    ];
    let buttons = Cell::Beside(actions.map(|action| console.button(action)).into());
    let save = Action::new("Save", AppCommand::EditEntitlements { user_id: user_id() }.on(&app.id))
        .with(filled(entitlement_fields(console, managed).await?, &user));
    Ok(vec![
        Panel::new(&user.email, "", [Part::Facts(facts), Part::Line(buttons)]),
        Panel::new("Entitlements", "", [Part::Form(console.form(save))]),
    ])
}

pub(super) async fn invites(
    console: &Console<'_>,
    managed: &ManagedApp<'_>,
) -> Result<Vec<Panel>, Stop> {
    let app_id = &managed.app().id;
    let row = |invite: Invite| {
        let revoke = Action::new("Revoke", AppCommand::RevokeInvite { id: invite.id }.on(app_id))
            .confirm("The invite stops working at once.");
        let recipient = invite
            .email
            .unwrap_or_else(|| format!("Anyone with the code, {} more", invite.uses_left));
        [
            Cell::Text(recipient),
            listed(&invite.roles),
            or_dash(invite.plan),
            time(invite.expires_at),
            console.button(revoke),
        ]
    };
    let open = console.engine.enrollment_admin.invites(managed, &console.page()?).await?;
    let table = console.table(
        open,
        ["Recipient", "Roles", "Plan", "Expires (UTC)", "Actions"],
        "There are no pending invites.",
        row,
    );
    let mut fields = vec![
        text("email", "Email address")
            .hint("The invite is mailed there. Leave it empty for a code to share."),
        field("uses", "Uses", Input::Number)
            .hint("How often a shared code can be used. Defaults to 1."),
    ];
    fields.extend(entitlement_fields(console, managed).await?);
    fields.push(
        field("expires_in", "Lifetime in seconds", Input::Number).hint("Defaults to 7 days."),
    );
    let create = Action::new("Invite", AppCommand::CreateInvite.on(app_id)).with(fields);
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new("New invite", "", [Part::Form(console.form(create))]),
    ])
}
