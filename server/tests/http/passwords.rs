//! Passwords on the hosted pages.

use futures_util::future::join_all;
use serde_json::json;

pub(crate) use crate::support::tenancy::PASSWORD;
use crate::support::{ANA, Browser, REDIRECT_URI, Tab, World, jwt_part, oidc::settings};

const PASSWORDS: &str = "methods = ['password']";

fn page_at(path: &str, login: &Tab) -> String {
    login.url.replacen("/login", path, 1)
}

async fn login_page(world: &World, browser: &Browser<'_>) -> Tab {
    browser.open(&world.client("web").url(json!({ "prompt": "login" }))).await
}

async fn try_to_register(world: &World, browser: &Browser<'_>, password: &str) -> Tab {
    let form = browser.open(&page_at("/register", &login_page(world, browser).await)).await;
    browser.submit(&form, "send_code", &[("email", ANA), ("password", password)]).await
}

pub(crate) async fn register<'a>(world: &'a World, password: &str) -> Browser<'a> {
    let browser = world.browser();
    let end = browser
        .enter_code(&try_to_register(world, &browser, password).await, &world.code().await)
        .await;
    world.client("web").exchange(&world.client("web").answer(&end)).await.ok();
    browser
}

pub(crate) async fn try_password(world: &World, address: &str, password: &str) -> Tab {
    let browser = world.browser();
    let page = browser.enter_address(&login_page(world, &browser).await, address).await;
    browser.submit(&page, "enter_password", &[("password", password)]).await
}

pub(crate) async fn works(world: &World, password: &str) -> bool {
    try_password(world, ANA, password).await.url.starts_with(REDIRECT_URI)
}

async fn ask_for_reset(world: &World, address: &str) -> Tab {
    let browser = world.browser();
    browser
        .enter_address(
            &browser.open(&page_at("/forgot-password", &login_page(world, &browser).await)).await,
            address,
        )
        .await
}

#[tokio::test]
async fn a_sign_up_makes_no_account_until_its_code_is_entered() {
    let world = World::oidc(PASSWORDS).await;
    try_to_register(&world, &world.browser(), "a stranger's choice")
        .await
        .reply
        .assert_says("Check your email");
    assert!(world.only_mail().await.text().contains("replaces any earlier one"));
    assert_eq!(world.database.count("users").await, 0);

    register(&world, PASSWORD).await;
    assert!(
        !works(&world, "a stranger's choice").await
            && !works(&world, &PASSWORD.to_lowercase()).await
    );
    let app = world.client("web");
    let tokens = app
        .exchange(&app.answer(&try_password(&world, " ANA@example.com", PASSWORD).await))
        .await
        .ok();
    assert_eq!(jwt_part(&tokens["id_token"], 1)["amr"], json!(["pwd"]));
    assert!(
        world.database.column("SELECT password_hash FROM users").await[0]
            .starts_with("$argon2id$v=19$m=19456,t=2,p=1$")
    );
    assert!(!world.database.dump().await.contains(PASSWORD));
}

