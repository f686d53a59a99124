//! Apps with their own users. Nothing from one directory, app or API works in another.

use serde_json::{Value, json};

use crate::support::{
    ANA, Browser, CLIENT_ID, ISSUER, REDIRECT_URI, Reply, Sending, World, app,
    authenticator::Passkey,
    jwt_part,
    oidc::SECRET,
    query_of,
    tenancy::{NEW_PASSWORD, OPERATOR, PASSWORD, credentials, settings, text, world},
    upstream::callback,
};

/// Each directory's path prefix, and one of its apps.
const DIRECTORIES: [(&str, &str); 3] =
    [("", "main"), ("/auth/shop", "shop"), ("/auth/blog", "blog")];

async fn connect(world: &World, (base, id): (&str, &str), path: &str, form: Value) -> Reply {
    world
        .route(&format!("POST {base}/connect/{path}"))
        .basic_auth(id, Some(SECRET))
        .form(&form)
        .reply()
        .await
}

/// The form that redeems a new authorization code.
async fn code_grant(world: &World, browser: &Browser<'_>, (base, id): (&str, &str)) -> Value {
    let answer =
        query_of(&browser.open(&format!("{base}{}", world.client(id).url(json!({})))).await.url);
    assert_eq!(answer["iss"], format!("{ISSUER}{base}"));
    json!({ "grant_type": "authorization_code", "code": answer["code"], "redirect_uri": REDIRECT_URI })
}

fn cookie_name(name: &str, base: &str) -> String {
    format!("{name}{}", base.replace("/auth/", "."))
}

fn pairs() -> impl Iterator<Item = ((&'static str, &'static str), (&'static str, &'static str))> {
    DIRECTORIES.into_iter().flat_map(|own| {
        DIRECTORIES.into_iter().filter(move |other| *other != own).map(move |other| (own, other))
    })
}

#[tokio::test]
async fn each_directory_is_an_issuer_in_which_the_same_address_is_another_person() {
    let (world, _) = world("", "").await;
    let mut subjects = Vec::new();
    for directory @ (base, _) in DIRECTORIES {
        let (browser, issuer) = (world.register_at(base, ANA).await, format!("{ISSUER}{base}"));
        let discovery = world.get(&format!("{base}/.well-known/openid-configuration")).await.ok();
        assert_eq!(
            (text(&discovery["issuer"]), text(&discovery["token_endpoint"])),
            (issuer.as_str(), format!("{issuer}/connect/token").as_str())
        );
        let tokens =
            connect(&world, directory, "token", code_grant(&world, &browser, directory).await)
                .await
                .ok();
        let claims = jwt_part(&tokens["id_token"], 1);
        assert_eq!(claims["iss"], issuer);
        world
            .get(text(&discovery["jwks_uri"]))
            .await
            .assert_says(text(&jwt_part(&tokens["id_token"], 0)["kid"]));
        assert!(!subjects.contains(&claims["sub"]));
        subjects.push(claims["sub"].clone());

        // No link or form on a directory's pages leads out of that directory.
        for page in [
            "account",
            "account/password",
            "account/authenticator",
            "account/delete",
            "login?returnUrl=/device",
            "register",
            "device",
            "invite",
            "logout",
        ] {
            let html = browser.open(&format!("{base}/{page}")).await.reply.text;
            for target in html.split("=\"/").skip(1).filter(|rest| !rest.starts_with("assets/")) {
                assert!(
                    format!("/{target}").starts_with(base),
                    "{base}/{page}: /{}",
                    &target[..40]
                );
            }
        }
    }
    for path in [
        "admin/api/audit",
        "v1/shop/config",
        "api/auth/session",
        "auth/shop/account",
        "keymaster/.well-known/jwks.json",
    ] {
        assert_eq!(world.get(&format!("/auth/shop/{path}")).await.status, 404, "{path}");
    }
}

