//! Our own tests, modelled on the plans of the OpenID Foundation's conformance suite: Basic OP,
//! Form Post OP, Config OP and RP-Initiated Logout OP. Each is named after the suite's module. They
//! are not that suite, and are no certification.

mod basic;
mod logout;

use serde_json::{Value, json};

use crate::support::{ISSUER, World};

#[tokio::test]
async fn oidcc_discovery_endpoint_verification() {
    let world = World::oidc("signing_alg = 'ES256'").await;
    let metadata = world.get("/.well-known/openid-configuration").await.ok();
    assert_eq!(world.get("/.well-known/oauth-authorization-server").await.ok(), metadata);
    assert_eq!(metadata["issuer"], ISSUER);

    let endpoints: Vec<_> = metadata
        .as_object()
        .unwrap()
        .iter()
        .filter(|(name, _)| name.ends_with("_endpoint"))
        .collect();
    assert_eq!(endpoints.len(), 7);
    for (name, url) in endpoints {
        let url = url.as_str().unwrap();
        assert!(
            url.starts_with(&format!("{ISSUER}/")) && world.get(url).await.status != 404,
            "{name}"
        );
    }
    for (list, value) in [
        ("response_types_supported", "code"),
        ("subject_types_supported", "public"),
        ("id_token_signing_alg_values_supported", "RS256"),
        ("scopes_supported", "openid"),
        ("claims_supported", "sub"),
    ] {
        assert!(metadata[list].as_array().unwrap().contains(&json!(value)), "{list}");
    }
    let keys = world.get(metadata["jwks_uri"].as_str().unwrap()).await.ok();
    let [rsa, curve] = &keys["keys"].as_array().unwrap()[..] else { panic!("{keys}") };
    assert_ne!(rsa["kid"], curve["kid"]);
    for key in [rsa, curve] {
        assert_eq!(key["d"], Value::Null);
        jsonwebtoken::DecodingKey::from_jwk(&serde_json::from_value(key.clone()).unwrap()).unwrap();
    }
}
