use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    passwords::{PASSWORD, register, try_password, works},
    support::{
        ANA, Browser, REDIRECT_URI, Reply, Sending, World, oidc::settings, query_of, to_query, with,
    },
};

const APP: &str = "methods = ['password', 'email_code']\napis = ['oidc', 'authagonal']";

async fn call(browser: &Browser<'_>, path: &str, body: Value) -> Reply {
    browser.fetch(Method::POST, &format!("/api/auth/{path}"), Some(&body)).await
}

fn credentials() -> Value {
    json!({ "email": ANA, "password": PASSWORD })
}

/// Returns the link that was mailed.
async fn sign_up(world: &World, browser: &Browser<'_>) -> String {
    let reply = call(
        browser,
        "register",
        with(&credentials(), json!({ "firstName": "Ana", "lastName": " Lee" })),
    )
    .await;
    assert_eq!((reply.status, &reply.json()["success"]), (201, &json!(true)));
    world.only_mail().await.link()
}

#[tokio::test]
async fn register_confirm_log_in_and_out() {
    let world = World::oidc(APP).await;
    let browser = world.browser();
    let token = query_of(&sign_up(&world, &browser).await)["token"].clone();
    call(&browser, "login", credentials()).await.assert_error(403, "email_not_confirmed");
    call(&browser, "register", credentials()).await.assert_error(409, "email_already_registered");
    call(&browser, "reset-password", json!({ "token": token, "newPassword": PASSWORD }))
        .await
        .assert_error(400, "token_expired");
    let confirmed =
        call(&browser, &format!("confirm-email?token={}", token.as_str().unwrap()), json!({}))
            .await
            .ok();
    assert_eq!(confirmed, json!({ "success": true, "message": "Email confirmed successfully." }));
    call(&browser, "confirm-email", json!({ "token": token }))
        .await
        .assert_error(400, "token_expired");

    let session = async || browser.fetch(Method::GET, "/api/auth/session", None).await;
    session().await.assert_error(401, "not_authenticated");
    let user = json!({ "userId": world.database.column("SELECT id FROM users").await[0], "email": ANA, "name": "Ana Lee" });
    assert_eq!(
        call(&browser, "login", credentials()).await.ok(),
        with(&user, json!({ "mfaAvailable": true, "clientId": "account" }))
    );
    assert_eq!(session().await.ok(), with(&user, json!({ "authenticated": true })));
    let tokens = world.client("web").single_sign_on(&browser, json!({})).await;

    assert_eq!(call(&browser, "logout", json!({})).await.ok(), json!({ "success": true }));
    session().await.assert_error(401, "not_authenticated");
    world.client("web").refresh(&tokens).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn each_documented_error_has_its_code() {
    let world = World::oidc(APP).await;
    let browser = world.browser();
    let elsewhere =
        format!("login?{}", to_query(&json!({ "returnUrl": world.client("spa").url(json!({})) })));
    for (path, body, status, error) in [
        ("login", json!({ "email": " ", "password": "" }), 400, "email_required"),
        ("login", json!({ "email": ANA }), 400, "password_required"),
        ("login", json!({ "email": "no address", "password": "x" }), 401, "invalid_credentials"),
        ("login", credentials(), 401, "invalid_credentials"),
        ("login", json!({ "email": 5 }), 400, "invalid_request"),
        ("login?returnUrl=//elsewhere.example", credentials(), 400, "invalid_request"),
        (&elsewhere, credentials(), 404, "client_not_found"),
        ("register", json!({ "email": ANA }), 400, "email_and_password_required"),
        ("register", json!({ "email": "ana", "password": PASSWORD }), 400, "invalid_email"),
        ("register", json!({ "email": ANA, "password": "all lower case 1" }), 400, "weak_password"),
        ("register", with(&credentials(), json!({ "firstName": "a\0" })), 400, "invalid_request"),
        ("confirm-email", json!({}), 400, "invalid_request"),
        ("confirm-email", json!({ "token": "x" }), 400, "invalid_token"),
        ("reset-password", json!({ "token": "x" }), 400, "password_required"),
        ("reset-password", json!({ "token": "x", "newPassword": PASSWORD }), 400, "invalid_token"),
        ("device/approve", json!({ "userCode": "BCDF-GHJK" }), 401, "not_authenticated"),
        ("nothing", json!({}), 404, "not_found"),
    ] {
        call(&browser, path, body).await.assert_error(status, error);
    }

    let token = query_of(&sign_up(&world, &browser).await)["token"].clone();
    world.advance(86_400);
    call(&browser, "confirm-email", json!({ "token": token }))
        .await
        .assert_error(400, "token_expired");
    world.database.execute("UPDATE users SET suspended = TRUE").await;
    call(&browser, "login", credentials()).await.assert_error(403, "account_disabled");
    for _ in 0..5 {
        call(&browser, "login", json!({ "email": ANA, "password": "wrong" }))
            .await
            .assert_error(401, "invalid_credentials");
    }
    let locked = call(&browser, "login", credentials()).await;
    locked.assert_error(423, "locked_out");
    assert_eq!(locked.json()["retryAfter"], 600);
}

#[tokio::test]
async fn the_fixed_answers_and_an_app_that_does_not_list_the_api() {
    let world = World::oidc(APP).await;
    assert_eq!(world.get("/api/auth/providers").await.ok(), json!({ "providers": [] }));
    assert_eq!(
        world.get("/api/auth/sso-check?email=a@acme.example").await.ok(),
        json!({ "ssoRequired": false })
    );
    let rule = |rule, label| json!({ "rule": rule, "value": null, "label": label });
    let rules = [
        json!({ "rule": "minLength", "value": 8, "label": "At least 8 characters" }),
        rule("uppercase", "Uppercase letter"),
        rule("lowercase", "Lowercase letter"),
        rule("digit", "Number"),
        rule("specialChar", "Special character"),
    ];
    assert_eq!(world.get("/api/auth/password-policy").await.ok(), json!({ "rules": rules }));
    World::oidc("").await.get("/api/auth/providers").await.assert_error(404, "not_found");
}

#[tokio::test]
async fn an_address_gets_five_sign_ups_an_hour() {
    let world = World::with_settings(&("limits.burst = 100\n".to_owned() + &settings(APP))).await;
    for (number, status) in [201, 201, 201, 201, 201, 429].into_iter().enumerate() {
        let body = json!({ "email": format!("user{number}@example.com"), "password": PASSWORD });
        assert_eq!(call(&world.browser(), "register", body).await.status, status);
    }
}

#[tokio::test]
async fn forgot_and_reset() {
    let world = World::oidc(APP).await;
    let browser = register(&world, "the old one is fine").await;
    for email in ["nobody@example.com", "nonsense", ANA] {
        assert_eq!(
            call(&browser, "forgot-password", json!({ "email": email })).await.ok(),
            json!({ "success": true })
        );
    }
    let token = query_of(&world.only_mail().await.link())["p"].clone();
    let reset = async |password| {
        call(&browser, "reset-password", json!({ "token": token, "newPassword": password })).await
    };
    call(&browser, "confirm-email", json!({ "token": token }))
        .await
        .assert_error(400, "token_expired");
    reset("no classes here").await.assert_error(400, "weak_password");
    reset(PASSWORD).await.ok();
    reset(PASSWORD).await.assert_error(400, "token_expired");
    assert!(works(&world, PASSWORD).await);
}

#[tokio::test]
async fn who_registers_anothers_address_keeps_nothing_once_the_owner_verifies_it() {
    for method in ["code", "logintoo", "reset", "sign-up", "move"] {
        let world = World::oidc(APP).await;
        let (squatter, owner) = (world.browser(), world.browser());
        let link = sign_up(&world, &squatter).await;
        match method {
            "code" => drop(world.client("spa").tokens(json!({})).await),
            "logintoo" => drop(world.tokens().await),
            "sign-up" => drop(register(&world, "the owner's own one").await),
            "reset" => {
                call(&owner, "forgot-password", json!({ "email": ANA })).await.ok();
                owner
                    .post(&world.only_mail().await.link(), &[("password", "the owner's own one")])
                    .await;
            }
            _ => {
                owner
                    .sign_in(
                        &owner.open(&world.client("spa").url(json!({}))).await,
                        "ana@old.example",
                    )
                    .await;
                owner
                    .sign_in(&owner.open("/account/email").await, ANA)
                    .await
                    .reply
                    .assert_says("Changed the email address");
            }
        }
        assert_eq!(squatter.post(&link, &[]).await.reply.status, 410, "{method}");
        call(&squatter, "login", credentials()).await.assert_error(401, "invalid_credentials");
        assert_eq!(
            world.database.count("users WHERE email_verified AND name IS NULL").await,
            1,
            "{method}"
        );
    }
}

#[tokio::test]
async fn the_mailed_link_asks_for_the_password_except_in_the_browser_that_signed_up() {
    for is_same_browser in [true, false] {
        let world = World::oidc(APP).await;
        let (first, other) = (world.browser(), world.browser());
        let link = sign_up(&world, &first).await;
        other.open(&link).await.reply.assert_says("Enter the password that you chose");
        other.post(&link, &[]).await.reply.assert_says("don’t match");
        call(&first, "login", credentials()).await.assert_error(403, "email_not_confirmed");

        let end = if is_same_browser {
            first.post(&link, &[]).await
        } else {
            other.post(&link, &[("password", PASSWORD)]).await
        };
        end.reply.assert_says("Your address is confirmed");
        call(&first, "login", credentials()).await.ok();
    }
}

#[tokio::test]
async fn on_the_hosted_page_a_code_confirms_the_password_of_an_unverified_sign_up() {
    let world = World::oidc(APP).await;
    let browser = world.browser();
    sign_up(&world, &browser).await;
    let page =
        browser.enter_address(&browser.open(&world.client("web").url(json!({}))).await, ANA).await;
    let page = browser.submit(&page, "enter_password", &[("password", PASSWORD)]).await;
    assert_eq!(world.database.count("browser_sessions").await, 0);
    assert!(browser.enter_code(&page, &world.code().await).await.url.starts_with(REDIRECT_URI));
    assert!(try_password(&world, ANA, PASSWORD).await.url.starts_with(REDIRECT_URI));
}

#[tokio::test]
async fn a_device_is_approved_by_json_or_by_form() {
    let world = World::oidc(APP).await;
    let (app, browser) = (world.client("web"), register(&world, PASSWORD).await);
    let [one, two, late] =
        [app.start_device().await, app.start_device().await, app.start_device().await];
    assert_eq!(
        call(&browser, "device/approve", json!({ "userCode": one["user_code"] })).await.ok(),
        json!({ "approved": true })
    );
    browser
        .post("/api/auth/device/approve", &[("user_code", two["user_code"].as_str().unwrap())])
        .await
        .reply
        .ok();
    for device in [one, two] {
        app.poll(&device).await.ok();
    }
    world.advance(600);
    for (code, error) in [
        (json!(""), "user_code_required"),
        (json!("AAAA-AAAA"), "invalid_user_code"),
        (late["user_code"].clone(), "expired"),
    ] {
        call(&browser, "device/approve", json!({ "userCode": code }))
            .await
            .assert_error(400, error);
    }
}

#[tokio::test]
async fn consent_is_read_given_listed_and_withdrawn() {
    let world = World::oidc(APP).await;
    let (app, browser) = (world.client("web"), register(&world, PASSWORD).await);
    let query = query_of(
        &browser.open(&app.url(json!({ "prompt": "consent", "scope": "openid email" }))).await.url,
    );
    for fields in
        [json!({ "returnUrl": query["returnUrl"] }), with(&query, json!({ "returnUrl": null }))]
    {
        let info = world.get(&format!("/consent/info?{}", to_query(&fields))).await.ok();
        assert_eq!(
            [&info["clientName"], &info["scopes"]],
            [&json!("Trailhead"), &json!(["openid", "email"])]
        );
    }
    world.get("/consent/info?client_id=spa").await.assert_error(404, "client_not_found");

    let answer = async |url: &Value, fields| {
        browser
            .fetch(Method::POST, "/consent", Some(&with(&json!({ "returnUrl": url }), fields)))
            .await
    };
    let denied = answer(&query["returnUrl"], json!({ "decision": "deny" })).await.ok()["redirect"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(denied.starts_with("https://app.example.com/?error=access_denied"));
    let posted =
        answer(&app.url(json!({ "response_mode": "form_post" })).into(), json!({ "allow": false }))
            .await;
    browser.open(posted.header("location")).await.reply.assert_says("access_denied");
    answer(
        &app.url(json!({ "redirect_uri": "https://elsewhere.example/" })).into(),
        json!({ "allow": false }),
    )
    .await
    .assert_error(400, "invalid_request");

    let allowed = answer(&query["returnUrl"], json!({ "allow": true })).await;
    assert_eq!(allowed.status, 302);
    let tokens =
        app.exchange(&app.answer(&browser.open(allowed.header("location")).await)).await.ok();
    let grants = async || browser.fetch(Method::GET, "/consent/grants", None).await.ok();
    let expected = json!({ "clientId": "web", "clientName": "Trailhead", "scopes": ["email", "openid"], "consentedAt": "2027-01-15T08:00:00Z" });
    assert_eq!(grants().await, json!([expected]));
    assert_eq!(world.request(Method::DELETE, "/consent/grants/web").reply().await.status, 401);
    assert_eq!(browser.fetch(Method::DELETE, "/consent/grants/web", None).await.status, 204);
    assert_eq!(grants().await, json!([]));
    app.refresh(&tokens).await.assert_error(400, "invalid_grant");
}

#[tokio::test]
async fn no_write_from_another_origin_gets_through() {
    let world = World::oidc(APP).await;
    let browser = register(&world, PASSWORD).await;
    let cookie = format!("__Host-postern_session={}", browser.cookie("__Host-postern_session"));
    let posts = [
        "login",
        "register",
        "confirm-email",
        "logout",
        "forgot-password",
        "reset-password",
        "device/approve",
    ];
    let writes = posts.map(|path| (Method::POST, format!("/api/auth/{path}")));
    for (method, path) in writes
        .into_iter()
        .chain([(Method::POST, "/consent".into()), (Method::DELETE, "/consent/grants/web".into())])
    {
        let request = world
            .request(method, &path)
            .header("origin", "https://app.example.com")
            .header("cookie", &cookie);
        request.json(&credentials()).reply().await.assert_error(403, "forbidden");
    }
    browser.open("/account").await.assert_at("/account");
}

#[tokio::test]
async fn an_inbox_gets_three_sign_up_mails_an_hour() {
    let world = World::oidc(APP).await;
    let register = async |tag| {
        call(
            &world.browser(),
            "register",
            json!({ "email": format!("ana+{tag}@example.com"), "password": PASSWORD }),
        )
        .await
    };
    for tag in 0..3 {
        assert_eq!(register(tag).await.status, 201);
    }
    assert_eq!(register(3).await.json()["retryAfter"], 3600);
    world.advance(3600);
    assert_eq!(register(3).await.status, 201);
}

#[tokio::test]
async fn a_custom_ui_serves_the_apps_that_list_the_api_and_no_hidden_file() {
    let folder = tempfile::TempDir::new().unwrap();
    for name in ["index.html", "consent.html", ".env"] {
        std::fs::write(folder.path().join(name), name).unwrap();
    }
    let world = World::with_settings(&format!(
        "login_ui = '{}'\n{}",
        folder.path().display(),
        settings(APP)
    ))
    .await;
    assert_eq!(
        world.browser().open(&world.client("web").url(json!({}))).await.reply.text,
        "index.html"
    );
    assert_eq!(
        (world.get("/consent").await.text.as_str(), world.get("/.env").await.status),
        ("consent.html", 404)
    );
    world.client("spa").tokens(json!({})).await;
}
