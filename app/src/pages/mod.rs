//! Whole pages. Each is a view model that implements [`Page`].

mod account;
mod address;
mod code;
mod decision;
mod demo;
mod document;
mod form_post;
mod link;
mod mailbox;
mod message;
mod occasion;
mod parts;
mod password;
mod sign_out;
mod switches;
mod user_code;

pub use account::{AccountPage, DeletionPage};
pub use address::{AddressPage, AddressPurpose};
pub use code::CodePage;
pub use decision::DecisionPage;
pub use demo::{DemoPage, DemoSession};
pub use document::{Assets, Document, Page};
pub use form_post::FormPostPage;
pub use link::LinkPage;
pub use mailbox::{MailboxEntry, MailboxPage};
pub use message::{Link, MessagePage};
pub use parts::Banner;
pub use password::{PasswordField, PasswordPage, rule_in_words};
pub use sign_out::SignOutPage;
pub use switches::Switches;
pub use user_code::UserCodePage;
