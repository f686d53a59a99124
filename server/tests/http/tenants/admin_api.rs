use reqwest::Method;
use serde_json::json;

use super::{BEN, Manager, member, operator, text, world_with};
use crate::support::{ANA, Sending, World, app};

#[tokio::test]
async fn a_caller_needs_a_token_or_a_session_of_this_origin() {
    let world = world_with("open").await;
    world.get("/admin/api/organizations").await.assert_error(401, "unauthenticated");
    let access_token = world.client("web").own_token().await;
    for token in ["wrong", "", text(&access_token)] {
        Manager::Bearer(&world, token)
            .call("GET /audit", json!({}))
            .await
            .assert_error(401, "unauthenticated");
    }
    operator(&World::new().await)
        .call("GET /audit", json!({}))
        .await
        .assert_error(401, "unauthenticated");

    let session = member(&world, ANA, "owner").await.cookie("__Host-postern_session");
    let foreign = world
        .request(Method::POST, "/admin/api/apps/web/keys")
        .header("origin", "https://evil.example")
        .header("cookie", format!("__Host-postern_session={session}"));
    foreign.json(&json!({ "name": "x" })).reply().await.assert_error(403, "forbidden");
}

#[tokio::test]
async fn organizations_are_made_renamed_and_paged_and_the_file_wins() {
    let world = world_with("open").await;
    let (admin, new) = (operator(&world), json!({ "slug": "beta", "name": "Beta" }));
    assert_eq!(admin.call("POST /organizations", new.clone()).await.status, 201);
    admin.call("POST /organizations", new).await.assert_error(409, "conflict");
    admin.must("PATCH /organizations/beta", json!({ "name": "Bêta" })).await;
    admin
        .call("PATCH /organizations/acme", json!({ "name": "Other" }))
        .await
        .assert_error(409, "conflict");

    let first = admin.must("GET /organizations?limit=2", json!({})).await;
    assert_eq!(
        [&first["items"][0]["apps"], &first["items"][1]["name"]],
        [&json!(["web"]), &json!("Bêta")]
    );
    let last = admin
        .must(&format!("GET /organizations?limit=2&after={}", text(&first["next"])), json!({}))
        .await;
    assert!(last["items"][0]["slug"] == "zenith" && last["next"].is_null());
}

#[tokio::test]
async fn an_app_cannot_name_an_unknown_organization() {
    let error = World::new().await.node(&app("web", "organization = 'acme'")).await.err().unwrap();
    assert!(format!("{error:#}").contains("[[organizations]]"), "{error:#}");
}

#[tokio::test]
async fn only_an_owner_changes_owners_and_one_remains() {
    let world = world_with("open").await;
    let (ana, ben) = (member(&world, ANA, "owner").await, member(&world, BEN, "admin").await);
    let (owner, admin) = (Manager::SignedIn(&ana), Manager::SignedIn(&ben));
    let route = |method, email| format!("{method} /organizations/acme/members/{email}");
    admin.call(&route("PUT", BEN), json!({ "role": "owner" })).await.assert_error(403, "forbidden");
    admin.call(&route("DELETE", ANA), json!({})).await.assert_error(403, "forbidden");
    owner.call(&route("DELETE", ANA), json!({})).await.assert_error(409, "conflict");
    owner.must(&route("PUT", "Ben@Example.com"), json!({ "role": "owner" })).await;
    owner.must(&route("DELETE", ANA), json!({})).await;
    owner.call("GET /organizations/acme", json!({})).await.assert_error(403, "forbidden");
    assert_eq!(admin.list("/organizations/acme/members").await.len(), 1);
}

#[tokio::test]
async fn a_membership_moves_with_its_account() {
    let world = world_with("open").await;
    let ana = member(&world, ANA, "owner").await;
    world.client("web").single_sign_on(&ana, json!({})).await;
    operator(&world)
        .must("PUT /organizations/acme/members/ana@new.example", json!({ "role": "member" }))
        .await;
    ana.sign_in(&ana.open("/account/email").await, "ana@new.example").await;
    assert_eq!(
        Manager::SignedIn(&ana).list("/organizations/acme/members").await[0]["email"],
        "ana@new.example"
    );
}

