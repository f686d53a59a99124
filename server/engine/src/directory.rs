//! Directories: sets of users, each with its own issuer and keys. Apps share one unless they have `own_users`.

use crate::{Engine, apps::App, users::inbox_of};

/// The id of the directory that apps share.
pub(crate) const SHARED: &str = "default";

#[derive(Clone)]
pub(crate) struct Directory {
    pub(crate) id: String,
    /// The id of the app whose own it is.
    owner: Option<String>,
    issuer: String,
    origin_length: usize,
}

impl Directory {
    pub(crate) fn shared(origin: String) -> Self {
        Self { id: SHARED.to_owned(), owner: None, origin_length: origin.len(), issuer: origin }
    }
}

pub(crate) fn id_of(owner: Option<&str>) -> String {
    owner.map_or_else(|| SHARED.to_owned(), |app_id| format!("app:{app_id}"))
}

impl Engine {
    /// The engine for the directory that the app's users are in.
    pub fn directory_of(&self, app: &App) -> Self {
        let (id, origin) = (app.directory_id(), self.origin());
        let path = app.directory.as_ref().map(|app_id| format!("/auth/{app_id}"));
        Self {
            vault: self.vault.of_owner(app.directory.as_deref().unwrap_or_default()),
            directory: Directory {
                id,
                owner: app.directory.clone(),
                issuer: format!("{origin}{}", path.unwrap_or_default()),
                origin_length: origin.len(),
            },
            ..self.clone()
        }
    }

    /// The id of the app whose own directory this is.
    pub fn directory_owner(&self) -> Option<&str> {
        self.directory.owner.as_deref()
    }

    pub fn issuer(&self) -> &str {
        &self.directory.issuer
    }

    pub fn origin(&self) -> &str {
        &self.issuer()[..self.directory.origin_length]
    }

    /// Empty for the shared directory.
    pub fn issuer_path(&self) -> &str {
        &self.issuer()[self.directory.origin_length..]
    }

    /// Operators and members of organizations are users of this directory, and of no other.
    pub(crate) fn is_shared(&self) -> bool {
        self.directory.owner.is_none()
    }

    /// `email` is in canonical form.
    pub fn is_operator(&self, email: &str) -> bool {
        self.is_shared() && self.operators.iter().any(|operator| operator == email)
    }

    /// Also with a plus-tag, which Logintoo's `sub` drops, and in any directory.
    pub(crate) fn is_operators_inbox(&self, email: &str) -> bool {
        self.operators.iter().any(|operator| inbox_of(operator) == inbox_of(email))
    }
}
