//! The console's forms over plain HTTP. `end2end/` covers them in a real browser.

use serde_json::json;

use super::{columns, plain_world};
use crate::support::{
    ANA, query_of,
    tenancy::{OPERATOR, world},
};

#[tokio::test]
async fn a_destructive_action_asks_first_and_is_audited_with_who_did_it() {
    let world = plain_world().await;
    world.import(format!("email,id\n{ANA},a/b|1")).await;
    let browser = world.operator_at_console().await;
    let question =
        browser.click(&browser.open("/admin/users/a%2Fb%7C1").await, "Delete", &[]).await;
    question.reply.assert_says("Are you sure?");
    assert_eq!(world.items(&format!("/users?q={ANA}")).await.len(), 1);
    browser.click(&question, "Delete", &[]).await.assert_at("/admin/users");

    let [operator] = &world.items("/users").await[..] else { panic!("one user is left") };
    assert_eq!(operator["email"], OPERATOR);
    let detail = format!("{ANA}, by user {}", operator["id"].as_str().unwrap());
    assert_eq!(
        columns(&world.items("/audit?event=user_deleted").await, &["detail", "ip_address"]),
        json!([[detail, "127.0.0.1"]])
    );
}

#[tokio::test]
async fn a_form_that_is_out_of_date_does_nothing() {
    let world = plain_world().await;
    let browser = world.operator_at_console().await;
    let question = browser.click(&browser.open("/admin/apps/main").await, "Pause", &[]).await;
    browser.click(&question, "Pause", &[]).await.reply.assert_says("Resume");
    assert_eq!(browser.click(&question, "Pause", &[]).await.reply.status, 409);
    assert_eq!(world.items("/audit?event=pause_changed").await.len(), 1);
}

#[tokio::test]
async fn a_refused_form_keeps_what_was_typed_as_text() {
    let world = plain_world().await;
    let (browser, hostile) = (world.operator_at_console().await, "</textarea><script>\"&amp;");
    let refused = browser
        .click(
            &browser.open("/admin/new-app").await,
            "Create app",
            &[("name", hostile), ("redirect_uris", hostile)],
        )
        .await
        .reply;
    assert_eq!(refused.status, 400);
    refused.assert_says("redirect_uris must");
    refused.assert_says(">&lt;/textarea>&lt;script>\"&amp;amp;</textarea>");
    assert!(!refused.text.contains("<script>"));
}

#[tokio::test]
async fn a_test_sign_in_reports_what_the_provider_said_and_signs_nobody_in() {
    let (world, provider) = world("", "").await;
    let own = json!({ "kind": "oidc", "issuer": provider.url, "client_id": "postern", "client_secret": "1" });
    world.admin("PUT /apps/shop/providers/own", own).await.ok();
    let browser = world.operator_at_console().await;
    for url in ["/admin/providers/idp/test", "/admin/apps/shop/providers/own/test"] {
        let report = provider.upstream_login(&world, &browser, url, ANA).await.reply;
        report.assert_says("The provider works");
        report.assert_says(ANA);
    }
    assert_eq!(world.database.column("SELECT email FROM users").await, [OPERATOR]);

    let away = browser.open("/admin/providers/idp/test").await;
    let state = query_of(&away.url)["state"].clone();
    provider.answer("/token", 401, json!({ "error": "invalid_client" }));
    browser
        .open(&format!("/oidc/callback?code=1&state={}", state.as_str().unwrap()))
        .await
        .reply
        .assert_says("invalid_client");
}

#[tokio::test]
async fn saving_a_form_keeps_what_others_changed_since_it_was_opened() {
    let world = plain_world().await;
    let (browser, path) = (world.operator_at_console().await, "/organizations/acme/branding");
    world.admin(&format!("PUT {path}"), json!({ "color": "#111111" })).await.ok();
    let open = browser.open("/admin/organizations/acme/settings").await;
    world.admin(&format!("PUT {path}"), json!({ "color": "#222222" })).await.ok();
    browser
        .click(&open, "Save branding", &[("color", "#111111"), ("support_email", "help@x.org")])
        .await;
    let saved = world.admin(&format!("GET {path}"), json!({})).await.ok();
    assert_eq!([&saved["color"], &saved["support_email"]], ["#222222", "help@x.org"]);
}

