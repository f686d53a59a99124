//! The pages, rendered on the server around plain forms, and the islands that improve on them in
//! the browser. Nothing here knows storage: a page takes a view model and returns HTML.

pub mod islands;
#[cfg(not(target_arch = "wasm32"))]
pub mod pages;
