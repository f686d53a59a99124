//! Importing password hashes that other programs have made.

use serde_json::{Value, json};

use super::plain_world;
use crate::support::{ANA, jwt_part, tenancy::text};

/// The password as typed at the old server. Postern would have normalised its combining accent.
pub(super) const TYPED: &str = "cafe\u{301}-am-Morgen";
pub(super) const BCRYPT: &str = "$2b$04$YQlu5DJ1dfYwBRlmRj0O.e0ERlaFYV4uHstaHSem529Km3opWKAjO";

const HASHES: [&str; 17] = [
    // PHP 8.2
    "$2y$10$mfkIfEhKSUH04QM4sodDCuH8eOf25h59zUZZr8FYxj/mXUkHU0B0C",
    "$argon2i$v=19$m=1024,t=4,p=1$N25lTHFNdXV1bEV3ckZsOA$aSzrzC015ZNEHxMZrJMIidOm5HYYnfCZ67IC+c9OJbA",
    // Python's bcrypt and argon2-cffi. The last has Postern's cost parameters.
    "$2a$04$eiEot9fYmAv/I1RXTdgqL.JuoEMRPAeujF2fjMJwg9uL4tzgWqoOW",
    BCRYPT,
    "$argon2d$v=19$m=1024,t=3,p=4$SUnaUSeqBz9w8ZpGHbc90Q$vkUeSXtXCoFdC9ANVT9crfv46fGbAo+Uya7pWe8PxOQ",
    "$argon2id$v=19$m=19456,t=2,p=1$hbtM4mhLxrh9yeEhS4DSXQ$vHguWksJ9t1b7ppqdwXQwGGXxvpCoTEkQfjondpzVqg",
    // Django 5.2
    "pbkdf2_sha256$2000$oRGvJiRe9ryrGEcOvOSAIU$1XU1N9L5A+mprddDWgR0TgLTZigRAU2cTda2DFkZKdA=",
    "pbkdf2_sha1$2000$EHJxcmAvN34pJMv8Q7LEhm$dZhxyMLXIb1dv/DUY8jGXx9d+cM=",
    "scrypt$1024$jOPmhNTsP86Snm9wjsHrfd$8$5$oCD6rhWOFjgUYNErBlWaiyrvE00nG0jrY1pxjZ+1WeMKh5IQnQQyBhx4FX0LB0VtXvubd5HDgjWBv7p/+Bc2dQ==",
    "argon2$argon2id$v=19$m=1024,t=2,p=8$UTB1QmRVc3VaQklhc2FhU1NMTmFlMQ$k8z1BKHwi+DtXHKa0R/p26vWMUhn4FdsNtQ3j+LoM8k",
    "bcrypt_sha256$$2b$04$d/TcW78HjsdaUKnVKhV7f.3abEsOs8.56r0AfBnutFiTol512R4xK",
    "bcrypt$$2b$04$nW.0SmoLn.khOVIwqLetce7Xg9SkPhAXIwHDCN18D0EaavD7YZehu",
    // Passlib
    "$pbkdf2-sha256$2000$yVlLSSlFqHXundMao7S2Vg$6E/ikSQbpCU3STZds0T6H96VCulMn.CHU9t96wVsQQo",
    "$pbkdf2-sha512$2000$9f4fA6D0HmPMea8V4lwLYQ$ZFTFicRub22KaIitH9.EUpSHay1caEZCIsg1oy1idv.tioSOuzkqvgrFfYWJgX5yPaLDfSMhV0kDJbT48Wy86Q",
    "$pbkdf2$2000$rnWO0bo3ppRyrvX.XyvlXA$dU5M6VObLBtdBDO4ZVncRWenJ8g",
    "$scrypt$ln=10,r=8,p=1$odT6/38PgVAKIeT8PyekVA$uPqPMldTt5MPgkK32EEBFnnWeHX5ooTwNfKWJCiYmCE",
    // The same scrypt hash, in the format of Node's libraries.
    "$scrypt$n=1024,r=8,p=1$odT6/38PgVAKIeT8PyekVA$uPqPMldTt5MPgkK32EEBFnnWeHX5ooTwNfKWJCiYmCE",
];