#[tokio::test]
async fn reloading_the_page_with_a_new_secret_neither_repeats_nor_shows_it() {
    let world = plain_world().await;
    let browser = world.operator_at_console().await;
    let typed = [
        ("name", "Wiki"),
        ("redirect_uris", "https://wiki.example/back"),
        ("confidential", "true"),
    ];
    let made = browser.click(&browser.open("/admin/new-app").await, "Create app", &typed).await;
    made.reply.assert_says("Copy this now");
    assert!(!browser.open(made.url.as_str()).await.reply.text.contains("Copy this now"));
    assert_eq!(world.items("/audit?event=app_created").await.len(), 1);
}

#[tokio::test]
async fn replacing_a_plan_asks_first() {
    let world = plain_world().await;
    world.admin("PUT /organizations/acme/plans/gold", json!({ "features": ["sso"] })).await.ok();
    let browser = world.operator_at_console().await;
    let typed = [("name", "gold"), ("features", "export")];
    let question =
        browser.click(&browser.open("/admin/organizations/acme/plans").await, "Save", &typed).await;
    question.reply.assert_says("gold exists already");
    browser.click(&question, "Save", &[]).await;
    let plans = world.items("/organizations/acme/plans").await;
    assert_eq!(
        plans.iter().find(|plan| plan["name"] == "gold").unwrap()["features"],
        json!(["export"])
    );
}

#[tokio::test]
async fn the_audit_log_is_filtered_by_an_email_address_and_an_event_as_typed() {
    let world = plain_world().await;
    let browser = world.operator_at_console().await;
    world.signed_in(ANA).await;
    let page = browser.open(&format!("/admin/audit?user={ANA}&event=+Login")).await.reply;
    page.assert_says("<bdi>login</bdi>");
    assert_eq!(
        columns(
            &world.items(&format!("/audit?event=login&user={}", ANA.to_uppercase())).await,
            &["email"]
        ),
        json!([[ANA]])
    );
}

#[tokio::test]
async fn editing_a_provider_changes_only_the_edited_fields_and_keeps_its_secret() {
    let (world, provider) = world("", "").await;
    let path = "/providers/own";
    let own = json!({ "kind": "oidc", "name": "Own", "issuer": provider.url, "client_id": "postern", "client_secret": "1" });
    world.admin(&format!("PUT {path}"), own).await.ok();
    let browser = world.operator_at_console().await;
    let form = browser.open("/admin/providers/own").await;
    let typed = [("issuer", &*provider.url), ("scopes", "openid, email"), ("enabled", "true")];
    let refused = browser.click(&form, "Save", &typed).await.reply;
    assert_eq!(refused.status, 400);
    refused.assert_says("client_id");

    let typed = [&typed[..], &[("client_id", "postern")]].concat();
    browser.click(&form, "Save", &typed).await.reply.assert_says("Saved.");
    let saved = world.admin(&format!("GET {path}"), json!({})).await.ok();
    assert_eq!(
        columns(&[saved], &["name", "client_id", "scopes"]),
        json!([[null, "postern", ["openid", "email"]]])
    );
    let report = provider.upstream_login(&world, &browser, "/admin/providers/own/test", ANA).await;
    report.reply.assert_says("The provider works");
}

#[tokio::test]
async fn a_malformed_field_is_named_and_nothing_is_saved() {
    let world = plain_world().await;
    let browser = world.operator_at_console().await;
    for (page, button, typed, message) in [
        ("members", "Save", ("email", " "), "Email address is required."),
        ("members", "Save", ("email", "ana"), "email must"),
        ("plans", "Save", ("name", "two words"), "name must be 1 to 64"),
        ("settings", "Save rules", ("step_up_score", "-1"), "step_up_score must be a whole number"),
    ] {
        let form = browser.open(&format!("/admin/organizations/acme/{page}")).await;
        let refused = browser.click(&form, button, &[typed]).await.reply;
        assert_eq!(refused.status, 400);
        refused.assert_says(message);
    }
    for event in ["member_set", "plan_set", "risk_rules_changed"] {
        assert!(world.items(&format!("/audit?event={event}")).await.is_empty(), "{event}");
    }
}
