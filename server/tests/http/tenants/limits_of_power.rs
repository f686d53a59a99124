//! A tenant's settings and credentials give no access to another's, and stop working when it is
//! suspended or loses a domain.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::{net::TcpListener, time::timeout};
use tokio_util::sync::CancellationToken;

use super::{
    operator,
    reach::{BOSS, DOMAIN, OUTSIDER, STAFF, add_provider, opens, through_acme, world_with},
};
use crate::support::{
    ANA, CLIENT_ID, REDIRECT_URI, Reply, SmtpServer, World,
    tenancy::{BEN, PASSWORD, credentials},
    with,
};

const SUSPEND: &str = "PATCH /organizations/acme";

async fn log_in(world: &World, address: &str, context: Value) -> Reply {
    world.post("/authos/api/auth/login", with(&credentials(address), context)).await
}

fn at_main() -> Value {
    json!({ "org_slug": "acme", "service_slug": "main" })
}

#[tokio::test]
async fn its_lax_risk_rules_make_no_device_trusted() {
    let (world, _) = world_with("risk.step_up_score = 20", "").await;
    world.register_at("", ANA).await;
    operator(&world).must("PUT /organizations/acme/risk", json!({ "log_only": true })).await;
    let (browser, login) = (world.browser(), "/authos/api/auth/login");
    let post = async |body| browser.fetch(reqwest::Method::POST, login, Some(&body)).await.status;
    assert_eq!(post(with(&credentials(ANA), at_main())).await, 200);
    assert_eq!(post(credentials(ANA)).await, 403);
}

#[tokio::test]
async fn its_lax_risk_rules_let_a_password_alone_add_no_factor() {
    for (rules, end) in
        [("", "Set up two-step sign-in"), ("risk.step_up_score = 20", "Check your email")]
    {
        let (world, _) = world_with(rules, "mfa = 'required'").await;
        world.register_at("", ANA).await;
        operator(&world).must("PUT /organizations/acme/risk", json!({ "log_only": true })).await;
        let browser = world.browser();
        let page = browser.open(&world.client("main").url(json!({}))).await;
        let page = browser.enter_address(&page, ANA).await;
        let page = browser.submit(&page, "password", &[("method", "password")]).await;
        let page = browser.submit(&page, "enter_password", &[("password", PASSWORD)]).await;
        page.reply.assert_says(end);
    }
}

#[tokio::test]
async fn no_risk_score_keeps_an_operator_from_the_account() {
    let (world, _) = world_with("risk.block_score = 20", "").await;
    for (address, gets_in) in [(BOSS, true), (ANA, false)] {
        let browser = world.browser();
        browser.sign_in(&browser.open("/account").await, address).await;
        assert_eq!(opens(&browser, "/account").await, gets_in, "{address}");
    }
}

#[tokio::test]
async fn its_silent_smtp_server_holds_up_no_other_mail() {
    let ((world, _), silent) =
        (world_with("", "").await, TcpListener::bind("127.0.0.1:0").await.unwrap());
    let server =
        json!({ "url": format!("smtp://{}", silent.local_addr().unwrap()), "from": STAFF });
    operator(&world).must("PUT /organizations/acme/smtp", server).await;
    for number in 0..20 {
        let invite = json!({ "email": format!("{number}@acme.example") });
        operator(&world).must("POST /apps/main/invites", invite).await;
    }
    world.advance(1);
    world.post("/auth/blog/magic-link", credentials(ANA)).await.ok();
    let arrival = async {
        while world.smtp.take().is_empty() {
            tokio::task::yield_now().await;
        }
    };
    tokio::select! {
        // Less than the 20 seconds after which the unresponsive SMTP server times out.
        arrived = timeout(Duration::from_secs(19), arrival) => arrived.unwrap(),
        () = async { world.engine.run_background_tasks(&CancellationToken::new()).await } => unreachable!(),
    }
}

#[tokio::test]
async fn its_provider_cannot_sign_in_an_operators_plus_tag() {
    let (world, provider) = world_with("", "").await;
    add_provider(&world, &provider, json!(["acme.example"])).await;
    through_acme(&world, &provider, &world.browser(), "olga+x@acme.example")
        .await
        .assert_at("/login/address");
}

