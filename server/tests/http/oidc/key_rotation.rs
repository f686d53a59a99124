use postern_engine::{
    admin::{access::Manager, error::AdminError},
    records::{
        catalog::Urgency,
        keys::{KeyState, KeyState::*},
    },
};
use serde_json::{Value, json};

use crate::support::{
    World, app, jwt_part,
    oidc::{JWKS, SECRET, logout_url, settings},
    two_apps,
};

fn key_of(token: &Value) -> Value {
    jwt_part(token, 0)["kid"].clone()
}

async fn rotate(world: &World, urgency: Urgency) -> bool {
    let manager = Manager::command_line();
    let directory = world.engine.manage_directory(&manager, None).await.unwrap();
    match directory.rotate_keys(urgency).await {
        Err(AdminError::Conflict(_)) => false,
        other => other.map(|()| true).unwrap(),
    }
}

async fn states(world: &World) -> Vec<KeyState> {
    let manager = Manager::command_line();
    let keys = world.engine.manage_directory(&manager, None).await.unwrap().signing_keys().await;
    keys.unwrap().iter().map(|key| key.state).collect()
}

async fn published(world: &World) -> Vec<Value> {
    world.get(JWKS).await.ok()["keys"]
        .as_array()
        .unwrap()
        .iter()
        .map(|key| key["kid"].clone())
        .collect()
}

#[tokio::test]
async fn a_key_is_published_before_it_signs_and_until_its_last_token_expires() {
    let web = |lifetime| {
        app("web", &format!("secret = '{SECRET}'\naccess_token_lifetime = '{lifetime}'"))
    };
    let world = World::first_start(&web("2h")).await;

    let (app, browser) = (world.client("web"), world.browser());
    let first = app.sign_in(&browser, json!({})).await;

    let command = world.node(&web("2h")).await.unwrap();
    assert!(rotate(&command, Urgency::Routine).await);
    assert!(!rotate(&command, Urgency::Routine).await);
    world.advance(1);
    let [old, new] = &published(&world).await[..] else { panic!("two keys") };
    assert_eq!(states(&world).await, [Signing, Next]);

    world.advance(3658);
    let last = app.refresh(&first).await.ok();
    assert_eq!(key_of(&last["access_token"]), *old);
    // Lowering the lifetime must not affect tokens that were already issued.
    world.node(&web("1h")).await.unwrap();
    world.advance(1);
    assert_eq!(key_of(&app.refresh(&last).await.ok()["access_token"]), *new);
    assert_eq!(states(&world).await, [Retiring, Signing]);

    world.advance(7198);
    assert!(
        world.verified(&last["access_token"]).await.is_some()
            && app.is_active(&last["access_token"]).await
    );
    world.advance(2);
    assert_eq!(
        (published(&world).await, states(&world).await),
        (vec![new.clone()], vec![Retired, Signing])
    );
    browser
        .open(&logout_url(json!({ "id_token_hint": first["id_token"] })))
        .await
        .reply
        .assert_says("You are signed out");

    rotate(&world, Urgency::Routine).await;
    assert_eq!(states(&world).await, [Signing, Next]);
}

#[tokio::test]
async fn a_logintoo_refresh_token_outlives_a_routine_rotation() {
    let world = World::first_start(&two_apps("")).await;
    let tokens = world.tokens().await;
    rotate(&world, Urgency::Routine).await;
    world.advance(604_799);
    assert_ne!(
        key_of(&world.refresh(&tokens).await.ok()["refresh_token"]),
        key_of(&tokens["refresh_token"])
    );
}

#[tokio::test]
async fn a_leaked_key_is_gone_from_every_node_within_a_second() {
    let world = World::first_start(&settings("signing_alg = 'EdDSA'")).await;
    let app = world.client("web");
    let (tokens, logintoo) = (app.tokens(json!({})).await, world.tokens().await);
    rotate(&world, Urgency::Routine).await;
    let leaked = published(&world).await;
    assert_eq!(leaked.len(), 4);

    rotate(&world.node(&settings("signing_alg = 'EdDSA'")).await.unwrap(), Urgency::Leaked).await;
    world.advance(1);
    let keys = published(&world).await;
    assert!(keys.len() == 2 && keys.iter().all(|key| !leaked.contains(key)));
    assert!(!app.is_active(&tokens["access_token"]).await);
    world.refresh(&logintoo).await.assert_error(400, "invalid_grant");
    world
        .browser()
        .open(&logout_url(json!({ "id_token_hint": tokens["id_token"] })))
        .await
        .assert_dead_end("id_token_hint");
    assert!(world.verified(&app.refresh(&tokens).await.ok()["access_token"]).await.is_some());
}
