//! A tenant's domains, providers and SMTP server affect only its own apps and users.

use serde_json::{Value, json};

use super::{Manager, member, operator};
use crate::support::{
    Browser, REDIRECT_URI, SmtpServer, Tab, World,
    tenancy::{BEN, credentials, settings},
    to_query,
    upstream::{StandIn, callback},
};

pub(super) const STAFF: &str = "sam@acme.example";
pub(super) const OUTSIDER: &str = "ana@elsewhere.example";
pub(super) const BOSS: &str = "olga@acme.example";
pub(super) const DOMAIN: &str = "PUT /organizations/acme/domains/Acme.Example";

/// Acme's domain is approved, and an operator has an address in it.
pub(super) async fn world_with(top: &str, more: &str) -> (World, StandIn) {
    let provider = StandIn::start().await;
    let world =
        World::with_settings(&settings(&provider, top, more).replace("olga@example.com", BOSS))
            .await;
    operator(&world).must(DOMAIN, json!({ "approved": true })).await;
    (world, provider)
}

pub(super) async fn add_provider(world: &World, provider: &StandIn, domains: Value) {
    let own = json!({ "kind": "oidc", "issuer": provider.url, "client_id": "postern", "client_secret": "1", "domains": domains });
    operator(world).must("PUT /organizations/acme/providers/idp", own).await;
}

pub(super) async fn through_acme(
    world: &World,
    provider: &StandIn,
    browser: &Browser<'_>,
    address: &str,
) -> Tab {
    let back = to_query(&json!({ "returnUrl": world.client("main").url(json!({})) }));
    provider
        .upstream_login(world, browser, &format!("/oidc/org:acme:idp/login?{back}"), address)
        .await
}

pub(super) async fn opens(browser: &Browser<'_>, url: &str) -> bool {
    !browser.open(url).await.url.starts_with("/login")
}

#[tokio::test]
async fn only_the_operator_approves_a_domain_and_for_one_organization() {
    let (world, _) = world_with("", "").await;
    let browser = member(&world, BEN, "owner").await;
    let (owner, other) =
        (Manager::SignedIn(&browser), "PUT /organizations/acme/domains/other.example");
    owner.call(other, json!({ "approved": true })).await.assert_error(403, "forbidden");
    owner.must(other, json!({})).await;
    assert_eq!(
        owner.list("/organizations/acme/domains").await,
        [
            json!({ "name": "acme.example", "approved": true }),
            json!({ "name": "other.example", "approved": false })
        ]
    );
    let claim = json!({ "client_id": "1", "client_secret": "2", "domains": ["other.example"] });
    owner
        .call("PUT /organizations/acme/providers/github", claim)
        .await
        .assert_error(400, "invalid_request");
    operator(&world)
        .call(&DOMAIN.replace("/acme/", "/zenith/"), json!({ "approved": true }))
        .await
        .assert_error(409, "conflict");
    for route in [
        "GET domains",
        "PUT domains/x.example",
        "DELETE domains/x.example",
        "GET providers",
        "PUT providers/github",
        "DELETE providers/github",
        "GET smtp",
        "PUT smtp",
        "DELETE smtp",
        "GET branding",
        "PUT branding",
        "GET risk",
        "PUT risk",
        "DELETE risk",
    ] {
        owner
            .call(&route.replace(' ', " /organizations/zenith/"), json!({}))
            .await
            .assert_error(404, "not_found");
    }
}

#[tokio::test]
async fn its_provider_verifies_and_counts_at_the_account_only_within_its_domains() {
    let (world, provider) = world_with("", "").await;
    add_provider(&world, &provider, json!([])).await;
    let staff = world.browser();
    assert!(through_acme(&world, &provider, &staff, STAFF).await.url.starts_with(REDIRECT_URI));
    assert!(
        opens(&staff, "/account").await
            && !opens(&staff, &world.client("side").url(json!({}))).await
    );

    for address in [OUTSIDER, BOSS] {
        let browser = world.browser();
        let page = through_acme(&world, &provider, &browser, address).await;
        page.assert_at("/login/address");
        assert!(browser.sign_in(&page, address).await.url.starts_with(REDIRECT_URI));
        assert!(!opens(&browser, "/account").await, "{address}");
    }
    operator(&world).must(DOMAIN, json!({ "approved": false })).await;
    assert!(!opens(&staff, "/account").await);
}

#[tokio::test]
async fn its_provider_is_forced_on_its_domain_while_that_is_approved_and_never_on_an_operator() {
    let (world, provider) = world_with("", "").await;
    add_provider(&world, &provider, json!(["acme.example"])).await;
    let is_sent_away = async |address| {
        let browser = world.browser();
        browser
            .enter_address(&browser.open(&world.client("side").url(json!({}))).await, address)
            .await
            .url
            .starts_with(&provider.url)
    };
    assert!(is_sent_away(STAFF).await && !is_sent_away(BOSS).await);
    operator(&world).must(&DOMAIN.replace("PUT", "DELETE"), json!({})).await;
    assert!(!is_sent_away(STAFF).await);
}

