use futures_util::future::join_all;
use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    races::only_winner,
    support::{
        ISSUER, Sending, World, app, jwt_part,
        oidc::{AUDIENCE, TOKEN, USERINFO, settings},
        with,
    },
};

#[tokio::test]
async fn tokens_follow_rfc_9068_in_each_algorithm() {
    for algorithm in ["RS256", "ES256", "EdDSA"] {
        let world = World::oidc(&format!("signing_alg = '{algorithm}'")).await;
        let (app, now) = (world.client("web"), world.now());
        let tokens = app.tokens(json!({ "scope": "openid read read", "resource": AUDIENCE })).await;
        let header = |name| with(&jwt_part(&tokens[name], 0), json!({ "kid": null }));
        assert_eq!(header("access_token"), json!({ "alg": algorithm, "typ": "at+jwt" }));
        assert_eq!(header("id_token"), json!({ "alg": algorithm, "typ": "JWT" }));

        let claims = world.verified(&tokens["access_token"]).await.unwrap();
        let expected = json!({
            "iss": ISSUER, "sub": world.verified(&tokens["id_token"]).await.unwrap()["sub"], "aud": AUDIENCE, "client_id": "web",
            "iat": now, "exp": now + 3600, "auth_time": now, "scope": "openid read", "jti": claims["jti"], "grant_id": claims["grant_id"],
        });
        assert_eq!(claims, expected);
        assert_eq!(
            app.introspect(&tokens["access_token"]).await,
            with(&claims, json!({ "active": true, "token_type": "Bearer" }))
        );
        assert_eq!(
            world.get("/2026-06/.well-known/jwks.json").await.ok()["keys"]
                .as_array()
                .unwrap()
                .len(),
            1
        );
    }
}

