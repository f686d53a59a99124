use reqwest::Method;
use serde_json::{Value, json};

use super::{columns, plain_world};
use crate::support::{
    ANA, CLIENT_ID, REDIRECT_URI, Reply, Sending, World, app,
    tenancy::{ADMIN_TOKEN, BEN, credentials, settings, text, world},
    to_query,
};

async fn own_token(world: &World, id: &str, secret: &Value) -> Reply {
    world
        .route("POST /connect/token")
        .basic_auth(id, secret.as_str())
        .form(&json!({ "grant_type": "client_credentials" }))
        .reply()
        .await
}

#[tokio::test]
async fn an_app_that_is_made_works_on_every_node_and_outlives_a_restart() {
    let top = format!("admin_token = '{ADMIN_TOKEN}'");
    let world = World::with_settings(&top).await;
    let other = world.node(&top).await.unwrap();
    let made = world.admin("POST /apps", json!({ "id": "spa", "name": "Notes", "redirect_uris": [REDIRECT_URI], "methods": ["email_code", "password"], "signing_alg": "ES256" })).await;
    assert_eq!((made.status, &made.json()["secret"]), (201, &Value::Null));
    world.advance(1);
    for node in [other, world.node(&top).await.unwrap()] {
        assert!(node.client("spa").tokens(json!({})).await["id_token"].is_string());
    }
    world.register_at("", BEN).await;

    assert_eq!(world.admin("DELETE /apps/spa", json!({})).await.status, 204);
    world.browser().open(&world.client("spa").url(json!({}))).await.assert_dead_end("client_id");
    world.admin("POST /apps", json!({ "id": "spa", "name": "Notes", "redirect_uris": [] })).await;
    assert_eq!(columns(&world.items("/apps/spa/enrollments").await, &["email"]), json!([[ANA]]));
}

#[tokio::test]
async fn a_secret_is_shown_once_and_rotating_it_ends_the_old_one() {
    let world = plain_world().await;
    let new = json!({ "id": "job", "name": "Job", "grants": ["client_credentials"], "confidential": true });
    let first = world.admin("POST /apps", new).await.json()["secret"].clone();
    own_token(&world, "job", &first).await.ok();
    let second = world.admin("POST /apps/job/secret", json!({})).await.ok()["secret"].clone();
    world.admin("PATCH /apps/job", json!({ "name": "Nightly" })).await.ok();
    own_token(&world, "job", &first).await.assert_error(401, "invalid_client");
    own_token(&world, "job", &second).await.ok();
    assert!(!world.database.dump().await.contains(text(&second)));
    assert_eq!(world.admin("DELETE /apps/job/secret", json!({})).await.status, 400);
    assert_eq!(world.admin("POST /apps/main/secret", json!({})).await.status, 409);
}

#[tokio::test]
async fn a_mistake_is_named_and_changes_nothing() {
    let world = plain_world().await;
    let before = world.admin("GET /apps/main", json!({})).await.ok();
    for (change, status, message) in [
        (json!({ "name": "Other" }), 409, "settings file"),
        (json!({ "own_users": true }), 409, "own_users"),
        (json!({ "mfa": "always", "color": "#123456" }), 400, "mfa must be one of"),
        (json!({ "code_length": "six" }), 400, "code_length must be a whole number"),
        (json!({ "origins": ["https://*.example.com"] }), 400, "wildcard"),
        (json!({ "jwks_file": "/etc/hostname" }), 400, "jwks_file is not a field"),
        (json!({ "secret": "s".repeat(43) }), 400, "secret is not a field"),
        (json!({ "slug": "shop" }), 409, "slug"),
        (json!({ "audience": "a\u{0}b" }), 400, "audience"),
    ] {
        let reply = world.admin("PATCH /apps/main", change).await;
        assert_eq!(reply.status, status, "{}", reply.text);
        reply.assert_says(message);
    }
    assert_eq!(world.admin("GET /apps/main", json!({})).await.ok(), before);
    for (id, status) in [("MAIN", 409), ("account", 409), ("no spaces", 400)] {
        assert_eq!(
            world
                .admin("POST /apps", json!({ "id": id, "name": "A", "redirect_uris": [] }))
                .await
                .status,
            status,
            "{id}"
        );
    }
    assert_eq!(world.admin("DELETE /apps/main", json!({})).await.status, 409);
}

#[tokio::test]
async fn the_file_wins_over_an_edit_and_an_edit_that_no_longer_fits_is_dropped() {
    let file = |more: &str| {
        format!(
            "admin_token = '{ADMIN_TOKEN}'\n{}",
            app("shop", &format!("own_users = true\n{more}"))
        )
    };
    let world = World::with_settings(&file("apis = ['butterbase']")).await;
    world.admin("PATCH /apps/shop", json!({ "mfa": "required", "color": "#123456", "access_token_lifetime": "30d", "audience": "api" })).await.ok();
    world.admin("PATCH /apps/shop", json!({ "audience": null })).await.ok();
    let restarted = world.node(&file("color = '#654321'")).await.unwrap();
    assert_eq!(
        columns(
            &restarted.items("/apps").await,
            &["mfa", "color", "access_token_lifetime", "audience"]
        ),
        json!([["required", "#654321", null, null]])
    );
}

