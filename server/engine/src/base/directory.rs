//! Directories: sets of users, each with its own issuer and keys. Apps share the default directory
//! unless they have `own_users`.

use std::sync::Arc;

use super::email::inbox_of;

pub(crate) const DEFAULT_DIRECTORY: &str = "default";

pub struct Directory {
    pub(crate) id: String,
    /// The id of the app that owns it. `None` for the default directory.
    owner: Option<String>,
    issuer: String,
    origin_length: usize,
    /// The operators' email addresses, in canonical form.
    pub(crate) operators: Arc<[String]>,
}

pub(crate) fn directory_id_of(owner: Option<&str>) -> String {
    owner.map_or_else(|| DEFAULT_DIRECTORY.to_owned(), |app_id| format!("app:{app_id}"))
}

impl Directory {
    pub(crate) fn new(origin: &str, owner: Option<&str>, operators: Arc<[String]>) -> Self {
        let path = owner.map(|app_id| format!("/auth/{app_id}")).unwrap_or_default();
        Self {
            id: directory_id_of(owner),
            owner: owner.map(str::to_owned),
            issuer: format!("{origin}{path}"),
            origin_length: origin.len(),
            operators,
        }
    }

    /// Returns another directory of this server: an app's own, or else the default one.
    pub(crate) fn owned_by(&self, owner: Option<&str>) -> Self {
        Self::new(self.origin(), owner, self.operators.clone())
    }

    /// Returns the id of the app that owns this directory.
    pub fn owner(&self) -> Option<&str> {
        self.owner.as_deref()
    }

    pub fn issuer(&self) -> &str {
        &self.issuer
    }

    pub fn origin(&self) -> &str {
        &self.issuer[..self.origin_length]
    }

    /// Empty for the default directory.
    pub fn issuer_path(&self) -> &str {
        &self.issuer[self.origin_length..]
    }

    /// Operators and members of organizations exist only in the default directory.
    pub(crate) fn is_default(&self) -> bool {
        self.owner.is_none()
    }

    /// `email` is in canonical form.
    pub fn is_operator(&self, email: &str) -> bool {
        self.is_default() && self.operators.iter().any(|operator| operator == email)
    }

    /// Whether mail to `email` reaches an operator: also with a plus-tag, and in any directory.
    pub(crate) fn is_operator_inbox(&self, email: &str) -> bool {
        self.operators.iter().any(|operator| inbox_of(operator) == inbox_of(email))
    }
}