#[tokio::test]
async fn the_audit_log_is_filtered_and_paged_newest_first() {
    let world = world_with("open").await;
    let (admin, start) = (operator(&world), world.now());
    for app in ["web", "spa", "web"] {
        world.client(app).tokens(json!({})).await;
        world.advance(60);
    }
    let times = async |query: &str| {
        let events = admin.list(&format!("/audit?event=login&{query}")).await;
        events.iter().map(|event| event["at"].as_i64().unwrap() - start).collect::<Vec<_>>()
    };
    let user = world.database.column("SELECT id FROM users").await.remove(0);
    assert_eq!(times(&format!("user={user}")).await, [120, 60, 0]);
    assert_eq!(times("app=web").await, [120, 0]);
    assert_eq!(times(&format!("from={}&to={}", start + 60, start + 120)).await, [60]);
    assert!(
        times("user=nobody").await.is_empty() && times("to=2001-01-01T00:00:00Z").await.is_empty()
    );
    let first = admin.must("GET /audit?event=login&limit=1", json!({})).await;
    assert_eq!(times(&format!("after={}", text(&first["next"]))).await, [60, 0]);

    admin.must("PATCH /organizations/acme", json!({ "status": "suspended" })).await;
    assert_eq!(admin.list("/audit").await[0]["detail"], "acme: suspended, by admin_token");
}

#[tokio::test]
async fn bad_input_is_named() {
    let world = world_with("open").await;
    let roles: Vec<_> = (0..51).map(|index| format!("role{index}")).collect();
    for (route, body, status, message) in [
        ("POST /organizations", json!({ "slug": "A B", "name": "x" }), 400, "slug"),
        ("POST /organizations", json!({ "slug": "abc", "name": " " }), 400, "name"),
        ("POST /organizations", json!({ "slug": "abc", "name": "a\0" }), 400, "name"),
        ("POST /organizations", json!([]), 400, "object"),
        ("PATCH /organizations/acme", json!({ "state": "active" }), 400, "state"),
        ("PUT /organizations/acme/members/nobody", json!({ "role": "admin" }), 400, "email"),
        ("PUT /organizations/acme/plans/%00", json!({ "features": [] }), 400, "name"),
        ("POST /apps/web/invites", json!({ "uses": 0 }), 400, "uses"),
        ("POST /apps/web/invites", json!({ "expires_in": -1 }), 400, "expires_in"),
        ("POST /apps/web/invites", json!({ "plan": "gold" }), 400, "plan"),
        ("POST /apps/web/invites", json!({ "roles": roles }), 400, "at most 50"),
        ("GET /audit?from=yesterday", json!({}), 400, "from"),
        ("GET /audit?after=x", json!({}), 400, "after"),
        ("GET /audit?limit=501", json!({}), 400, "limit"),
        ("GET /audit?to=9223372036854775807", json!({}), 200, "items"),
        ("GET /apps/web/keys?after=%00", json!({}), 400, "after"),
        ("GET /organizations/%FF", json!({}), 400, "path"),
        ("GET /organizations/%00", json!({}), 404, "slug"),
        ("GET /apps/%00/keys", json!({}), 404, "app"),
        ("DELETE /apps/web/keys/%00", json!({}), 404, "key"),
        ("DELETE /apps/web/invites/%00", json!({}), 404, "invite"),
        ("DELETE /apps/web/enrollments/%00", json!({}), 404, "enrolled"),
        ("GET /nothing", json!({}), 404, "not_found"),
    ] {
        let reply = operator(&world).call(route, body).await;
        assert_eq!(reply.status, status, "{route}: {}", reply.text);
        reply.assert_says(message);
    }
}
