//! Request, reply and view types with their validation, shared by the server and the islands.

pub mod account;
mod brand;
mod code;
pub mod decision;
mod email;
pub mod factors;
mod field;
mod form;
pub mod island;
mod method;
mod password;
pub mod provider;
pub mod sign_in;
mod user_code;

pub use brand::{Brand, BrandColor};
pub use code::OneTimeCode;
pub use email::EmailAddress;
pub use field::{Invalid, is_random_text};
pub use form::{filled_fields, wire_name};
pub use method::Method;
pub use password::{PASSWORD_CHECK_PATH, PasswordForm, PasswordPolicy, PasswordRule};
pub use user_code::UserCode;
