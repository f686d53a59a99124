//! The operator's side: the management API, the console, import and export.

mod access;
mod apps;
mod console;
mod export;
mod hashes;
mod import;
mod users;

use serde_json::{Value, json};

use crate::support::{
    Browser, Reply, Sending, World,
    tenancy::{ADMIN_TOKEN, OPERATOR, world},
};

async fn plain_world() -> World {
    world("", "").await.0
}

impl World {
    /// `route` is a method, and a path under `/admin/api`.
    async fn admin(&self, route: &str, body: Value) -> Reply {
        self.call_with(&json!(ADMIN_TOKEN), &route.replacen(' ', " /admin/api", 1), body).await
    }

    async fn items(&self, path: &str) -> Vec<Value> {
        self.admin(&format!("GET {path}"), json!({})).await.ok()["items"]
            .as_array()
            .unwrap()
            .clone()
    }

    async fn upload(&self, query: &str, file: impl Into<Vec<u8>>) -> Reply {
        self.route(&format!("POST /admin/api/users/import?{query}"))
            .bearer_auth(ADMIN_TOKEN)
            .body(file.into())
            .reply()
            .await
    }

    async fn import(&self, file: impl Into<Vec<u8>>) -> Value {
        self.upload("", file).await.ok()
    }

    async fn signed_in(&self, address: &str) -> Browser<'_> {
        let browser = self.browser();
        browser.sign_in(&browser.open("/account").await, address).await.assert_at("/account");
        browser
    }

    async fn operator_at_console(&self) -> Browser<'_> {
        self.signed_in(OPERATOR).await
    }

    async fn admin_of(&self, slug: &str, address: &str) -> Browser<'_> {
        self.admin(
            &format!("PUT /organizations/{slug}/members/{address}"),
            json!({ "role": "owner" }),
        )
        .await
        .ok();
        self.signed_in(address).await
    }

    async fn log_in(&self, address: &str, password: &str) -> Reply {
        self.post("/authos/api/auth/login", json!({ "email": address, "password": password })).await
    }
}

/// Returns the named fields of each item.
fn columns(items: &[Value], names: &[&str]) -> Value {
    items
        .iter()
        .map(|item| names.iter().map(|name| item[name].clone()).collect::<Value>())
        .collect()
}
