use axum::response::{IntoResponse, Redirect};
use postern_app::pages::console::{Cell, ConsolePage, Field, Input, Panel, Tone};
use postern_engine::admin::types::{AuditEvent, AuditFilter};
use postern_web::http::managing::audit_query;

use super::{
    Console, PATH, PageResult, Stop,
    cells::{badge, link, or_dash, time, titled},
    fields::{choices, field, text},
};

pub(super) async fn page(console: &Console<'_>) -> PageResult {
    if let Some(typed) = console.parameter("event") {
        let name = typed.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase();
        if name != typed {
            let url = console.url_on(&console.path, &["event"], &[("event", &name)]);
            return Err(Stop::Response(Redirect::to(&url).into_response().into()));
        }
    }
    let apps = console.some_apps().await?;
    let mut filter: AuditFilter = console.query()?;
    if filter.app.is_none() && !console.is_operator() {
        let Some(first) = apps.first() else {
            return Ok(titled(
                "Audit log",
                [Panel::new("No apps", "The log is kept by app, and you manage none.", [])],
            ));
        };
        filter.app = first.id.parse().ok();
    }
    let app = filter.app.clone().map(String::from);
    let events = console
        .engine
        .audit_log
        .list(&console.manager, audit_query(filter)?, &console.page()?)
        .await?;

    let names =
        apps.iter().map(|app| (app.id.as_str(), app.settings.name.as_deref().unwrap_or_default()));
    let unlisted =
        app.as_deref().filter(|id| apps.iter().all(|known| known.id != *id)).map(|id| (id, id));
    let choice = Input::Select(choices(
        console.is_operator().then_some(("", "All")).into_iter().chain(names).chain(unlisted),
    ));
    let fields = vec![
        Field { values: Vec::from_iter(app.clone()), ..field("app", "App", choice) },
        text("event", "Event"),
        text("user", "User ID or email address"),
        field("from", "From", Input::Date),
        field("to", "Before", Input::Date),
    ];
    let only = |name, value: &str, label: &str| {
        Cell::Link(link(label, console.url_on(&console.path, &["after", name], &[(name, value)])))
    };
    let row = |event: AuditEvent| {
        let what = [only("event", &event.event, &event.event)]
            .into_iter()
            .chain((!event.success).then(|| badge("Failed", Tone::Bad)));
        let who = match &event.user {
            Some(id) => only("user", id, event.email.as_ref().unwrap_or(id)),
            None => or_dash(event.email),
        };
        let under = |cell, small_print: Option<String>| {
            Cell::Stacked([cell].into_iter().chain(small_print.map(Cell::Quiet)).collect())
        };
        [
            time(event.at),
            under(Cell::Beside(what.collect()), event.detail),
            under(who, event.ip_address),
            or_dash(event.app),
        ]
    };
    let table =
        console.table(events, ["Time (UTC)", "Event", "User", "App"], "No event fits.", row);
    let export = console.url_on(
        &format!("{PATH}/api/audit/export"),
        &["after", "app"],
        &Vec::from_iter(app.as_deref().map(|id| ("app", id))),
    );
    Ok(ConsolePage {
        buttons: vec![link("Export as CSV", export)],
        ..titled("Audit log", [Panel::new("", "", [console.filter("Filter", fields), table])])
    })
}
