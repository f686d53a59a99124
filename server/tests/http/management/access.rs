//! Every console page and management route refuses callers who are not authorized.

use std::collections::BTreeSet;

use reqwest::Method;
use serde_json::{Value, json};

use super::plain_world;
use crate::support::{
    ANA, Browser, Sending, World,
    tenancy::{BEN, OPERATOR, text, world},
};

/// Routes that any tenant may call. Each lists only what its caller manages.
const FILTERED: [&str; 3] = ["/apps", "/organizations", "/overview"];

/// Creates providers and users for Acme. Returns the id of a user in `shop`'s own directory.
async fn add_providers_and_users(world: &World) -> String {
    let provider = json!({ "client_id": "1", "client_secret": "2" });
    for owner in ["", "/organizations/acme", "/apps/shop"] {
        world.admin(&format!("PUT {owner}/providers/github"), provider.clone()).await.ok();
    }
    world.upload("app=shop", "email,id\nuser@acme.example,user-1").await.ok();
    world.upload("app=main", "email,id\nshared@acme.example,user-2").await.ok();
    "user-1".to_owned()
}

#[tokio::test]
async fn every_management_route_refuses_strangers_users_and_other_tenants() {
    let world = plain_world().await;
    let user = add_providers_and_users(&world).await;
    let (ordinary, rival) = (world.signed_in(ANA).await, world.admin_of("zenith", BEN).await);
    let key =
        world.admin("POST /apps/blog/keys", json!({ "name": "Zenith's" })).await.json()["key"]
            .clone();
    let events = world.audited().await.len();

    let (document, mut count) = (world.get("/openapi.json").await.ok(), 0);
    for (path, operations) in document["paths"].as_object().unwrap() {
        let Some(template) = path.strip_prefix("/admin/api") else { continue };
        let values = [
            ("{app}", "shop"),
            ("{slug}", "acme"),
            ("{user}", &user),
            ("{name}", "github"),
            ("{email}", ANA),
            ("{id}", "1"),
        ];
        let path =
            values.iter().fold(path.clone(), |path, (name, value)| path.replace(name, value));
        for (method, query) in operations
            .as_object()
            .unwrap()
            .keys()
            .flat_map(|method| ["", "?app=shop", "?app=main"].map(|query| (method, query)))
        {
            let (method, url): (Method, _) =
                (method.to_uppercase().parse().unwrap(), format!("{path}{query}"));
            let (body, what) = (json!({}), format!("{method} {url}"));
            assert_eq!(
                world.request(method.clone(), &url).json(&body).reply().await.status,
                401,
                "{what}"
            );
            assert_eq!(
                ordinary.fetch(method.clone(), &url, Some(&body)).await.status,
                403,
                "{what}"
            );
            for reply in [
                rival.fetch(method.clone(), &url, Some(&body)).await,
                world.call_with(&key, &what, body.clone()).await,
            ] {
                let is_own_list =
                    method == Method::GET && FILTERED.contains(&template) && reply.status == 200;
                let needs_app =
                    template.starts_with("/audit") && query.is_empty() && reply.status == 400;
                assert!(
                    is_own_list || needs_app || [403, 404].contains(&reply.status),
                    "{what}: {}",
                    reply.text
                );
                assert!(
                    !reply.text.contains("acme") && !reply.text.contains("shop"),
                    "{what}: {}",
                    reply.text
                );
            }
            count += 1;
        }
    }
    assert!(count > 200, "{count}");
    assert_eq!(world.audited().await.len(), events);
}

/// The console's pages that can be reached by links, with their text.
async fn crawl(browser: &Browser<'_>) -> Vec<(String, String)> {
    let (mut waiting, mut seen, mut pages) =
        (vec!["/admin".to_owned()], BTreeSet::new(), Vec::new());
    while let Some(url) = waiting.pop() {
        let reply = browser.fetch(Method::GET, &url, None).await;
        assert!(
            reply.status == 200 || url.ends_with("/test"),
            "{url}: {} {}",
            reply.status,
            reply.text
        );
        let links = reply
            .text
            .split("href=\"")
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap().replace("&amp;", "&"));
        // Skip the audit log's filter links, which lead to no new page.
        let is_page = |link: &String| {
            link.starts_with("/admin")
                && !link.starts_with("/admin/api/")
                && !url.starts_with("/admin/audit")
        };
        waiting.extend(links.filter(is_page).filter(|link| seen.insert(link.clone())));
        pages.push((url, reply.text));
    }
    pages
}

