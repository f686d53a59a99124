use reqwest::{Method, RequestBuilder};
use serde_json::json;

use crate::support::{
    Sending, World,
    oidc::{JWKS, TOKEN, USERINFO},
};

const APP: &str = "https://app.example.com";

async fn allowed(request: RequestBuilder, origin: &str) -> (u16, String) {
    let reply = request.header("origin", origin).reply().await;
    (reply.status, reply.header("access-control-allow-origin").to_owned())
}

#[tokio::test]
async fn an_apps_page_can_read_answers_and_errors() {
    let world = World::oidc("").await;
    let app = world.client("spa");
    let grant = app.code_grant(&app.ask_with_login(&world.browser(), json!({})).await);
    let token = app.tokens(json!({})).await["access_token"].clone();
    let userinfo = || world.request(Method::GET, USERINFO).bearer_auth(token.as_str().unwrap());
    for (request, status) in [
        (app.request(TOKEN, &grant), 200),
        (app.request(TOKEN, &grant), 400),
        (world.client("nobody").request(TOKEN, &grant), 401),
        (world.request(Method::OPTIONS, USERINFO), 204),
        (userinfo(), 200),
        (app.request("/connect/revocation", &json!({ "token": token })), 200),
        (userinfo(), 401),
        (world.client("web").request("/connect/introspect", &json!({ "token": token })), 200),
    ] {
        assert_eq!(allowed(request, APP).await, (status, APP.to_owned()));
    }
    let preflight = world.request(Method::OPTIONS, USERINFO).header("origin", APP).reply().await;
    assert!(preflight.header("access-control-allow-headers").contains("Authorization"));
    assert_eq!(
        [preflight.header("vary"), preflight.header("access-control-allow-credentials")],
        ["origin", ""]
    );
}

#[tokio::test]
async fn other_pages_can_read_only_what_is_public() {
    let world = World::oidc("origins = ['https://extra.example.com']").await;
    for (id, origin, is_allowed) in [
        ("web", "https://extra.example.com", true),
        ("web", "http://127.0.0.1:5173", true),
        ("other", "https://extra.example.com", false),
        ("web", "https://app.example.com.elsewhere.example", false),
        ("web", "null", false),
    ] {
        let request =
            world.client(id).request(TOKEN, &json!({ "grant_type": "client_credentials" }));
        assert_eq!(allowed(request, origin).await.1, if is_allowed { origin } else { "" });
    }
    for path in ["/.well-known/openid-configuration", JWKS] {
        assert_eq!(
            allowed(world.request(Method::GET, path), "https://elsewhere.example").await,
            (200, "*".to_owned())
        );
    }
}
