//! Request, reply and view types with their validation, shared by the server and the islands.

pub mod account;
pub mod admin;
pub mod authagonal;
pub mod authos;
mod brand;
pub mod butterbase;
mod code;
pub mod direct;
mod email;
pub mod factors;
mod field;
pub mod keymaster;
pub mod logintoo;
mod method;
pub mod oidc;
mod password;
pub mod provider;
pub mod replies;
pub mod sign_in;
mod user_code;

pub use brand::{Brand, BrandColor};
pub use code::OneTimeCode;
pub use email::EmailAddress;
pub use field::Invalid;
pub use method::Method;
pub use password::{PASSWORD_CHECK_PATH, PasswordForm, PasswordPolicy, PasswordRule};
pub use user_code::UserCode;
