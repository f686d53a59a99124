//! What each API must answer. A row lists its rules in the order in which they are checked: the
//! first that applies gives the refusal, and a request to which none applies is allowed.

use super::{
    Api::{Authagonal, Authos, Butterbase, Keymaster, Logintoo, Oidc},
    CLIENT_CREDENTIALS, CODE, Cell, DEVICE, REFRESH, Request,
    Request::{
        ClientCredentials, Device, Refresh, SignIn, SignInWithoutPkce, UnregisteredRedirectUri,
        Verify,
    },
    Secret,
    outcome::ALLOWED,
};

/// Whether the rule applies, and its refusal.
type Rule = (bool, &'static str);

fn first_of(rules: &[Rule]) -> &'static str {
    rules.iter().find(|(applies, _)| *applies).map_or(ALLOWED, |(_, refusal)| refusal)
}

/// The requests that the cell's API has, each with the secrets to try.
#[rustfmt::skip]
pub(super) fn requests(cell: &Cell) -> Vec<(Request, &'static [Secret])> {
    let each = cell.secrets();
    let own = &each[..1];
    // These requests have no place for a secret, so a confidential app sends none either.
    let none: &[Secret] = &[Secret::Absent];
    match cell.api {
        Oidc => vec![(SignIn, each), (SignInWithoutPkce, own), (UnregisteredRedirectUri, none), (Refresh, each), (Device, each), (ClientCredentials, each), (Verify, each)],
        Logintoo => vec![(SignIn, none), (SignInWithoutPkce, none), (UnregisteredRedirectUri, none), (Refresh, none)],
        Authagonal => vec![(SignIn, each), (SignInWithoutPkce, own), (UnregisteredRedirectUri, none), (Refresh, each), (Device, each)],
        Butterbase => vec![(SignIn, none), (UnregisteredRedirectUri, none), (Refresh, none), (Verify, none)],
        Authos => vec![(SignIn, none), (UnregisteredRedirectUri, none), (Refresh, none), (Device, none), (Verify, none)],
        Keymaster => vec![(SignIn, none), (UnregisteredRedirectUri, none), (Refresh, none), (ClientCredentials, each), (Verify, none)],
    }
}

/// The outcome of giving an app the cell's settings.
#[rustfmt::skip]
pub(super) fn expected_of_settings(cell: &Cell) -> &'static str {
    let misfits_logintoo = cell.consent || cell.lacks(CODE) || cell.lacks(REFRESH);
    let returns_tokens = matches!(cell.api, Butterbase | Authos | Keymaster);
    first_of(&[
        (cell.api == Logintoo && misfits_logintoo, "400 | invalid_request | …can list logintoo only if …both default grants and no consent…"),
        (returns_tokens && cell.consent, "400 | invalid_request | …can list butterbase, authos or keymaster only without consent…"),
        (!cell.confidential && !cell.lacks(CLIENT_CREDENTIALS), "400 | invalid_request | …secret…with the client_credentials grant…"),
    ])
}

