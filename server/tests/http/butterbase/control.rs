use serde_json::{Value, json};

use super::{me, plain_world, refresh, shop, sign_up};
use crate::support::{
    ANA, Sending, World,
    oidc::SECRET,
    tenancy::{ADMIN_TOKEN, credentials, settings, text, world},
};

async fn allowed_origin(world: &World, app: &str, origin: &str) -> String {
    let reply =
        world.route(&format!("OPTIONS /auth/{app}/login")).header("origin", origin).reply().await;
    reply.header("access-control-allow-origin").to_owned()
}

#[tokio::test]
async fn it_takes_the_admin_token_or_the_apps_own_key() {
    let world = plain_world().await;
    let (tokens, _) = sign_up(&world).await;
    let key = world.operate("POST /admin/api/apps/shop/keys", json!({ "name": "ci" })).await["key"]
        .take();
    let config = world.call_with(&key, "GET /v1/shop/config", json!({})).await.ok();
    assert_eq!(
        (&config["id"], &config["name"], &config["allowed_origins"]),
        (&json!("shop"), &json!("Trailhead"), &json!([]))
    );
    for route in [
        "GET config",
        "PATCH config/cors",
        "PATCH config/jwt",
        "PATCH config/pause",
        "GET audit-logs",
        "GET auth/oauth-config",
        "POST auth/oauth-config",
        "GET auth/oauth-config/x",
        "PATCH auth/oauth-config/x",
        "DELETE auth/oauth-config/x",
    ] {
        let at = |app| route.replace(' ', &format!(" /v1/{app}/"));
        world.route(&at("shop")).reply().await.assert_code(401, "AUTH_INVALID_API_KEY");
        world
            .call_with(&tokens["access_token"], &at("shop"), json!({}))
            .await
            .assert_code(401, "AUTH_INVALID_TOKEN");
        world.call_with(&key, &at("blog"), json!({})).await.assert_code(404, "RESOURCE_NOT_FOUND");
        world
            .call_with(&json!(ADMIN_TOKEN), &at("main"), json!({}))
            .await
            .assert_code(404, "RESOURCE_NOT_FOUND");
    }
}

#[tokio::test]
async fn origins_and_lifetimes_change_at_once_and_outlast_a_restart() {
    let (world, provider) = world("", "").await;
    let origin = "https://new.example";
    assert_eq!(allowed_origin(&world, "shop", origin).await, "");
    let changed = world
        .operate(
            "PATCH /v1/shop/config/cors",
            json!({ "allowed_origins": ["https://NEW.example/"] }),
        )
        .await;
    assert_eq!(
        (&changed["app_id"], &changed["allowed_origins"]),
        (&json!("shop"), &json!([origin]))
    );
    let lifetimes = json!({ "accessTokenTtl": "15m", "refreshTokenTtlDays": 1 });
    assert_eq!(
        world.operate("PATCH /v1/shop/config/jwt", lifetimes.clone()).await["jwt_config"],
        lifetimes
    );

    let node = world.node(&settings(&provider, "", "")).await.unwrap();
    assert_eq!(
        (
            allowed_origin(&node, "shop", origin).await.as_str(),
            allowed_origin(&node, "blog", origin).await.as_str()
        ),
        (origin, "")
    );
    let (tokens, _) = sign_up(&node).await;
    assert_eq!(tokens["expires_in"], 900);
    world.advance(86_400);
    assert_eq!(refresh(&node, &tokens).await.status, 401);

    let patch = async |world: &World, what, body| {
        world.call_with(&json!(ADMIN_TOKEN), &format!("PATCH /v1/shop/config/{what}"), body).await
    };
    for (what, body) in [
        ("cors", json!({ "allowed_origins": [] })),
        ("cors", json!({ "allowed_origins": ["*"] })),
        ("jwt", json!({ "accessTokenTtl": "soon" })),
        ("jwt", json!({ "accessTokenTtl": "4000000000d" })),
        ("jwt", json!({ "refreshTokenTtlDays": 0 })),
        ("jwt", json!({ "refreshTokenTtlDays": -1 })),
        ("pause", json!({ "paused": "yes" })),
        ("pause", json!({ "paused": true, "reason": "x".repeat(501) })),
    ] {
        patch(&world, what, body).await.assert_code(400, "VALIDATION_INVALID_SCHEMA");
    }
    let written = world
        .node(&settings(&provider, "", "origins = []\naccess_token_lifetime = '5m'"))
        .await
        .unwrap();
    patch(&written, "cors", json!({ "allowed_origins": [origin] }))
        .await
        .assert_code(409, "RESOURCE_CONFLICT");
    patch(&written, "jwt", lifetimes).await.assert_code(409, "RESOURCE_CONFLICT");
    assert_eq!(allowed_origin(&written, "shop", origin).await, "");
    assert_eq!(shop(&written, "login", credentials(ANA)).await.ok()["expires_in"], 300);
}

