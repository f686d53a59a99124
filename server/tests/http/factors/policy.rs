//! Who is asked for a second factor, and that it cannot be bypassed.

use serde_json::json;

use super::{first_step, methods_at, signed_in, two_step};
use crate::support::{
    ANA, CLIENT_ID, ISSUER, REDIRECT_URI, World, app, authenticator::Passkey, jwt_part, query_of,
};

#[tokio::test]
async fn a_required_factor_is_set_up_inside_the_sign_in() {
    let world = World::oidc("mfa = 'required'").await;
    let browser = world.browser();
    let step = first_step(&world, &browser).await;
    browser
        .post(&step.url, &[("intent", "continue")])
        .await
        .reply
        .assert_says("Set up two-step sign-in");
    let shown = browser.enter_totp(&step, &step.totp_app().code_at(world.now())).await;
    assert_eq!(
        (shown.recovery_codes().len(), world.database.count("browser_sessions").await),
        (10, 0)
    );
    browser.open(&shown.url).await.reply.assert_says("were shown once");
    world.advance(300);
    assert_eq!(
        methods_at(&world, &browser.submit(&shown, "continue", &[]).await).await,
        json!(["otp", "mfa"])
    );
}

#[tokio::test]
async fn a_new_or_a_known_passkey_meets_the_requirement_too() {
    for intent in ["add_passkey", "use_passkey"] {
        let world = World::oidc("mfa = 'required'").await;
        let mut passkey = if intent == "add_passkey" {
            Passkey::new()
        } else {
            signed_in(&world).await.add_passkey(&world).await
        };
        let browser = world.browser();
        let shown =
            browser.press(&first_step(&world, &browser).await, intent, &mut passkey).await.unwrap();
        assert_eq!(shown.recovery_codes().len(), 10);
        assert_eq!(
            methods_at(&world, &browser.submit(&shown, "continue", &[]).await).await,
            json!(["otp", "hwk", "mfa"])
        );
    }
}

#[tokio::test]
async fn a_setup_that_began_earlier_adds_nothing_once_the_owner_has_a_factor() {
    let world = World::oidc("mfa = 'required'").await;
    let (stranger, owner) = (world.browser(), signed_in(&world).await);
    let step = first_step(&world, &stranger).await;
    let mut own = owner.add_passkey(&world).await;
    owner.press(&owner.open("/account").await, "use_passkey", &mut own).await.unwrap();

    stranger
        .enter_totp(&step, &step.totp_app().code_at(world.now()))
        .await
        .reply
        .assert_says("Start again");
    assert_eq!(world.database.count("factors").await, 1);
}

#[tokio::test]
async fn a_session_from_a_lax_app_is_stepped_up_for_a_strict_one_and_for_the_account() {
    let world = World::oidc("mfa = 'disabled'").await;
    let ((totp, _), strict) = (two_step(&world).await, world.client("other"));
    for target in [strict.url(json!({})), "/account".to_owned()] {
        let browser = world.browser();
        let lax = world.client("web").sign_in(&browser, json!({})).await;
        assert_eq!(
            strict.ask(&browser, json!({ "prompt": "none" })).await["error"],
            "login_required"
        );
        let user = jwt_part(&lax["id_token"], 1)["sub"].take();
        browser
            .post("/account", &[("intent", "turn_off_two_step"), ("user", user.as_str().unwrap())])
            .await
            .assert_at("/login/verify");

        let step = browser.open(&target).await;
        assert!(world.mail().await.is_empty());
        let end = browser.enter_totp(&step, &totp.next_code(&world)).await;
        assert!(end.url == "/account" || strict.answer(&end)["code"].is_string());
        let claims = jwt_part(&strict.single_sign_on(&browser, json!({})).await["id_token"], 1);
        assert_eq!(
            [&claims["amr"], &claims["sid"]],
            [&json!(["otp", "mfa"]), &jwt_part(&lax["id_token"], 1)["sid"]]
        );
    }
}

#[tokio::test]
async fn changing_factors_needs_a_recent_sign_in_with_the_second_one() {
    let world = World::oidc("").await;
    let browser = signed_in(&world).await;
    let (totp, _) = browser.set_up_totp(&world).await;
    let page = browser.open("/account").await;
    world.advance(600);
    for intent in ["turn_off_two_step", "remove_factor", "new_recovery_codes", "add_passkey"] {
        browser.submit(&page, intent, &[]).await.reply.assert_says("confirm that it’s you");
    }
    let step = browser.sign_in(&browser.submit(&page, "remove_factor", &[]).await, ANA).await;
    browser.submit(&page, "remove_factor", &[]).await.assert_at("/login");
    browser.enter_totp(&step, &totp.next_code(&world)).await;
    browser.submit(&page, "remove_factor", &[]).await;
    assert_eq!(world.database.count("factors").await, 0);
}

