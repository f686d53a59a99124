//! Organizations, with their members, plans and domains.

use axum::http::Method;
use postern_app::pages::console::{Cell, ConsolePage, Input, Panel, Part, Tone};
use postern_engine::admin::ManagedOrganization;
use postern_models::admin::{Domain, Member, Organization, OrganizationStatus, Plan};
use serde_json::json;

use super::{
    Built, Console, NO_PAGE, PATH, Stop,
    action::Action,
    cells::{badge, link, listed, named, segment, time, titled},
    fields::{Refine, choices, field, filled, text},
    organization_settings, providers,
};

const TABS: [(&str, &str); 6] = [
    ("General", ""),
    ("Members", "members"),
    ("Plans", "plans"),
    ("Domains", "domains"),
    ("Providers", "providers"),
    ("Settings", "settings"),
];

pub(super) async fn list(console: &Console<'_>) -> Built {
    let row = |each: Organization| {
        [
            named(&each.name, format!("{PATH}/organizations/{}", each.slug), Some(each.slug)),
            listed(&each.apps),
            state(each.status),
        ]
    };
    let all = console.engine.organizations(&console.manager, &console.page()?).await?;
    let mut panels = vec![Panel::new(
        "",
        "",
        [console.table(
            all,
            ["Organization", "Apps", "State"],
            "There are no organizations yet.",
            row,
        )],
    )];
    if console.is_operator() {
        let fields = vec![
            text("name", "Name").required(),
            text("slug", "Slug")
                .required()
                .hint("3 to 50 of a-z, 0-9 and -. It cannot be changed."),
        ];
        let create = Action::new("Make the organization", Method::POST, "/organizations")
            .with(fields)
            .then(format!("{PATH}/organizations/{{slug}}"));
        panels.push(Panel::new(
            "New organization",
            "It owns apps, and its admins manage their users.",
            [Part::Form(console.form(create))],
        ));
    }
    Ok(titled("Organizations", panels))
}

fn state(status: OrganizationStatus) -> Cell {
    match status {
        OrganizationStatus::Active => badge("Active", Tone::Good),
        OrganizationStatus::Suspended => badge("Suspended", Tone::Bad),
    }
}

pub(super) async fn one(console: &Console<'_>, slug: &str, rest: &[&str]) -> Built {
    let managed = console.engine.manage_organization(&console.manager, slug).await?;
    let (organization, api) =
        (console.engine.organization(&managed), &format!("/organizations/{slug}"));
    let panels = match rest {
        [] => general(console, &organization, api),
        ["members"] => members(console, &managed, api).await?,
        ["plans"] => plans(console, &managed, api).await?,
        ["domains"] => domains(console, &managed, api).await?,
        ["providers", rest @ ..] => {
            providers::panels(console, &managed.providers(), None, api, rest).await?
        }
        ["settings"] => organization_settings::panels(console, &managed, api)?,
        _ => return Err(NO_PAGE),
    };
    Ok(ConsolePage {
        parent: Some(link("Organizations", format!("{PATH}/organizations"))),
        badges: vec![state(organization.status)],
        tabs: console.tabs(&format!("{PATH}{api}"), rest, &TABS),
        ..titled(&organization.name, panels)
    })
}

fn general(console: &Console, organization: &Organization, api: &str) -> Vec<Panel> {
    let apps = match &organization.apps[..] {
        [] => Cell::Quiet("None. The operator gives it one in the app’s settings.".to_owned()),
        ids => Cell::Stacked(
            ids.iter().map(|id| Cell::Link(link(id, format!("{PATH}/apps/{id}")))).collect(),
        ),
    };
    let facts = vec![
        ("Slug", Cell::Code(organization.slug.clone())),
        ("Made (UTC)", time(organization.created_at)),
        ("Apps", apps),
    ];
    let to = |label, status: &str| {
        Action::new(label, Method::PATCH, api).sending(json!({ "status": status }))
    };
    let suspension = match organization.status {
        OrganizationStatus::Active => to("Suspend", "suspended").asking("Nobody can sign in to its apps, their tokens stop working, and its admins are locked out."),
        OrganizationStatus::Suspended => to("Lift the suspension", "active"),
    };
    let suspension = console.is_operator().then(|| Part::Line(console.button(suspension)));
    let rename = Action::new("Save", Method::PATCH, api)
        .with(filled(vec![text("name", "Name").required()], organization));
    vec![
        Panel::new("", "", [Part::Facts(facts)].into_iter().chain(suspension)),
        Panel::new("Rename", "", [Part::Form(console.form(rename))]),
    ]
}