/// Keycloak's credential format, with hashes from Python's hashlib and argon2-cffi.
fn keycloak_credentials() -> [Value; 2] {
    let credential = |salt: &str, key: &str, data: Value| json!({ "type": "password", "secretData": json!({ "value": key, "salt": salt }).to_string(), "credentialData": data.to_string() });
    let costs = json!({ "hashLength": ["32"], "memory": ["7168"], "type": ["id"], "version": ["1.3"], "parallelism": ["1"] });
    [
        credential(
            "z8MtA8D6aftKaJsWua4elQ==",
            "+jRMABTjrlFkK9ihbiPCPBLGStxoSksMZQTp4y683bJdvHYMg7aZFR1vOSqZ/n77lDFeIbcn1nUgsWMCQeFo1g==",
            json!({ "hashIterations": 27500, "algorithm": "pbkdf2-sha256" }),
        ),
        credential(
            "AniS07yOsWi30nbH/LPzoA==",
            "x2XMT2ulasSB/10rxln4Ab+G4y1JZSbeOsYDdlfcabU=",
            json!({ "hashIterations": 5, "algorithm": "argon2", "additionalParameters": costs }),
        ),
    ]
}

#[tokio::test]
async fn each_verifies_and_becomes_argon2id_at_the_first_sign_in() {
    let world = plain_world().await;
    let secrets = HASHES
        .map(|hash| ("password_hash", json!(hash)))
        .into_iter()
        .chain(keycloak_credentials().map(|each| ("credentials", json!([each]))));
    let users: Vec<_> = secrets.enumerate().map(|(index, (name, value))| json!({ "email": format!("{index}@x.org"), "emailVerified": true, name: value })).collect();
    assert_eq!(
        world.import(json!({ "realm": "old", "users": users }).to_string()).await["with_password"],
        users.len()
    );
    for address in users.iter().map(|user| text(&user["email"])) {
        for (password, status) in [("café-am-morgen", 401), (TYPED, 200), ("café-am-Morgen", 200)]
        {
            assert_eq!(
                world.log_in(address, password).await.status,
                status,
                "{address} {password}"
            );
        }
    }
    for hash in world.database.column("SELECT password_hash FROM users").await {
        assert!(
            hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$") && !HASHES.contains(&hash.as_str()),
            "{hash}"
        );
    }
}

#[tokio::test]
async fn the_id_survives_and_both_halves_of_a_double_click_get_in() {
    let world = plain_world().await;
    world
        .import(format!("id,email,email_verified,password_hash\nauth0|a.1,{ANA},true,{BCRYPT}"))
        .await;
    let (one, other) = tokio::join!(world.log_in(ANA, TYPED), world.log_in(ANA, TYPED));
    for reply in [one, other] {
        assert_eq!(jwt_part(&reply.ok()["access_token"], 1)["sub"], "auth0|a.1");
    }
    assert_eq!(world.admin("GET /users/auth0%7Ca.1", json!({})).await.ok()["email"], ANA);
}

#[tokio::test]
async fn an_absurd_broken_or_unknown_one_is_refused_at_the_import() {
    let (world, tail) =
        (plain_world().await, "$c2FsdHNhbHRzYWx0$MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY");
    let cases = [
        (BCRYPT.replace("$04$", "$31$"), "cost"),
        (format!("$argon2id$v=19$m=4194304,t=1,p=1{tail}"), "cost"),
        (format!("$argon2id$v=19$m=64,t=99999999999,p=1{tail}"), "cost"),
        (format!("$scrypt$ln=30,r=8,p=1{tail}"), "cost"),
        (format!("$scrypt$ln=99,r=8,p=1{tail}"), "cost"),
        (format!("$scrypt$ln=14,r=8,p=100000{tail}"), "cost"),
        (format!("$pbkdf2-sha256$i=2000000000{tail}"), "cost"),
        (format!("$pbkdf2-sha256$i=0{tail}"), "damaged"),
        ("pbkdf2_sha256$1000$salt$AA==".to_owned(), "damaged"),
        (BCRYPT[..40].to_owned(), "damaged"),
        ("$argon2id$v=19$m=65536".to_owned(), "damaged"),
        ("5f4dcc3b5aa765d61d8327deb882cf99".to_owned(), "known form"),
        ("hunter2".to_owned(), "known form"),
    ];
    let file: String = cases
        .iter()
        .map(|(hash, _)| format!("{}\n", json!({ "email": ANA, "password": hash })))
        .collect();
    let summary = world.import(file).await;
    assert_eq!((&summary["imported"], &summary["refused"]), (&json!(0), &json!(cases.len())));
    for ((hash, message), problem) in cases.iter().zip(summary["problems"].as_array().unwrap()) {
        assert!(
            text(&problem["cause"]).contains(message) && !text(&problem["cause"]).contains(hash),
            "{hash}: {problem}"
        );
    }
}