#[tokio::test]
async fn its_provider_is_never_handed_a_code_that_came_to_another_providers_callback() {
    let (world, provider) = world_with("", "").await;
    add_provider(&world, &provider, json!([])).await;
    let (browser, own) = (world.browser(), "/oidc/org:acme:idp/callback");
    let listed = operator(&world).list("/organizations/acme/providers").await;
    assert!(listed[0]["callback_url"].as_str().unwrap().ends_with(own));
    let back = to_query(&json!({ "returnUrl": world.client("main").url(json!({})) }));
    for start in [
        format!("/oidc/org:acme:idp/login?{back}"),
        format!("/authos/auth/idp?org=acme&service=main&redirect_uri={REDIRECT_URI}"),
    ] {
        let answer = callback(&browser.open(&start).await, json!({}));
        let query = answer.strip_prefix(own).unwrap();
        for shared in ["/oidc/callback", "/oidc/idp/callback", "/authos/auth/idp/callback"] {
            assert_eq!(
                browser.open(&format!("{shared}{query}")).await.reply.status,
                400,
                "{shared}"
            );
        }
        assert!(
            provider
                .upstream_login(&world, &browser, &start, STAFF)
                .await
                .url
                .starts_with(REDIRECT_URI)
        );
    }
}

#[tokio::test]
async fn its_provider_cannot_put_a_factor_on_an_outsiders_account() {
    let (earlier, provider) = world_with("", "").await;
    add_provider(&earlier, &provider, json!([])).await;
    let browser = earlier.browser();
    browser.sign_in(&through_acme(&earlier, &provider, &browser, OUTSIDER).await, OUTSIDER).await;

    let world = earlier.node(&settings(&provider, "", "mfa = 'required'")).await.unwrap();
    let browser = world.browser();
    let page = through_acme(&world, &provider, &browser, OUTSIDER).await;
    assert!(!page.reply.text.contains("QR code"));
    browser.enter_code(&page, &world.code().await).await.reply.assert_says("QR code");
}

#[tokio::test]
async fn its_smtp_server_carries_mail_only_to_its_domains_and_own_users_and_never_to_an_operator() {
    let ((world, _), own) =
        (world_with("tenant_networks = ['127.0.0.1']", "").await, SmtpServer::start().await);
    let browser = member(&world, BEN, "admin").await;
    let server = json!({ "url": own.url(), "from": "login@acme.example" });
    Manager::SignedIn(&browser).must("PUT /organizations/acme/smtp", server).await;
    let link = "/authos/api/auth/magic-link/request";
    for (path, address, organization, service, is_own) in [
        (link, STAFF, "acme", "main", true),
        (link, STAFF, "acme", "", true),
        (link, OUTSIDER, "acme", "main", false),
        (link, OUTSIDER, "acme", "", false),
        (link, BOSS, "acme", "main", false),
        (link, STAFF, "zenith", "side", false),
        ("/auth/shop/magic-link", OUTSIDER, "", "", true),
        ("/auth/shop/magic-link", BOSS, "", "", false),
        ("/auth/blog/magic-link", STAFF, "", "", false),
    ] {
        world
            .post(
                path,
                json!({ "email": address, "org_slug": organization, "service_slug": service }),
            )
            .await
            .ok();
        let (ours, theirs) = (world.mail().await, own.take());
        assert_eq!(
            (ours.len(), theirs.len()),
            (usize::from(!is_own), usize::from(is_own)),
            "{path} {address} {organization}"
        );
        assert!(theirs.iter().all(|mail| mail.envelope.contains("login@acme.example")));
    }
}

#[tokio::test]
async fn its_smtp_server_cannot_be_in_the_operators_network_and_its_password_is_never_shown() {
    let ((world, _), own) = (world_with("", "").await, SmtpServer::start().await);
    let browser = member(&world, BEN, "admin").await;
    let (admin, route) = (Manager::SignedIn(&browser), "/organizations/acme/smtp");
    for url in [own.url(), own.url().replace("127.0.0.1", "localhost")] {
        admin.must(&format!("PUT {route}"), json!({ "url": url, "from": STAFF })).await;
        world.post("/auth/shop/magic-link", credentials(OUTSIDER)).await.ok();
        assert!(world.mail().await.is_empty() && own.take().is_empty());
    }
    admin
        .must(
            &format!("PUT {route}"),
            json!({ "url": "smtp://user:hidden@127.0.0.1:1", "from": STAFF }),
        )
        .await;
    assert_eq!(
        admin.must(&format!("GET {route}"), json!({})).await["url"],
        "smtp://user@127.0.0.1:1"
    );
    assert!(!world.database.dump().await.contains("hidden"));
    admin.must(&format!("DELETE {route}"), json!({})).await;
    world.advance(15);
    assert_eq!(world.mail().await.len(), 2);
}