#[tokio::test]
async fn a_pending_login_ends_with_a_sign_out_or_a_suspension() {
    let world = World::oidc("mfa = 'disabled'").await;
    let owner = signed_in(&world).await;
    let ((totp, _), browser) = (owner.set_up_totp(&world).await, world.browser());
    world.client("web").sign_in(&browser, json!({})).await;
    let step_up = browser.open("/account").await;
    browser.confirm(&browser.open("/logout").await).await;
    browser.enter_totp(&step_up, &totp.next_code(&world)).await.reply.assert_says("Start again");

    let step = browser.sign_in(&browser.open("/account").await, ANA).await;
    owner.submit(&owner.open("/account").await, "sign_out_everywhere", &[]).await;
    browser.enter_totp(&step, &totp.next_code(&world)).await.reply.assert_says("Start again");

    let step = browser.sign_in(&browser.open("/account").await, ANA).await;
    world.database.execute("UPDATE users SET suspended = TRUE").await;
    browser.enter_totp(&step, &totp.next_code(&world)).await.reply.assert_says("can’t sign in");
    assert_eq!(world.database.count("browser_sessions").await, 0);
}

#[tokio::test]
async fn logintoo_sends_its_user_to_the_hosted_step_and_back_to_the_app() {
    let world = World::oidc("").await;
    let ((totp, _), browser, attempt) =
        (two_step(&world).await, world.browser(), world.attempt(json!({})));
    let url = attempt.callback().await;
    assert!(url.starts_with(&format!("{ISSUER}/login/verify?")), "{url}");
    let end = browser.enter_totp(&browser.open(&url).await, &totp.next_code(&world)).await;
    assert_eq!(query_of(&end.url)["state"], attempt.fields["state"]);
    attempt.exchange(&end.url).await.ok();
    browser.open("/account").await.assert_at("/login");
    browser
        .open(query_of(&url)["returnUrl"].as_str().unwrap())
        .await
        .reply
        .assert_says("Sign in to Trailhead");
}

#[tokio::test]
async fn at_logintoo_a_plus_tag_needs_the_factor_of_each_account_in_its_inbox() {
    let world = World::with_settings(&app(CLIENT_ID, "")).await;
    let ((anas, _), tagged) = (two_step(&world).await, world.browser());
    tagged.sign_in(&tagged.open("/account").await, "ana+x@example.com").await;
    let (own, _) = tagged.set_up_totp(&world).await;

    let mut tab =
        tagged.open(&world.attempt(json!({ "email": "ana+x@example.com" })).callback().await).await;
    for _ in 0..2 {
        tab.reply.assert_says("Two-step sign-in");
        let totp = if tab.reply.text.contains("ana+x@") { &own } else { &anas };
        tab = tagged.enter_totp(&tab, &totp.next_code(&world)).await;
    }
    assert!(tab.url.starts_with(REDIRECT_URI));
}

#[tokio::test]
async fn a_remembered_device_skips_the_factor_only_where_both_sides_want_that() {
    let world = World::oidc("remember_device = true").await;
    let ((totp, _), browser) = (two_step(&world).await, world.browser());
    browser.enter_totp(&first_step(&world, &browser).await, &totp.next_code(&world)).await;
    let (step, seen) = (first_step(&world, &browser).await, browser.cookie("device_token"));
    browser.submit(&step, "totp", &[("code", &totp.next_code(&world)), ("remember", "on")]).await;
    assert_ne!(browser.cookie("device_token"), seen);

    assert_eq!(methods_at(&world, &first_step(&world, &browser).await).await, json!(["otp"]));
    let strict = browser.open(&world.client("other").url(json!({}))).await;
    assert!(
        strict.reply.text.contains("Two-step sign-in")
            && !strict.reply.text.contains("Remember this device")
    );
    let account =
        browser.enter_totp(&browser.open("/account").await, &totp.next_code(&world)).await;
    account.reply.assert_says("This device · Skips the second step");

    browser.submit(&account, "revoke_device", &[]).await;
    let step = first_step(&world, &browser).await;
    browser.submit(&step, "totp", &[("code", &totp.next_code(&world)), ("remember", "on")]).await;
    world.advance(90 * 86_400 - 1);
    methods_at(&world, &first_step(&world, &browser).await).await;
    world.advance(1);
    first_step(&world, &browser).await.assert_at("/login/verify");
}

#[tokio::test]
async fn an_old_session_signs_in_again_before_it_sets_up_a_required_factor() {
    let world = World::oidc("mfa = 'required'").await;
    let (browser, request) = (signed_in(&world).await, world.client("web").url(json!({})));
    world.advance(599);
    browser.open(&request).await.reply.assert_says("Set up two-step sign-in");
    world.advance(1);
    let page = browser.open(&request).await;
    page.reply.assert_says("confirm that it’s you");
    browser.sign_in(&page, ANA).await.reply.assert_says("Set up two-step sign-in");
}
