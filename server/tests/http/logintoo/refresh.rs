use base64::prelude::*;
use serde_json::json;

use crate::support::{CLIENT_ID, OTHER_CLIENT_ID, World, app, jwt_part, two_apps, with};

#[tokio::test]
async fn rotates_and_keeps_the_end_of_the_grant() {
    let world = World::new().await;
    let first = world.tokens().await;
    world.advance(1000);
    let second = world.refresh(&first).await.ok();
    let changed = json!({
        "state": "", "exp": world.now() + 3600, "access_token": second["access_token"], "refresh_token": second["refresh_token"],
    });
    assert_eq!(second, with(&first, changed));
    assert_ne!(second["refresh_token"], first["refresh_token"]);

    world.advance(604_800 - 1001);
    let last = world.refresh(&second).await.ok();
    world.advance(1);
    world.refresh(&last).await.assert_error(400, "invalid_grant");
    world.log_out(&last).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn extends_the_grant_if_the_app_says_so() {
    let world = World::with_app("extend_refresh_token = true\nrefresh_token_lifetime = '1h'").await;
    let mut tokens = world.tokens().await;
    for _ in 0..2 {
        world.advance(3000);
        tokens = world.refresh(&tokens).await.ok();
        assert_eq!(tokens["rt_exp"], world.now() + 3600);
    }
}

#[tokio::test]
async fn an_old_token_is_refused_and_after_ten_seconds_ends_the_grant() {
    let world = World::new().await;
    let first = world.tokens().await;
    let second = world.refresh(&first).await.ok();
    world.advance(9);
    let third = world.refresh(&second).await.ok();
    world.refresh(&first).await.assert_error(400, "invalid_grant");
    assert_eq!(world.audited().await.last().unwrap(), "refresh_token_reused");
    let fourth = world.refresh(&third).await.ok();

    world.advance(1);
    world.refresh(&first).await.assert_error(400, "invalid_grant");
    world.refresh(&fourth).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn within_the_grace_the_previous_token_gets_the_same_successor() {
    let world = World::with_app("refresh_grace = '30s'").await;
    let first = world.tokens().await;
    let second = world.refresh(&first).await.ok();
    world.advance(29);
    assert_eq!(world.refresh(&first).await.ok()["refresh_token"], second["refresh_token"]);

    let third = world.refresh(&second).await.ok();
    world.refresh(&first).await.assert_error(400, "invalid_grant");
    world.advance(29);
    world.refresh(&second).await.ok();
    world.advance(1);
    world.refresh(&second).await.assert_error(400, "invalid_grant");
    world.refresh(&third).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn logout_ends_one_grant_and_the_grace_does_not_revive_it() {
    let world = World::with_app("refresh_grace = '30s'").await;
    let (first, elsewhere) = (world.tokens().await, world.tokens().await);
    let second = world.refresh(&first).await.ok();
    assert_eq!(world.log_out(&second).await.ok(), json!({ "statusMessage": "200 OK" }));
    for tokens in [&first, &second] {
        world.refresh(tokens).await.assert_error(400, "invalid_grant");
        world.log_out(tokens).await.assert_error(400, "invalid_grant");
    }
    world.refresh(&elsewhere).await.ok();
}

#[tokio::test]
async fn logout_needs_the_current_token() {
    let world = World::new().await;
    let first = world.tokens().await;
    let second = world.refresh(&first).await.ok();
    world.log_out(&first).await.assert_error(400, "invalid_grant");
    world.refresh(&second).await.ok();
}

#[tokio::test]
async fn only_a_genuine_refresh_token_counts() {
    let world = World::new().await;
    let stranger = World::first_start(&two_apps("")).await;
    let tokens = world.tokens().await;
    let genuine = &tokens["refresh_token"];
    let parts: Vec<_> = genuine.as_str().unwrap().split('.').collect();
    let altered = |part, changes| {
        BASE64_URL_SAFE_NO_PAD.encode(with(&jwt_part(genuine, part), changes).to_string())
    };
    for token in [
        json!("not a token"),
        tokens["access_token"].clone(),
        stranger.tokens().await["refresh_token"].clone(),
        json!(format!("{}.{}.", altered(0, json!({ "alg": "none" })), parts[1])),
        json!(format!("{}.{}.{}", altered(0, json!({ "alg": "HS256" })), parts[1], parts[2])),
        json!(format!(
            "{}.{}.{}",
            parts[0],
            altered(1, json!({ "exp": 9_999_999_999_i64 })),
            parts[2]
        )),
    ] {
        let forged = json!({ "refresh_token": token });
        world.refresh(&forged).await.assert_error(400, "invalid_grant");
        world.log_out(&forged).await.assert_error(400, "invalid_grant");
    }
    world.refresh(&tokens).await.ok();
}

#[tokio::test]
async fn a_removed_app_is_denied_and_keeps_its_grants() {
    let world = World::new().await;
    let tokens = world.tokens().await;
    world
        .node(&app(OTHER_CLIENT_ID, ""))
        .await
        .unwrap()
        .refresh(&tokens)
        .await
        .assert_error(403, "access_denied");
    world.advance(1);
    world.refresh(&tokens).await.assert_error(403, "access_denied");
    world.node(&app(CLIENT_ID, "")).await.unwrap().refresh(&tokens).await.ok();
}
