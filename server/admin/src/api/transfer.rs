//! Endpoints for importing and exporting users.

use std::io;

use axum::{
    Json,
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::{StreamExt, future::ready, stream};
use postern_engine::admin::types::{
    DirectoryQuery, ExportFormat, ExportQuery, ImportOptions, ImportSummary, PortableUser,
};
use postern_web::{
    api::{
        endpoint::{Endpoint, get, post},
        input::{JSON, Query},
    },
    http::{fields::BadField, guard::read_upload},
};

use super::{Call, Error};
use crate::{
    transfer,
    transfer::{Options, Source, UserWriter},
};

const CSV: &str = "text/csv";
const JSON_LINES: &str = "application/x-ndjson";

pub(super) fn endpoints() -> Vec<Endpoint> {
    vec![
        post("/users/import", "Import the users in a file", import)
            .upload(&[CSV, JSON, JSON_LINES]),
        get("/users/export", "All users, with their password hashes", export)
            .text(CSV)
            .text(JSON_LINES)
            .json::<Vec<PortableUser>>(200),
    ]
}

async fn import(
    call: Call,
    query: Query<DirectoryQuery>,
    options: Query<ImportOptions>,
    body: Body,
) -> Result<Json<ImportSummary>, Error> {
    let directory = call.directory(&query).await?;
    let options = Options::read(call.engine(), options.read()?)?;
    let _place = call.ctx.state.capacity.for_upload().map_err(Error::HttpError)?;
    let file = Source::Upload(read_upload(body).await.map_err(Error::HttpError)?);
    let summary = transfer::import(&directory, file, options, |_| {}).await;
    match &summary.stopped {
        Some(cause) if summary.imported + summary.skipped + summary.refused == 0 => {
            Err(BadField::new("Nothing was imported:", format!("{cause}.")).into())
        }
        _ => Ok(Json(summary)),
    }
}

async fn export(
    call: Call,
    query: Query<DirectoryQuery>,
    options: Query<ExportQuery>,
) -> Result<Response, Error> {
    let directory = call.directory(&query).await?;
    let ExportQuery { format } = options.read()?;
    directory.audit_export().await?;
    let (name, media) = match format.unwrap_or_default() {
        ExportFormat::Csv => ("users.csv", "text/csv; charset=utf-8"),
        ExportFormat::Json => ("users.json", JSON),
        ExportFormat::Jsonl => ("users.jsonl", JSON_LINES),
    };
    let next_piece = |(call, query, mut writer): (Call, Query<DirectoryQuery>, UserWriter)| async move {
        let users = call.directory(&query).await?.export(&writer.after).await?;
        let has_more = !users.is_empty();
        Ok((writer.write(users), has_more.then_some((call, query, writer))))
    };
    download(name, media, (call, query, UserWriter::new(format.unwrap_or_default())), next_piece)
        .await
}

/// Streams a file as it is generated. A failure in the first chunk returns an error status; a later
/// one aborts the connection.
pub(super) async fn download<S, F>(
    name: &str,
    media: &'static str,
    state: S,
    next_piece: fn(S) -> F,
) -> Result<Response, Error>
where
    S: Send + 'static,
    F: Future<Output = Result<(Vec<u8>, Option<S>), Error>> + Send + 'static,
{
    let (first, state) = next_piece(state).await?;
    let rest = stream::try_unfold(state, move |state| async move {
        let Some(state) = state else { return Ok(None) };
        next_piece(state).await.map(Some).map_err(|_| io::Error::other("the download failed"))
    });
    let headers = [
        (header::CONTENT_TYPE, media.to_owned()),
        (header::CONTENT_DISPOSITION, format!(r#"attachment; filename="{name}""#)),
    ];
    Ok((headers, Body::from_stream(stream::once(ready(Ok(first))).chain(rest))).into_response())
}
