//! Presents every kind of token at every endpoint that takes one. All belong to one user and one
//! app, which lists both OIDC and Logintoo, so a token can only be refused for its kind.

use reqwest::Method;
use serde_json::{Value, json};

use super::client_auth::{ClientKey, asserting};
use crate::support::{
    ANA, CLIENT_ID, REDIRECT_URI, Sending, World, app, jwt_part, logintoo,
    oidc::{SECRET, SIGNED_OUT, TOKEN, logout_url},
    query_of, with,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Code,
    Access,
    AppAccess,
    Refresh,
    Id,
    DeviceCode,
    Session,
    Assertion,
    LogintooCode,
    LogintooAccess,
    LogintooRefresh,
    /// The secrets of a Logintoo refresh token, in the format of an OIDC one.
    Transplant,
}

#[derive(Clone, Copy, Debug)]
enum Place {
    CodeGrant,
    RefreshGrant,
    DeviceGrant,
    UserInfo,
    Introspection,
    Revocation,
    AuthorizeHint,
    LogoutHint,
    Cookie,
    ClientSecret,
    ClientAssertion,
    LogintooExchange,
    LogintooRefresh,
    LogintooLogout,
}

const RIGHT_KINDS: [(Place, &[Kind]); 14] = [
    (Place::CodeGrant, &[Kind::Code]),
    (Place::RefreshGrant, &[Kind::Refresh]),
    (Place::DeviceGrant, &[Kind::DeviceCode]),
    (Place::UserInfo, &[Kind::Access]),
    (Place::Introspection, &[Kind::Access, Kind::AppAccess, Kind::Refresh]),
    (Place::Revocation, &[Kind::Access, Kind::AppAccess, Kind::Refresh]),
    (Place::AuthorizeHint, &[Kind::Id]),
    (Place::LogoutHint, &[Kind::Id]),
    (Place::Cookie, &[Kind::Session]),
    (Place::ClientSecret, &[]),
    (Place::ClientAssertion, &[Kind::Assertion]),
    (Place::LogintooExchange, &[Kind::LogintooCode]),
    (Place::LogintooRefresh, &[Kind::LogintooRefresh]),
    (Place::LogintooLogout, &[Kind::LogintooRefresh]),
];

/// Fresh tokens of each kind, and the PKCE verifier of both codes.
async fn mint(world: &World, key: &ClientKey) -> (Vec<(Kind, Value)>, Value) {
    let (app, browser, attempt) =
        (world.client(CLIENT_ID), world.browser(), world.attempt(json!({})));
    let (tokens, second) =
        (app.sign_in(&browser, json!({})).await, app.single_sign_on(&browser, json!({})).await);
    let pkce = json!({ "code_challenge": attempt.fields["code_challenge"], "code_challenge_method": "S256" });
    let device = app.start_device().await;
    browser
        .decide(
            &browser.open(device["verification_uri_complete"].as_str().unwrap()).await,
            "approve",
        )
        .await;
    let (callback, logintoo) = (attempt.callback().await, world.tokens().await);
    let inner = jwt_part(&logintoo["refresh_token"], 1);
    let minted = vec![
        (Kind::Code, app.ask(&browser, pkce).await["code"].clone()),
        (Kind::Access, tokens["access_token"].clone()),
        (Kind::AppAccess, app.own_token().await),
        (Kind::Refresh, second["refresh_token"].clone()),
        (Kind::Id, tokens["id_token"].clone()),
        (Kind::DeviceCode, device["device_code"].clone()),
        (Kind::Session, browser.cookie("__Host-postern_session").into()),
        (Kind::Assertion, key.assertion(world, CLIENT_ID, json!({})).into()),
        (Kind::LogintooCode, query_of(&callback)["code"].clone()),
        (Kind::LogintooAccess, logintoo["access_token"].clone()),
        (
            Kind::Transplant,
            ["auth_record_id", "jti"].map(|claim| inner[claim].as_str().unwrap()).concat().into(),
        ),
        (Kind::LogintooRefresh, logintoo["refresh_token"].clone()),
    ];
    (minted, attempt.token_body(&callback))
}

async fn is_accepted(world: &World, place: Place, token: &Value, exchange: &Value) -> bool {
    let (app, text) = (world.client(CLIENT_ID), token.as_str().unwrap());
    let own_token = |credential| {
        world.request(Method::POST, TOKEN).form(&with(
            &json!({ "grant_type": "client_credentials", "client_id": CLIENT_ID }),
            credential,
        ))
    };
    let (exchange, as_refresh) =
        (with(exchange, json!({ "code": token })), json!({ "refresh_token": token }));
    let stored =
        async || (world.database.count("grants").await, world.database.count("spent_tokens").await);
    let reply = match place {
        Place::CodeGrant => app.post(TOKEN, &exchange).await,
        Place::RefreshGrant => app.refresh(&as_refresh).await,
        Place::DeviceGrant => app.poll(&json!({ "device_code": token })).await,
        Place::UserInfo => world.userinfo(token).await,
        Place::ClientSecret => own_token(json!({ "client_secret": token })).reply().await,
        Place::ClientAssertion => own_token(asserting(text)).reply().await,
        Place::LogoutHint => {
            world
                .get(&logout_url(
                    json!({ "id_token_hint": token, "post_logout_redirect_uri": SIGNED_OUT }),
                ))
                .await
        }
        Place::LogintooExchange => world.json(Method::POST, logintoo::TOKEN, &exchange).await,
        Place::LogintooRefresh => world.refresh(&as_refresh).await,
        Place::LogintooLogout => world.log_out(&as_refresh).await,
        Place::Introspection => return app.is_active(token).await,
        Place::AuthorizeHint => {
            return world
                .get(&app.url(json!({ "id_token_hint": token })))
                .await
                .header("location")
                .starts_with("/login");
        }
        Place::Cookie => {
            let request = world
                .request(Method::GET, &app.url(json!({})))
                .header("cookie", format!("__Host-postern_session={text}"));
            return request.reply().await.header("location").starts_with(REDIRECT_URI);
        }
        Place::Revocation => {
            let before = stored().await;
            app.revoke(token).await;
            return stored().await != before;
        }
    };
    assert!(reply.status < 500, "{place:?}: {}", reply.text);
    reply.status < 400
}

#[tokio::test]
async fn only_the_right_kind_is_accepted() {
    let key = ClientKey::new();
    let grants =
        "grants = ['authorization_code', 'refresh_token', 'device_code', 'client_credentials']";
    let lines = format!(
        "{grants}\nsecret = '{SECRET}'\npost_logout_redirect_uris = ['{SIGNED_OUT}']\n{}",
        key.setting()
    );
    let world = World::with_settings(&app(CLIENT_ID, &lines)).await;
    for (place, right) in RIGHT_KINDS {
        let (mut tokens, exchange) = mint(&world, &key).await;
        // Try the wrong kinds first, since the right ones spend or revoke tokens.
        tokens.sort_by_key(|(kind, _)| right.contains(kind));
        for (kind, token) in tokens {
            assert_eq!(
                is_accepted(&world, place, &token, &exchange).await,
                right.contains(&kind),
                "{kind:?} at {place:?}"
            );
        }
    }
    assert_eq!(world.database.column("SELECT email FROM users").await, [ANA]);
}