#[tokio::test]
async fn no_cookie_passkey_code_or_token_works_in_another_directory() {
    for (own @ (base, id), other @ (elsewhere, _)) in pairs() {
        let (world, _) = world("", "").await;
        let (browser, _) =
            (world.register_at(base, ANA).await, world.register_at(elsewhere, ANA).await);
        let thief = world.browser();
        for name in ["__Host-postern_session", "__Host-postern_browser", "device_token"] {
            for renamed in [base, elsewhere] {
                thief.set_cookie(
                    &cookie_name(name, renamed),
                    &browser.cookie(&cookie_name(name, base)),
                );
            }
        }
        let login = thief.open(&format!("{elsewhere}/account")).await;
        login.assert_at(&format!("{elsewhere}/login"));
        let mut passkey = Passkey::new();
        browser
            .press(&browser.open(&format!("{base}/account")).await, "add_passkey", &mut passkey)
            .await
            .unwrap();
        assert!(thief.press(&login, "use_passkey", &mut passkey).await.is_err());

        let grant = code_grant(&world, &browser, own).await;
        connect(&world, other, "token", grant.clone()).await.assert_error(400, "invalid_grant");
        connect(&world, (elsewhere, id), "token", grant.clone())
            .await
            .assert_error(401, "invalid_client");
        let tokens = connect(&world, own, "token", grant).await.ok();
        let refresh =
            json!({ "grant_type": "refresh_token", "refresh_token": tokens["refresh_token"] });
        connect(&world, other, "token", refresh).await.assert_error(400, "invalid_grant");
        assert_eq!(
            connect(&world, other, "introspect", json!({ "token": tokens["access_token"] }))
                .await
                .ok()["active"],
            false
        );
        assert_eq!(
            world
                .call_with(
                    &tokens["access_token"],
                    &format!("GET {elsewhere}/connect/userinfo"),
                    json!({})
                )
                .await
                .status,
            401
        );
        thief
            .open(&format!(
                "{elsewhere}/connect/endsession?id_token_hint={}",
                text(&tokens["id_token"])
            ))
            .await
            .assert_dead_end("id_token_hint");

        let device = connect(&world, own, "deviceauthorization", json!({})).await.ok();
        assert_eq!(device["verification_uri"], format!("{ISSUER}{base}/device"));
        thief
            .open(&format!("{elsewhere}/device?user_code={}", text(&device["user_code"])))
            .await
            .assert_at(&format!("{elsewhere}/device"));
        world.mail().await;
        let page = thief.enter_address(&login, ANA).await;
        thief.enter_code(&page, &world.code().await).await;
        let risks = world
            .database
            .column(
                "SELECT detail FROM audit_events WHERE event = 'risk_assessed' ORDER BY id DESC",
            )
            .await;
        assert!(risks[0].contains("invalid_cookie"), "{}", risks[0]);
    }
}

#[tokio::test]
async fn no_mailed_secret_ticket_or_state_works_in_another_directory() {
    for ((base, id), (elsewhere, _)) in pairs() {
        let (world, provider) = world("", "").await;
        let ((totp, _), _) =
            (world.ana_with_totp_at(base).await, world.register_at(elsewhere, ANA).await);
        let browser = world.browser();
        let login = browser.open(&format!("{base}/login")).await;
        browser.set_cookie(
            &cookie_name("__Host-postern_browser", elsewhere),
            &browser.cookie(&cookie_name("__Host-postern_browser", base)),
        );
        let moved = |url: &str| {
            format!("{elsewhere}{}", url.trim_start_matches(ISSUER).strip_prefix(base).unwrap())
        };

        let page = browser.enter_address(&login, ANA).await;
        let code = world.code().await;
        let end =
            browser.post(&moved(&page.url), &[("intent", "enter_code"), ("code", &code)]).await;
        end.assert_at(&format!("{elsewhere}/login"));
        browser.submit(&page, "magic_link", &[("method", "magic_link")]).await;
        assert_eq!(
            browser.post(&moved(&world.only_mail().await.link()), &[]).await.reply.status,
            410
        );
        let step = browser.enter_code(&page, &code).await;
        step.assert_at(&format!("{base}/login/verify"));
        browser
            .post(&moved(&step.url), &[("intent", "totp"), ("code", &totp.code_at(world.now()))])
            .await
            .reply
            .assert_says("has expired");

        browser.enter_address(&browser.open(&format!("{base}/forgot-password")).await, ANA).await;
        assert_eq!(
            browser
                .post(&moved(&world.only_mail().await.link()), &[("password", NEW_PASSWORD)])
                .await
                .reply
                .status,
            410
        );
        let away = browser.open(&format!("{base}/oidc/idp/login")).await;
        browser.open(&moved(&callback(&away, json!({})))).await.assert_dead_end("invalid_state");
        assert!(provider.asked("/token").is_empty());
        let invite = world.invite(id, json!({})).await;
        browser
            .open(&format!("{elsewhere}/invite?token={invite}"))
            .await
            .reply
            .assert_says("That invite is wrong");
        browser
            .open(&format!("{base}/invite?token={invite}"))
            .await
            .reply
            .assert_says("invited to");
        browser
            .open(&format!("{elsewhere}/account"))
            .await
            .assert_at(&format!("{elsewhere}/login"));
    }
}

#[tokio::test]
async fn lockouts_caps_and_providers_users_are_per_directory() {
    let (world, provider) = world("", "").await;
    for (base, _) in DIRECTORIES {
        provider
            .upstream_login(
                &world,
                &world.browser(),
                &format!("{base}/oidc/idp/login"),
                "ben@example.com",
            )
            .await
            .assert_at(&format!("{base}/account"));
    }
    assert_eq!(world.database.count("identities").await, 3);
    world.register_at("/auth/blog", ANA).await;
    for _ in 0..5 {
        world.post("/auth/shop/login", credentials(ANA)).await;
        world.post("/auth/shop/magic-link", credentials(ANA)).await.ok();
    }
    assert_eq!(
        (world.post("/auth/shop/login", credentials(ANA)).await.status, world.mail().await.len()),
        (429, 3)
    );
    world.post("/auth/blog/login", credentials(ANA)).await.ok();
    world.post("/auth/blog/magic-link", credentials(ANA)).await.ok();
    let code = json!({ "email": ANA, "code": world.code().await });
    assert_eq!(world.post("/auth/shop/magic-link/verify", code.clone()).await.status, 400);
    world.post("/auth/blog/magic-link/verify", code).await.ok();
}

