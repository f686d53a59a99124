//! Makes every kind of record, finished and under way, through the public routes.

use serde_json::{Value, json};

use super::{CY, IMPORTED, LOCKED_OUT};
use crate::{
    passwords::{register, try_password},
    providers::start_login,
    support::{
        ANA, Browser, Sending, Tab, World, saml,
        saml::{Part, SIGNERS},
        tenancy::{ADMIN_TOKEN, BEN, PASSWORD, credentials},
        upstream::StandIn,
    },
};

/// The hash of `PASSWORD`, made by the C library's crypt.
const BCRYPT_HASH: &str = "$2b$04$h4ZSMW3XJm3K2yPwJeEh.e1uHSw7zMkj5JEBEVQlZ2F9xvqb7Ewyy";

/// Returns the tokens, cookies and other secrets that the users and apps hold.
pub(super) async fn fill(world: &World, provider: &StandIn) -> Value {
    json!({
        "managed": manage(world).await,
        "users": sign_up(world, provider).await,
        "doors": use_each_api(world).await,
        "unfinished": leave_unfinished(world).await,
    })
}

async fn manage(world: &World) -> Value {
    for (route, body) in [
        ("POST /organizations", json!({ "slug": "zenith", "name": "Zénith & Co" })),
        ("PUT /organizations/acme/members/ana@example.com", json!({ "role": "owner" })),
        ("PUT /organizations/acme/plans/pro", json!({ "features": ["export"] })),
        ("PUT /organizations/zenith/domains/zenith.example", json!({ "approved": true })),
        ("PUT /organizations/zenith/branding", json!({ "color": "#0f766e" })),
        (
            "PUT /organizations/zenith/smtp",
            json!({ "url": "smtp://user:password@127.0.0.1:2525", "from": "login@zenith.example" }),
        ),
        ("PUT /organizations/zenith/risk", json!({ "block_score": 90 })),
        (
            "PUT /organizations/zenith/providers/github",
            json!({ "kind": "github", "client_id": "id", "client_secret": "a tenant's secret" }),
        ),
        ("PUT /apps/shop/pause", json!({ "paused": true, "reason": "Stocktaking" })),
        ("POST /keys/rotate", json!({})),
    ] {
        world.operate(&route.replacen(' ', " /admin/api", 1), body).await;
    }
    let rows =
        format!("email,id,email_verified,password_hash\n{IMPORTED},old-7,true,{BCRYPT_HASH}");
    world
        .route("POST /admin/api/users/import")
        .bearer_auth(ADMIN_TOKEN)
        .body(rows)
        .reply()
        .await
        .ok();
    let app = json!({ "id": "job", "name": "Job", "confidential": true, "grants": ["client_credentials"] });
    json!({
        "app": world.operate("POST /admin/api/apps", app).await["secret"],
        "api_key": world.operate("POST /admin/api/apps/web/keys", json!({ "name": "Server" })).await["key"],
        "invite": world.invite("web", json!({ "roles": ["editor"], "plan": "pro" })).await,
    })
}

/// Ana has a password, a passkey and two providers. Ben has two-step sign-in.
async fn sign_up(world: &World, provider: &StandIn) -> Value {
    let (ana, asking) = (register(world, PASSWORD).await, world.client("asking"));
    let passkey = ana.add_passkey(world).await;
    let approved = ana.decide(&ana.open(&asking.url(json!({}))).await, "approve").await;
    let tokens = asking.exchange(&asking.answer(&approved)).await.ok();
    provider
        .upstream_login(world, &world.browser(), "/oidc/social/login", ANA)
        .await
        .assert_at("/account");
    let at_work = world.browser();
    let away = start_login(world, &at_work, "saml").await;
    saml::post(&at_work, &away, &SIGNERS[0].sign(&saml::response(world, &away), Part::Assertion))
        .await;
    world.mail().await;

    let ben = world.register_at("", BEN).await;
    let page = ben.open("/account/authenticator").await;
    let codes = ben.enter_totp(&page, &page.totp_app().code_at(world.now())).await.recovery_codes();
    world.mail().await;
    for guess in 0..5 {
        try_password(world, LOCKED_OUT, &format!("guess {guess}")).await;
    }
    json!({ "cookies": ana.cookies(), "passkey": passkey.save(), "tokens": tokens, "totp": page.totp_key(), "recovery_code": codes[0] })
}

async fn use_each_api(world: &World) -> Value {
    let (web, spent) = (world.client("web"), world.tokens().await);
    let revoked = web.own_token().await;
    web.revoke(&revoked).await;
    let mut held = json!({
        "logintoo": world.refresh(&spent).await.ok(),
        "spent": spent,
        "revoked": revoked,
        "own_token": web.own_token().await,
        "authos": world.post("/authos/api/auth/login", credentials(ANA)).await.ok(),
        "keymaster": world.keymaster("/auth/login", credentials(ANA)).await.ok(),
        "butterbase": world.post("/auth/shop/signup", credentials(ANA)).await.json(),
    });
    held["butterbase_code"] = world.code().await.into();
    held
}

fn snapshot(browser: &Browser<'_>, tab: &Tab) -> Value {
    json!({ "cookies": browser.cookies(), "url": tab.url })
}

async fn leave_unfinished(world: &World) -> Value {
    let web = world.client("web");
    let [at_mfa, away, typing] = [(); 3].map(|()| world.browser());
    let page = at_mfa.enter_address(&at_mfa.open(&web.url(json!({}))).await, BEN).await;
    let mfa_page = at_mfa.submit(&page, "enter_password", &[("password", PASSWORD)]).await;
    world.post("/api/auth/forgot-password", json!({ "email": ANA })).await.ok();
    let reset_link = world.only_mail().await.link();
    let page = typing.open(&web.url(json!({}))).await;
    let page = typing.open(&page.url.replacen("/login", "/register", 1)).await;
    // This sign-up's mail stays in the queue.
    let code_step =
        typing.submit(&page, "send_code", &[("email", CY), ("password", PASSWORD)]).await;
    json!({
        "second_step": snapshot(&at_mfa, &mfa_page),
        "trip": { "url": away.open("/oidc/social/login").await.url, "cookies": away.cookies() },
        "code_step": snapshot(&typing, &code_step),
        "reset_link": reset_link,
        "authorization": web.answer(&try_password(world, ANA, PASSWORD).await),
        "device": web.start_device().await,
    })
}
