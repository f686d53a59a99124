//! Every client rule, at every API. A confidential and a public app go through each combination of
//! grant types, consent, pause and suspended organization, and make every request that the API has.
//! A new API adds its rows to `rules`, its calls to `requests`, and a test below.

pub(crate) mod outcome;
mod requests;
mod rules;

use outcome::{ALLOWED, matches, summary};
use requests::Client;
use serde_json::json;

use crate::support::{
    CLIENT_ID, OTHER_CLIENT_ID, World, app, oidc::SECRET, tenancy::ADMIN_TOKEN, upstream::StandIn,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Api {
    Oidc,
    Logintoo,
    Authagonal,
    Butterbase,
    Authos,
    Keymaster,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Secret {
    Right,
    Wrong,
    Absent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Request {
    /// The authorization code flow with PKCE, or the API's own sign-in.
    SignIn,
    SignInWithoutPkce,
    UnregisteredRedirectUri,
    Refresh,
    Device,
    ClientCredentials,
    /// Introspection, or the API's own check of an access token.
    Verify,
}

const CODE: &str = "authorization_code";
const REFRESH: &str = "refresh_token";
const DEVICE: &str = "device_code";
const CLIENT_CREDENTIALS: &str = "client_credentials";
const GRANT_LISTS: [&[&str]; 5] = [
    &[CODE, REFRESH, DEVICE, CLIENT_CREDENTIALS],
    &[CODE, REFRESH],
    &[CODE],
    &[REFRESH, DEVICE],
    &[CLIENT_CREDENTIALS],
];

/// The state of an app when it makes a request.
#[derive(Clone, Copy, Debug)]
struct Cell {
    api: Api,
    confidential: bool,
    grants: &'static [&'static str],
    consent: bool,
    paused: bool,
    suspended: bool,
}

impl Cell {
    fn lacks(&self, grant: &str) -> bool {
        !self.grants.contains(&grant)
    }

    fn app_id(&self) -> &'static str {
        if self.confidential { CLIENT_ID } else { OTHER_CLIENT_ID }
    }

    /// The credentials to try, the app's own first.
    fn secrets(&self) -> &'static [Secret] {
        match self.confidential {
            true => &[Secret::Right, Secret::Wrong, Secret::Absent],
            false => &[Secret::Absent, Secret::Wrong],
        }
    }
}

fn settings(api: Api, provider: &StandIn) -> String {
    let apis = match api {
        Api::Authagonal => "apis = ['oidc', 'authagonal']".to_owned(),
        Api::Butterbase => "apis = ['butterbase']\nown_users = true".to_owned(),
        _ => format!("apis = ['{api:?}']").to_lowercase(),
    };
    let common = format!(
        "{apis}\norganization = 'acme'\nmethods = ['password', 'email_code', 'magic_link', 'idp']"
    );
    format!(
        "admin_token = '{ADMIN_TOKEN}'\norganizations = [{{ slug = 'acme', name = 'Acme' }}]\n{}{}{}",
        app(CLIENT_ID, &format!("{common}\nsecret = '{SECRET}'")),
        app(OTHER_CLIENT_ID, &common),
        provider.settings("oidc", ""),
    )
}

/// Sets the cell's grant types and consent, and returns the outcome.
async fn configure(world: &World, cell: &Cell) -> String {
    let route = format!("PATCH /admin/api/apps/{}", cell.app_id());
    let changes = json!({ "grants": cell.grants, "consent": cell.consent });
    let reply = world.call_with(&json!(ADMIN_TOKEN), &route, changes).await;
    if reply.status == 200 { ALLOWED.to_owned() } else { summary(&reply) }
}

async fn pause_and_suspend(world: &World, cell: &Cell) {
    let route = format!("PUT /admin/api/apps/{}/pause", cell.app_id());
    world.operate(&route, json!({ "paused": cell.paused })).await;
    let status = if cell.suspended { "suspended" } else { "active" };
    world.operate("PATCH /admin/api/organizations/acme", json!({ "status": status })).await;
}

/// Makes every request of the cell's API, and describes each outcome that breaks the rules.
async fn mismatches_in(client: &mut Client<'_>, cell: &Cell) -> Vec<String> {
    let mut mismatches = Vec::new();
    for (request, secrets) in rules::requests(cell) {
        for &secret in secrets {
            let expected = rules::expected(cell, request, secret);
            let found = client.send(request, secret).await.err().unwrap_or(ALLOWED.to_owned());
            if !matches(&found, expected) {
                mismatches.push(format!(
                    "{request:?}, {secret:?} secret, {cell:?}\n  expected {expected}\n  found {found}"
                ));
            }
        }
    }
    mismatches
}

async fn check(api: Api) {
    let provider = StandIn::start().await;
    let world = World::with_settings(&settings(api, &provider)).await;
    let mut mismatches = Vec::new();
    for confidential in [true, false] {
        let usual = Cell {
            api,
            confidential,
            grants: &[CODE, REFRESH],
            consent: false,
            paused: false,
            suspended: false,
        };
        // The app gets its tokens now, so that it has some to present in cells that would issue none.
        let mut client = Client::signed_in(&world, &usual).await;
        for (grants, consent) in
            GRANT_LISTS.into_iter().flat_map(|list| [(list, false), (list, true)])
        {
            let cell = Cell { grants, consent, ..usual };
            let expected = rules::expected_of_settings(&cell);
            let found = configure(&world, &cell).await;
            if !matches(&found, expected) {
                mismatches.push(format!("{cell:?}\n  expected {expected}\n  found {found}"));
            }
            if found != ALLOWED {
                continue;
            }
            // The last pair leaves the app running for the next settings.
            for (paused, suspended) in [(true, true), (false, true), (true, false), (false, false)]
            {
                let cell = Cell { paused, suspended, ..cell };
                pause_and_suspend(&world, &cell).await;
                mismatches.extend(mismatches_in(&mut client, &cell).await);
            }
        }
    }
    assert!(mismatches.is_empty(), "{}", mismatches.join("\n"));
}

#[tokio::test]
async fn oidc() {
    check(Api::Oidc).await;
}

#[tokio::test]
async fn logintoo() {
    check(Api::Logintoo).await;
}

#[tokio::test]
async fn authagonal() {
    check(Api::Authagonal).await;
}

#[tokio::test]
async fn butterbase() {
    check(Api::Butterbase).await;
}

#[tokio::test]
async fn authos() {
    check(Api::Authos).await;
}

#[tokio::test]
async fn keymaster() {
    check(Api::Keymaster).await;
}
