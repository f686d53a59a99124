//! An organization's branding, SMTP server and risk rules.

use axum::http::Method;
use postern_app::pages::console::{Cell, Input, Panel, Part};
use postern_engine::admin::ManagedOrganization;

use super::{
    Console, Stop,
    action::Action,
    fields::{Refine, field, filled, text},
};

pub(super) fn panels(
    console: &Console,
    managed: &ManagedOrganization<'_>,
    api: &str,
) -> Result<Vec<Panel>, Stop> {
    let save = |label, name: &str, fields| {
        Part::Form(
            console.form(Action::new(label, Method::PUT, format!("{api}/{name}")).with(fields)),
        )
    };
    let undo = |label, name: &str, question| {
        console.button(Action::removal(label, format!("{api}/{name}"), question))
    };

    let looks = vec![
        text("logo", "Logo").hint("The URL of an image."),
        text("color", "Colour").hint("Such as #4f46e5."),
        text("support_email", "Support address"),
    ];
    let branding = Panel::new(
        "Looks",
        "For those of its apps that have none of their own.",
        [save("Save the looks", "branding", filled(looks, &console.engine.branding(managed)?))],
    );

    let present = console.engine.smtp_server(managed).ok().map(|smtp| {
        let remove =
            undo("Remove the server", "smtp", "Its mail goes through the operator’s server again.");
        Part::Line(Cell::Beside(vec![Cell::Code(smtp.url), Cell::Text(smtp.from), remove]))
    });
    let server = vec![
        field("url", "Server", Input::Secret)
            .required()
            .hint("Such as smtp://user:password@host:587."),
        text("from", "Sender").required(),
    ];
    let note =
        "It carries mail to the approved domains, and to the users of apps that have their own.";
    let smtp = Panel::new(
        "SMTP server",
        note,
        present.into_iter().chain([save("Save the server", "smtp", server)]),
    );

    let (rules, are_own) = console.engine.risk_rules(managed)?;
    let number = |name, label| field(name, label, Input::Number);
    let scores = vec![
        number("step_up_score", "Ask for one more proof from"),
        number("block_score", "Refuse from").hint("Empty never refuses."),
        number("new_device_score", "Score of a new device"),
        number("impossible_travel_score", "Score of impossible travel"),
        number("velocity_score", "Score of many failures"),
        number("velocity_threshold", "Failures in 5 minutes that do not score"),
        field("log_only", "Only log the decisions", Input::Switch),
    ];
    let back = are_own.then(|| {
        Part::Line(undo("Use the operator’s rules", "risk", "Its own risk rules are deleted."))
    });
    let note =
        if are_own { "These are its own." } else { "These are the operator’s, until you save." };
    Ok(vec![
        branding,
        smtp,
        Panel::new(
            "Risk rules",
            note,
            [save("Save the rules", "risk", filled(scores, &rules))].into_iter().chain(back),
        ),
    ])
}
