use reqwest::Method;
use serde_json::json;

use super::{first_step, methods_at};
use crate::{
    passwords::{PASSWORD, register},
    support::{
        ANA, Browser, Tab, World, geo_database,
        geo_database::{BERLIN, COPENHAGEN, NOWHERE, TOKYO},
        oidc::settings,
        other_than,
    },
};

/// Ana has a password, and has last signed in from Berlin.
async fn world_with(more: &str) -> World {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, geo_database::file()).unwrap();
    let top = format!(
        "trusted_proxies = ['127.0.0.1']\nrisk.geoip_file = '{}'\n{more}\n",
        file.path().display()
    );
    let app =
        "methods = ['password', 'email_code']\nmfa = 'disabled'\napis = ['oidc', 'authagonal']";
    let world = World::with_settings(&(top + &settings(app))).await;
    register(&world, PASSWORD).await;
    with_password(&world, &world.browser().at(BERLIN), PASSWORD).await;
    world
}

async fn address_step(world: &World, browser: &Browser<'_>, address: &str) -> Tab {
    browser
        .enter_address(
            &browser.open(&world.client("web").url(json!({ "prompt": "login" }))).await,
            address,
        )
        .await
}

async fn with_password(world: &World, browser: &Browser<'_>, password: &str) -> Tab {
    browser
        .submit(
            &address_step(world, browser, ANA).await,
            "enter_password",
            &[("password", password)],
        )
        .await
}

async fn latest_decision(world: &World) -> String {
    world
        .database
        .column("SELECT detail FROM audit_events WHERE event = 'risk_assessed' ORDER BY id DESC")
        .await
        .remove(0)
}

async fn decision_on(world: &World, browser: &Browser<'_>) -> String {
    with_password(world, browser, PASSWORD).await;
    latest_decision(world).await
}

#[tokio::test]
async fn the_device_cookie_is_signed_personal_and_revocable() {
    let world = World::oidc("").await;
    let (browser, ben) = (world.browser(), world.browser());
    let decision = async |browser: &Browser<'_>| {
        first_step(&world, browser).await;
        latest_decision(&world).await
    };
    assert_eq!(decision(&browser).await, "allow: new_device +20");
    assert_eq!(decision(&browser).await, "allow: trusted_device -20");
    let token = browser.cookie("device_token");
    assert!(!world.database.dump().await.contains(&token));

    browser.submit(&browser.open("/account").await, "revoke_device", &[]).await;
    ben.sign_in(&ben.open("/account").await, "ben@example.com").await;
    for (cookie, reason) in [
        (format!("x{token}"), "invalid_cookie"),
        (ben.cookie("device_token"), "cookie_mismatch"),
        (token, "untrusted_cookie"),
    ] {
        browser.set_cookie("device_token", &cookie);
        assert_eq!(decision(&browser).await, format!("allow: {reason} +20"));
    }
}

#[tokio::test]
async fn travel_is_impossible_when_both_far_and_fast() {
    let world = world_with("").await;
    for (seconds, place, decision) in [
        (0, NOWHERE, "allow: new_device +20"),
        (0, COPENHAGEN, "allow: new_device +20"),
        (0, BERLIN, "allow: new_device +20"),
        (9 * 3600, TOKYO, "step_up: new_device +20, impossible_travel +50"),
        (3600, TOKYO, "allow: new_device +20"),
    ] {
        world.advance(seconds);
        assert_eq!(decision_on(&world, &world.browser().at(place)).await, decision, "{place}");
    }
}

#[tokio::test]
async fn with_no_factor_a_password_steps_up_by_mail_and_a_code_does_not() {
    let world = world_with("").await;
    let browser = world.browser().at(TOKYO);
    let step = with_password(&world, &browser, PASSWORD).await;
    step.reply.assert_says("looks unusual");
    let code = world.code().await;
    browser.post(&step.url, &[("intent", "send_code"), ("email", "thief@example.com")]).await;
    browser.enter_code(&step, &other_than(&code)).await.reply.assert_says("3 tries left");
    assert_eq!(
        methods_at(&world, &browser.enter_code(&step, &code).await).await,
        json!(["pwd", "otp"])
    );
    assert!(world.mail().await.is_empty());

    let browser = world.browser().at(BERLIN);
    let page = browser
        .submit(
            &address_step(&world, &browser, ANA).await,
            "email_code",
            &[("method", "email_code")],
        )
        .await;
    assert_eq!(
        methods_at(&world, &browser.enter_code(&page, &world.code().await).await).await,
        json!(["otp"])
    );
    assert!(latest_decision(&world).await.starts_with("step_up"));
}

