//! The Postern server. This library exists so that the binary and its tests share one router; the
//! interfaces to build on are the HTTP routes, the settings and the commands.

mod assets;
pub mod cli;
pub mod config;
mod custom_ui;
mod dev;
#[cfg(any(test, feature = "fuzz"))]
pub mod fuzz;
mod openapi;
mod server;

pub use server::Server;
