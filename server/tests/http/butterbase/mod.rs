mod control;
mod oauth;
mod users;

use serde_json::{Value, json};

use crate::support::{
    ANA, Reply, World,
    tenancy::{credentials, world},
};

async fn shop(world: &World, route: &str, body: Value) -> Reply {
    world.post(&format!("/auth/shop/{route}"), body).await
}

/// Returns Ana's tokens, and the code that verifies her email address.
async fn sign_up(world: &World) -> (Value, String) {
    let reply = shop(world, "signup", credentials(ANA)).await;
    assert_eq!(reply.status, 201, "{}", reply.text);
    (reply.json(), world.code().await)
}

async fn me(world: &World, tokens: &Value) -> Reply {
    world.call_with(&tokens["access_token"], "GET /auth/shop/me", json!({})).await
}

async fn refresh(world: &World, tokens: &Value) -> Reply {
    shop(world, "refresh", json!({ "refresh_token": tokens["refresh_token"] })).await
}

async fn plain_world() -> World {
    world("", "").await.0
}