#[tokio::test]
async fn a_pause_stops_resource_servers_and_not_sign_in() {
    let world = plain_world().await;
    let ask = async |app, path| {
        world
            .route(&format!("POST /auth/{app}/connect/{path}"))
            .basic_auth(app, Some(SECRET))
            .form(&[("token", "x")])
            .reply()
            .await
    };
    let paused = world
        .operate("PATCH /v1/shop/config/pause", json!({ "paused": true, "reason": "Leak" }))
        .await;
    assert_eq!(
        (&paused["paused"], &paused["paused_reason"], paused["paused_at"].is_string()),
        (&json!(true), &json!("Leak"), true)
    );
    for path in ["introspect", "userinfo"] {
        let reply = ask("shop", path).await;
        reply.assert_code(503, "APP_PAUSED");
        assert_eq!(reply.header("retry-after"), "60");
    }
    ask("blog", "introspect").await.ok();
    let (tokens, _) = sign_up(&world).await;
    me(&world, &refresh(&world, &tokens).await.ok()).await.ok();

    let resumed = world.operate("PATCH /v1/shop/config/pause", json!({ "paused": false })).await;
    assert_eq!((&resumed["paused_at"], &resumed["paused_reason"]), (&Value::Null, &Value::Null));
    ask("shop", "introspect").await.ok();
}

#[tokio::test]
async fn the_audit_log_has_the_contracts_events_and_filters() {
    let world = plain_world().await;
    let (tokens, code) = sign_up(&world).await;
    shop(&world, "signup", credentials(ANA)).await;
    shop(&world, "verify-email", json!({ "email": ANA, "code": code })).await.ok();
    shop(&world, "login", json!({ "email": ANA, "password": "wrong" })).await;
    world.advance(60);
    refresh(&world, &tokens).await.ok();
    shop(&world, "refresh", json!({ "refresh_token": "unknown" })).await;
    shop(&world, "magic-link", json!({ "email": ANA })).await.ok();
    world.operate("PATCH /v1/shop/config/pause", json!({ "paused": true })).await;
    world.post("/auth/blog/signup", credentials(ANA)).await;

    let logs = async |query: &str| {
        world.operate(&format!("GET /v1/shop/audit-logs?{query}"), json!({})).await
    };
    let types = async |query: &str| {
        logs(query).await["logs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|log| text(&log["event_type"]))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        types("").await,
        "app.config.paused magic_link_requested refresh_token_failed refresh_token_used login_failed email_verified signup_failed login signup"
    );
    let user = text(&tokens["user"]["id"]);
    assert_eq!(
        types(&format!("user_id={user}")).await,
        "refresh_token_used login_failed email_verified login signup"
    );
    assert_eq!(types(&format!("actor_id={user}&from={}", world.now())).await, "refresh_token_used");
    for query in ["category=admin", "resource_id=shop", "resource_type=app_config&action=update"] {
        assert_eq!(types(query).await, "app.config.paused");
    }
    assert_eq!(types("event_type=unheard_of").await, "");
    let failure = logs("event_type=login_failed").await["logs"][0].take();
    assert_eq!(
        (
            &failure["success"],
            &failure["actor_type"],
            &failure["error_message"],
            &failure["ip_address"]
        ),
        (&json!(false), &json!("app_user"), &json!("wrong password"), &json!("127.0.0.1"))
    );
    for (query, next, shown) in [("limit=4", json!(4), 4), ("limit=4&offset=8", Value::Null, 1)] {
        let page = logs(query).await;
        assert_eq!(
            (&page["total"], &page["nextOffset"], page["logs"].as_array().unwrap().len()),
            (&json!(9), &next, shown)
        );
    }
    for query in ["limit=501", "offset=-1", "from=yesterday", "user_id=%00"] {
        world
            .call_with(&json!(ADMIN_TOKEN), &format!("GET /v1/shop/audit-logs?{query}"), json!({}))
            .await
            .assert_code(400, "VALIDATION_INVALID_SCHEMA");
    }
}

#[tokio::test]
async fn the_apps_audit_log_has_its_account_page_and_takes_times_with_an_offset() {
    let world = plain_world().await;
    world.ana_with_totp_at("/auth/shop").await;
    let count = async |query: &str| {
        let route = format!("GET /admin/api/audit?app=shop&event=factor_added&{query}");
        world.operate(&route, json!({})).await["items"].as_array().unwrap().len()
    };
    let now = humantime::format_rfc3339_seconds(world.engine.clock.now().into()).to_string();
    let from = |offset| format!("from={}", now.replace('Z', offset));
    assert_eq!([count(&from("+01:00")).await, count(&from("-01:00")).await], [1, 0]);
}