#[tokio::test]
async fn a_tenant_changes_only_what_affects_no_one_else() {
    let world = plain_world().await;
    let tenant = world.admin_of("acme", BEN).await;
    for (app, change, status) in [
        ("main", json!({ "color": "#123456", "enrollment": "approval" }), 200),
        ("main", json!({ "code_attempts": 10 }), 403),
        ("main", json!({ "mfa": "disabled" }), 403),
        ("main", json!({ "consent": false }), 403),
        ("shop", json!({ "mfa": "required", "code_attempts": 2 }), 200),
        ("shop", json!({ "audience": "side" }), 403),
        ("shop", json!({ "organization": "zenith" }), 403),
    ] {
        assert_eq!(
            tenant
                .fetch(Method::PATCH, &format!("/admin/api/apps/{app}"), Some(&change))
                .await
                .status,
            status,
            "{app} {change}"
        );
    }
    for (path, status) in [
        ("users?app=shop", 200),
        ("users?app=main", 403),
        ("users", 403),
        ("users/export?app=main", 403),
        ("keys?app=shop", 200),
    ] {
        assert_eq!(
            tenant.fetch(Method::GET, &format!("/admin/api/{path}"), None).await.status,
            status,
            "{path}"
        );
    }
}

#[tokio::test]
async fn a_paused_app_of_the_shared_directory_gets_503_wherever_its_tokens_are_checked() {
    let world = plain_world().await;
    let (main, side) = (world.client("main"), world.client("side"));
    let (token, other) = (
        main.tokens(json!({})).await["access_token"].clone(),
        side.tokens(json!({})).await["access_token"].clone(),
    );
    let keymaster = world.keymaster("/auth/signup", credentials(BEN)).await.ok();
    for id in ["main", CLIENT_ID] {
        world
            .admin(&format!("PUT /apps/{id}/pause"), json!({ "paused": true, "reason": "Unpaid" }))
            .await
            .ok();
    }
    let verification = json!({ "token": keymaster["access_token"], "audience": CLIENT_ID });
    for reply in [
        world.userinfo(&token).await,
        main.post("/connect/introspect", &json!({ "token": token })).await,
        world.keymaster("/token/verify", verification).await,
    ] {
        assert!(reply.status == 503 && !reply.text.contains("Unpaid"), "{}", reply.text);
    }
    world.userinfo(&other).await.ok();
    world.admin("PUT /apps/main/pause", json!({ "paused": false })).await.ok();
    world.userinfo(&token).await.ok();
}

#[tokio::test]
async fn the_operators_provider_is_made_through_the_api_and_the_files_cannot_be_changed() {
    let (world, provider) = world("", "").await;
    let new = json!({ "kind": "oidc", "issuer": provider.url, "client_id": "postern", "client_secret": "hidden", "domains": ["corp.example"] });
    world.admin("PUT /providers/corp", new.clone()).await.ok();
    world.admin("PATCH /providers/corp", json!({ "name": "Corp" })).await.ok();
    world.admin("POST /apps", json!({ "id": "spa", "name": "A", "redirect_uris": [REDIRECT_URI], "methods": ["corp"] })).await;
    let world = world.node(&settings(&provider, "", "")).await.unwrap();
    let (browser, back) =
        (world.browser(), to_query(&json!({ "returnUrl": world.client("spa").url(json!({})) })));
    assert!(
        provider
            .upstream_login(
                &world,
                &browser,
                &format!("/oidc/corp/login?{back}"),
                "sam@corp.example"
            )
            .await
            .url
            .starts_with(REDIRECT_URI)
    );

    let listed = world.items("/providers").await;
    assert_eq!(
        columns(&listed, &["id", "name", "in_file", "client_secret"])[0],
        json!(["corp", "Corp", false, null])
    );
    for (route, status) in [
        ("PUT /providers/idp", 409),
        ("DELETE /providers/idp", 409),
        ("PUT /providers/password", 400),
        ("PUT /providers/twin", 409),
    ] {
        assert_eq!(world.admin(route, new.clone()).await.status, status, "{route}");
    }
}

#[tokio::test]
async fn a_provider_stays_while_an_app_lists_it() {
    let (world, provider) = world("", "").await;
    let new = json!({ "kind": "oidc", "issuer": provider.url, "client_id": "postern", "client_secret": "1" });
    world.admin("PUT /providers/corp", new).await.ok();
    let app = json!({ "id": "wiki", "name": "Wiki", "redirect_uris": ["https://wiki.example/back"], "methods": ["corp"] });
    assert_eq!(world.admin("POST /apps", app).await.status, 201);
    world.admin("DELETE /providers/corp", json!({})).await.assert_says("The app wiki lists");
    world.admin("PATCH /apps/wiki", json!({ "methods": ["email_code"] })).await.ok();
    assert_eq!(world.admin("DELETE /providers/corp", json!({})).await.status, 204);
}

#[tokio::test]
async fn a_provider_on_the_operators_network_is_guarded_once_a_tenant_moves_it() {
    let (world, provider) = world("", "").await;
    let path = "/organizations/acme/providers/inner";
    let new = json!({ "kind": "oidc", "issuer": provider.url, "client_id": "postern", "client_secret": "1" });
    world.admin(&format!("PUT {path}"), new).await.ok();
    let (tenant, route) = (world.admin_of("acme", ANA).await, format!("/admin/api{path}"));
    let test = format!("/admin{path}/test");
    tenant.fetch(reqwest::Method::PATCH, &route, Some(&json!({ "name": "Inner" }))).await.ok();
    provider
        .upstream_login(&world, &tenant, &test, ANA)
        .await
        .reply
        .assert_says("The provider works");
    tenant
        .fetch(
            reqwest::Method::PATCH,
            &route,
            Some(&json!({ "issuer": format!("{}/other", provider.url) })),
        )
        .await
        .ok();
    tenant.open(&test).await.reply.assert_says("not a public address");
}
