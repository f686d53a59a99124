//! Bugs of the first release. Each file tests one, along with the cases of the same kind.

mod apps_without_users;
mod default_apis;
mod link_tokens;
mod plus_tags;
mod sign_up_events;
