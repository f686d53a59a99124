use serde_json::{Value, json};

use super::{columns, plain_world};
use crate::support::{
    ANA, SmtpMode, World, other_than,
    tenancy::{OPERATOR, PASSWORD, text},
    to_query,
};

async fn path_of(world: &World, address: &str) -> String {
    format!("/users/{}", text(&world.items(&format!("/users?q={address}")).await[0]["id"]))
}

/// Goes through all pages, two users at a time.
async fn found(world: &World, path: &str, search: &str) -> Vec<String> {
    let (mut emails, mut after) = (Vec::new(), json!(""));
    while !after.is_null() {
        let page = world
            .admin(
                &format!(
                    "GET {path}?{}",
                    to_query(&json!({ "q": search, "limit": "2", "after": after }))
                ),
                json!({}),
            )
            .await
            .ok();
        emails.extend(
            page["items"]
                .as_array()
                .unwrap()
                .iter()
                .map(|user| text(&user["email"]).replace("@x.org", "")),
        );
        after = page["next"].clone();
    }
    emails
}

#[tokio::test]
async fn a_search_finds_by_address_then_by_name_and_pages_without_gaps() {
    let world = plain_world().await;
    world.upload("app=main", "email,name,id\nan.b@x.org,Anna,\nana@x.org,,\nz@x.org,Andy,\nÉva@bücher.example,Émile,auth0|7").await.ok();
    world
        .import(
            "email,name\nann@x.org,Zed\ny@x.org,andy\nw@x.org,Andy\nv@x.org,ANTON\na_b@x.org,100%",
        )
        .await;
    for (search, expected) in [
        (" An", &["an.b", "ana", "ann", "w", "y", "z", "v"][..]),
        ("ANA@x.org", &["ana"]),
        ("a_", &["a_b"]),
        ("%", &[]),
        ("a\0", &[]),
        ("auth0|7", &["éva@xn--bcher-kva.example"]),
        ("éva@bücher.example", &["éva@xn--bcher-kva.example"]),
        ("Émi", &["éva@xn--bcher-kva.example"]),
    ] {
        assert_eq!(found(&world, "/users", search).await, expected, "{search}");
    }
    assert_eq!(found(&world, "/users", "").await.len(), 9);
    assert_eq!(found(&world, "/apps/main/enrollments", "an").await, ["an.b", "ana", "z"]);
    assert_eq!(world.items("/users?app=shop").await, [] as [Value; 0]);
}

#[tokio::test]
async fn a_suspension_holds_at_once_and_is_lifted_whole() {
    let world = plain_world().await;
    let main = world.client("main");
    let (tokens, path) = (main.tokens(json!({})).await, path_of(&world, ANA).await);
    let user = world.admin(&format!("PATCH {path}"), json!({ "suspended": true })).await.ok();
    assert_eq!(
        (&user["grants"], &user["sessions"], &user["enrollments"][0]["app"]),
        (&json!(1), &json!(1), &json!("main"))
    );
    main.refresh(&tokens).await.assert_error(400, "invalid_grant");
    world.admin(&format!("PATCH {path}"), json!({ "suspended": false })).await.ok();
    let tokens = main.refresh(&tokens).await.ok();
    world.admin(&format!("DELETE {path}/sessions"), json!({})).await;
    main.refresh(&tokens).await.assert_error(400, "invalid_grant");

    assert_eq!(world.admin(&format!("DELETE {path}?app=shop"), json!({})).await.status, 404);
    assert_eq!(world.admin(&format!("DELETE {path}"), json!({})).await.status, 204);
    assert_eq!(world.admin(&format!("GET {path}"), json!({})).await.status, 404);
    let events = world.items(&format!("/audit?user={}", path.replace("/users/", ""))).await;
    let changes: Vec<_> =
        events.iter().filter(|event| text(&event["event"]) != "logout").take(4).cloned().collect();
    assert_eq!(
        columns(&changes, &["event"]),
        json!([["user_deleted"], ["sessions_ended"], ["refresh_token_used"], ["user_unsuspended"]])
    );
    assert!(text(&changes[0]["detail"]).ends_with("by admin_token"));

    world.signed_in(OPERATOR).await;
    assert_eq!(
        world
            .admin(
                &format!("PATCH {}", path_of(&world, OPERATOR).await),
                json!({ "suspended": true })
            )
            .await
            .status,
        409
    );
}

#[tokio::test]
async fn a_reset_removes_the_factors_signs_out_and_tells_the_owner() {
    let world = plain_world().await;
    let browser = world.register_at("", ANA).await;
    browser.set_up_totp(&world).await;
    world.mail().await;
    assert_eq!(world.log_in(ANA, PASSWORD).await.ok()["mfa_required"], true);
    world.admin(&format!("DELETE {}/factors", path_of(&world, ANA).await), json!({})).await;
    assert!(world.only_mail().await.text().contains("An administrator has removed"));
    browser.open("/account").await.assert_at("/login");
    assert_eq!(world.log_in(ANA, PASSWORD).await.ok()["token_type"], "Bearer");
}

#[tokio::test]
async fn the_overview_counts_by_day_and_method_and_shows_why_mail_waits() {
    let world = plain_world().await;
    world.client("side").tokens(json!({})).await;
    world.advance(15 * 86_400);
    world.client("main").tokens(json!({})).await;
    world.advance(86_400);
    world.log_in(ANA, "wrong").await;
    let browser = world.browser();
    let page = browser.enter_address(&browser.open("/login").await, ANA).await;
    browser.enter_code(&page, &other_than(&world.code().await)).await;
    world.smtp.set(SmtpMode::Refusing("451 later"));
    browser.enter_address(&browser.open("/login").await, OPERATOR).await;
    world.mail().await;

    let overview = world.admin("GET /overview", json!({})).await.ok();
    let (today, mut counts) =
        (world.now() / 86_400 * 86_400, overview["counts"].as_array().unwrap().clone());
    counts.sort_by_key(|each| (each["day"].as_i64(), each["method"].to_string()));
    assert_eq!(
        columns(&counts, &["day", "method", "success", "count"]),
        json!([
            [today - 86_400, "email_code", true, 1],
            [today, "email_code", false, 1],
            [today, "password", false, 1]
        ])
    );
    assert_eq!((&overview["users"], &overview["mail"]["retrying"]), (&json!(1), &json!(1)));
    assert!(text(&overview["mail"]["last_failure"]).contains("451"));
    assert_eq!(world.admin("GET /overview?app=side", json!({})).await.ok()["counts"], json!([]));
}
