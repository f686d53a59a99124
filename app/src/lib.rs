//! Server-rendered pages built on plain forms, and the islands that enhance them in the browser. A
//! page takes a view model and returns HTML, with no access to storage.

pub mod islands;
#[cfg(not(target_arch = "wasm32"))]
pub mod pages;
