//! The Postern server. This library exists so that the binary and its tests share one router; the
//! interfaces to build on are the HTTP routes, the settings and the commands.

mod api;
pub mod cli;
pub mod config;
mod custom_ui;
#[cfg(any(test, feature = "fuzz"))]
pub mod fuzz;
mod http;
mod oauth;
mod pages;
mod server;
mod time;
mod transfer;

pub use server::Server;
