//! A tenant cannot reach past its own apps.

use reqwest::Method;
use serde_json::{Value, json};

use super::{BEN, Manager, member, operator, sign_in, text, world_with};
use crate::support::{ANA, World, to_query};

/// Every route, aimed at what Zenith has. Each works for the operator, in this order.
async fn zeniths_routes(world: &World) -> Vec<(String, Value)> {
    let admin = operator(world);
    admin.must("POST /apps/other/invites", json!({ "email": BEN })).await;
    world.only_mail().await;
    sign_in(world, &world.browser(), "other", BEN).await;
    let enrollment = admin.enrollment_in("other").await;
    let invite = admin.must("POST /apps/other/invites", json!({})).await;
    let key = admin.must("POST /apps/other/keys", json!({ "name": "x" })).await;
    let (members, plans) = ("/organizations/zenith/members", "/organizations/zenith/plans");
    let mut routes = vec![
        ("PATCH /organizations/zenith".to_owned(), json!({})),
        (format!("PUT {members}/{ANA}"), json!({ "role": "owner" })),
        (format!("PUT {plans}/pro"), json!({ "features": [] })),
        ("POST /apps/other/keys".to_owned(), json!({ "name": "x" })),
        (format!("PATCH {enrollment}"), json!({ "roles": ["admin"] })),
    ];
    let without_fields = [
        "GET /organizations/zenith".to_owned(),
        format!("GET {members}"),
        format!("DELETE {members}/{ANA}"),
        format!("GET {plans}"),
        format!("DELETE {plans}/pro"),
        "GET /apps/other/enrollments".to_owned(),
        format!("DELETE {enrollment}/grants"),
        format!("DELETE {enrollment}"),
        "GET /apps/other/invites".to_owned(),
        "POST /apps/other/invites".to_owned(),
        format!("DELETE /apps/other/invites/{}", text(&invite["id"])),
        "GET /apps/other/keys".to_owned(),
        format!("DELETE /apps/other/keys/{}", text(&key["id"])),
        "GET /audit?app=other".to_owned(),
    ];
    routes.extend(without_fields.map(|route| (route, json!({}))));
    routes
}

#[tokio::test]
async fn nothing_of_one_organization_opens_anothers() {
    let world = world_with("open").await;
    let (routes, ana) = (zeniths_routes(&world).await, member(&world, ANA, "owner").await);
    let owner = Manager::SignedIn(&ana);
    let key = owner.must("POST /apps/web/keys", json!({ "name": "Billing" })).await;
    for (route, body) in &routes {
        for manager in [owner, Manager::Bearer(&world, text(&key["key"]))] {
            manager.call(route, body.clone()).await.assert_error(404, "not_found");
        }
        // Zenith's ids under Acme's own app.
        if route.starts_with("DELETE /apps") || route.starts_with("PATCH /apps") {
            owner
                .call(&route.replace("/other/", "/web/"), body.clone())
                .await
                .assert_error(404, "not_found");
        }
    }
    assert_eq!(owner.list("/organizations").await.len(), 1);
    for (route, body) in routes {
        operator(&world).must(&route, body).await;
    }
}

#[tokio::test]
async fn the_operators_powers_and_apps_are_not_a_tenants() {
    let world = world_with("open").await;
    let (ana, ben) = (member(&world, ANA, "owner").await, member(&world, BEN, "member").await);
    let owner = Manager::SignedIn(&ana);
    owner
        .call("POST /organizations", json!({ "slug": "new", "name": "New" }))
        .await
        .assert_error(403, "forbidden");
    owner
        .call("PATCH /organizations/acme", json!({ "status": "active" }))
        .await
        .assert_error(403, "forbidden");
    owner.call("GET /audit", json!({})).await.assert_error(400, "invalid_request");
    for app in ["spa", "account"] {
        owner
            .call(&format!("GET /apps/{app}/enrollments"), json!({}))
            .await
            .assert_error(404, "not_found");
    }
    Manager::SignedIn(&ben)
        .call("GET /apps/web/enrollments", json!({}))
        .await
        .assert_error(403, "forbidden");
    operator(&world).must("PUT /organizations/zenith/plans/pro", json!({ "features": [] })).await;
    owner
        .call("POST /apps/web/invites", json!({ "plan": "pro" }))
        .await
        .assert_error(400, "invalid_request");
}

#[tokio::test]
async fn a_key_manages_its_app_until_it_is_revoked_or_its_organization_suspended() {
    let world = world_with("open").await;
    let (admin, ana) = (operator(&world), member(&world, ANA, "admin").await);
    let made = admin.must("POST /apps/web/keys", json!({ "name": "Billing" })).await;
    let key = Manager::Bearer(&world, text(&made["key"]));
    key.must("POST /apps/web/invites", json!({})).await;
    key.call("POST /apps/web/keys", json!({ "name": "Heir" })).await.assert_error(403, "forbidden");
    key.call("GET /organizations/acme", json!({})).await.assert_error(404, "not_found");
    assert!(admin.list("/apps/web/keys").await[0]["key"].is_null());
    assert!(!world.database.dump().await.contains(text(&made["key"])));

    admin.must("PATCH /organizations/acme", json!({ "status": "suspended" })).await;
    for manager in [key, Manager::SignedIn(&ana)] {
        manager.call("GET /apps/web/invites", json!({})).await.assert_error(403, "forbidden");
    }
    admin.must(&format!("DELETE /apps/web/keys/{}", text(&made["id"])), json!({})).await;
    key.call("GET /apps/web/invites", json!({})).await.assert_error(401, "unauthenticated");
}

#[tokio::test]
async fn a_tenant_learns_nothing_of_someone_who_never_used_its_apps() {
    let world = world_with("open").await;
    let (ana, ben) = (member(&world, ANA, "owner").await, member(&world, BEN, "member").await);
    let owner = Manager::SignedIn(&ana);
    let back = to_query(&json!({ "returnUrl": world.client("web").url(json!({})) }));
    let guess = json!({ "email": BEN, "password": "wrong" });
    world.json(Method::POST, &format!("/api/auth/login?{back}"), &guess).await;
    let path = "/audit?app=web&event=login_failed";
    let id = operator(&world).list(path).await[0]["user"].take();
    assert!(owner.list(path).await[0]["user"].is_null());
    assert!(owner.list(&format!("{path}&user={}", text(&id))).await.is_empty());

    ben.sign_in(&ben.open("/account/email").await, "ben@secret.example").await;
    assert_eq!(owner.list("/organizations/acme/members").await.len(), 1);
}