#[tokio::test]
async fn with_a_factor_it_is_asked_for_even_where_mfa_is_disabled() {
    let world = world_with("").await;
    let (home, away) = (world.browser().at(BERLIN), world.browser().at(TOKYO));
    with_password(&world, &home, PASSWORD).await;
    let (totp, _) = home.set_up_totp(&world).await;
    let end = away
        .enter_totp(&with_password(&world, &away, PASSWORD).await, &totp.next_code(&world))
        .await;
    assert_eq!(methods_at(&world, &end).await, json!(["pwd", "otp", "mfa"]));
}

#[tokio::test]
async fn a_session_that_turns_up_far_away_is_stepped_up() {
    let world = world_with("").await;
    let browser = world.browser().at(BERLIN);
    with_password(&world, &browser, PASSWORD).await;
    let browser = browser.at(TOKYO);
    let step = browser.open(&world.client("web").url(json!({}))).await;
    assert_eq!(latest_decision(&world).await, "step_up: trusted_device -20, impossible_travel +50");
    methods_at(&world, &browser.enter_code(&step, &world.code().await).await).await;
}

#[tokio::test]
async fn the_cookie_api_sends_a_mailed_step_to_the_hosted_page() {
    let world = world_with("").await;
    let browser = world.browser().at(TOKYO);
    let reply = browser
        .fetch(
            Method::POST,
            "/api/auth/login",
            Some(&json!({ "email": ANA, "password": PASSWORD })),
        )
        .await;
    reply.assert_error(403, "verification_required");
    let step = browser.open(reply.json()["redirectUrl"].as_str().unwrap()).await;
    browser.enter_code(&step, &world.code().await).await.assert_at("/account");
}

#[tokio::test]
async fn a_threshold_blocks_unless_the_engine_only_logs() {
    let world = world_with("risk.block_score = 70").await;
    with_password(&world, &world.browser().at(TOKYO), PASSWORD)
        .await
        .reply
        .assert_says("looks suspicious");
    assert_eq!(latest_decision(&world).await, "block: new_device +20, impossible_travel +50");

    let world = world_with("risk.block_score = 70\nrisk.log_only = true").await;
    methods_at(&world, &with_password(&world, &world.browser().at(TOKYO), PASSWORD).await).await;
    assert_eq!(
        latest_decision(&world).await,
        "block (log only): new_device +20, impossible_travel +50"
    );
}

#[tokio::test]
async fn velocity_counts_only_recent_failures_from_one_address() {
    for (limits, past_ten) in [
        ("limits.burst = 1000", "step_up: new_device +20, velocity_limit +30"),
        ("", "allow: new_device +20"),
    ] {
        let world = world_with(limits).await;
        let decision = async |place| decision_on(&world, &world.browser().at(place)).await;
        for failures in 0..11 {
            assert_eq!(decision(BERLIN).await, "allow: new_device +20");
            let guess =
                json!({ "email": format!("user{failures}@example.com"), "password": "wrong" });
            world.browser().at(BERLIN).fetch(Method::POST, "/api/auth/login", Some(&guess)).await;
        }
        world.advance(299);
        assert_eq!(
            [decision(BERLIN).await, decision(COPENHAGEN).await],
            [past_ten, "allow: new_device +20"]
        );
        world.advance(1);
        assert_eq!(decision(BERLIN).await, "allow: new_device +20");
    }
}

#[tokio::test]
async fn a_file_in_another_format_stops_the_start() {
    let world = World::new().await;
    let error = world
        .node("risk.geoip_file = 'data/postern.db'\nrisk.block_score = 0")
        .await
        .map(drop)
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("line 1: `risk.geoip_file` names")
            && error.contains("`risk.block_score` must be"),
        "{error}"
    );
}
