mod admin_api;
mod directories;
mod enrollment;
mod invites;
mod isolation;
mod limits_of_power;
mod options;
mod reach;

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    Browser, Reply, Sending, Tab, World,
    oidc::settings,
    tenancy::{ADMIN_TOKEN, BEN, text},
};

/// `web` is Acme's and has this policy. `other` is Zenith's, and is by invite.
async fn world_with(enrollment: &str) -> World {
    let apps = settings(&format!(
        "organization = 'acme'\nenrollment = '{enrollment}'\napis = ['oidc', 'authagonal']\nmethods = ['email_code', 'password']"
    ))
    .replace("id = 'other'", "id = 'other'\norganization = 'zenith'\nenrollment = 'invite'");
    let organizations = "[{ slug = 'acme', name = 'Acme' }, { slug = 'zenith', name = 'Zenith' }]";
    World::with_settings(&format!("admin_token = '{ADMIN_TOKEN}'\nlimits.burst = 1000\norganizations = {organizations}\n{apps}")).await
}

#[derive(Clone, Copy)]
enum Manager<'a> {
    Bearer(&'a World, &'a str),
    SignedIn(&'a Browser<'a>),
}

fn operator(world: &World) -> Manager<'_> {
    Manager::Bearer(world, ADMIN_TOKEN)
}

impl Manager<'_> {
    /// `route` is a method, and a path under `/admin/api`.
    async fn call(self, route: &str, body: Value) -> Reply {
        let (method, path) = route.split_once(' ').unwrap();
        let (method, url): (Method, _) = (method.parse().unwrap(), format!("/admin/api{path}"));
        match self {
            Self::Bearer(world, token) => {
                world.request(method, &url).bearer_auth(token).json(&body).reply().await
            }
            Self::SignedIn(browser) => browser.fetch(method, &url, Some(&body)).await,
        }
    }

    async fn must(self, route: &str, body: Value) -> Value {
        let reply = self.call(route, body).await;
        assert!((200..300).contains(&reply.status), "{route}: {} {}", reply.status, reply.text);
        if reply.status == 204 { Value::Null } else { reply.json() }
    }

    async fn list(self, path: &str) -> Vec<Value> {
        self.must(&format!("GET {path}"), json!({})).await["items"].as_array().unwrap().clone()
    }

    /// The path of the app's only enrollment.
    async fn enrollment_in(self, app: &str) -> String {
        let path = format!("/apps/{app}/enrollments");
        let [only] = &self.list(&path).await[..] else { panic!("not one enrollment in {app}") };
        format!("{path}/{}", text(&only["user_id"]))
    }
}

async fn sign_in(world: &World, browser: &Browser<'_>, app: &str, address: &str) -> Tab {
    browser.sign_in(&browser.open(&world.client(app).url(json!({}))).await, address).await
}

async fn tokens_at(world: &World, app: &str, end: &Tab) -> Value {
    let client = world.client(app);
    client.exchange(&client.answer(end)).await.ok()
}

/// Returns a browser signed in as a member of Acme with this role.
async fn member<'a>(world: &'a World, address: &str, role: &str) -> Browser<'a> {
    operator(world)
        .must(&format!("PUT /organizations/acme/members/{address}"), json!({ "role": role }))
        .await;
    let browser = world.browser();
    browser.sign_in(&browser.open("/account").await, address).await.assert_at("/account");
    browser
}