#[tokio::test]
async fn the_policy_is_shown_and_enforced() {
    let world = World::with_settings(
        &("passwords.require = ['digit']\n".to_owned() + &settings(PASSWORDS)),
    )
    .await;
    for (password, message) in [
        ("sh0rt", "doesn’t meet every rule"),
        ("no digit in this one", "doesn’t meet every rule"),
        ("password1", "too well known"),
        ("12345678", "too well known"),
        ("Ana@example.com1", "too well known"),
        (&"é1".repeat(342), "at most 1,024 bytes"),
    ] {
        let page = try_to_register(&world, &world.browser(), password).await;
        for message in [message, "At least 8 characters", "Number", r#"value="ana@example.com""#] {
            page.reply.assert_says(message);
        }
        assert!(!page.url.contains("password="));
    }
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn every_character_counts_in_either_unicode_spelling() {
    let world = World::oidc(PASSWORDS).await;
    let filler: String =
        (0..400).map(|number| format!("{number:x}")).collect::<String>()[..900].to_owned();
    let password = format!("caf\u{e9}-am-morgen {filler}{}", "z".repeat(1024 - 916));
    assert_eq!(password.len(), 1024);
    register(&world, &password).await;
    assert!(works(&world, &password.replace('\u{e9}', "e\u{301}")).await);
    assert!(!works(&world, &password[..1023]).await);
}

#[tokio::test]
async fn five_wrong_tries_lock_a_known_and_an_unknown_address_alike() {
    let world = World::oidc("methods = ['password', 'email_code']").await;
    register(&world, PASSWORD).await;
    for address in [ANA, "nobody@example.com"] {
        for _ in 0..5 {
            world.advance(1);
            try_password(&world, address, "wrong")
                .await
                .reply
                .assert_says("That email and password don’t match");
        }
        try_password(&world, address, PASSWORD).await.reply.assert_says("Try again in 10 minutes");
    }

    let browser = world.browser();
    let page = browser.enter_address(&login_page(&world, &browser).await, ANA).await;
    let page = browser.submit(&page, "email_code", &[("method", "email_code")]).await;
    assert!(browser.enter_code(&page, &world.code().await).await.url.starts_with(REDIRECT_URI));
    world.advance(594);
    assert!(!works(&world, PASSWORD).await);
    world.advance(1);
    assert!(works(&world, PASSWORD).await);
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_guesses_get_five_tries_and_parallel_sign_ins_all_pass() {
    let world = World::oidc(PASSWORDS).await;
    register(&world, PASSWORD).await;
    assert!(
        join_all((0..12).map(|_| works(&world, PASSWORD))).await.into_iter().all(|works| works)
    );
    join_all((0..20).map(|_| works(&world, "wrong"))).await;
    assert_eq!(world.database.count("audit_events WHERE detail = 'wrong password'").await, 5);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_double_click_counts_once_and_signs_in_once() {
    let world = World::oidc(PASSWORDS).await;
    register(&world, PASSWORD).await;
    let browser = world.browser();
    let page = browser.enter_address(&login_page(&world, &browser).await, ANA).await;
    join_all((0..2).map(|_| browser.submit(&page, "enter_password", &[("password", "wrong")])))
        .await;
    assert_eq!(world.database.count("attempts WHERE failures = 1").await, 1);
    for end in
        join_all((0..2).map(|_| browser.submit(&page, "enter_password", &[("password", PASSWORD)])))
            .await
    {
        assert!(end.url.starts_with(REDIRECT_URI), "{}", end.url);
    }
    assert_eq!(world.database.count("browser_sessions").await, 2);
}

#[tokio::test]
async fn a_password_counts_only_where_it_is_listed_and_the_access_policy_allows_it() {
    let world = World::oidc(PASSWORDS).await;
    let browser = register(&world, PASSWORD).await;
    let page =
        browser.enter_address(&browser.open(&world.client("spa").url(json!({}))).await, ANA).await;
    let end =
        browser.post(&page.url, &[("intent", "enter_password"), ("password", PASSWORD)]).await;
    end.assert_at("/login");
    world.database.execute("UPDATE users SET suspended = TRUE").await;
    try_password(&world, ANA, PASSWORD).await.reply.assert_says("This account can’t sign in");
}

#[tokio::test]
async fn a_reset_ends_all_access_and_the_lockout_and_tells_the_owner() {
    let world = World::oidc(PASSWORDS).await;
    let (app, thief, owner) =
        (world.client("web"), register(&world, PASSWORD).await, world.browser());
    let tokens = app.single_sign_on(&thief, json!({ "scope": "offline_access" })).await;
    for _ in 0..5 {
        works(&world, "wrong").await;
    }
    let device = app.start_device().await;
    thief
        .decide(&thief.open(device["verification_uri_complete"].as_str().unwrap()).await, "approve")
        .await;
    for tag in 0..3 {
        ask_for_reset(&world, &format!("ana+{tag}@example.com")).await;
    }
    let mut links = Vec::new();
    for _ in 0..2 {
        ask_for_reset(&world, ANA).await;
        links.push(world.only_mail().await.link());
    }
    world.advance(3599);
    assert_eq!(world.get(&links[0]).await.status, 200);
    owner.open(&links[0]).await.reply.assert_says(r#"autocomplete="new-password""#);
    owner.post(&links[0], &[("password", "password")]).await.reply.assert_says("too well known");
    for _ in 0..2 {
        let login = owner.post(&links[0], &[("password", "another good one")]).await;
        login.reply.assert_says("Your password was changed");
        login.reply.assert_says("Sign in to Trailhead");
    }

    assert!(world.only_mail().await.text().contains("Your password was changed"));
    for link in &links {
        assert_eq!(
            thief.post(link, &[("password", "the thief's own one")]).await.reply.status,
            410
        );
    }
    app.poll(&device).await.assert_error(400, "invalid_grant");
    thief.open("/account").await.assert_at("/login");
    app.refresh(&tokens).await.assert_error(400, "invalid_grant");
    assert!(works(&world, "another good one").await && !works(&world, PASSWORD).await);
}

#[tokio::test]
async fn a_reset_request_looks_the_same_and_writes_the_same_for_any_address() {
    let world = World::oidc(PASSWORDS).await;
    register(&world, PASSWORD).await;
    for (address, mails) in [(ANA, 3), ("nobody@example.com", 0)] {
        for _ in 0..3 {
            ask_for_reset(&world, address)
                .await
                .reply
                .assert_says("If that address has an account");
        }
        ask_for_reset(&world, address).await.reply.assert_says("Try again in 60 minutes");
        assert_eq!((world.database.count("outbox").await, world.mail().await.len()), (3, mails));
    }
}

#[tokio::test]
async fn a_reset_link_dies_after_an_hour_or_with_its_address() {
    let world = World::oidc(PASSWORDS).await;
    let browser = register(&world, PASSWORD).await;
    ask_for_reset(&world, ANA).await;
    let link = world.only_mail().await.link();
    let page =
        browser.enter_address(&browser.open("/account/email").await, "ana@new.example").await;
    browser.enter_code(&page, &world.code().await).await;
    world.mail().await;
    register(&world, PASSWORD).await;
    assert_eq!(
        world.browser().post(&link, &[("password", "another good one")]).await.reply.status,
        410
    );
    assert!(works(&world, PASSWORD).await);
    assert_eq!(world.get(&link).await.status, 410);
    ask_for_reset(&world, ANA).await;
    let link = world.only_mail().await.link();
    assert_eq!(world.get(&link).await.status, 200);
    world.advance(3600);
    assert_eq!(world.get(&link).await.status, 410);
}

#[tokio::test]
async fn a_reset_link_goes_with_its_deleted_account() {
    let world = World::oidc(PASSWORDS).await;
    let browser = register(&world, PASSWORD).await;
    ask_for_reset(&world, ANA).await;
    let link = world.only_mail().await.link();
    assert_eq!(world.get(&link).await.status, 200);
    browser.submit(&browser.open("/account/delete").await, "delete", &[]).await;
    assert_eq!(world.database.count("account_links").await, 0);
    assert_eq!(world.get(&link).await.status, 410);
}

#[tokio::test]
async fn a_change_keeps_only_this_browser_and_needs_a_recent_sign_in() {
    let world = World::oidc(PASSWORDS).await;
    let browser = register(&world, PASSWORD).await;
    assert!(works(&world, PASSWORD).await);
    let action = browser.open("/account/password").await.form("new-password").0;
    browser
        .post(&action, &[("password", "another good one")])
        .await
        .reply
        .assert_says("Changed the password");
    assert!(world.only_mail().await.text().contains("Your password was changed"));
    assert_eq!(
        (world.database.count("browser_sessions").await, world.database.count("grants").await),
        (1, 0)
    );

    world.advance(600);
    browser.post(&action, &[("password", "yet another good one")]).await.assert_at("/login");
    assert!(works(&world, "another good one").await);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_double_click_on_a_change_tells_the_owner_once() {
    let world = World::oidc(PASSWORDS).await;
    let browser = register(&world, PASSWORD).await;
    let page = browser.open("/account/password").await;
    for end in
        join_all((0..2).map(|_| browser.submit(&page, ANA, &[("password", "another good one")])))
            .await
    {
        end.reply.assert_says("Your change was saved");
    }
    world.only_mail().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn of_two_browsers_that_change_it_at_once_the_first_signs_the_other_out() {
    let world = World::oidc(PASSWORDS).await;
    let (laptop, phone) = (register(&world, PASSWORD).await, world.browser());
    let page = phone.enter_address(&login_page(&world, &phone).await, ANA).await;
    phone.submit(&page, "enter_password", &[("password", PASSWORD)]).await;
    let rivals = [(&laptop, "another good one"), (&phone, "yet another good one")];
    let pages = join_all(rivals.map(|(browser, _)| browser.open("/account/password"))).await;
    join_all(rivals.iter().zip(&pages).map(async |(&(browser, password), page)| {
        browser.submit(page, ANA, &[("password", password)]).await
    }))
    .await;

    world.only_mail().await;
    for (browser, password) in rivals {
        let is_signed_in = browser.open("/account").await.url.ends_with("/account");
        assert_eq!(works(&world, password).await, is_signed_in);
    }
}

#[tokio::test]
async fn the_owner_sees_wrong_passwords_and_requests_for_a_reset() {
    let world = World::oidc(PASSWORDS).await;
    let browser = register(&world, PASSWORD).await;
    for _ in 0..3 {
        works(&world, "wrong").await;
    }
    ask_for_reset(&world, ANA).await;
    let page = browser.open("/account").await.reply;
    assert_eq!(page.text.matches("A sign-in to Trailhead failed").count(), 1);
    page.assert_says("A password reset was asked for");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_right_password_twice_at_once_is_no_fifth_and_sixth_try() {
    let world = World::oidc(PASSWORDS).await;
    register(&world, PASSWORD).await;
    for _ in 0..4 {
        works(&world, "wrong").await;
    }
    assert_eq!(join_all((0..2).map(|_| works(&world, PASSWORD))).await, [true, true]);
}

#[tokio::test]
async fn a_double_click_asks_for_one_reset_link() {
    let world = World::oidc(PASSWORDS).await;
    let browser = register(&world, PASSWORD).await;
    let page = browser.open("/forgot-password").await;
    for _ in 0..2 {
        browser.enter_address(&page, ANA).await.reply.assert_says("on its way");
    }
    world.only_mail().await;
    world.advance(3);
    browser.enter_address(&page, ANA).await;
    world.only_mail().await;
}
