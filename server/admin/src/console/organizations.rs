//! Organizations, with their members, plans and domains.

use postern_app::pages::console::{Cell, ConsolePage, Input, Panel, Part, Tone};
use postern_engine::admin::{
    access::ManagedOrganization,
    types::{Domain, Member, Organization, OrganizationStatus, Plan},
};

use super::{
    Console, NO_PAGE, PATH, PageResult, Stop,
    action::Action,
    cells::{badge, link, listed, named, time, titled},
    commands::{Command, OrganizationCommand, ProviderOwner},
    fields::{FieldExt, choices, field, filled, text},
    organization_settings, providers, urls,
};

const TABS: [(&str, &str); 6] = [
    ("General", ""),
    ("Members", "members"),
    ("Plans", "plans"),
    ("Domains", "domains"),
    ("Providers", "providers"),
    ("Settings", "settings"),
];

pub(super) async fn list(console: &Console<'_>) -> PageResult {
    let row = |each: Organization| {
        [
            named(&each.name, urls::organization(&each.slug), Some(each.slug)),
            listed(&each.apps),
            state(each.status),
        ]
    };
    let all = console.engine.organization_admin.list(&console.manager, &console.page()?).await?;
    let mut panels = vec![Panel::new(
        "",
        "",
        [console.table(
            all,
            ["Organization", "Apps", "Status"],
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
        let create = Action::new("Create organization", Command::CreateOrganization).with(fields);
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

pub(super) async fn one(console: &Console<'_>, slug: &str, rest: &[&str]) -> PageResult {
    let managed = console.engine.admin_access.manage_organization(&console.manager, slug).await?;
    let organization = console.engine.organization_admin.describe(&managed);
    let panels = match rest {
        [] => general(console, &organization),
        ["members"] => members(console, &managed, slug).await?,
        ["plans"] => plans(console, &managed, slug).await?,
        ["domains"] => domains(console, &managed, slug).await?,
        ["providers", rest @ ..] => {
            let owner = ProviderOwner::Organization { slug: slug.to_owned() };
            providers::panels(console, &owner, None, rest).await?
        }
        ["settings"] => organization_settings::panels(console, &managed, slug)?,
        _ => return Err(NO_PAGE),
    };
    Ok(ConsolePage {
        parent: Some(link("Organizations", format!("{PATH}/organizations"))),
        badges: vec![state(organization.status)],
        tabs: console.tabs(&urls::organization(slug), rest, &TABS),
        ..titled(&organization.name, panels)
    })
}

fn general(console: &Console, organization: &Organization) -> Vec<Panel> {
    let apps = match &organization.apps[..] {
        [] => Cell::Quiet("None. The operator assigns one in the app’s settings.".to_owned()),
        ids => Cell::Stacked(ids.iter().map(|id| Cell::Link(link(id, urls::app(id)))).collect()),
    };
    let facts = vec![
        ("Slug", Cell::Code(organization.slug.clone())),
        ("Created (UTC)", time(organization.created_at)),
        ("Apps", apps),
    ];
    let slug = &organization.slug;
    let to = |label, status| Action::new(label, OrganizationCommand::SetStatus(status).on(slug));
    let question =
        "Nobody can sign in to its apps, their tokens stop working, and its admins are locked out.";
    let suspension = match organization.status {
        OrganizationStatus::Active => {
            to("Suspend", OrganizationStatus::Suspended).confirm(question)
        }
        OrganizationStatus::Suspended => to("Unsuspend", OrganizationStatus::Active),
    };
    let suspension = console.is_operator().then(|| Part::Line(console.button(suspension)));
    let rename = Action::new("Save", OrganizationCommand::Rename.on(slug))
        .with(filled(vec![text("name", "Name").required()], organization));
    vec![
        Panel::new("", "", [Part::Facts(facts)].into_iter().chain(suspension)),
        Panel::new("Rename", "", [Part::Form(console.form(rename))]),
    ]
}

async fn members(
    console: &Console<'_>,
    managed: &ManagedOrganization<'_>,
    slug: &str,
) -> Result<Vec<Panel>, Stop> {
    let row = |member: Member| {
        let command = OrganizationCommand::RemoveMember { email: member.email.clone() };
        let remove = Action::new("Remove", command.on(slug))
            .confirm(format!("{} is no longer a member.", member.email));
        [
            Cell::Text(member.email),
            badge(&format!("{:?}", member.role), Tone::Plain),
            time(member.created_at),
            console.button(remove),
        ]
    };
    let table = console.table(
        console.engine.organization_admin.members(managed, &console.page()?).await?,
        ["Email address", "Role", "Since (UTC)", "Actions"],
        "It has no members.",
        row,
    );
    let roles = choices([("admin", "Admin"), ("owner", "Owner"), ("member", "Member")]);
    let set = Action::new("Save", OrganizationCommand::SetMember.on(slug)).with(vec![
        text("email", "Email address").required(),
        field("role", "Role", Input::Select(roles)),
    ]);
    let note = "Admins and owners can open this console. Only an owner changes who is an owner.";
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new("Add a member, or change a role", note, [Part::Form(console.form(set))]),
    ])
}

async fn plans(
    console: &Console<'_>,
    managed: &ManagedOrganization<'_>,
    slug: &str,
) -> Result<Vec<Panel>, Stop> {
    let row = |plan: Plan| {
        let command = OrganizationCommand::RemovePlan { name: plan.name.clone() };
        let remove = Action::new("Remove", command.on(slug))
            .confirm(format!("The plan {} is deleted.", plan.name));
        [Cell::Text(plan.name), listed(&plan.features), console.button(remove)]
    };
    let plans = console.engine.organization_admin.plans(managed, &console.page()?).await?;
    let existing = plans.items.iter().map(|plan| plan.name.clone()).collect();
    let table = console.table(plans, ["Plan", "Features", "Actions"], "It has no plans.", row);
    let fields = vec![
        text("name", "Name").required(),
        field("features", "Features", Input::Words).hint("Such as export, sso."),
    ];
    let set = Action::new("Save", OrganizationCommand::SetPlan.on(slug))
        .with(fields)
        .confirm_overwriting(existing);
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
    slug: &str,
) -> Result<Vec<Panel>, Stop> {
    let row = |Domain { name, approved }| {
        let question = format!(
            "This organization’s providers and SMTP server will be trusted for every email address at {name}, in all apps. Be sure that it owns the domain."
        );
        let approve = OrganizationCommand::ApproveDomain { name: name.clone() };
        let approve = Action::new("Approve", approve.on(slug)).confirm(question);
        let remove = OrganizationCommand::RemoveDomain { name: name.clone() };
        let remove = Action::new("Remove", remove.on(slug))
            .confirm(format!("Its providers and SMTP server are no longer used for {name}."));
        let actions =
            (console.is_operator() && !approved).then_some(approve).into_iter().chain([remove]);
        let state = if approved {
            badge("Approved", Tone::Good)
        } else {
            badge("Pending approval", Tone::Waiting)
        };
        [
            Cell::Text(name),
            state,
            Cell::Beside(actions.map(|action| console.button(action)).collect()),
        ]
    };
    let table = console.table(
        console.engine.organization_admin.domains(managed, &console.page()?).await?,
        ["Domain", "Status", "Actions"],
        "It has no domains.",
        row,
    );
    let add = Action::new("Add", OrganizationCommand::AddDomain.on(slug))
        .with(vec![text("name", "Domain").required()]);
    Ok(vec![
        Panel::new("", "", [table]),
        Panel::new(
            "Add an email domain",
            "It takes effect once the operator has approved it.",
            [Part::Form(console.form(add))],
        ),
    ])
}
