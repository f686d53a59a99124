//! Importing users from an uploaded file.

use axum::{
    extract::{FromRequest, Multipart, Request},
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::{
    Banner,
    console::{Cell, ConsolePage, Form, FormKind, Input, Panel, Part, Tone},
};
use postern_engine::admin::types::{ImportSummary, RowProblem};
use postern_web::{
    http::fields::{BadField, Fields},
    pages::{PageError, RequestContext},
};
use serde_json::Map;

use super::{
    Console, PATH, PageResult, Stop,
    cells::{badge, link, titled, whole},
    fields::{FieldExt, field, text},
};
use crate::{transfer, transfer::Source};

const ABOUT: &str = "CSV, JSON or JSON Lines with the columns email, name, email_verified, password_hash and id, or an export of \
                     Auth0, Supabase or Keycloak. A user who is already here is left as they are.";

pub(super) async fn page(console: &Console<'_>) -> PageResult {
    console.directory().await?;
    let fields = vec![
        field("file", "File", Input::File)
            .required()
            .hint("Up to 16 MB. For more, use the command postern users import."),
        text("encoding", "Encoding")
            .hint("Only for a file that is not in UTF-8, UTF-16 or Windows-1252."),
        field(
            "verified",
            "Treat email addresses as verified if the file does not say",
            Input::Checkbox,
        ),
        field("dry_run", "Dry run: check every row, and store nothing", Input::Checkbox),
    ];
    let form = Form { kind: FormKind::Upload, ..console.blank_form("import", "Import", fields) };
    let parent = Some(link("Users", console.in_directory(&format!("{PATH}/users"))));
    Ok(ConsolePage {
        parent,
        ..titled("Import users", [Panel::new("From a file", ABOUT, [Part::Form(form)])])
    })
}

pub(super) async fn upload(ctx: &RequestContext, request: Request) -> Result<Response, Stop> {
    let console = Console::open(ctx).await?;
    let directory = console.directory().await?;
    let mut page = page(&console).await?;
    let _permit =
        ctx.state.capacity.for_upload().map_err(|busy| Stop::Page(PageError::HttpError(busy)))?;
    let read = async {
        let (file, fields) = read_upload(request).await?;
        Ok::<_, BadField>((file, transfer::Options::read(console.engine, fields.read()?)?))
    };
    let (file, options) = match read.await {
        Ok(read) => read,
        Err(problem) => {
            page.banner = Some(Banner::Warning(format!("{problem}.")));
            return Ok((StatusCode::BAD_REQUEST, console.render(page)).into_response());
        }
    };
    let summary = transfer::import(&directory, file, options, |_| {}).await;
    page.banner = Some(match &summary.stopped {
        Some(cause) => Banner::Warning(format!("The import stopped because {cause}. {summary}")),
        None if summary.refused > 0 => Banner::Warning(summary.to_string()),
        None => Banner::Info(summary.to_string()),
    });
    page.panels.splice(..0, report(&console, summary));
    Ok(console.render(page))
}

async fn read_upload(request: Request) -> Result<(Source, Fields), BadField> {
    let broken = || BadField::new("The file", "must arrive whole, and be at most 16 MB");
    let mut parts = Multipart::from_request(request, &()).await.map_err(|_| broken())?;
    let mut file = None;
    let mut fields = Map::new();
    while let Some(part) = parts.next_field().await.map_err(|_| broken())? {
        match part.name().unwrap_or_default().to_owned() {
            name if name == "file" => file = Some(part.bytes().await.map_err(|_| broken())?),
            name => _ = fields.insert(name, part.text().await.map_err(|_| broken())?.trim().into()),
        }
    }
    Ok((Source::Upload(file.ok_or_else(broken)?), Fields::from(fields).without_empty()))
}

fn report(
    console: &Console,
    ImportSummary { notes, problems, .. }: ImportSummary,
) -> Option<Panel> {
    // The notes mention command-line flags, so point them at this form's fields instead.
    let reword = |note: &String| {
        note.replace("--verified", "the first box below ticked (--verified)")
            .replace("with --encoding", "below")
    };
    let mut parts: Vec<_> = notes.iter().map(|note| Part::Line(Cell::Text(reword(note)))).collect();
    let row = |problem: RowProblem| {
        let outcome = if problem.skipped {
            badge("Skipped", Tone::Plain)
        } else {
            badge("Refused", Tone::Bad)
        };
        [Cell::Text(problem.line.to_string()), outcome, Cell::Text(problem.cause)]
    };
    parts.extend(
        (!problems.is_empty())
            .then(|| console.table(whole(problems), ["Line", "Outcome", "Cause"], "", row)),
    );
    (!parts.is_empty()).then(|| Panel::new("Import report", "", parts))
}
