//! Whole pages. Each is a view model that implements [`Page`].

mod address;
mod code;
mod demo;
mod document;
mod mailbox;
mod parts;
mod problem;

pub use address::AddressPage;
pub use code::CodePage;
pub use demo::{DemoPage, DemoSession};
pub use document::{Assets, Document, Page};
pub use mailbox::{MailboxEntry, MailboxPage};
pub use parts::Banner;
pub use problem::ProblemPage;
