mod account;
mod device;
mod oauth;
mod sign_in;

use serde_json::{Value, json};

use crate::support::{Reply, World, jwt_part, tenancy::credentials, with};

async fn auth(world: &World, route: &str, body: Value) -> Reply {
    world.post(&format!("/authos/api/auth/{route}"), body).await
}

async fn log_in(world: &World, address: &str, more: Value) -> Reply {
    auth(world, "login", with(&credentials(address), more)).await
}

async fn as_user(world: &World, tokens: &Value, route: &str, body: Value) -> Reply {
    world.call_with(&tokens["access_token"], &route.replace(" /", " /authos/"), body).await
}

/// Returns the three claims that tell the kinds of JWT apart.
fn kind(tokens: &Value) -> Value {
    let claims = jwt_part(&tokens["access_token"], 1);
    json!([claims["is_platform_owner"], claims["org"], claims["service"]])
}

fn at_main() -> Value {
    json!({ "org_slug": "acme", "service_slug": "main" })
}
