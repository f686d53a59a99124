use reqwest::Method;
use serde_json::json;

use crate::support::{
    ANA, CLIENT_ID, ISSUER, OTHER_CLIENT_ID, Sending, UNKNOWN_CLIENT_ID, World, app, jwt_part,
    logintoo::OTP, other_than, query_of, with,
};

#[tokio::test]
async fn redirects_with_code_state_and_issuer() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    let location = attempt.callback().await;
    let (query, state) = (query_of(&location), attempt.fields["state"].as_str().unwrap());
    let code = query["code"].as_str().unwrap();
    assert_eq!(code.len(), 43);
    assert_eq!(
        location,
        format!(
            "https://app.example.com/?code={code}&state={state}&iss=https%3A%2F%2Flogin.example.com%3A8443"
        )
    );
}

#[tokio::test]
async fn answers_in_json_on_request_with_language_and_locale() {
    let world = World::new().await;
    let attempt = world.attempt(json!({ "language": "fr", "locale": "fr-CA" }));
    let request =
        world.request(Method::POST, OTP).json(&attempt.otp_body(&attempt.mailed_code().await));
    let body = request.header("accept", "application/json, text/plain, */*").reply().await.ok();
    let location = body["location"].as_str().unwrap();
    assert_eq!(body, json!({ "location": location }));
    let expected = json!({ "state": attempt.fields["state"], "iss": ISSUER, "language": "fr", "locale": "fr-CA" });
    assert_eq!(with(&query_of(location), json!({ "code": null })), expected);
    attempt.exchange(location).await.ok();
}

#[tokio::test]
async fn keeps_the_query_of_the_redirect_uri_and_takes_any_loopback_port() {
    let world = World::with_app(
        "redirect_uris = ['https://app.example.com/cb?sig=a%2Bb&tab=2', 'http://[::1]/cb']",
    )
    .await;
    for (uri, joint) in
        [("https://app.example.com/cb?sig=a%2Bb&tab=2", '&'), ("http://[::1]:53117/cb", '?')]
    {
        let attempt = world.attempt(json!({ "redirect_uri": uri }));
        let location = attempt.callback().await;
        assert!(location.starts_with(&format!("{uri}{joint}code=")), "{location}");
        attempt.exchange(&location).await.ok();
    }
}

#[tokio::test]
async fn refuses_with_the_same_message_whatever_the_reason() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    let code = attempt.mailed_code().await;
    let mut refusals = vec![attempt.otp(&other_than(&code)).await];
    for changes in [
        json!({ "email": "ben@example.com" }),
        json!({ "code_challenge": "c".repeat(43) }),
        json!({ "client_id": OTHER_CLIENT_ID }),
        json!({ "client_id": UNKNOWN_CLIENT_ID }),
    ] {
        refusals
            .push(world.json(Method::POST, OTP, &with(&attempt.otp_body(&code), changes)).await);
    }
    assert_eq!(attempt.otp(&code).await.status, 302);
    refusals.push(attempt.otp(&code).await);
    let late = world.attempt(json!({}));
    let code = late.mailed_code().await;
    world.advance(600);
    refusals.push(late.otp(&code).await);

    for refusal in &refusals {
        refusal.assert_error(401, "invalid_client");
        assert_eq!(refusal.text, refusals[0].text);
    }
    assert_eq!(refusals[0].json()["statusMessage"], "401 Unauthorized");
}

#[tokio::test]
async fn allows_the_apps_number_of_tries_and_no_more() {
    for (setting, tries) in [("", 4), ("code_attempts = 1", 1), ("code_attempts = 10", 10)] {
        let world = World::with_app(setting).await;
        for (wrong_tries, status) in [(tries - 1, 302), (tries, 401)] {
            let attempt = world.attempt(json!({}));
            let code = attempt.mailed_code().await;
            for _ in 0..wrong_tries {
                attempt.otp(&other_than(&code)).await.assert_error(401, "invalid_client");
            }
            assert_eq!(attempt.otp(&code).await.status, status, "after {wrong_tries} of {tries}");
        }
    }
}

