//! Server-rendered pages built on plain forms, and the islands that enhance them in the browser. A
//! page takes a view model and returns HTML, with no access to storage.

// `#[server]` expands to code from `inventory`, which names a target that rustc may not know.
#![allow(unexpected_cfgs)]

pub mod islands;
#[cfg(not(target_arch = "wasm32"))]
pub mod pages;
pub mod server_functions;
