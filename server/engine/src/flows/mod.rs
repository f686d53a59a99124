//! Layer 2, the flows: login, passwords, MFA, upstream providers, tokens and the account.

pub mod account;
pub mod codes;
pub mod completion;
pub mod destination;
pub mod device;
pub mod login;
pub mod mfa;
pub mod owner;
pub mod passwords;
pub mod tokens;
pub mod upstream;
