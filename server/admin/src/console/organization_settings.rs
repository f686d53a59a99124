//! An organization's branding, SMTP server and risk rules.

use postern_app::pages::console::{Cell, Input, Panel, Part};
use postern_engine::admin::access::ManagedOrganization;

use super::{
    Console, Stop,
    action::Action,
    commands::OrganizationCommand,
    fields::{FieldExt, field, filled, text},
};

pub(super) fn panels(
    console: &Console,
    managed: &ManagedOrganization<'_>,
    slug: &str,
) -> Result<Vec<Panel>, Stop> {
    let save = |label, command: OrganizationCommand, fields| {
        Part::Form(console.form(Action::new(label, command.on(slug)).with(fields)))
    };
    let remove_button = |label, command: OrganizationCommand, question| {
        console.button(Action::new(label, command.on(slug)).confirm(question))
    };

    let brand_fields = vec![
        text("logo", "Logo").hint("The URL of an image."),
        text("color", "Colour").hint("Such as #4f46e5."),
        text("support_email", "Support email"),
    ];
    let branding = Panel::new(
        "Branding",
        "Used by the organization’s apps that have no branding of their own.",
        [save(
            "Save branding",
            OrganizationCommand::SetBranding,
            filled(brand_fields, &console.engine.organization_admin.branding(managed)?),
        )],
    );

    let current = console.engine.organization_admin.smtp_server(managed).ok().map(|smtp| {
        let remove = remove_button(
            "Remove server",
            OrganizationCommand::RemoveSmtpServer,
            "Its mail goes through the operator’s server again.",
        );
        Part::Line(Cell::Beside(vec![Cell::Code(smtp.url), Cell::Text(smtp.from), remove]))
    });
    let server = vec![
        field("url", "Server", Input::Secret)
            .required()
            .hint("Such as smtp://user:password@host:587."),
        text("from", "Sender").required(),
    ];
    let note =
        "It sends mail to the approved domains, and to the users of apps with their own directory.";
    let smtp = Panel::new(
        "SMTP server",
        note,
        current.into_iter().chain([save(
            "Save server",
            OrganizationCommand::SetSmtpServer,
            server,
        )]),
    );

    let (rules, are_own) = console.engine.organization_admin.risk_rules(managed)?;
    let number = |name, label| field(name, label, Input::Number);
    let scores = vec![
        number("step_up_score", "Step-up threshold"),
        number("block_score", "Block threshold").hint("Leave it empty to never block."),
        number("new_device_score", "New device score"),
        number("impossible_travel_score", "Impossible travel score"),
        number("velocity_score", "Velocity score"),
        number("velocity_threshold", "Velocity threshold")
            .hint("Failures in 5 minutes before the velocity score applies."),
        field("log_only", "Only log the decisions", Input::Checkbox),
    ];
    let reset = are_own.then(|| {
        Part::Line(remove_button(
            "Use the operator’s rules",
            OrganizationCommand::RemoveRiskRules,
            "Its own risk rules are deleted.",
        ))
    });
    let note = if are_own {
        "The organization has its own rules."
    } else {
        "The operator’s rules apply until you save."
    };
    Ok(vec![
        branding,
        smtp,
        Panel::new(
            "Risk rules",
            note,
            [save("Save rules", OrganizationCommand::SetRiskRules, filled(scores, &rules))]
                .into_iter()
                .chain(reset),
        ),
    ])
}
