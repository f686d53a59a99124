mod browser;
mod credentials;
mod invites;
mod tokens;

use serde_json::{Value, json};

use crate::support::{CLIENT_ID, Reply, Sending, World, oidc::SECRET, tenancy::credentials, with};

async fn log_in(world: &World, address: &str) -> Reply {
    world.keymaster("/auth/login", credentials(address)).await
}

/// Returns the token's claims, or the reason why it is not valid.
async fn verify(world: &World, tokens: &Value) -> Result<Value, Value> {
    let mut verdict = world
        .keymaster(
            "/token/verify",
            json!({ "token": tokens["access_token"], "audience": CLIENT_ID }),
        )
        .await
        .ok();
    if verdict["valid"] == true {
        Ok(verdict["claims"].take())
    } else {
        Err(verdict["error"].take())
    }
}

async fn service_token(world: &World, changes: Value) -> Reply {
    let usual = json!({ "grant_type": "client_credentials", "client_id": CLIENT_ID, "client_secret": SECRET });
    world.route("POST /keymaster/auth/token").form(&with(&usual, changes)).reply().await
}
