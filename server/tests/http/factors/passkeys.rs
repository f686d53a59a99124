use serde_json::json;

use super::{first_step, methods_at, signed_in};
use crate::support::{
    ANA, Browser, REDIRECT_URI, Tab, World,
    authenticator::{Passkey, SYNCED, USER_VERIFIED},
};

async fn login_page(world: &World, browser: &Browser<'_>) -> Tab {
    browser.open(&world.client("web").url(json!({ "prompt": "login" }))).await
}

async fn sign_in(world: &World, passkey: &mut Passkey) -> Result<Tab, String> {
    let browser = world.browser();
    browser.press(&login_page(world, &browser).await, "use_passkey", passkey).await
}

#[track_caller]
fn assert_refused(outcome: Result<Tab, String>, message: &str) {
    let problem = outcome.map(|tab| tab.url).unwrap_err();
    assert!(problem.contains(message), "{problem}");
}

#[tokio::test]
async fn each_of_several_signs_in_with_no_address_and_counts_as_two_factors() {
    let world = World::oidc("mfa = 'required'").await;
    let browser = signed_in(&world).await;
    let mut passkeys = [browser.add_passkey(&world).await, browser.add_passkey(&world).await];
    login_page(&world, &browser).await.reply.assert_says(r#"autocomplete="username webauthn""#);
    for passkey in &mut passkeys {
        assert_eq!(
            methods_at(&world, &sign_in(&world, passkey).await.unwrap()).await,
            json!(["hwk", "mfa"])
        );
    }

    world.advance(120);
    let page = browser
        .submit(&browser.open("/account").await, "rename_factor", &[("name", "<My> phone")])
        .await;
    page.reply.assert_says("&lt;My&gt; phone");
    page.reply.assert_says("Last used: 2 minutes ago");
    let again = browser.sign(&page, "add_passkey", &mut passkeys[0]).await;
    assert_eq!(again.options["excludeCredentials"].as_array().unwrap().len(), 2);
    assert_refused(browser.send_signed(&again).await, "added already");

    for _ in 0..2 {
        browser.submit(&browser.open("/account").await, "remove_factor", &[]).await;
        assert!(world.only_mail().await.text().contains("A passkey was removed"));
    }
    assert_refused(sign_in(&world, &mut passkeys[0]).await, "was removed");
}

#[tokio::test]
async fn a_challenge_works_once_for_five_minutes_in_its_own_browser() {
    let world = World::oidc("").await;
    let (mut passkey, browser) =
        (signed_in(&world).await.add_passkey(&world).await, world.browser());
    let page = login_page(&world, &browser).await;
    let signed = browser.sign(&page, "use_passkey", &mut passkey).await;
    assert_refused(world.browser().send_signed(&signed).await, "took too long");
    world.advance(299);
    browser.send_signed(&signed).await.unwrap();
    assert_refused(browser.send_signed(&signed).await, "took too long");

    let signed = browser.sign(&page, "use_passkey", &mut passkey).await;
    world.advance(300);
    assert_refused(browser.send_signed(&signed).await, "took too long");
}

#[tokio::test]
async fn a_response_that_breaks_a_rule_is_refused_with_its_cause_on_record() {
    let world = World::oidc("").await;
    let owner = signed_in(&world).await;
    type Breach = fn(&mut Passkey);
    let breaches: [(Breach, &str); 4] = [
        (|passkey| passkey.counter = 0, "compromised"),
        (|passkey| passkey.flags = 1, "verified"),
        (|passkey| passkey.origin = "https://login.example.com.evil.example", "origin"),
        (|passkey| passkey.user_handle = json!("AAAA"), "unknown passkey"),
    ];
    for (breach, cause) in breaches {
        let mut passkey = owner.add_passkey(&world).await;
        breach(&mut passkey);
        assert!(sign_in(&world, &mut passkey).await.is_err(), "{cause}");
        let causes = world
            .database
            .column("SELECT detail FROM audit_events WHERE event = 'login_failed' ORDER BY id DESC")
            .await;
        assert!(causes[0].contains(cause), "{causes:?}");
    }
    for (page, intent) in [
        (login_page(&world, &owner).await, "use_passkey"),
        (owner.open("/account").await, "add_passkey"),
    ] {
        for nonsense in [
            "",
            "{}",
            r#"{"id":"","rawId":"","type":"\u0000","response":{"authenticatorData":"","clientDataJSON":"","signature":"","attestationObject":""}}"#,
        ] {
            let mut signed = owner.sign(&page, intent, &mut Passkey::new()).await;
            signed.fields.last_mut().unwrap().1 = nonsense.to_owned();
            assert_refused(owner.send_signed(&signed).await, "passkey");
        }
    }
}

#[tokio::test]
async fn a_counter_must_pass_that_of_the_last_sign_in_unless_it_stays_zero() {
    let world = World::oidc("").await;
    let owner = signed_in(&world).await;
    let mut counting = owner.add_passkey(&world).await;
    counting.counter = 10;
    sign_in(&world, &mut counting).await.unwrap();
    counting.counter = 10;
    assert!(sign_in(&world, &mut counting).await.is_err());

    let mut synced = Passkey::new();
    synced.counts = false;
    owner.press(&owner.open("/account").await, "add_passkey", &mut synced).await.unwrap();
    for _ in 0..2 {
        sign_in(&world, &mut synced).await.unwrap();
    }
}

#[tokio::test]
async fn a_change_of_the_backup_flags_is_accepted_and_recorded() {
    let world = World::oidc("").await;
    let mut passkey = signed_in(&world).await.add_passkey(&world).await;
    for flags in [USER_VERIFIED | SYNCED, USER_VERIFIED | SYNCED, USER_VERIFIED] {
        passkey.flags = flags;
        sign_in(&world, &mut passkey).await.unwrap();
    }
    let changes = world
        .database
        .column("SELECT detail FROM audit_events WHERE event = 'passkey_changed' ORDER BY id")
        .await;
    assert_eq!(changes, ["now eligible for backup", "no longer eligible for backup"]);
}

#[tokio::test]
async fn it_signs_in_only_where_it_is_listed() {
    let world = World::oidc("methods = ['email_code']").await;
    let (mut passkey, browser) =
        (signed_in(&world).await.add_passkey(&world).await, world.browser());
    assert!(!login_page(&world, &browser).await.reply.text.contains("use_passkey"));
    browser
        .press(&browser.open("/account").await, "use_passkey", &mut passkey)
        .await
        .unwrap()
        .assert_at("/account");
    browser.open(&world.client("web").url(json!({}))).await.assert_at("/login");
}

#[tokio::test]
async fn the_switch_makes_it_a_second_factor_for_its_owner_only() {
    let world = World::oidc("").await;
    let (ana, ben) = (signed_in(&world).await, world.browser());
    ben.sign_in(&ben.open("/account").await, "ben@example.com").await;
    let (mut own, mut bens) = (ana.add_passkey(&world).await, ben.add_passkey(&world).await);
    assert_eq!(
        methods_at(&world, &first_step(&world, &world.browser()).await).await,
        json!(["otp"])
    );

    let shown = ana.press(&ana.open("/account").await, "use_passkey", &mut own).await.unwrap();
    assert_eq!(shown.recovery_codes().len(), 10);
    assert!(world.only_mail().await.text().contains("turned on"));
    let browser = world.browser();
    let step = first_step(&world, &browser).await;
    assert_refused(browser.press(&step, "use_passkey", &mut bens).await, "another account");
    let signed = browser.sign(&step, "use_passkey", &mut own).await;
    assert_eq!(signed.options["allowCredentials"][0]["id"], own.id());
    assert_eq!(
        methods_at(&world, &browser.send_signed(&signed).await.unwrap()).await,
        json!(["otp", "hwk", "mfa"])
    );
}

#[tokio::test]
async fn it_is_offered_once_to_a_browser_that_can_make_one() {
    let world = World::oidc("").await;
    let capable = || {
        let browser = world.browser();
        browser.set_cookie("postern_makes_passkeys", "1");
        browser
    };
    let (browser, attempt) = (capable(), world.attempt(json!({})));
    assert!(
        browser
            .sign_in(&browser.open(&attempt.page()).await, ANA)
            .await
            .url
            .starts_with(REDIRECT_URI)
    );
    methods_at(&world, &first_step(&world, &world.browser()).await).await;
    let offer = first_step(&world, &browser).await;
    offer.reply.assert_says("Not now");
    methods_at(&world, &browser.submit(&offer, "continue", &[]).await).await;
    methods_at(&world, &first_step(&world, &capable()).await).await;

    let offer = browser.sign_in(&login_page(&world, &browser).await, "ben@example.com").await;
    methods_at(&world, &browser.press(&offer, "add_passkey", &mut Passkey::new()).await.unwrap())
        .await;
    assert_eq!(
        (world.database.count("factors").await, world.database.count("users WHERE two_step").await),
        (1, 0)
    );
}
