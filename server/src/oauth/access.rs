//! Reads what an app asks for, and holds it against what the app may have.

use postern_engine::apps::{App, GrantType, USER_SCOPES};
use postern_models::oidc::AccessFields;

use super::{Error, GRANT_TYPES};

/// Standard scopes for data that Postern does not keep. They are left out of a grant, not refused.
const EMPTY_SCOPES: [&str; 2] = ["address", "phone"];

pub(crate) fn require_grant(app: &App, grant: GrantType) -> Result<(), Error> {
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

/// Checks `resource` and `scope`. Returns the scopes that were named, if any.
pub(crate) fn check(app: &App, fields: &AccessFields) -> Result<Option<Vec<String>>, Error> {
    if fields.resource.as_ref().is_some_and(|resource| resource != app.resource()) {
        return Err(Error::new(
            "invalid_target",
            "resource must equal this app's audience setting.",
        ));
    }
    let Some(list) = fields.scope.as_ref().filter(|list| !list.trim().is_empty()) else {
        return Ok(None);
    };
    // OpenID Connect has unknown scopes ignored, and stock clients ask for some, such as `groups`.
    // But where an app has scopes of its own, an unknown one is more likely a slip.
    let ignores_unknown =
        app.scopes.is_empty() && list.split_ascii_whitespace().any(|scope| scope == "openid");
    let mut scopes = Vec::new();
    for scope in list.split_ascii_whitespace() {
        if !app.may_ask_for(scope) && !EMPTY_SCOPES.contains(&scope) && !ignores_unknown {
            let description = format!(
                "This app may not ask for the scope {scope}. Add it to the app's scopes, or leave it out."
            );
            return Err(Error::new("invalid_scope", description));
        }
        if app.may_ask_for(scope) && !scopes.iter().any(|known| known == scope) {
            scopes.push(scope.to_owned());
        }
    }
    Ok(Some(scopes))
}

/// For a token without a user. By default, all of the app's own scopes.
pub(crate) fn check_for_app(app: &App, fields: &AccessFields) -> Result<Vec<String>, Error> {
    let is_about_user = |scope: &String| USER_SCOPES.contains(&scope.as_str());
    let Some(scopes) = check(app, fields)? else {
        return Ok(app.scopes.iter().filter(|scope| !is_about_user(scope)).cloned().collect());
    };
    match scopes.iter().find(|scope| is_about_user(scope)) {
        Some(scope) => Err(Error::new(
            "invalid_scope",
            format!("The scope {scope} is about a user, and this grant has none."),
        )),
        None => Ok(scopes),
    }
}
