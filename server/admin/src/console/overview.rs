use postern_app::pages::console::{Cell, Chart, Input, Panel, Part, Series, Tone};
use postern_engine::{admin::types::Overview, records::mailer::MailQueue};
use postern_web::time::rfc3339;

use super::{
    Console, PATH, PageResult,
    cells::{badge, link, titled},
    fields::{choices, field},
};

const DAY: usize = 86_400;
const METHODS: [(&str, &str); 7] = [
    ("email_code", "Email code"),
    ("magic_link", "Magic link"),
    ("password", "Password"),
    ("passkey", "Passkey"),
    ("provider", "Provider"),
    ("invite", "Invite"),
    ("second_factor", "Second factor"),
];

pub(super) async fn page(console: &Console<'_>) -> PageResult {
    let apps = console.some_apps().await?;
    let app = console.parameter("app");
    let mut overview =
        console.engine.audit_log.activity_overview(&console.manager, app.as_deref()).await?;
    let total = |success| {
        overview
            .counts
            .iter()
            .filter(|each| each.success == success)
            .map(|each| each.count.cast_unsigned())
            .sum()
    };
    let mut figures = vec![("Sign-ins, 14 days", total(true)), ("Failures, 14 days", total(false))];
    figures.extend(overview.users.map(|users| ("Total users", users)));
    let names =
        apps.iter().map(|app| (app.id.as_str(), app.settings.name.as_deref().unwrap_or_default()));
    let filter = (apps.len() > 1).then(|| {
        console.filter(
            "Show",
            vec![field(
                "app",
                "App",
                Input::Select(choices([("", "All apps")].into_iter().chain(names))),
            )],
        )
    });

    let start = (apps.is_empty() && console.is_operator()).then(|| {
        let button = Cell::Button(link("Create your first app", format!("{PATH}/new-app")));
        Panel::new(
            "Welcome",
            "An app is a site or a program that sends its users here to sign in.",
            [Part::Line(button)],
        )
    });
    let panels = [
        start,
        Some(Panel::new("", "", filter.into_iter().chain([Part::Figures(figures)]))),
        Some(Panel::new(
            "Sign-ins",
            "By day in UTC, and by first factor.",
            [chart(&overview, true)],
        )),
        Some(Panel::new(
            "Failures",
            "Wrong credentials, denied sign-ins and provider errors.",
            [chart(&overview, false)],
        )),
        overview.mail.take().map(mail_queue),
    ];
    Ok(titled("Overview", panels.into_iter().flatten()))
}

fn chart(overview: &Overview, success: bool) -> Part {
    let days = || (overview.first_day..=overview.last_day).step_by(DAY);
    let series = METHODS.into_iter().enumerate().map(|(color, (method, label))| {
        let count_on = |day| {
            overview
                .counts
                .iter()
                .find(|each| {
                    (each.day, each.method.as_str(), each.success) == (day, method, success)
                })
                .map_or(0, |each| each.count.cast_unsigned())
        };
        Series { label, color, counts: days().map(count_on).collect() }
    });
    Part::Chart(Chart {
        days: days().map(|day| rfc3339(day).chars().take(10).collect()).collect(),
        series: series.filter(|series| series.counts.iter().any(|count| *count > 0)).collect(),
    })
}

fn mail_queue(queue: MailQueue) -> Panel {
    let figures = Part::Figures(vec![
        ("Queued", queue.waiting),
        ("Retrying", queue.retrying),
        ("Failed, 24 hours", queue.given_up),
    ]);
    let failing = queue
        .last_failure
        .map(|cause| Cell::Beside(vec![badge("Failing", Tone::Bad), Cell::Code(cause)]));
    let causes = (queue.given_up > 0).then(|| {
        Cell::Link(link("See why mail failed", format!("{PATH}/audit?event=mail_failed")))
    });
    Panel::new(
        "Mail queue",
        "",
        [figures].into_iter().chain([failing, causes].into_iter().flatten().map(Part::Line)),
    )
}
