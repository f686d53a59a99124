//! The files that `build.rs` embedded.

use axum::{
    extract::Path,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use postern_app::pages::Assets;
use postern_web::http::{accepts, header_text, uncached};

struct File {
    name: &'static str,
    content_type: &'static str,
    plain: &'static [u8],
    gzip: &'static [u8],
    brotli: &'static [u8],
}

include!(concat!(env!("OUT_DIR"), "/assets.rs"));

pub(crate) async fn serve(Path(name): Path<String>, request: HeaderMap) -> Response {
    let Some(file) = FILES.iter().find(|file| file.name == name) else {
        return uncached(StatusCode::NOT_FOUND, "no such file\n").into_response();
    };
    let headers = [
        (header::CONTENT_TYPE, file.content_type),
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::VARY, "accept-encoding"),
    ];
    let accepted = header_text(&request, header::ACCEPT_ENCODING);
    match [("br", file.brotli), ("gzip", file.gzip)]
        .into_iter()
        .find(|(encoding, _)| accepts(accepted, encoding))
    {
        Some((encoding, body)) => {
            (headers, [(header::CONTENT_ENCODING, encoding)], body).into_response()
        }
        None => (headers, file.plain).into_response(),
    }
}
