//! Layer 5, the base: time and randomness, errors, storage, secrets, events, the job queue and the
//! mail transport. It knows nothing of the layers above.

pub(crate) mod attempts;
pub mod caller;
pub mod clock;
pub mod directory;
pub mod email;
pub mod error;
pub mod events;
pub(crate) mod fetch;
pub mod ids;
pub(crate) mod jobs;
pub mod limits;
pub mod mail;
pub mod purge;
pub mod random;
pub mod redirect;
pub mod secrets;
pub mod signing_key;
pub(crate) mod spent_tokens;
pub mod storage;
pub(crate) mod system;
pub mod turnstile;
pub(crate) mod vault;
