//! Custom login pages, served in place of the hosted ones. The files are read once at startup, so a
//! request never selects a path on disk.

use std::{collections::HashMap, fs, io, path::Path};

use axum::{
    body::Bytes,
    extract::Request,
    http::{Method, header},
    response::{IntoResponse, Response},
};
use percent_encoding::percent_decode_str;

/// The paths that a custom UI can replace. Each is served from `{name}.html`, `{name}/index.html`
/// or, for a single-page app, `index.html`.
const PAGES: [&str; 7] = [
    "/login",
    "/register",
    "/forgot-password",
    "/reset-password",
    "/consent",
    "/device",
    "/grants",
];
const SIZE_LIMIT: usize = 32 * 1024 * 1024;

#[derive(Clone)]
pub(crate) struct File {
    content_type: String,
    content: Bytes,
}

#[derive(Default)]
pub(crate) struct CustomUi(HashMap<String, File>);

impl CustomUi {
    pub(crate) fn load(folder: &Path) -> io::Result<Self> {
        let mut ui = Self::default();
        ui.add_folder(folder, "", &mut 0)?;
        for page in PAGES {
            let candidates =
                [format!("{page}.html"), format!("{page}/index.html"), "/index.html".to_owned()];
            if let Some(file) = candidates.iter().find_map(|path| ui.0.get(path)).cloned() {
                ui.0.insert(page.to_owned(), file);
            }
        }
        if !ui.0.contains_key(PAGES[0]) {
            return Err(io::Error::other("it has neither a login.html nor an index.html"));
        }
        Ok(ui)
    }

    fn add_folder(&mut self, folder: &Path, prefix: &str, size: &mut usize) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            let Some(name) = path
                .file_name()
                .and_then(|name| name.to_str())
                .filter(|name| !name.starts_with('.'))
            else {
                continue;
            };
            let url = format!("{prefix}/{name}");
            if path.is_dir() {
                self.add_folder(&path, &url, size)?;
                continue;
            }
            let content = Bytes::from(fs::read(&path)?);
            *size += content.len();
            if *size > SIZE_LIMIT {
                return Err(io::Error::other("it holds more than 32 MiB"));
            }
            let kind = mime_guess::from_path(&path).first_or_octet_stream();
            let charset = if kind.type_() == "text" { "; charset=utf-8" } else { "" };
            self.0.insert(url, File { content_type: format!("{kind}{charset}"), content });
        }
        Ok(())
    }

    pub(crate) fn file_for(&self, request: &Request) -> Option<&File> {
        let reads = matches!(*request.method(), Method::GET | Method::HEAD);
        let path = reads.then(|| percent_decode_str(request.uri().path()).decode_utf8_lossy())?;
        self.0.get(path.as_ref())
    }
}

impl IntoResponse for &File {
    fn into_response(self) -> Response {
        let headers = [
            (header::CONTENT_TYPE, self.content_type.as_str()),
            (header::CACHE_CONTROL, "no-cache"),
            (header::REFERRER_POLICY, "same-origin"),
            (header::CONTENT_SECURITY_POLICY, "frame-ancestors 'none'"),
        ];
        (headers, self.content.clone()).into_response()
    }
}
