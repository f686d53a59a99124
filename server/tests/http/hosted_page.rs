//! The hosted sign-in page as plain forms, and its server functions. `end2end/` covers it in a real
//! browser.

use postern_locales::Language;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    ANA, Browser, CLIENT_ID, REDIRECT_URI, Reply, Sending, SmtpMode, Tab, UNKNOWN_CLIENT_ID, World,
    app, authenticator::Passkey, other_than, query_of, turnstile,
};

#[tokio::test]
async fn signs_in_at_both_of_its_paths() {
    let world = World::new().await;
    for prefix in ["", "/2026-06"] {
        let (browser, attempt) = (world.browser(), world.attempt(json!({})));
        let page = browser.open(&format!("{prefix}{}", attempt.page())).await;
        assert_eq!(page.reply.text.matches(r#"type="email""#).count(), 1);
        let page = browser.enter_address(&page, " Ana@Example.com ").await;
        assert_eq!(page.reply.text.matches(r#"autocomplete="one-time-code""#).count(), 1);
        let end = browser.enter_code(&page, &format!(" {} ", world.code().await)).await;
        attempt.exchange(&end.url).await.ok();
    }
}

#[tokio::test]
async fn is_locked_down() {
    let world = World::new().await;
    let url = world.attempt(json!({})).page();
    let (page, again) = (world.get(&url).await, world.get(&url).await);
    let policy = page.header("content-security-policy");
    let nonce = policy.split("'nonce-").nth(1).unwrap().split('\'').next().unwrap();
    assert!(policy.starts_with("default-src 'none'") && policy.contains("frame-ancestors 'none'"));
    assert!(!policy.contains("unsafe-inline") && !policy.contains("http"));
    assert!(!again.header("content-security-policy").contains(nonce));
    page.assert_says(&format!(r#"<script type="module" nonce="{nonce}">"#));
    assert_eq!(
        [page.header("cache-control"), page.header("x-content-type-options")],
        ["no-store", "nosniff"]
    );
    let cookie = page.header("set-cookie");
    assert!(
        cookie.starts_with("__Host-")
            && ["HttpOnly", "Secure", "SameSite=Lax"].iter().all(|flag| cookie.contains(flag))
    );
}

#[tokio::test]
async fn a_bad_link_gets_its_cause_and_no_redirect() {
    let world = World::new().await;
    let link = |changes| world.attempt(changes).page();
    for (url, cause) in [
        ("/".to_owned(), "client_id is required"),
        (link(json!({ "client_id": UNKNOWN_CLIENT_ID })), "client_id is not registered"),
        (
            link(json!({ "redirect_uri": "https://elsewhere.example/" })),
            "redirect_uri is not registered",
        ),
        (link(json!({ "state": "short" })), "state must be 43 to 128 characters"),
        (link(json!({ "code_challenge": "" })), "code_challenge is required"),
        (
            link(json!({})) + "&redirect_uri=https://elsewhere.example/",
            "redirect_uri must be given only once",
        ),
        (link(json!({})) + "&%3Cb%3E=1&%3Cb%3E=2", "&lt;b&gt; must be given only once"),
    ] {
        let browser = world.browser();
        for page in [
            browser.open(&url).await,
            browser.post(&url, &[("intent", "send_code"), ("email", ANA)]).await,
        ] {
            page.assert_dead_end(cause);
        }
    }
    assert!(world.mail().await.is_empty());
}

#[tokio::test]
async fn nonsense_in_a_form_or_the_query_is_answered() {
    let world = World::new().await;
    let (browser, url) = (world.browser(), world.attempt(json!({})).page());
    for (form, cause) in
        [(&[][..], "intent is required"), (&[("intent", "x")], "intent has an unknown value")]
    {
        browser.post(&url, form).await.reply.assert_says(cause);
    }
    for query in [
        "login=%00",
        "notice=x",
        "notice=wrong_code",
        "notice=too_many_codes&retry_at=-9223372036854775808",
    ] {
        let page = browser.open(&format!("{url}&{query}")).await;
        browser.enter_address(&page, ANA).await.reply.assert_says("Check your email");
    }
}

#[tokio::test]
async fn a_form_from_another_site_is_refused() {
    let world = World::new().await;
    let url = world.attempt(json!({})).page();
    let form =
        || world.request(Method::POST, &url).form(&[("intent", "send_code"), ("email", ANA)]);
    for (name, value) in [
        ("origin", "https://elsewhere.example"),
        ("origin", "null"),
        ("sec-fetch-site", "same-site"),
    ] {
        assert_eq!(form().header(name, value).reply().await.status, 403);
    }
    assert!(world.mail().await.is_empty());
    assert_eq!(form().reply().await.status, 303);
}

#[tokio::test]
async fn a_mistyped_field_is_explained_and_costs_nothing() {
    let world = World::with_app("code_attempts = 1").await;
    world.smtp.set(SmtpMode::WithoutUtf8);
    let browser = world.browser();
    let page = browser.open(&world.attempt(json!({})).page()).await;
    let page = browser.enter_address(&page, "ana@example").await;
    page.reply.assert_says("Enter an email address like name@example.com.</p>");
    page.reply.assert_says(r#"value="ana@example""#);
    let page = browser.enter_address(&page, "zoë@example.com").await;
    page.reply.assert_says("can’t deliver to addresses with accents");

    let page = browser.enter_code(&browser.enter_address(&page, ANA).await, "123").await;
    page.reply.assert_says("Enter the 6 digits from the email.</p>");
    assert!(browser.enter_code(&page, &world.code().await).await.url.starts_with(REDIRECT_URI));
}

#[tokio::test(flavor = "multi_thread")]
async fn each_form_survives_a_double_click() {
    let world = turnstile::world_with_secret("right").await;
    let (browser, attempt) = (world.browser(), world.attempt(json!({})));
    let page = browser.open(&attempt.page()).await;
    let typed = [("email", ANA), ("cf-turnstile-response", "human")];
    let (page, twin) = tokio::join!(
        browser.submit(&page, "send_code", &typed),
        browser.submit(&page, "send_code", &typed)
    );
    assert_eq!(page.url, twin.url);
    world.only_mail().await;

    tokio::join!(browser.submit(&page, "resend", &[]), browser.submit(&page, "resend", &[]));
    let code = world.code().await;
    let (end, twin) =
        tokio::join!(browser.enter_code(&page, &code), browser.enter_code(&page, &code));
    assert_eq!(end.url, twin.url);
    attempt.exchange(&end.url).await.ok();
    assert_eq!(
        world.audited().await,
        ["code_sent", "code_sent", "risk_assessed", "login", "tokens_issued"]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wrong_code_costs_one_try_per_showing_of_the_form() {
    let world = World::new().await;
    let browser = world.browser();
    let page =
        browser.enter_address(&browser.open(&world.attempt(json!({})).page()).await, ANA).await;
    let wrong = other_than(&world.code().await);
    let (next, twin) =
        tokio::join!(browser.enter_code(&page, &wrong), browser.enter_code(&page, &wrong));
    next.reply.assert_says("3 tries left");
    twin.reply.assert_says("3 tries left");
    browser.enter_code(&next, &wrong).await.reply.assert_says("2 tries left");
    browser.enter_code(&next, "000000").await.reply.assert_says("1 try left");
}

#[tokio::test]
async fn resend_works_from_a_tab_that_missed_an_earlier_one() {
    let world = World::new().await;
    let browser = world.browser();
    let page =
        browser.enter_address(&browser.open(&world.attempt(json!({})).page()).await, ANA).await;
    browser.submit(&page, "resend", &[]).await;
    world.advance(3);
    browser.submit(&page, "resend", &[]).await.reply.assert_says("We sent a new code");
    assert_eq!(world.mail().await.len(), 3);
}

#[tokio::test]
async fn a_language_tag_in_another_form_keeps_nobody_out() {
    let world = World::new().await;
    let page =
        world.get(&world.attempt(json!({ "language": "pt-BR", "locale": "fr" })).page()).await;
    page.assert_says("<h1>Entrar em Trailhead</h1>");
}

#[tokio::test]
async fn only_the_winning_browser_gets_the_redirect_again() {
    let world = World::new().await;
    let (browser, stranger, attempt) = (world.browser(), world.browser(), world.attempt(json!({})));
    stranger.open(&attempt.page()).await;
    let page = browser.enter_address(&browser.open(&attempt.page()).await, ANA).await;
    let code = world.code().await;
    assert!(!stranger.open(&page.url).await.reply.text.contains(ANA));
    stranger.enter_code(&page, &code).await.reply.assert_says("started in another browser");

    let end = browser.enter_code(&page, &code).await;
    stranger.enter_code(&page, &code).await.reply.assert_says("started in another browser");
    attempt.otp(&code).await.assert_error(401, "invalid_client");
    browser
        .enter_code(&page, &other_than(&code))
        .await
        .reply
        .assert_says("That code has been used");
    assert_eq!(browser.enter_code(&page, &code).await.url, end.url);
    world.advance(120);
    browser.enter_code(&page, &code).await.reply.assert_says("This sign-in has expired");
}

#[tokio::test]
async fn resend_keeps_the_count_of_tries() {
    let world = World::new().await;
    let browser = world.browser();
    let page =
        browser.enter_address(&browser.open(&world.attempt(json!({})).page()).await, ANA).await;
    world.only_mail().await;
    browser.enter_code(&page, "000000").await.reply.assert_says("3 tries left");
    let mut page = browser.submit(&page, "resend", &[]).await;
    let code = world.code().await;
    for message in ["2 tries left", "1 try left", "too many wrong codes"] {
        page = browser.enter_code(&page, &other_than(&code)).await;
        page.reply.assert_says(message);
    }
    browser
        .post(&page.url, &[("intent", "enter_code"), ("code", &code)])
        .await
        .reply
        .assert_says("too many wrong codes");
    browser.post(&page.url, &[("intent", "resend"), ("after", "2")]).await;
    assert!(world.mail().await.is_empty());

    let page = browser.enter_address(&page, ANA).await;
    assert!(browser.enter_code(&page, &world.code().await).await.url.starts_with(REDIRECT_URI));
}

#[tokio::test]
async fn after_a_resend_each_code_works_for_its_own_lifetime() {
    for (wait, use_first, works) in [(299, true, true), (300, true, false), (599, false, true)] {
        let world = World::new().await;
        let browser = world.browser();
        let page =
            browser.enter_address(&browser.open(&world.attempt(json!({})).page()).await, ANA).await;
        let first = world.code().await;
        world.advance(300);
        let page = browser.submit(&page, "resend", &[]).await;
        let second = world.code().await;
        world.advance(wait);
        let end = browser.enter_code(&page, if use_first { &first } else { &second }).await;
        assert_eq!(end.url.starts_with(REDIRECT_URI), works);
    }
}

#[tokio::test]
async fn at_the_cap_it_says_when_to_try_again() {
    let world = World::new().await;
    let browser = world.browser();
    let mut page =
        browser.enter_address(&browser.open(&world.attempt(json!({})).page()).await, ANA).await;
    for _ in 0..3 {
        world.advance(60);
        page = browser.submit(&page, "resend", &[]).await;
    }
    page.reply.assert_says("Try again in 7 minutes.");
    assert_eq!(world.mail().await.len(), 3);

    world.advance(7 * 60 - 1);
    let other = browser
        .enter_address(&browser.open(&world.attempt(json!({})).page()).await, "ana+x@example.com")
        .await;
    other.reply.assert_says("Try again in 1 minute.");
    world.advance(1);
    browser.enter_address(&other, ANA).await.reply.assert_says("Check your email");
}

#[tokio::test]
async fn an_expired_tab_restarts_towards_its_own_destination() {
    let world = World::with_app(
        "redirect_uris = ['https://app.example.com/a', 'https://app.example.com/b']",
    )
    .await;
    let browser = world.browser();
    let [a, b] = ["a", "b"]
        .map(|path| world.attempt(json!({ "redirect_uri": format!("{REDIRECT_URI}{path}") })));
    let page = browser.enter_address(&browser.open(&a.page()).await, ANA).await;
    let code = world.code().await;
    browser.enter_address(&browser.open(&b.page()).await, ANA).await;
    world.only_mail().await;

    world.advance(600);
    browser.enter_code(&page, &code).await.reply.assert_says("This sign-in has expired");
    world.engine.purge.purge_expired().await.unwrap();
    let page = browser.enter_code(&page, &code).await;
    page.reply.assert_says("This sign-in has expired");

    let page = browser.enter_address(&page, ANA).await;
    let end = browser.enter_code(&page, &world.code().await).await;
    assert!(end.url.starts_with("https://app.example.com/a?"));
    assert_eq!(query_of(&end.url)["state"], a.fields["state"]);
}

#[tokio::test]
async fn only_someone_who_verifies_the_address_learns_of_its_suspension() {
    let world = World::new().await;
    world.tokens().await;
    world.database.execute("UPDATE users SET suspended = TRUE").await;
    let browser = world.browser();
    let page =
        browser.enter_address(&browser.open(&world.attempt(json!({})).page()).await, ANA).await;
    page.reply.assert_says("Check your email");
    browser
        .enter_code(&page, &world.code().await)
        .await
        .reply
        .assert_says("This account can’t sign in to Trailhead");
}

#[tokio::test]
async fn speaks_each_language() {
    let world = World::new().await;
    for language in Language::ALL {
        let page = world.get(&world.attempt(json!({ "language": language.tag() })).page()).await;
        page.assert_says(&format!("<h1>{}</h1>", language.address_title("Trailhead")));
        let missing = world
            .request(Method::GET, "/nothing")
            .header("accept-language", language.tag())
            .reply()
            .await;
        assert_eq!(missing.status, 404);
        missing.assert_says(&format!(r#"<html lang="{}">"#, language.tag()));
        missing.assert_says(&language.not_found_title());
    }
}

#[tokio::test]
async fn an_outage_or_a_flood_gets_a_page_that_offers_a_retry() {
    let world =
        World::with_settings(&("limits.burst = 1\n".to_owned() + &app(CLIENT_ID, ""))).await;
    let (browser, url) = (world.browser(), world.attempt(json!({})).page());
    let outage = world.database.take_away().await;
    for (status, message) in [(503, "Sign-in is unavailable right now"), (429, "Too many requests")]
    {
        let page = browser.post(&url, &[("intent", "send_code"), ("email", ANA)]).await;
        assert_eq!(page.reply.status, status);
        page.reply.assert_says(message);
        page.reply.assert_says(&format!(r#"href="{}""#, url[1..].replace('&', "&amp;")));
    }
    outage.end().await;
}

/// Calls the server function at `path` as an island on the tab's page does.
async fn call(browser: &Browser<'_>, tab: &Tab, path: &str, form: Value) -> Reply {
    let (page, query) = tab.url.split_once('?').unwrap_or((&tab.url, ""));
    let arguments = json!({ "page": page, "form": form });
    browser.fetch(Method::POST, &format!("{path}?{query}"), Some(&arguments)).await
}

/// Runs a passkey ceremony through the server function, and returns the last reply.
async fn press(browser: &Browser<'_>, tab: &Tab, mut form: Value, passkey: &mut Passkey) -> Value {
    let ceremony = call(browser, tab, "/forms/passkey", form.clone()).await.ok()["ceremony"].take();
    let credential = passkey.respond(&ceremony["options"].as_str().unwrap().parse().unwrap());
    form["response"] = json!({ "ceremony": ceremony["token"], "credential": credential });
    call(browser, tab, "/forms/passkey", form).await.ok()
}

#[tokio::test]
async fn a_page_has_its_length_and_a_head_request_no_body() {
    let world = World::new().await;
    let url = world.attempt(json!({})).page();
    let page = world.get(&url).await;
    let head = world.request(Method::HEAD, &url).reply().await;
    assert!(page.text.starts_with("<!DOCTYPE html><html") && page.text.ends_with("</html>"));
    assert_eq!(page.header("content-type"), "text/html; charset=utf-8");
    assert_eq!(page.header("content-length"), page.text.len().to_string());
    assert_eq!(head.header("content-length"), page.header("content-length"));
    assert_eq!(head.text, "");
}

#[tokio::test]
async fn the_code_function_works_only_in_the_browser_that_began_the_login() {
    let world = World::new().await;
    let browser = world.browser();
    let attempt = world.attempt(json!({}));
    let page = browser.enter_address(&browser.open(&attempt.page()).await, ANA).await;
    let code = world.code().await;

    let stranger = call(&world.browser(), &page, "/forms/code", json!({ "code": code })).await;
    assert!(stranger.ok()["location"].as_str().unwrap().contains("notice=other_browser"));
    let wrong = call(&browser, &page, "/forms/code", json!({ "code": other_than(&code) })).await;
    assert!(wrong.ok()["problem"].as_str().unwrap().contains("3 tries left"));
    let right = call(&browser, &page, "/forms/code", json!({ "code": code })).await;
    attempt.exchange(right.ok()["location"].as_str().unwrap()).await.ok();
}

#[tokio::test]
async fn the_code_function_signs_in_to_the_directory_in_its_path() {
    let world = World::with_settings(&app("shop", "own_users = true\napis = ['oidc']")).await;
    let browser = world.browser();
    let page = browser.enter_address(&browser.open("/auth/shop/login").await, ANA).await;
    page.reply.assert_says(r#"<body data-base="/auth/shop">"#);
    let form = json!({ "code": world.code().await });

    assert_eq!(call(&browser, &page, "/forms/code", form.clone()).await.status, 400);
    let reply = call(&browser, &page, "/auth/shop/forms/code", form).await.ok();
    browser.follow(reply["location"].as_str().unwrap()).await.assert_at("/auth/shop/account");
}

#[tokio::test]
async fn the_passkey_function_adds_one_for_the_signed_in_user_and_signs_in_with_it() {
    let world = World::oidc("").await;
    let browser = world.browser();
    let account = browser.sign_in(&browser.open("/login").await, ANA).await;
    let (_, hidden) = account.form("add_passkey");
    let (_, user) = hidden.iter().find(|(name, _)| name == "user").unwrap();
    let add = json!({ "intent": "add", "user": user, "name": "Laptop" });

    let other = world.browser();
    let signed_out = call(&other, &account, "/forms/passkey", add.clone()).await.ok();
    assert!(signed_out["location"].as_str().unwrap().starts_with("/login?"));
    let mut passkey = Passkey::new();
    assert_eq!(press(&browser, &account, add, &mut passkey).await["location"], "/account?saved");

    let login = other.open("/login").await;
    let reply = press(&other, &login, json!({ "intent": "use" }), &mut passkey).await;
    other.follow(reply["location"].as_str().unwrap()).await.reply.assert_says("Laptop");
}

#[tokio::test]
async fn the_password_check_answers_alike_as_a_function_and_as_a_form() {
    let world = World::new().await;
    for (password, is_fine) in [("password123", false), ("Correct-horse 7 battery", true)] {
        let form = json!({ "password": password, "username": ANA });
        let function = world.route("POST /forms/password-check").json(&json!({ "form": form }));
        let reply = function.reply().await.ok();
        assert_eq!(reply == "fine", is_fine);
        assert_eq!(reply, world.route("POST /password-check").form(&form).reply().await.ok());
    }
}

#[tokio::test]
async fn server_functions_refuse_other_sites_and_bad_arguments() {
    let world = World::new().await;
    for path in ["/forms/code", "/forms/passkey", "/forms/password-check"] {
        let post = || world.request(Method::POST, path).header("accept", "application/json");
        for (request, status) in [
            (post().header("origin", "https://elsewhere.example"), 403),
            (post().body("{"), 400),
            (post().body("x".repeat(65 * 1024)), 413),
            (world.request(Method::POST, path).header("accept", "text/html"), 400),
        ] {
            let reply = request.reply().await;
            assert_eq!((reply.status, reply.header("location")), (status, ""), "{path}");
            assert!(reply.json()["retry"].is_string());
        }
    }
    for page in ["/nothing", "/account", "//elsewhere.example/login"] {
        let tab = Tab::of(page, "");
        let reply = call(&world.browser(), &tab, "/forms/code", json!({ "code": "123456" })).await;
        assert_eq!(reply.status, 400, "{page}");
    }
}

#[tokio::test]
async fn an_outage_tells_an_island_to_retry_and_the_code_then_works() {
    let world = World::new().await;
    let browser = world.browser().sending("accept", "application/json");
    let attempt = world.attempt(json!({}));
    let page = browser.enter_address(&browser.open(&attempt.page()).await, ANA).await;
    let form = json!({ "code": world.code().await });

    let outage = world.database.take_away().await;
    let reply = call(&browser, &page, "/forms/code", form.clone()).await;
    assert_eq!((reply.status, reply.header("retry-after")), (503, "5"));
    assert!(reply.json()["retry"].is_string());
    outage.end().await;
    let reply = call(&browser, &page, "/forms/code", form).await;
    attempt.exchange(reply.ok()["location"].as_str().unwrap()).await.ok();
}

#[tokio::test]
async fn server_functions_count_against_the_rate_limit() {
    let world =
        World::with_settings(&("limits.burst = 1\n".to_owned() + &app(CLIENT_ID, ""))).await;
    for status in [200, 429] {
        let request = world.route("POST /forms/password-check").json(&json!({ "form": {} }));
        assert_eq!(request.reply().await.status, status);
    }
}