#[rustfmt::skip]
pub(super) fn expected(cell: &Cell, request: Request, secret: Secret) -> &'static str {
    let Cell { api, confidential, consent, paused, suspended, .. } = *cell;
    let has_no_users = cell.grants == [CLIENT_CREDENTIALS];
    let wrong_secret = (secret == Secret::Wrong, "401 | invalid_client | The client is unknown, or its secret or signature is wrong.");
    let no_secret = (confidential && secret == Secret::Absent, "401 | invalid_client | This client must authenticate, with its secret or with private_key_jwt.");
    let authagonal_suspended = (api == Authagonal && suspended, "403 | account_disabled | This account may not use this app.");
    let authos_suspended = (suspended, "403 | ORGANIZATION_NOT_ACTIVE | Refused: the app's organization is suspended");
    let keymaster_suspended = (suspended, "400 | Invalid app_id");

    match (api, request) {
        (Oidc | Authagonal, SignIn | SignInWithoutPkce) => first_of(&[
            authagonal_suspended,
            (cell.lacks(CODE), "redirect | unauthorized_client | This app may not use that grant. Add authorization_code to its grants."),
            (request == SignInWithoutPkce && !confidential, "redirect | invalid_request | code_challenge is required: use PKCE, with code_challenge_method=S256."),
            (suspended, "200 | page /login | …"),
            (consent, "200 | page /consent | …"),
            wrong_secret,
            no_secret,
        ]),
        (Oidc | Authagonal, UnregisteredRedirectUri) => "400 | page /connect/authorize | …redirect_uri is not registered for this app…",
        (Oidc | Authagonal, Refresh) => first_of(&[
            wrong_secret,
            no_secret,
            (cell.lacks(REFRESH), "400 | unauthorized_client | This app may not use that grant. Add refresh_token to its grants."),
            (suspended, "400 | invalid_grant | The user may no longer use this app."),
        ]),
        (Oidc | Authagonal, Device) => first_of(&[
            wrong_secret,
            no_secret,
            (cell.lacks(DEVICE), "400 | unauthorized_client | This app may not use that grant. Add device_code to its grants."),
            authagonal_suspended,
            (suspended, "200 | page /device | …can’t sign in…"),
        ]),
        (Oidc, ClientCredentials) => first_of(&[
            wrong_secret,
            no_secret,
            (cell.lacks(CLIENT_CREDENTIALS), "400 | unauthorized_client | This app may not use that grant. Add client_credentials to its grants."),
            (suspended, "400 | unauthorized_client | The client's organization is suspended."),
        ]),
        (Oidc, Verify) => first_of(&[
            wrong_secret,
            no_secret,
            (!confidential, "401 | invalid_client | Only an app with a secret or a jwks may introspect."),
            (paused, "503 | APP_PAUSED | This app is paused."),
            (suspended, "inactive"),
        ]),

        (Logintoo, SignIn) => first_of(&[(suspended, "403 | access_denied | The request was denied for this client.")]),
        (Logintoo, SignInWithoutPkce) => "400 | invalid_request | code_challenge is required",
        (Logintoo, UnregisteredRedirectUri) => "400 | page / | …redirect_uri is not registered for this app…",
        (Logintoo, Refresh) => first_of(&[(suspended, "400 | invalid_grant | The provided authorization grant or refresh token is invalid, expired, or revoked.")]),

        (Butterbase, SignIn) => first_of(&[
            (has_no_users, "400 | …Add authorization_code to its grants…"),
            (suspended, "403 | Refused: the app's organization is suspended"),
        ]),
        (Butterbase, UnregisteredRedirectUri) => first_of(&[
            // The app breaks two rules, and either may be named.
            (has_no_users, "400 | …"),
            (true, "400 | redirect_to must be one of the app's redirect_uris"),
        ]),
        (Butterbase, Refresh) => first_of(&[(cell.lacks(REFRESH) || suspended, "401 | Invalid or expired refresh token")]),
        (Butterbase, Verify) => first_of(&[(suspended, "401 | Invalid token")]),

        (Authos, SignIn) => first_of(&[
            authos_suspended,
            (has_no_users, "400 | BAD_REQUEST | …Add authorization_code to its grants…"),
        ]),
        (Authos, UnregisteredRedirectUri) => first_of(&[
            authos_suspended,
            // The app breaks two rules, and either may be named.
            (has_no_users, "400 | BAD_REQUEST | …"),
            (true, "400 | BAD_REQUEST | Invalid redirect_uri: it is not one of the service's redirect_uris"),
        ]),
        (Authos, Refresh) => first_of(&[
            (cell.lacks(REFRESH), "401 | UNAUTHORIZED | Invalid refresh token"),
            authos_suspended,
        ]),
        (Authos, Device) => first_of(&[
            (cell.lacks(DEVICE), "400 | BAD_REQUEST | Device activation URI not configured for this service"),
            authos_suspended,
        ]),
        (Authos, Verify) => first_of(&[(suspended, "401 | UNAUTHORIZED | Token has been revoked")]),

        (Keymaster, SignIn) => first_of(&[
            keymaster_suspended,
            (has_no_users, "400 | …Add authorization_code to its grants…"),
        ]),
        (Keymaster, UnregisteredRedirectUri) => first_of(&[
            keymaster_suspended,
            // The app breaks two rules, and either may be named.
            (has_no_users, "400 | …"),
            (true, "400 | Invalid redirect_uri: it is not registered for this app"),
        ]),
        (Keymaster, Refresh) => first_of(&[
            (cell.lacks(REFRESH), "401 | Invalid or expired refresh token"),
            (suspended, "403 | Account suspended"),
        ]),
        (Keymaster, ClientCredentials) => first_of(&[
            (secret != Secret::Right, "401 | invalid_client"),
            (cell.lacks(CLIENT_CREDENTIALS), "400 | unauthorized_client: This app may not use that grant. Add client_credentials to its grants."),
            (suspended, "401 | invalid_client"),
        ]),
        (Keymaster, Verify) => first_of(&[
            (suspended, "200 | Token has been revoked"),
            (paused, "503 | This app is paused."),
        ]),

        _ => unreachable!("{api:?} has no {request:?}"),
    }
}