#[tokio::test]
async fn no_token_works_at_another_api() {
    let (world, _) = world("", "").await;
    let (browser, _) =
        (world.register_at("", ANA).await, world.register_at("/auth/shop", ANA).await);
    world.register_at("/auth/blog", ANA).await;
    let oidc = world.client(CLIENT_ID).single_sign_on(&browser, json!({})).await;
    let all = [
        world.post("/auth/shop/login", credentials(ANA)).await.ok(),
        world.post("/auth/blog/login", credentials(ANA)).await.ok(),
        world.post("/authos/api/auth/login", credentials(ANA)).await.ok(),
        world.keymaster("/auth/login", credentials(ANA)).await.ok(),
        oidc.clone(),
        json!({ "access_token": oidc["id_token"], "refresh_token": oidc["access_token"] }),
    ];
    for (own, tokens) in all.iter().enumerate() {
        let opens = async |route| {
            world.call_with(&tokens["access_token"], route, json!({})).await.status == 200
        };
        let verdict = world
            .keymaster(
                "/token/verify",
                json!({ "token": tokens["access_token"], "audience": CLIENT_ID }),
            )
            .await
            .ok();
        let opened = [
            opens("GET /auth/shop/me").await,
            opens("GET /auth/blog/me").await,
            opens("GET /authos/api/user").await,
            verdict["valid"] == true,
            opens("GET /connect/userinfo").await,
        ];
        assert!(
            !opens("GET /admin/api/organizations").await && !opens("GET /v1/shop/config").await
        );
        let refreshed = [
            world.post("/auth/shop/refresh", tokens.clone()).await,
            world.post("/auth/blog/refresh", tokens.clone()).await,
            world.post("/authos/api/auth/refresh", tokens.clone()).await,
            world.keymaster("/token/refresh", tokens.clone()).await,
            world.client(CLIENT_ID).refresh(tokens).await,
        ];
        let expected: [bool; 5] = std::array::from_fn(|api| api == own);
        assert_eq!(
            (opened, refreshed.map(|reply| reply.status == 200)),
            (expected, expected),
            "tokens {own}"
        );
    }
    let code =
        query_of(&browser.open(&world.client(CLIENT_ID).url(json!({}))).await.url)["code"].take();
    assert_eq!(
        browser.open(&format!("/keymaster/handover?code={}", text(&code))).await.reply.status,
        410
    );
}

#[tokio::test]
async fn an_own_user_is_no_operator_and_no_member() {
    let (world, _) = world("", "").await;
    let member = format!("/admin/api/organizations/acme/members/{OPERATOR}");
    world.operate(&format!("PUT {member}"), json!({ "role": "owner" })).await;
    let browser = world.register_at("/auth/shop", OPERATOR).await;
    browser.set_cookie("__Host-postern_session", &browser.cookie("__Host-postern_session.shop"));
    assert_eq!(
        browser.fetch(reqwest::Method::GET, "/admin/api/organizations", None).await.status,
        401
    );
    browser.submit(&browser.open("/auth/shop/account/delete").await, "delete", &[]).await;
    assert_eq!(
        (world.database.count("users").await, world.database.count("members").await),
        (0, 1)
    );
}

#[tokio::test]
async fn an_app_that_gets_its_own_users_leaves_the_shared_ones_behind() {
    let earlier = World::oidc("").await;
    let tokens = earlier.client("web").tokens(json!({})).await;
    let world =
        earlier.node(&app("web", &format!("secret = '{SECRET}'\nown_users = true"))).await.unwrap();
    let refresh =
        json!({ "grant_type": "refresh_token", "refresh_token": tokens["refresh_token"] });
    connect(&world, ("/auth/web", "web"), "token", refresh)
        .await
        .assert_error(400, "invalid_grant");
    world
        .post("/auth/web/login", json!({ "email": ANA, "password": PASSWORD }))
        .await
        .assert_error(404, "App not found");
}

#[tokio::test]
async fn settings_that_do_not_fit_together_stop_the_start() {
    let (world, provider) = world("", "").await;
    for (text, problem) in [
        (app("web", "apis = ['butterbase']"), "only with own_users"),
        (app("web", "apis = ['authagonal']\nown_users = true"), "cannot list authagonal"),
        (app("web", "apis = ['keymaster']\nconsent = true"), "only without consent"),
        (app("web", "methods = ['github']"), "`apps.methods`"),
        (settings(&provider, "", "slug = 'same'"), "slug of an earlier app"),
        (settings(&provider, "limits.authos_auth = '100'", ""), "must look like"),
        ("admins = ['nobody']".to_owned(), "`admins"),
    ] {
        let error = world.node(&text).await.err().unwrap().to_string();
        assert!(error.contains(problem), "{error}");
    }
}
