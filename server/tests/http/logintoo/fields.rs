//! The field rules of each request.

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    CLIENT_ID, Sending, World,
    logintoo::{AUTH, OTP, TOKEN},
    with,
};

fn bad_values(field: &str) -> Vec<Value> {
    let texts: Vec<String> = match field {
        "client_id" => vec![
            "my-app".into(),
            CLIENT_ID.replace("-40de", "-10de"),
            CLIENT_ID.replace("-944b", "-c44b"),
        ],
        "code_challenge" | "state" | "code" => {
            vec!["a".repeat(42), "a".repeat(129), "a".repeat(42) + ".", "é".repeat(43)]
        }
        "code_verifier" => vec!["a".repeat(42), "a".repeat(129), "a".repeat(42) + "+"],
        "code_challenge_method" => vec!["plain".into(), "s256".into()],
        "email" => vec![
            "ana".into(),
            "a\0@x.org".into(),
            "a@xn--.org".into(),
            format!("a@{}.org", "b.".repeat(125)),
        ],
        "redirect_uri" => [
            "/cb",
            "http://app.example.com/",
            "javascript://x",
            "https:app.example.com",
            "https://x.org/\0",
        ]
        .map(String::from)
        .into(),
        "response_type" => vec!["token".into()],
        "language" => vec!["e".into(), "eng".into(), "e1".into()],
        "locale" => vec!["en".into(), "en_CA".into(), "en-CAN".into()],
        "otp" => vec!["12345".into(), "123456789".into(), "12345a".into()],
        "grant_type" => vec!["password".into()],
        _ => vec![],
    };
    texts
        .into_iter()
        .map(Value::from)
        .chain([json!(""), json!(123_456), json!(["x"]), json!({})])
        .collect()
}

async fn assert_rules(world: &World, method: Method, path: &str, good: &Value, optional: &[&str]) {
    for field in good.as_object().unwrap().keys() {
        let absent = (!optional.contains(&field.as_str())).then_some(Value::Null);
        for value in bad_values(field).into_iter().chain(absent) {
            let reply =
                world.json(method.clone(), path, &with(good, json!({ field: value }))).await;
            assert_eq!(reply.status, 400, "{field} = {value}");
            let message = reply.json()["message"].clone();
            assert_eq!(reply.json(), json!({ "message": message, "error": "invalid_request" }));
            assert!(
                message.as_str().unwrap().starts_with(&format!("{field} ")),
                "{message} for {field} = {value}"
            );
        }
    }
    for body in [
        b"".to_vec(),
        b"[]".to_vec(),
        b"{".to_vec(),
        b"a=b".to_vec(),
        vec![0xff; 9],
        vec![b'['; 2000],
    ] {
        world
            .request(method.clone(), path)
            .body(body)
            .reply()
            .await
            .assert_error(400, "invalid_request");
    }
    let past_the_limit = world.request(method.clone(), path).body(vec![b'['; 9000]);
    past_the_limit.reply().await.assert_error(413, "invalid_request");
    let reply = world.json(method, path, good).await;
    assert!(reply.status < 400, "a refused request must spend nothing: {}", reply.text);
}

#[tokio::test]
async fn of_auth() {
    let world = World::new().await;
    let attempt = world.attempt(json!({ "language": "en", "locale": "en-CA" }));
    assert_rules(&world, Method::POST, AUTH, &attempt.fields, &["language", "locale"]).await;
    assert_eq!(world.mail().await.len(), 1);
}

#[tokio::test]
async fn of_otp() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    assert_rules(&world, Method::POST, OTP, &attempt.otp_body(&attempt.mailed_code().await), &[])
        .await;
}

#[tokio::test]
async fn of_the_exchange() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    assert_rules(&world, Method::POST, TOKEN, &attempt.token_body(&attempt.callback().await), &[])
        .await;
}

#[tokio::test]
async fn of_refresh_and_logout() {
    let world = World::new().await;
    let body = json!({ "grant_type": "refresh_token", "refresh_token": world.tokens().await["refresh_token"] });
    assert_rules(&world, Method::PATCH, TOKEN, &body, &[]).await;
    assert_rules(
        &world,
        Method::DELETE,
        TOKEN,
        &json!({ "refresh_token": world.tokens().await["refresh_token"] }),
        &[],
    )
    .await;
}

#[tokio::test]
async fn allow_their_longest_values_and_either_letter_case() {
    let world = World::new().await;
    let email = format!("{}@{1}.{1}.{2}.org", "a".repeat(64), "b".repeat(63), "c".repeat(57));
    assert_eq!(email.len(), 254);
    let fields = json!({
        "client_id": CLIENT_ID.to_uppercase(), "state": "s".repeat(128), "email": email,
        "language": "DE", "locale": "de-ch", "unknown": true,
    });
    let tokens = world.attempt(fields).tokens().await;
    assert_eq!((&tokens["state"], &tokens["language"]), (&json!("s".repeat(128)), &json!("DE")));
    world.attempt(json!({ "code_challenge": "c".repeat(128) })).callback().await;
}
