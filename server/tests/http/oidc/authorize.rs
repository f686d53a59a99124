use serde_json::json;

use crate::support::{
    ANA, CLIENT_ID, World, app, jwt_part,
    oidc::{AUDIENCE, JWKS, TOKEN, VERIFIER, pkce},
    query_of, to_query, with,
};

#[tokio::test]
async fn a_bad_request_goes_back_to_the_app_with_what_to_change() {
    let world = World::oidc("").await;
    for (client, changes, error, advice) in [
        ("web", json!({ "response_type": "token" }), "unsupported_response_type", "must be code"),
        ("web", json!({ "response_mode": "fragment" }), "invalid_request", "query or form_post"),
        ("web", json!({ "scope": "openid ad\"mïn" }), "invalid_scope", "the scope ad'm?n."),
        ("web", json!({ "resource": "https://other.example" }), "invalid_target", "audience"),
        ("spa", json!({ "resource": AUDIENCE }), "invalid_target", "audience"),
        ("web", json!({ "prompt": "none login" }), "invalid_request", "cannot be combined"),
        ("web", json!({ "prompt": "never" }), "invalid_request", "prompt may hold"),
        ("web", json!({ "max_age": "-1" }), "invalid_request", "max_age"),
        ("web", json!({ "claims": "[]" }), "invalid_request", "JSON object"),
        (
            "web",
            json!({ "claims": r#"{"id_token":{"acr":{"essential":true,"value":"2"}}}"# }),
            "unmet_authentication_requirements",
            "acr",
        ),
        ("web", json!({ "id_token_hint": "x" }), "invalid_request", "id_token_hint"),
        (
            "web",
            json!({ "request_uri": "https://app.example.com/r" }),
            "request_uri_not_supported",
            "each parameter",
        ),
        ("web", json!({ "nonce": "n".repeat(9000) }), "invalid_request", "8 KiB"),
        ("api", json!({}), "unauthorized_client", "Add authorization_code to its grants"),
        (
            "spa",
            json!({ "code_challenge": null, "code_challenge_method": null }),
            "invalid_request",
            "code_challenge is required",
        ),
        ("spa", json!({ "code_challenge_method": null }), "invalid_request", "must be S256"),
        ("spa", json!({ "code_challenge_method": "plain" }), "invalid_request", "must be S256"),
        (
            "spa",
            json!({ "code_challenge": "c".repeat(43) + "=" }),
            "invalid_request",
            "without padding",
        ),
    ] {
        let answer = world.client(client).ask(&world.browser(), changes).await;
        assert_eq!(answer["error"], error, "{answer}");
        assert!(answer["error_description"].as_str().unwrap().contains(advice), "{answer}");
    }
}

#[tokio::test]
async fn an_unknown_app_or_destination_is_a_dead_end() {
    let world = World::oidc("").await;
    let url = |changes| world.client("web").url(changes);
    for (url, cause) in [
        (url(json!({ "client_id": null })), "client_id is required"),
        (url(json!({ "client_id": "WEB" })), "client_id is not registered"),
        (url(json!({ "client_id": "account" })), "client_id is not registered"),
        (url(json!({ "client_id": "\0" })), "client_id is not registered"),
        (url(json!({ "redirect_uri": null })), "redirect_uri is required"),
        (
            url(json!({})) + "&redirect_uri=https://elsewhere.example/",
            "redirect_uri must be given only once",
        ),
    ] {
        world.browser().open(&url).await.assert_dead_end(cause);
        for page in ["/login", "/consent"] {
            world
                .browser()
                .open(&format!("{page}?{}", to_query(&json!({ "returnUrl": url }))))
                .await
                .assert_dead_end(cause);
        }
    }
}

#[tokio::test]
async fn no_return_url_leads_off_the_site() {
    let world = World::oidc("").await;
    for target in [
        "https://elsewhere.example/",
        "//elsewhere.example",
        "/\\elsewhere.example",
        "/\t/elsewhere.example",
        "/.//elsewhere.example",
        "javascript:alert(1)",
    ] {
        let url = format!("/login?{}", to_query(&json!({ "returnUrl": target })));
        world.browser().open(&url).await.assert_dead_end("returnUrl must be a path on this server");
    }
}

#[tokio::test]
async fn a_native_app_gets_any_loopback_port_or_its_own_scheme() {
    let world = World::oidc("redirect_uris = ['https://app.example.com/', 'http://127.0.0.1/cb', 'http://[::1]/cb', 'com.example.app:/cb']").await;
    let (app, browser) = (world.client("web"), world.browser());
    app.sign_in(&browser, json!({})).await;
    for uri in ["http://127.0.0.1:53117/cb", "http://[::1]:53117/cb", "com.example.app:/cb"] {
        let end = browser.open(&app.url(json!({ "redirect_uri": uri }))).await;
        assert!(end.url.starts_with(&format!("{uri}?code=")), "{}", end.url);
        app.post(
            TOKEN,
            &with(&app.code_grant(&query_of(&end.url)), json!({ "redirect_uri": uri })),
        )
        .await
        .ok();
    }
    browser
        .open(&app.url(json!({ "redirect_uri": "http://127.0.0.1:53117/other" })))
        .await
        .assert_dead_end("not registered");
}

#[tokio::test]
async fn the_sign_in_page_takes_the_apps_name_language_and_hint() {
    let world = World::oidc("").await;
    let page = world
        .browser()
        .open(&world.client("web").url(json!({ "ui_locales": "se de-CH fr", "login_hint": ANA })))
        .await;
    page.reply.assert_says("<h1>Bei Trailhead anmelden</h1>");
    page.reply.assert_says(r#"value="ana@example.com""#);
}

#[tokio::test]
async fn pkce_can_be_neither_dropped_nor_added_at_the_exchange() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let plain = app.code_grant(&app.ask_with_login(&browser, json!({})).await);
    app.post(TOKEN, &with(&plain, json!({ "code_verifier": VERIFIER })))
        .await
        .assert_error(400, "invalid_grant");

    let protected = app.code_grant(&app.ask(&browser, pkce()).await);
    for verifier in [json!(null), json!("short"), json!(VERIFIER.to_uppercase())] {
        app.post(TOKEN, &with(&protected, json!({ "code_verifier": verifier })))
            .await
            .assert_error(400, "invalid_grant");
    }
    let tokens =
        app.post(TOKEN, &with(&protected, json!({ "code_verifier": VERIFIER }))).await.ok();
    assert!(tokens["access_token"].is_string());
}

#[tokio::test]
async fn a_spent_code_ends_its_grant_only_for_a_caller_who_could_have_exchanged_it() {
    let world = World::oidc("").await;
    for (id, status) in [("spa", 200), ("web", 401)] {
        let app = world.client(id);
        let grant = with(
            &app.code_grant(&app.ask_with_login(&world.browser(), pkce()).await),
            json!({ "code_verifier": VERIFIER }),
        );
        let tokens = app.post(TOKEN, &grant).await.ok();
        app.post(TOKEN, &with(&grant, json!({ "code_verifier": null })))
            .await
            .assert_error(400, "invalid_grant");
        assert_eq!(world.userinfo(&tokens["access_token"]).await.status, status);
    }
}

#[tokio::test]
async fn a_repeated_parameter_goes_back_to_the_app() {
    let world = World::oidc("").await;
    let app = world.client("web");
    let answer = app.answer(&world.browser().open(&(app.url(json!({})) + "&scope=email")).await);
    assert_eq!(
        [&answer["error"], &answer["error_description"]],
        ["invalid_request", "scope must be given only once."]
    );
}

#[tokio::test]
async fn a_plain_app_may_send_unknown_scopes_and_its_id_as_the_resource() {
    let world = World::with_settings(&app("spa", "")).await;
    let tokens =
        world.client("spa").tokens(json!({ "scope": "openid groups", "resource": "spa" })).await;
    assert_eq!(tokens["scope"], "openid");
    assert_eq!(
        world.client("spa").ask(&world.browser(), json!({ "scope": "groups" })).await["error"],
        "invalid_scope"
    );
}

#[tokio::test]
async fn a_request_of_the_greatest_length_survives_the_sign_in() {
    let world = World::oidc("").await;
    let app = world.client("web");
    let room = 8192 - to_query(&app.parameters(json!({ "prompt": "login", "nonce": "" }))).len();
    app.tokens(json!({ "prompt": "login", "nonce": "n".repeat(room) })).await;
}

#[tokio::test]
async fn only_the_requested_user_will_do() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    let ana = app.tokens(json!({})).await["id_token"].clone();
    browser.sign_in(&browser.open("/login").await, "ben@example.com").await;
    world.advance(1);
    let by_claim =
        json!({ "id_token": { "sub": { "value": jwt_part(&ana, 1)["sub"] } } }).to_string();
    for request in [json!({ "id_token_hint": ana }), json!({ "claims": by_claim })] {
        assert_eq!(
            app.ask(&browser, with(&request, json!({ "prompt": "none" }))).await["error"],
            "login_required"
        );
        let page = browser.open(&app.url(request)).await;
        assert_eq!(
            app.answer(&browser.sign_in(&page, "ben@example.com").await)["error"],
            "login_required"
        );
        world.advance(1);
    }
    app.sign_in(&browser, json!({ "id_token_hint": ana })).await;
}

#[tokio::test]
async fn a_demand_to_sign_in_is_not_met_by_going_back_without_it() {
    let world = World::oidc("").await;
    let (app, browser) = (world.client("web"), world.browser());
    app.sign_in(&browser, json!({})).await;
    for request in [
        json!({ "prompt": "login" }),
        json!({ "prompt": "select_account" }),
        json!({ "max_age": "0" }),
    ] {
        world.advance(1);
        let page = browser.open(&app.url(request)).await;
        let back = query_of(&page.url)["returnUrl"].as_str().unwrap().to_owned();
        browser.open(&back).await.assert_at("/login");
        app.exchange(&app.answer(&browser.sign_in(&page, ANA).await)).await.ok();
        world.advance(600);
        browser.open(&back).await.assert_at("/login");
    }
}

#[tokio::test]
async fn named_claims_reach_the_id_token_also_after_a_refresh() {
    let world = World::oidc("").await;
    let app = world.client("web");
    let first = app.tokens(json!({ "claims": r#"{"id_token":{"email":null,"acr":{"essential":true,"values":["1"]}}}"# })).await;
    for tokens in [app.refresh(&first).await.ok(), first] {
        let claims = jwt_part(&tokens["id_token"], 1);
        assert_eq!([&claims["email"], &claims["acr"]], [ANA, "1"]);
    }
}

#[tokio::test]
async fn the_api_refuses_an_app_that_does_not_list_it() {
    let world = World::with_settings(&app(CLIENT_ID, "apis = ['logintoo']")).await;
    for path in
        ["/.well-known/openid-configuration", "/.well-known/oauth-authorization-server", JWKS]
    {
        assert_eq!(world.get(path).await.status, 404);
    }
    world
        .browser()
        .open(&world.client(CLIENT_ID).url(pkce()))
        .await
        .assert_dead_end("client_id is not registered");
}
