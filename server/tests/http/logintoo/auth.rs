use serde_json::json;

use crate::support::{ANA, OTHER_CLIENT_ID, UNKNOWN_CLIENT_ID, World, other_than, turnstile};

#[tokio::test]
async fn accepts_and_mails_one_code() {
    let world = World::new().await;
    let reply = world.attempt(json!({})).auth().await;
    assert_eq!(reply.ok(), json!({ "statusCode": 200, "statusMessage": "200 OK" }));
    assert_eq!(world.code().await.len(), 6);
}

#[tokio::test]
async fn drops_an_unknown_client_or_redirect_uri_in_silence() {
    let world = World::new().await;
    for changes in [
        json!({ "client_id": UNKNOWN_CLIENT_ID }),
        json!({ "redirect_uri": "https://app.example.com/other" }),
        json!({ "redirect_uri": "https://app.example.com" }),
        json!({ "redirect_uri": "http://localhost/cb" }),
    ] {
        assert_eq!(
            world.attempt(changes).auth().await.ok(),
            json!({ "statusCode": 200, "statusMessage": "200 OK" })
        );
    }
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn repeated_for_one_inbox_sends_no_second_mail() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    let code = attempt.mailed_code().await;
    for email in [ANA, "Ana+again@example.com"] {
        world
            .attempt(json!({ "email": email, "code_challenge": attempt.fields["code_challenge"] }))
            .auth()
            .await
            .ok();
    }
    assert!(world.mail().await.is_empty());
    assert_eq!(attempt.otp(&code).await.status, 302);
}

#[tokio::test]
async fn caps_an_inbox_at_three_codes_across_spellings_and_apps() {
    let world = World::new().await;
    let first = world.attempt(json!({ "email": "ana@gmail.com" }));
    let code = first.mailed_code().await;
    world.attempt(json!({ "email": "A.na@gmail.com" })).mailed_code().await;
    world
        .attempt(json!({ "email": "ana+x@gmail.com", "client_id": OTHER_CLIENT_ID }))
        .mailed_code()
        .await;

    let fourth = world.attempt(json!({ "email": "an.a@gmail.com" }));
    fourth.auth().await.ok();
    assert!(world.mail().await.is_empty());
    world.attempt(json!({ "email": "ben@gmail.com" })).mailed_code().await;

    assert_eq!(first.otp(&code).await.status, 302);
    fourth.mailed_code().await;
}

#[tokio::test]
async fn a_code_out_of_tries_counts_until_it_expires() {
    let world = World::with_app("code_attempts = 1").await;
    for _ in 0..3 {
        let attempt = world.attempt(json!({}));
        attempt
            .otp(&other_than(&attempt.mailed_code().await))
            .await
            .assert_error(401, "invalid_client");
    }
    world.advance(599);
    world.engine.purge.purge_expired().await.unwrap();
    world.attempt(json!({})).auth().await.ok();
    assert!(world.mail().await.is_empty());
    world.advance(1);
    world.tokens().await;
}

#[tokio::test]
async fn needs_a_fresh_turnstile_token_when_configured() {
    let world = turnstile::world_with_secret("right").await;
    world.attempt(json!({ "cf_turnstile_response": "human" })).tokens().await;
    for token in [json!(null), json!(""), json!("bot"), json!("human"), json!("human".repeat(500))]
    {
        world
            .attempt(json!({ "cf_turnstile_response": token }))
            .auth()
            .await
            .assert_error(400, "invalid_request");
    }
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn does_not_blame_the_user_for_a_wrong_turnstile_secret() {
    let world = turnstile::world_with_secret("wrong").await;
    world
        .attempt(json!({ "cf_turnstile_response": "human" }))
        .auth()
        .await
        .assert_error(503, "temporarily_unavailable");
}
