//! Checks the grant type and scopes that an app requests, and converts refusals to OAuth errors.

use postern_engine::apps::{App, GrantType, ScopeRefusal};

use super::{Error, GRANT_TYPES, requests::AccessFields};

pub fn require_grant(app: &App, grant: GrantType) -> Result<(), Error> {
    if app.may_use(grant) {
        return Ok(());
    }
    let name = GRANT_TYPES
        .iter()
        .find(|(_, known)| *known == grant)
        .and_then(|(name, _)| name.rsplit(':').next())
        .unwrap_or_default();
    Err(Error::new(
        "unauthorized_client",
        format!("This app may not use that grant. Add {name} to its grants."),
    ))
}

pub(crate) fn scopes_for_user(
    app: &App,
    fields: &AccessFields,
) -> Result<Option<Vec<String>>, Error> {
    Ok(app.scopes_for_user(fields.resource.as_deref(), fields.scope.as_deref())?)
}

pub fn scopes_for_app(app: &App, fields: &AccessFields) -> Result<Vec<String>, Error> {
    Ok(app.scopes_for_itself(fields.resource.as_deref(), fields.scope.as_deref())?)
}

impl From<ScopeRefusal> for Error {
    fn from(refusal: ScopeRefusal) -> Self {
        match refusal {
            ScopeRefusal::OtherResource => {
                Self::new("invalid_target", "resource must equal this app's audience setting.")
            }
            ScopeRefusal::Unknown(scope) => Self::new(
                "invalid_scope",
                format!(
                    "This app may not ask for the scope {scope}. Add it to the app's scopes, or leave it out."
                ),
            ),
            ScopeRefusal::AboutUser(scope) => Self::new(
                "invalid_scope",
                format!("The scope {scope} is about a user, and this grant has none."),
            ),
        }
    }
}