async fn members(
    console: &Console<'_>,
    managed: &ManagedOrganization<'_>,
    api: &str,
) -> Result<Vec<Panel>, Stop> {
    let row = |member: Member| {
        let remove = Action::removal(
            "Remove",
            format!("{api}/members/{}", segment(&member.email)),
            format!("{} is no longer a member.", member.email),
        );
        [
            Cell::Text(member.email),
            badge(&format!("{:?}", member.role), Tone::Plain),
            time(member.created_at),
            console.button(remove),
        ]
    };
    let table = console.table(
        console.engine.members(managed, &console.page()?).await?,
        ["Address", "Role", "Since (UTC)", "Actions"],
        "It has no members.",
        row,
    );
    let roles = choices([("admin", "Admin"), ("owner", "Owner"), ("member", "Member")]);
    let set = Action::new("Save", Method::PUT, format!("{api}/members/{{email}}"))
        .with(vec![text("email", "Address").required(), field("role", "Role", Input::One(roles))]);
    let note = "Admins and owners can open this console. Only an owner changes who is an owner.";
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new("Add a member, or change a role", note, [Part::Form(console.form(set))]),
    ])
}

async fn plans(
    console: &Console<'_>,
    managed: &ManagedOrganization<'_>,
    api: &str,
) -> Result<Vec<Panel>, Stop> {
    let row = |plan: Plan| {
        let remove = Action::removal(
            "Remove",
            format!("{api}/plans/{}", segment(&plan.name)),
            format!("The plan {} is deleted.", plan.name),
        );
        [Cell::Text(plan.name), listed(&plan.features), console.button(remove)]
    };
    let plans = console.engine.plans(managed, &console.page()?).await?;
    let taken = plans.items.iter().map(|plan| plan.name.clone()).collect();
    let table = console.table(plans, ["Plan", "Features", "Actions"], "It has no plans.", row);
    let fields = vec![
        text("name", "Name").required(),
        field("features", "Features", Input::Words).hint("Such as export, sso."),
    ];
    let set = Action::new("Save", Method::PUT, format!("{api}/plans/{{name}}"))
        .with(fields)
        .replacing(taken);
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new(
            "Add or replace a plan",
            "A user’s plan and its features go into their tokens.",
            [Part::Form(console.form(set))],
        ),
    ])
}

async fn domains(
    console: &Console<'_>,
    managed: &ManagedOrganization<'_>,
    api: &str,
) -> Result<Vec<Panel>, Stop> {
    let row = |Domain { name, approved }| {
        let path = format!("{api}/domains/{name}");
        let question = format!(
            "This organization’s providers and SMTP server will speak for every address at {name}, in all apps. Be sure that it owns the domain."
        );
        let approve = Action::new("Approve", Method::PUT, &path)
            .sending(json!({ "approved": true }))
            .asking(question);
        let remove = Action::removal(
            "Remove",
            path,
            format!("Its providers and SMTP server no longer count for {name}."),
        );
        let actions =
            (console.is_operator() && !approved).then_some(approve).into_iter().chain([remove]);
        let state = if approved {
            badge("Approved", Tone::Good)
        } else {
            badge("Waiting for the operator", Tone::Waiting)
        };
        [
            Cell::Text(name),
            state,
            Cell::Beside(actions.map(|action| console.button(action)).collect()),
        ]
    };
    let table = console.table(
        console.engine.domains(managed, &console.page()?).await?,
        ["Domain", "State", "Actions"],
        "It has no domains.",
        row,
    );
    let ask = Action::new("Add", Method::PUT, format!("{api}/domains/{{name}}"))
        .with(vec![text("name", "Domain").required()]);
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new(
            "Add a mail domain",
            "It counts once the operator has approved it.",
            [Part::Form(console.form(ask))],
        ),
    ])
}
