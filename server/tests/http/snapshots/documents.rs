use super::assert_json;
use crate::support::tenancy::world;

#[tokio::test]
async fn openapi() {
    let (world, _) = world("", "").await;
    assert_json("openapi", world.get("/openapi.json").await.ok());
}

#[tokio::test]
async fn discovery() {
    let (world, _) = world("", "").await;
    for (name, base) in [
        ("discovery_shared_directory", ""),
        ("discovery_own_users", "/auth/shop"),
        ("discovery_keymaster", "/keymaster"),
    ] {
        let path = format!("{base}/.well-known/openid-configuration");
        assert_json(name, world.get(&path).await.ok());
    }
}