#[tokio::test]
async fn a_code_has_the_apps_length_and_lifetime() {
    for (settings, length, seconds) in [
        ("", 6, 600),
        ("code_length = 7\ncode_lifetime = '5m'", 7, 300),
        ("code_length = 8\ncode_lifetime = '30m'", 8, 1800),
    ] {
        let world = World::with_app(settings).await;
        let (early, late) = (world.attempt(json!({})), world.attempt(json!({})));
        let (early_code, late_code) = (early.mailed_code().await, late.mailed_code().await);
        assert_eq!(early_code.len(), length);
        world.advance(seconds - 1);
        assert_eq!(early.otp(&early_code).await.status, 302);
        world.advance(1);
        assert_eq!(late.otp(&late_code).await.status, 401);
    }
}

#[tokio::test]
async fn forgives_letter_case_spaces_and_the_spelling_of_a_domain() {
    let world = World::with_app("code_attempts = 1").await;
    for (asked_as, entered_as) in [
        ("Ana@Example.com", ANA),
        (ANA, " ANA@example.COM "),
        ("ana@bücher.example.com", "ana@xn--bcher-kva.example.com"),
        ("ana@xn--bcher-kva.example.com", "ana@BÜCHER.example.com"),
    ] {
        let attempt = world.attempt(json!({ "email": asked_as }));
        let body = attempt.otp_body(&format!(" {} ", attempt.mailed_code().await));
        assert_eq!(
            world
                .json(Method::POST, OTP, &with(&body, json!({ "email": entered_as })))
                .await
                .status,
            302
        );
    }
    assert_eq!(
        world.database.column("SELECT email FROM users ORDER BY email").await,
        [ANA, "ana@xn--bcher-kva.example.com"]
    );
}

#[tokio::test]
async fn a_code_verifies_only_the_address_it_was_mailed_to() {
    let world = World::new().await;
    let attempt = world.attempt(json!({ "email": "ana+eve@example.com" }));
    let body = with(&attempt.otp_body(&attempt.mailed_code().await), json!({ "email": ANA }));
    let tokens =
        attempt.exchange(world.json(Method::POST, OTP, &body).await.header("location")).await.ok();
    assert_eq!(jwt_part(&tokens["access_token"], 1)["email"], "ana+eve@example.com");
    assert_eq!(world.database.column("SELECT email FROM users").await, ["ana+eve@example.com"]);
}

#[tokio::test]
async fn denies_a_redirect_uri_or_an_app_that_was_removed() {
    for settings in [
        app(CLIENT_ID, "redirect_uris = ['https://app.example.com/new']"),
        app(OTHER_CLIENT_ID, ""),
    ] {
        let world = World::new().await;
        let attempt = world.attempt(json!({}));
        let code = attempt.mailed_code().await;
        let restarted = world.node(&settings).await.unwrap();
        restarted
            .json(Method::POST, OTP, &attempt.otp_body(&code))
            .await
            .assert_error(403, "access_denied");
    }
}

#[tokio::test]
async fn a_suspension_holds_for_every_spelling_of_the_inbox() {
    for suspension in
        ["UPDATE users SET suspended = TRUE", "UPDATE enrollments SET status = 'suspended'"]
    {
        let world = World::new().await;
        let (tokens, tagged) =
            (world.tokens().await, world.attempt(json!({ "email": "ana+new@example.com" })));
        let unredeemed = world.attempt(json!({}));
        let callback = unredeemed.callback().await;
        world.database.execute(suspension).await;

        tagged.otp(&tagged.mailed_code().await).await.assert_error(403, "access_denied");
        unredeemed.exchange(&callback).await.assert_error(400, "invalid_grant");
        world.refresh(&tokens).await.assert_error(400, "invalid_grant");
        assert_eq!(world.database.count("users").await, 1);
    }
}
