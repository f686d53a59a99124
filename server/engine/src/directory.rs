//! Directories (realms): sets of users, each with its own issuer and keys. An app uses the default
//! directory unless it sets `own_users`.

use crate::{Engine, apps::App, users::inbox_of};

/// The id of the default directory.
pub(crate) const SHARED: &str = "default";

#[derive(Clone)]
pub(crate) struct Directory {
    pub(crate) id: String,
    /// The id of the app that owns this directory, or `None` for the default directory.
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
    /// Returns an engine for the directory that holds the app's users.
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

    /// Returns the id of the app that owns this directory, or `None` for the default directory.
    pub fn directory_owner(&self) -> Option<&str> {
        self.directory.owner.as_deref()
    }

    pub fn issuer(&self) -> &str {
        &self.directory.issuer
    }

    pub fn origin(&self) -> &str {
        &self.issuer()[..self.directory.origin_length]
    }

    /// Returns the path of the issuer URL, which is empty for the default directory.
    pub fn issuer_path(&self) -> &str {
        &self.issuer()[self.directory.origin_length..]
    }

    /// Whether this is the default directory. Operators and organization members exist only there.
    pub(crate) fn is_shared(&self) -> bool {
        self.directory.owner.is_none()
    }

    /// Whether `email`, which must be in canonical form, belongs to an operator in this directory.
    pub fn is_operator(&self, email: &str) -> bool {
        self.is_shared() && self.operators.iter().any(|operator| operator == email)
    }

    /// Whether `email` reaches an operator's inbox, in any directory. Plus-tags are ignored,
    /// because some APIs drop them from `sub`.
    pub(crate) fn is_operator_inbox(&self, email: &str) -> bool {
        self.operators.iter().any(|operator| inbox_of(operator) == inbox_of(email))
    }
}
