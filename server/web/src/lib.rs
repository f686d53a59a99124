//! What every protocol shares over HTTP: the request context, errors and limits, and the hosted pages.

pub mod api;
pub mod http;
pub mod pages;
pub mod time;
