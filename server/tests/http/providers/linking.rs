//! Which account an upstream identity is linked to.

use reqwest::Method;
use serde_json::{Value, json};

use super::{assert_asks_for_address, start_login, user_at, world_with};
use crate::{
    passwords::PASSWORD,
    support::{
        ANA, Browser, Tab, World, app, query_of,
        upstream::{StandIn, callback},
    },
};

fn verified(sub: &str, email: &str) -> Value {
    json!({ "sub": sub, "email": email, "email_verified": true })
}

async fn come_back_as(
    world: &World,
    provider: &StandIn,
    browser: &Browser<'_>,
    claims: Value,
) -> Tab {
    provider.sign_in(world, browser, &start_login(world, browser, "oidc").await, claims).await
}

async fn open_account<'a>(world: &'a World, address: &str) -> (Browser<'a>, Tab) {
    let browser = world.browser();
    let page = browser.sign_in(&browser.open("/account").await, address).await;
    (browser, page)
}

#[tokio::test]
async fn a_verified_address_joins_its_account_and_then_only_the_id_counts() {
    let (world, provider) = world_with("oidc", "").await;
    open_account(&world, ANA).await;
    let id = world.database.column("SELECT id FROM users").await.remove(0);
    open_account(&world, "ben@example.com").await;
    for email in ["Ana@Example.com", "ben@example.com"] {
        let user = user_at(
            &world,
            &come_back_as(&world, &provider, &world.browser(), verified("7", email)).await,
        )
        .await;
        assert_eq!([&user["sub"], &user["email"]], [&id, ANA]);
    }
    assert!(world.only_mail().await.text().contains("can now sign in to your account"));
}

#[tokio::test]
async fn otherwise_a_mailed_code_decides() {
    let (world, provider) = world_with("oidc", "").await;
    open_account(&world, ANA).await;
    let browser = world.browser();
    let page = come_back_as(&world, &provider, &browser, json!({ "email": ANA })).await;
    page.reply.assert_says(r#"value="ana@example.com""#);
    world.browser().open(&page.url).await.assert_dead_end("invalid_state");
    let sent = browser.enter_address(&page, ANA).await;
    let mail = world.only_mail().await;
    assert!(mail.text().contains("let your idp account sign in"));
    assert_eq!(
        (world.database.count("identities").await, world.database.count("browser_sessions").await),
        (0, 1)
    );

    let other_tab = come_back_as(&world, &provider, &browser, json!({})).await;
    assert_eq!(user_at(&world, &browser.enter_code(&sent, &mail.code()).await).await["email"], ANA);
    world.only_mail().await;
    browser
        .sign_in(&other_tab, "ben@example.com")
        .await
        .reply
        .assert_says("already connected to another account");
    assert_eq!(
        user_at(&world, &come_back_as(&world, &provider, &world.browser(), json!({})).await).await
            ["email"],
        ANA
    );
    assert_eq!(world.database.count("users").await, 1);
}

#[tokio::test]
async fn a_provider_with_domains_is_trusted_within_them_only() {
    let (world, provider) = world_with("oidc", "domains = ['acme.example']").await;
    assert_asks_for_address(
        &come_back_as(&world, &provider, &world.browser(), verified("7", ANA)).await,
    );
    user_at(
        &world,
        &come_back_as(&world, &provider, &world.browser(), json!({ "email": "ana@acme.example" }))
            .await,
    )
    .await;
}

#[tokio::test]
async fn it_joins_only_after_the_second_factor() {
    let (world, provider) = world_with("oidc", "").await;
    let ((totp, _), browser) =
        (open_account(&world, ANA).await.0.set_up_totp(&world).await, world.browser());
    let step = come_back_as(&world, &provider, &browser, verified("7", ANA)).await;
    assert_eq!(world.database.count("identities").await, 0);
    user_at(&world, &browser.enter_totp(&step, &totp.next_code(&world)).await).await;
    assert_eq!(world.database.count("identities").await, 1);
}

#[tokio::test]
async fn it_takes_an_unverified_account_from_whoever_registered_it() {
    let (world, provider) = world_with("oidc", "").await;
    let credentials = json!({ "email": ANA, "password": PASSWORD });
    assert_eq!(world.json(Method::POST, "/api/auth/register", &credentials).await.status, 201);
    user_at(&world, &come_back_as(&world, &provider, &world.browser(), verified("7", ANA)).await)
        .await;
    world
        .json(Method::POST, "/api/auth/login", &credentials)
        .await
        .assert_error(401, "invalid_credentials");
}

#[tokio::test]
async fn the_account_page_links_to_its_own_user_and_unlinks() {
    let (world, provider) = world_with("oidc", "").await;
    let ((ana, page), (ben, bens_page)) =
        (open_account(&world, ANA).await, open_account(&world, "ben@example.com").await);
    // The callback is a cross-site POST, so it carries no cookies.
    let link = async |browser: &Browser<'_>, away: &Tab| {
        provider.issue(
            &world,
            away,
            0,
            json!({ "email": "other@example.com", "email_verified": true, "name": "O" }),
        );
        browser.post_from_elsewhere("/oidc/callback", &query_of(&callback(away, json!({})))).await
    };
    let linked = link(&ana, &ana.submit(&page, "link_provider", &[]).await).await;
    linked.reply.assert_says("other@example.com");
    assert!(world.only_mail().await.envelope.ends_with("<ana@example.com>"));
    link(&ben, &ben.submit(&bens_page, "link_provider", &[]).await)
        .await
        .reply
        .assert_says("already connected to another account");
    assert_eq!(world.database.count("users").await, 2);

    ana.submit(&linked, "unlink_provider", &[]).await.reply.assert_says("Not connected");
    assert!(world.only_mail().await.text().contains("was disconnected"));
    let away = ana.submit(&page, "link_provider", &[]).await;
    ana.confirm(&ana.open("/logout").await).await;
    link(&ana, &away).await.assert_at("/login");
    world.advance(600);
    ben.submit(&bens_page, "link_provider", &[]).await.reply.assert_says("confirm that it’s you");
    assert_eq!(world.database.count("identities").await, 0);
}

#[tokio::test]
async fn the_last_sign_in_method_cannot_be_removed() {
    let provider = StandIn::start().await;
    let world = World::with_settings(
        &(app("web", "methods = ['idp', 'passkey']") + &provider.settings("oidc", "")),
    )
    .await;
    let browser = world.browser();
    let page = provider
        .sign_in(&world, &browser, &browser.open("/oidc/idp/login").await, verified("7", ANA))
        .await;
    browser
        .submit(&page, "unlink_provider", &[])
        .await
        .reply
        .assert_says("your only way to sign in");
    browser.add_passkey(&world).await;
    let page = browser.submit(&page, "unlink_provider", &[]).await;
    browser.submit(&page, "remove_factor", &[]).await.reply.assert_says("your only way to sign in");
    assert_eq!(
        (world.database.count("identities").await, world.database.count("factors").await),
        (0, 1)
    );
}

#[tokio::test]
async fn one_answer_is_claimed_once() {
    let (world, provider) = world_with("oidc", "").await;
    let browser = world.browser();
    let page = come_back_as(&world, &provider, &browser, json!({})).await;
    user_at(&world, &browser.sign_in(&page, ANA).await).await;
    world.database.execute("DELETE FROM identities").await;
    browser.sign_in(&browser.open(&page.url).await, "ben@example.com").await;
    assert_eq!(world.database.column("SELECT email FROM users").await, [ANA]);
}