#[tokio::test]
async fn a_withdrawn_domain_or_a_suspension_ends_its_grants_elsewhere_and_the_links_that_it_carried()
 {
    for (route, change) in
        [(DOMAIN, json!({ "approved": false })), (SUSPEND, json!({ "status": "suspended" }))]
    {
        let ((world, provider), own) = (world_with("", "").await, SmtpServer::start().await);
        world.register_at("", STAFF).await;
        operator(&world)
            .must("PUT /organizations/acme/smtp", json!({ "url": own.url(), "from": STAFF }))
            .await;
        let forgot = async || {
            world
                .post(
                    "/authos/api/auth/forgot-password",
                    json!({ "email": STAFF, "org_slug": "acme" }),
                )
                .await
                .ok();
            world.mail().await
        };
        forgot().await;
        let token = own.take()[0].token();
        let invite = json!({ "email": "new@acme.example" });
        operator(&world).must(&format!("POST /apps/{CLIENT_ID}/invites"), invite).await;
        world.mail().await;
        let invite = json!({ "invite_code": own.take()[0].token() });
        add_provider(&world, &provider, json!(["acme.example"])).await;
        let (browser, side) = (world.browser(), world.client("side"));
        through_acme(&world, &provider, &browser, STAFF).await;
        let end = browser.open(&side.url(json!({}))).await;
        assert!(end.url.starts_with(REDIRECT_URI));
        let tokens = side.exchange(&side.answer(&end)).await.ok();

        operator(&world).must(route, change).await;
        side.refresh(&tokens).await.assert_error(400, "invalid_grant");
        let reset = json!({ "token": token, "new_password": PASSWORD });
        assert_eq!(world.post("/authos/api/auth/reset-password", reset).await.status, 400);
        world.mail().await;
        assert_eq!(forgot().await.len(), 1, "through the operator's server");
        operator(&world).must(SUSPEND, json!({ "status": "active" })).await;
        world
            .keymaster("/auth/accept-invite", invite)
            .await
            .assert_detail(400, "Invalid or expired invite code");
    }
}

#[tokio::test]
async fn a_token_for_one_organization_manages_no_other_and_not_the_operators_factors() {
    let (world, _) = world_with("", "").await;
    for slug in ["acme", "zenith"] {
        operator(&world)
            .must(&format!("PUT /organizations/{slug}/members/{BEN}"), json!({ "role": "admin" }))
            .await;
    }
    world.register_at("", BEN).await;
    world.register_at("", BOSS).await;
    let acme = json!({ "org_slug": "acme" });
    for (address, context, expected) in [
        (BEN, json!({}), [200, 200, 200]),
        (BEN, acme.clone(), [200, 404, 200]),
        (BEN, at_main(), [200, 404, 200]),
        (BOSS, acme, [200, 404, 200]),
        (BOSS, at_main(), [403, 403, 403]),
    ] {
        let token = &log_in(&world, address, context.clone()).await.ok()["access_token"];
        let mut statuses = Vec::new();
        for route in [
            "GET /authos/api/organizations/acme/risk-settings",
            "GET /authos/api/organizations/zenith/risk-settings",
            "POST /authos/api/user/mfa/setup",
        ] {
            statuses.push(world.call_with(token, route, json!({})).await.status);
        }
        assert_eq!(statuses, expected, "{address} {context}");
    }
}

#[tokio::test]
async fn wrong_codes_after_its_provider_lock_nobody_out_elsewhere() {
    let (world, provider) = world_with("", "").await;
    add_provider(&world, &provider, json!([])).await;
    let browser = world.browser();
    browser.sign_in(&through_acme(&world, &provider, &browser, ANA).await, ANA).await;
    world.mail().await;
    let owner = world.browser();
    owner.sign_in(&owner.open("/account").await, ANA).await;
    let (totp, _) = owner.set_up_totp(&world).await;
    world.mail().await;

    let tenant = world.browser();
    let mut page = through_acme(&world, &provider, &tenant, ANA).await;
    for guess in 0..6 {
        page = tenant.enter_totp(&page, &format!("00000{guess}")).await;
    }
    page.reply.assert_says("Too many wrong tries");
    let owner = world.browser();
    let page = owner.sign_in(&owner.open("/account").await, ANA).await;
    owner.enter_totp(&page, &totp.next_code(&world)).await.assert_at("/account");
}

#[tokio::test]
async fn a_reply_to_a_mail_in_its_name_does_not_go_to_it() {
    let (world, _) = world_with("", "").await;
    world.register_at("", OUTSIDER).await;
    operator(&world)
        .must("PUT /organizations/acme/branding", json!({ "support_email": STAFF }))
        .await;
    world
        .post("/authos/api/auth/forgot-password", json!({ "email": OUTSIDER, "org_slug": "acme" }))
        .await
        .ok();
    assert!(world.only_mail().await.message.reply_to().is_none());
}
