use futures_util::future::join_all;
use serde_json::json;

use super::{first_step, methods_at, signed_in, two_step};
use crate::support::{Browser, REDIRECT_URI, Tab, World, other_than};

async fn enter_recovery_code(browser: &Browser<'_>, step: &Tab, code: &str) -> Tab {
    browser
        .submit(
            &browser.open(&format!("{}&with=recovery_code", step.url)).await,
            "recovery_code",
            &[("code", code)],
        )
        .await
}

#[tokio::test]
async fn a_setup_needs_a_working_code_and_keeps_its_key_until_then() {
    let world = World::oidc("").await;
    let browser = signed_in(&world).await;
    let page = browser.open("/account/authenticator").await;
    let app = page.totp_app();
    browser.enter_totp(&page, "12345").await.reply.assert_says("Enter the 6 digits");
    let again = browser.enter_totp(&page, &app.code_at(world.now() + 60)).await;
    again.reply.assert_says("check the clock");
    assert_eq!(world.database.count("factors").await, 0);

    let code = app.code_at(world.now());
    assert_eq!(again.totp_app().code_at(world.now()), code);
    let shown = browser.enter_totp(&again, &format!(" {} {} ", &code[..3], &code[3..])).await;
    let codes = shown.recovery_codes();
    assert_eq!(codes.len(), 10);
    browser.open(&shown.url).await.assert_at("/account");
    let dump = world.database.dump().await;
    assert!(
        codes.iter().all(|code| !dump.contains(code) && !dump.contains(&code.replace('-', "")))
    );
}

#[tokio::test]
async fn a_key_opens_only_for_its_own_session_and_for_fifteen_minutes() {
    let world = World::oidc("mfa = 'required'").await;
    let (first, second) = (signed_in(&world).await, signed_in(&world).await);
    let page = first.open("/account/authenticator").await;
    let code = page.totp_app().code_at(world.now());
    second.enter_totp(&page, &code).await.reply.assert_says("That key has expired");

    let step = first_step(&world, &first).await;
    world.advance(900);
    first
        .enter_totp(&step, &step.totp_app().code_at(world.now()))
        .await
        .reply
        .assert_says("Start again");
    assert_eq!(world.database.count("factors").await, 0);
}

#[tokio::test]
async fn one_step_of_drift_is_allowed_and_no_code_works_twice() {
    let world = World::oidc("").await;
    let (app, _) = two_step(&world).await;
    let attempt = async |seconds| {
        let browser = world.browser();
        browser
            .enter_totp(&first_step(&world, &browser).await, &app.code_at(world.now() + seconds))
            .await
    };
    attempt(0).await.reply.assert_says("Wait for the next one");
    world.advance(300);
    for seconds in [-60, 60] {
        attempt(seconds).await.reply.assert_says("That code is not right");
    }
    for seconds in [-30, 0, 30] {
        assert_eq!(methods_at(&world, &attempt(seconds).await).await, json!(["otp", "mfa"]));
        attempt(seconds).await.reply.assert_says("Wait for the next one");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_code_has_one_winner_and_a_double_click_is_harmless() {
    let world = World::oidc("").await;
    let (app, codes) = two_step(&world).await;
    let browsers = [world.browser(), world.browser(), world.browser()];
    for code in [app.next_code(&world), codes[0].clone()] {
        let mut steps = Vec::new();
        for browser in &browsers {
            steps.push((browser, first_step(&world, browser).await));
        }
        let enter = async |(browser, step): &(&Browser<'_>, Tab)| match code.len() {
            6 => browser.enter_totp(step, &code).await,
            _ => enter_recovery_code(browser, step, &code).await,
        };
        let ends = join_all(steps.iter().map(enter)).await;
        assert_eq!(ends.iter().filter(|end| end.url.starts_with(REDIRECT_URI)).count(), 1);
    }

    world.advance(300);
    let browser = world.browser();
    let (step, code) = (first_step(&world, &browser).await, app.next_code(&world));
    let wrong = other_than(&code);
    join_all((0..2).map(|_| browser.enter_totp(&step, &wrong))).await;
    assert_eq!(world.database.count("attempts WHERE failures = 1").await, 1);
    for end in join_all((0..2).map(|_| browser.enter_totp(&step, &code))).await {
        assert!(end.url.starts_with(REDIRECT_URI), "{}", end.url);
    }
    world.browser().enter_totp(&step, &code).await.reply.assert_says("another browser");
}

#[tokio::test]
async fn five_wrong_tries_lock_every_factor_at_every_api() {
    let world = World::oidc("").await;
    let ((app, codes), browser) = (two_step(&world).await, world.browser());
    let (attempt, mut step) = (world.attempt(json!({})), first_step(&world, &browser).await);
    let other_api = browser.open(&attempt.callback().await).await;
    for _ in 0..4 {
        step = browser.enter_totp(&step, &other_than(&app.code_at(world.now()))).await;
    }
    enter_recovery_code(&browser, &other_api, "AAAA-AAAA")
        .await
        .reply
        .assert_says("is wrong, or has been used");
    enter_recovery_code(&browser, &other_api, &codes[0])
        .await
        .reply
        .assert_says("Try again in 5 minutes");
    world.advance(269);
    browser
        .enter_totp(&step, &app.next_code(&world))
        .await
        .reply
        .assert_says("Try again in 1 minute");
    world.advance(1);
    attempt.exchange(&enter_recovery_code(&browser, &other_api, &codes[0]).await.url).await.ok();
}

#[tokio::test]
async fn recovery_codes_work_once_in_any_spelling_until_they_are_replaced() {
    let world = World::oidc("").await;
    let ((_, codes), browser) = (two_step(&world).await, world.browser());
    let attempt = async |code: &str| {
        enter_recovery_code(&browser, &first_step(&world, &browser).await, code).await
    };
    attempt("ABC").await.reply.assert_says("looks like ABCD-2345");
    methods_at(&world, &attempt(&codes[0].to_lowercase().replace('-', " ")).await).await;
    attempt(&codes[0]).await.reply.assert_says("has been used");

    let account = browser.open("/account").await;
    account.reply.assert_says("9 left");
    let new = browser.submit(&account, "new_recovery_codes", &[]).await.recovery_codes();
    assert!(world.only_mail().await.text().contains("recovery codes were replaced"));
    attempt(&codes[1]).await.reply.assert_says("has been used");
    methods_at(&world, &attempt(&new[1]).await).await;
}

#[tokio::test]
async fn removing_the_last_factor_or_the_switch_turns_two_step_off() {
    for intent in ["remove_factor", "turn_off_two_step"] {
        let world = World::oidc("").await;
        let browser = signed_in(&world).await;
        browser.set_up_totp(&world).await;
        browser
            .submit(&browser.open("/account").await, intent, &[])
            .await
            .reply
            .assert_says("Turned two-step sign-in off");
        assert!(world.only_mail().await.text().contains("Two-step sign-in was turned off"));
        assert_eq!(
            world.database.count("factors").await + world.database.count("recovery_codes").await,
            0
        );
        assert_eq!(
            methods_at(&world, &first_step(&world, &world.browser()).await).await,
            json!(["otp"])
        );
    }
}
