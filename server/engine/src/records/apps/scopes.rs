//! Checks the audience and scopes that an app requests against those that it is allowed.

use std::fmt::Debug;

use super::{App, USER_SCOPES};

/// Standard scopes for data that Postern does not keep. They are left out of a grant, not refused.
const EMPTY_SCOPES: [&str; 2] = ["address", "phone"];

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ScopeRefusal {
    #[error("resource must equal this app's audience setting.")]
    OtherResource,
    #[error("This app may not ask for the scope {0}. Add it to the app's scopes, or leave it out.")]
    Unknown(String),
    #[error("The scope {0} is about a user, and this grant has none.")]
    AboutUser(String),
}

impl App {
    pub fn may_ask_for(&self, scope: &str) -> bool {
        USER_SCOPES.contains(&scope) || self.scopes.iter().any(|own| own == scope)
    }

    /// Checks the space-separated scopes in `list` and returns those to grant, or `None` if the
    /// list is missing or empty.
    pub(crate) fn scopes_for_user(
        &self,
        resource: Option<&str>,
        list: Option<&str>,
    ) -> Result<Option<Vec<String>>, ScopeRefusal> {
        if resource.is_some_and(|resource| resource != self.resource()) {
            return Err(ScopeRefusal::OtherResource);
        }
        let Some(list) = list.filter(|list| !list.trim().is_empty()) else { return Ok(None) };
        // OpenID Connect says to ignore unknown scopes, and common clients request some, such as
        // `groups`. But if the app has custom scopes, an unknown one is probably a typo, so it is
        // refused.
        let ignores_unknown =
            self.scopes.is_empty() && list.split_ascii_whitespace().any(|scope| scope == "openid");
        let mut scopes = Vec::new();
        for scope in list.split_ascii_whitespace() {
            if !self.may_ask_for(scope) && !EMPTY_SCOPES.contains(&scope) && !ignores_unknown {
                return Err(ScopeRefusal::Unknown(scope.to_owned()));
            }
            if self.may_ask_for(scope) && !scopes.iter().any(|known| known == scope) {
                scopes.push(scope.to_owned());
            }
        }
        Ok(Some(scopes))
    }

    /// Returns the scopes to grant to a client credentials token. The default is all of the app's
    /// custom scopes.
    pub(crate) fn scopes_for_itself(
        &self,
        resource: Option<&str>,
        list: Option<&str>,
    ) -> Result<Vec<String>, ScopeRefusal> {
        let is_about_user = |scope: &String| USER_SCOPES.contains(&scope.as_str());
        let Some(scopes) = self.scopes_for_user(resource, list)? else {
            return Ok(self.scopes.iter().filter(|scope| !is_about_user(scope)).cloned().collect());
        };
        match scopes.iter().find(|scope| is_about_user(scope)) {
            Some(scope) => Err(ScopeRefusal::AboutUser(scope.clone())),
            None => Ok(scopes),
        }
    }
}