#[tokio::test]
async fn an_app_gets_only_the_tokens_that_it_asked_and_is_set_up_for() {
    let world = World::with_settings(&app("spa", "grants = ['authorization_code']")).await;
    let app = world.client("spa");
    let tokens = app.tokens(json!({ "scope": null })).await;
    assert_eq!(
        with(&tokens, json!({ "access_token": null })),
        json!({ "token_type": "Bearer", "expires_in": 3600 })
    );
    assert_eq!(jwt_part(&tokens["access_token"], 1)["aud"], "spa");
    let refusal = world.userinfo(&tokens["access_token"]).await;
    refusal.assert_error(403, "insufficient_scope");
    assert!(
        refusal
            .header("www-authenticate")
            .starts_with(r#"Bearer realm="postern", error="insufficient_scope""#)
    );
    app.refresh(&json!({ "refresh_token": "x" })).await.assert_error(400, "unauthorized_client");
    app.post(TOKEN, &json!({ "grant_type": "client_credentials" }))
        .await
        .assert_error(400, "unauthorized_client");
    app.post("/connect/deviceauthorization", &json!({}))
        .await
        .assert_error(400, "unauthorized_client");
}

#[tokio::test]
async fn a_bad_request_says_what_to_change() {
    let world = World::oidc("").await;
    let app = world.client("web");
    let grant = app.code_grant(&app.ask_with_login(&world.browser(), json!({})).await);
    for (changes, error, advice) in [
        (json!({ "grant_type": null }), "invalid_request", "grant_type is required"),
        (
            json!({ "grant_type": "password" }),
            "unsupported_grant_type",
            "authorization_code, refresh_token",
        ),
        (json!({ "code": "" }), "invalid_request", "code is required"),
        (json!({ "code": "\0" }), "invalid_grant", "unknown, expired"),
        (
            json!({ "redirect_uri": "http://127.0.0.1/cb" }),
            "invalid_grant",
            "redirect_uri must be the same",
        ),
        (json!({ "resource": "https://other.example" }), "invalid_target", "audience"),
        (
            json!({ "grant_type": "refresh_token", "refresh_token": "é".repeat(43) }),
            "invalid_grant",
            "refresh token",
        ),
    ] {
        let reply = app.post(TOKEN, &with(&grant, changes)).await;
        reply.assert_error(400, error);
        reply.assert_says(advice);
    }
    world
        .request(Method::POST, TOKEN)
        .json(&grant)
        .reply()
        .await
        .assert_says("x-www-form-urlencoded");
    world.get(TOKEN).await.assert_error(405, "invalid_request");
    world.client("other").post(TOKEN, &grant).await.assert_error(400, "invalid_grant");
    app.post(TOKEN, &grant).await.ok();

    let anonymous = world.get(USERINFO).await;
    assert_eq!(
        (anonymous.status, anonymous.header("www-authenticate")),
        (401, r#"Bearer realm="postern""#)
    );
}

#[tokio::test]
async fn a_refresh_may_narrow_the_scope_but_not_widen_it() {
    let world = World::oidc("").await;
    let app = world.client("web");
    let refresh = async |tokens: &Value, scope| {
        app.post(TOKEN, &json!({ "grant_type": "refresh_token", "refresh_token": tokens["refresh_token"], "scope": scope })).await
    };
    let first = app.tokens(json!({ "scope": "openid email read" })).await;
    refresh(&first, "read write").await.assert_error(400, "invalid_scope");
    let narrow = refresh(&first, "openid").await.ok();
    assert_eq!(world.userinfo(&narrow["access_token"]).await.ok().get("email"), None);
    let whole = app.refresh(&narrow).await.ok();
    assert_eq!(whole["scope"], "openid email read");

    let restarted = world.node(&settings("").replace("'read', ", "")).await.unwrap();
    assert_eq!(restarted.client("web").refresh(&whole).await.ok()["scope"], "openid email");
}

#[tokio::test(flavor = "multi_thread")]
async fn without_a_grace_one_tab_wins_and_keeps_its_token() {
    let world = World::oidc("").await;
    let app = world.client("spa");
    let answer = app.ask_with_login(&world.browser(), json!({})).await;
    only_winner(&join_all((0..50).map(|_| app.exchange(&answer))).await, 400);

    let tokens = app.tokens(json!({})).await;
    let winner = only_winner(&join_all((0..50).map(|_| app.refresh(&tokens))).await, 400).ok();
    let next = app.refresh(&winner).await.ok();
    world.advance(10);
    app.refresh(&tokens).await.assert_says("was replaced");
    world.userinfo(&next["access_token"]).await.assert_error(401, "invalid_token");
}

#[tokio::test(flavor = "multi_thread")]
async fn with_a_grace_three_tabs_and_a_late_retry_all_get_through() {
    let world = World::oidc("refresh_grace = '10s'").await;
    let app = world.client("web");
    let tokens = app.tokens(json!({})).await;
    let mut replies = join_all((0..3).map(|_| app.refresh(&tokens))).await;
    world.advance(5);
    replies.push(app.refresh(&tokens).await);
    for reply in replies {
        world.userinfo(&reply.ok()["access_token"]).await.ok();
        app.refresh(&reply.ok()).await.ok();
    }
}

#[tokio::test]
async fn a_token_is_active_until_it_expires_or_is_replaced() {
    let world = World::oidc("access_token_lifetime = '1m'\nrefresh_token_lifetime = '90s'").await;
    let (app, start) = (world.client("web"), world.now());
    let first = app.tokens(json!({})).await;
    let expected = json!({
        "active": true, "iss": ISSUER, "sub": jwt_part(&first["id_token"], 1)["sub"], "client_id": "web",
        "scope": "openid", "iat": start, "exp": start + 90,
    });
    assert_eq!(app.introspect(&first["refresh_token"]).await, expected);
    world.advance(59);
    let second = app.refresh(&first).await.ok();
    assert_eq!(second["expires_in"], 31, "no token outlives its grant");
    assert!(
        app.is_active(&first["access_token"]).await
            && !app.is_active(&first["refresh_token"]).await
    );
    world.advance(1);
    assert!(
        !app.is_active(&first["access_token"]).await
            && app.is_active(&second["refresh_token"]).await
    );
    world.advance(30);
    assert!(!app.is_active(&second["refresh_token"]).await);
}

#[tokio::test]
async fn revoking_either_token_ends_the_grant_on_every_node_at_once() {
    let world = World::oidc("").await;
    let node = world.node(&settings("")).await.unwrap();
    for name in ["access_token", "refresh_token"] {
        let tokens = world.client("web").tokens(json!({})).await;
        for stranger in ["other", "api", "spa"] {
            world.client(stranger).revoke(&tokens[name]).await;
        }
        assert!(node.client("web").is_active(&tokens["access_token"]).await);
        world.client("web").revoke(&tokens[name]).await;
        assert!(!node.client("web").is_active(&tokens["access_token"]).await);
        node.client("web").refresh(&tokens).await.assert_error(400, "invalid_grant");
        world.client("web").revoke(&tokens[name]).await;
    }
}

#[tokio::test]
async fn an_app_introspects_its_own_tokens_and_its_audiences() {
    let world = World::oidc("").await;
    let tokens = world.client("web").tokens(json!({})).await;
    for (id, access, refresh) in
        [("web", true, true), ("api", true, false), ("other", false, false)]
    {
        assert_eq!(world.client(id).is_active(&tokens["access_token"]).await, access, "{id}");
        assert_eq!(world.client(id).is_active(&tokens["refresh_token"]).await, refresh, "{id}");
    }
    world
        .client("spa")
        .post("/connect/introspect", &json!({ "token": "x" }))
        .await
        .assert_error(401, "invalid_client");
}

#[tokio::test]
async fn an_apps_own_token_writes_nothing_until_it_is_revoked() {
    let world = World::oidc("").await;
    let app = world.client("web");
    let (before, token, spare) =
        (world.database.dump().await, app.own_token().await, app.own_token().await);
    assert!(before == world.database.dump().await);
    let claims = world.verified(&token).await.unwrap();
    assert_eq!([&claims["sub"], &claims["aud"], &claims["scope"]], ["web", AUDIENCE, "read write"]);

    let ask = async |scope| {
        app.post(TOKEN, &json!({ "grant_type": "client_credentials", "scope": scope })).await
    };
    assert_eq!(
        with(&ask("read").await.ok(), json!({ "access_token": null })),
        json!({ "token_type": "Bearer", "expires_in": 3600, "scope": "read" })
    );
    for scope in ["admin", "openid"] {
        ask(scope).await.assert_error(400, "invalid_scope");
    }

    app.revoke(&token).await;
    world.advance(3599);
    world.engine.purge.purge_expired().await.unwrap();
    assert!(
        !world.client("api").is_active(&token).await && world.client("api").is_active(&spare).await
    );
    world.advance(1);
    world.engine.purge.purge_expired().await.unwrap();
    assert_eq!(world.database.count("spent_tokens").await, 0);
}