#[tokio::test]
async fn every_console_page_refuses_strangers_users_and_other_tenants() {
    let world = plain_world().await;
    add_providers_and_users(&world).await;
    let (ordinary, rival) = (world.signed_in(ANA).await, world.admin_of("zenith", BEN).await);
    let own: Vec<_> = crawl(&rival).await;
    for (url, page) in &own {
        assert!(
            !page.to_lowercase().contains("acme") && !page.contains("/shop") && !page.contains(ANA),
            "{url}"
        );
    }

    let all = crawl(&world.operator_at_console().await).await;
    assert!(all.len() > 70, "{}", all.len());
    for (url, page) in all {
        world.browser().open(&url).await.assert_at("/login");
        assert_eq!(ordinary.open(&url).await.reply.status, 403, "{url}");
        if own.iter().any(|(own, _)| *own == url) {
            continue;
        }
        let shown = rival.open(&url).await.reply;
        let is_empty_log =
            url.starts_with("/admin/audit?user=") && shown.text.contains("No event fits");
        assert!([403, 404].contains(&shown.status) || is_empty_log, "{url}");
        for form in
            page.split(r#"name="form" value=""#).skip(1).map(|rest| rest.split('"').next().unwrap())
        {
            for browser in [&ordinary, &rival] {
                let status =
                    browser.post(&url, &[("form", form), ("confirmed", "yes")]).await.reply.status;
                assert!([403, 404].contains(&status), "{url}: {status}");
            }
        }
    }
    assert_eq!(ordinary.post("/admin/users/import", &[]).await.reply.status, 403);
}

#[tokio::test]
async fn the_console_asks_for_a_factor_that_the_user_has_and_takes_no_foreign_form() {
    let world = world("", "mfa = 'disabled'").await.0;
    let operator = world.operator_at_console().await;
    let (totp, _) = operator.set_up_totp(&world).await;
    world.mail().await;
    let lax = world.browser();
    lax.sign_in(&lax.open(&world.client("main").url(json!({}))).await, OPERATOR).await;
    assert_eq!(lax.fetch(Method::GET, "/admin/api/users", None).await.status, 401);
    let step = lax.open("/admin/users").await;
    lax.enter_totp(&step, &totp.next_code(&world)).await.assert_at("/admin/users");

    let cookie = format!("__Host-postern_session={}", lax.cookie("__Host-postern_session"));
    for path in ["/admin/keys", "/admin/users/import"] {
        let foreign = world
            .request(Method::POST, path)
            .header("origin", "https://evil.example")
            .header("cookie", &cookie);
        assert_eq!(foreign.reply().await.status, 403);
    }
}

#[tokio::test]
async fn the_openapi_document_has_every_api_and_only_routes_that_exist() {
    let world = world("", "").await.0;
    world
        .admin(
            "POST /apps",
            json!({ "name": "All", "redirect_uris": [], "apis": ["logintoo", "authagonal"] }),
        )
        .await;
    let (document, mut tags) = (world.get("/openapi.json").await.ok(), BTreeSet::new());
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let url = path.replace("{app_id}", "shop").replace(['{', '}'], "");
            let reply = world
                .route(&format!("{} {url}", method.to_uppercase()))
                .json(&json!({}))
                .reply()
                .await;
            assert!(
                reply.status != 405
                    && reply.status < 500
                    && !reply.text.contains("nothing at this path"),
                "{method} {path}: {}",
                reply.text
            );
            assert!(operation["responses"].as_object().unwrap().len() > 1, "{method} {path}");
            tags.insert(text(&operation["tags"][0]).to_owned());
        }
    }
    assert_eq!(
        Vec::from_iter(tags),
        ["admin", "authagonal", "authos", "butterbase", "keymaster", "logintoo", "oidc", "server"]
    );
    for name in document
        .to_string()
        .split("#/components/schemas/")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap().to_owned())
    {
        assert_ne!(document["components"]["schemas"][&name], Value::Null, "{name}");
    }
}
