use reqwest::Method;
use saml_rs::{
    constants::{
        data_encryption_algorithm::{AES_128_GCM, AES_256},
        key_encryption_algorithm::RSA_OAEP_MGF1P,
    },
    crypto::encrypt_assertion,
};
use serde_json::json;

use super::{APP, assert_asks_for_address, assert_failed, start_login, user_at};
use crate::support::{
    ISSUER, Sending, Tab, World, between,
    oidc::settings,
    query_of,
    saml::{ACS, ADDRESS, ENTITY_ID, Part, SIGNERS, metadata, post, request, response, time},
    upstream::StandIn,
};

const PERSISTENT: &str =
    r#"<NameID Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent">user-7</NameID>"#;

fn settings_for(source: &str, more: &str) -> String {
    settings(APP)
        + &format!(
            "[[providers]]\nid = 'idp'\nkind = 'saml'\nmetadata = '{source}'\ndomains = ['acme.example']\n{more}"
        )
}

pub(crate) async fn world_with(more: &str) -> (World, StandIn) {
    let provider = StandIn::start().await;
    provider.answer("/metadata", 200, metadata(&SIGNERS[0].descriptor(r#"use="signing""#)));
    (
        World::with_settings(&settings_for(&format!("{}/metadata", provider.url), more)).await,
        provider,
    )
}

/// Runs a SAML login. `write` gets a valid, unsigned response, and returns the XML to post.
async fn log_in(world: &World, write: impl FnOnce(String) -> String) -> Tab {
    let browser = world.browser();
    let away = start_login(world, &browser, "saml").await;
    post(&browser, &away, &write(response(world, &away))).await
}

fn signed(xml: String) -> String {
    SIGNERS[0].sign(&xml, Part::Assertion)
}

#[track_caller]
fn edit(xml: &str, old: &str, new: &str) -> String {
    assert!(xml.contains(old), "no {old} in {xml}");
    xml.replacen(old, new, 1)
}

fn element(xml: &str, name: &str) -> String {
    format!("<{name}{}</{name}>", between(xml, &format!("<{name}"), &format!("</{name}>")))
}

/// Each change is made before the assertion is signed.
async fn assert_each_fails(world: &World, changes: &[(&str, &str, &str)]) {
    for (old, new, cause) in changes {
        assert_failed(world, &log_in(world, |xml| signed(edit(&xml, old, new))).await, cause).await;
    }
}

async fn our_certificate(world: &World) -> String {
    let ours = world.get("/saml/idp/metadata").await.text;
    between(ours.split_once(r#"use="encryption""#).unwrap().1, "X509Certificate>", "<").to_owned()
}

#[tokio::test]
async fn our_request_and_metadata_ask_for_nothing_that_providers_refuse() {
    let (world, provider) = world_with("").await;
    let away = start_login(&world, &world.browser(), "saml").await;
    let sent = request(&away);
    assert!(!between(&sent, " ID=\"", "\"").starts_with(|first: char| first.is_ascii_digit()));
    assert!(
        ["NameIDPolicy", "Subject", "RequestedAuthnContext", "ForceAuthn=\"true"]
            .iter()
            .all(|part| !sent.contains(part)),
        "{sent}"
    );
    assert!(
        query_of(&away.url)["RelayState"].as_str().unwrap().len() <= 80
            && query_of(&away.url)["Signature"].is_null()
    );
    let ours = world.get("/saml/idp/metadata").await;
    ours.assert_says(&format!("entityID=\"{ISSUER}/saml/idp/metadata\""));
    ours.assert_says(&format!("Location=\"{ISSUER}{ACS}\""));

    let demanding = edit(
        &metadata(&SIGNERS[0].descriptor("")),
        "<IDPSSODescriptor",
        "<IDPSSODescriptor WantAuthnRequestsSigned=\"true\"",
    );
    provider.answer("/metadata", 200, &demanding);
    world.advance(3600);
    assert!(
        query_of(&start_login(&world, &world.browser(), "saml").await.url)["Signature"].is_string()
    );
    provider.answer("/metadata", 200, edit(&demanding, "HTTP-Redirect", "HTTP-POST"));
    world.advance(3600);
    assert_eq!(
        start_login(&world, &world.browser(), "saml").await.form("SAMLRequest").0,
        "https://idp.example/sso"
    );
}

#[tokio::test]
async fn either_part_or_both_may_be_signed_and_the_assertion_encrypted() {
    let (world, _provider) = world_with("").await;
    let certificate = our_certificate(&world).await;
    let encrypted = |xml: String, cipher| {
        encrypt_assertion(&xml, &certificate, cipher, RSA_OAEP_MGF1P, "saml").unwrap()
    };
    let whole = |xml: String| SIGNERS[0].sign(&xml, Part::Response);
    let key_beside = |xml: String| {
        let key = element(&xml, "xenc:EncryptedKey");
        let moved = edit(
            &edit(&xml, &key, ""),
            "</xenc:EncryptedData>",
            &format!("</xenc:EncryptedData>{key}"),
        );
        edit(
            &moved,
            "<p:Response ",
            r#"<p:Response xmlns:xenc="http://www.w3.org/2001/04/xmlenc#" "#,
        )
    };
    let prefix_on_root = |xml: String| {
        let xml = edit(
            &xml,
            "<p:Response ",
            r#"<p:Response xmlns:s="urn:oasis:names:tc:SAML:2.0:assertion" "#,
        );
        xml.replace("AuthnStatement", "s:AuthnStatement")
    };
    let forms: [&dyn Fn(String) -> String; 9] = [
        &|xml| format!("\u{feff}{}", signed(xml)),
        &|xml| whole(key_beside(encrypted(signed(xml), AES_256))),
        &|xml| encrypted(signed(prefix_on_root(xml)), AES_128_GCM),
        &signed,
        &whole,
        &|xml| whole(signed(xml)),
        &|xml| encrypted(signed(xml), AES_128_GCM),
        &|xml| whole(encrypted(xml, AES_128_GCM)),
        &|xml| whole(encrypted(signed(xml), AES_256)),
    ];
    for form in forms {
        for name_id in [PERSISTENT, ""] {
            assert_eq!(
                user_at(&world, &log_in(&world, |xml| form(edit(&xml, PERSISTENT, name_id))).await)
                    .await["email"],
                ADDRESS
            );
        }
    }
    assert_failed(&world, &log_in(&world, |xml| encrypted(xml, AES_128_GCM)).await, "ignature")
        .await;
    assert_failed(&world, &log_in(&world, |xml| encrypted(signed(xml), AES_256)).await, "AES-GCM")
        .await;
    let altered = |xml| {
        edit(&whole(encrypted(signed(xml), AES_256)), "Destination=", r#"Consent="x" Destination="#)
    };
    assert_failed(&world, &log_in(&world, altered).await, "ignature").await;
    assert_failed(
        &world,
        &log_in(&world, |xml| whole(encrypted(SIGNERS[1].sign(&xml, Part::Assertion), AES_256)))
            .await,
        "ertificate",
    )
    .await;
}

#[tokio::test]
async fn dtds_large_input_duplicate_ids_and_second_assertions_are_refused() {
    let (world, _provider) = world_with("").await;
    assert_failed(
        &world,
        &log_in(&world, |xml| format!("<!DOCTYPE x [<!ENTITY e 'e'>]>{}", signed(xml))).await,
        "DOCTYPE",
    )
    .await;
    assert_failed(&world, &log_in(&world, |_| "<a>".repeat(20_000)).await, "depth").await;
    assert_eq!(log_in(&world, |xml| signed(xml) + &" ".repeat(400_000)).await.reply.status, 413);
    let twin_id = |xml: String| {
        edit(
            &signed(xml.clone()),
            "<p:Status>",
            &format!("<p:Status ID=\"_a{}\">", between(&xml, " ID=\"_a", "\"")),
        )
    };
    assert_failed(&world, &log_in(&world, twin_id).await, "WRAPPING").await;
    let second = |xml: String| {
        SIGNERS[0].sign(
            &edit(
                &xml,
                "</p:Response>",
                &(edit(&element(&xml, "Assertion"), "\"_a", "\"_b") + "</p:Response>"),
            ),
            Part::Response,
        )
    };
    assert_failed(&world, &log_in(&world, second).await, "exactly one assertion").await;

    let groups = format!(
        "<Attribute Name=\"groups\">{}</Attribute></AttributeStatement>",
        "<AttributeValue>a group with a long name</AttributeValue>".repeat(1500)
    );
    user_at(
        &world,
        &log_in(&world, |xml| signed(edit(&xml, "</AttributeStatement>", &groups))).await,
    )
    .await;
}

#[tokio::test]
async fn every_signature_must_be_good_and_by_a_configured_certificate() {
    let (world, _provider) = world_with("").await;
    let (ours, stranger) = (&SIGNERS[0], &SIGNERS[1]);
    let forms: [&dyn Fn(String) -> String; 8] = [
        &|xml| xml,
        &|xml| edit(&signed(xml), ADDRESS, "boss@acme.example"),
        &|xml| stranger.sign(&xml, Part::Assertion),
        // This certificate is in the metadata, but for WS-Federation.
        &|xml| SIGNERS[2].sign(&xml, Part::Assertion),
        &|xml| stranger.sign(&signed(xml), Part::Response),
        &|xml| ours.sign(&stranger.sign(&xml, Part::Assertion), Part::Response),
        &|xml| ours.sign(&edit(&signed(xml), ADDRESS, "boss@acme.example"), Part::Response),
        &|xml| edit(&ours.sign(&signed(xml), Part::Response), "<p:Status>", "<p:Status> "),
    ];
    for form in forms {
        assert_failed(&world, &log_in(&world, form).await, "idp: ").await;
    }
    assert_eq!(world.database.count("users").await, 0);
}

#[tokio::test]
async fn only_the_signed_element_is_read_and_all_of_its_text() {
    let (world, _provider) = world_with("").await;
    let forged = |xml: &str| {
        edit(&edit(&element(xml, "Assertion"), ADDRESS, "boss@acme.example"), "\"_a", "\"_forged")
    };
    let forms: [&dyn Fn(String) -> String; 3] = [
        &|xml| edit(&signed(xml.clone()), "<Assertion", &(forged(&xml) + "<Assertion")),
        &|xml| {
            let hidden = format!(
                "<p:Extensions>{}</p:Extensions><p:Status>",
                element(&signed(xml.clone()), "Assertion")
            );
            edit(&edit(&xml, &element(&xml, "Assertion"), &forged(&xml)), "<p:Status>", &hidden)
        },
        // Signature wrapping: a valid signature of the assertion, moved out of that assertion.
        &|xml| {
            edit(
                &xml,
                "<p:Status>",
                &(element(&signed(xml.clone()), "ds:Signature") + "<p:Status>"),
            )
        },
    ];
    for form in forms {
        assert_failed(&world, &log_in(&world, form).await, "idp: ").await;
    }
    let split = |xml: String| {
        edit(&signed(edit(&xml, ADDRESS, "ana@acme.example.evil.example")), ".evil", "<!---->.evil")
    };
    log_in(&world, split).await.reply.assert_says(r#"value="ana@acme.example.evil.example""#);
}

#[tokio::test]
async fn status_issuer_destination_and_audience_must_be_ours() {
    let (world, _provider) = world_with("").await;
    let restriction = format!(
        "<AudienceRestriction><Audience>{ISSUER}/saml/idp/metadata</Audience></AudienceRestriction>"
    );
    assert_each_fails(&world, &[
        ("status:Success", "status:Responder", "Responder"),
        (&format!("{ENTITY_ID}</a:Issuer>"), "http://other.example</a:Issuer>", "issuer"),
        (&format!("<Issuer>{ENTITY_ID}"), "<Issuer>http://other.example", "ssuer"),
        ("Destination=\"https://", "Destination=\"https://other.", "estination"),
        ("<Audience>https://", "<Audience>https://other.", "udience"),
        ("</Conditions>", "<AudienceRestriction><Audience>other</Audience></AudienceRestriction></Conditions>", "udience"),
        (&restriction, "", "udience"),
    ]).await;
    let denied = r#"status:Responder"><p:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:RequestDenied"/></p:StatusCode>"#;
    log_in(&world, |xml| edit(&xml, "status:Success\"/>", denied))
        .await
        .reply
        .assert_says("was cancelled or denied");
}

#[tokio::test]
async fn the_bearer_confirmation_must_name_us_and_this_browsers_request() {
    let (world, _provider) = world_with("").await;
    let (later, past) = (
        format!("NotOnOrAfter=\"{}\" Recipient", time(&world, 300)),
        format!("NotOnOrAfter=\"{}\" Recipient", time(&world, -121)),
    );
    assert_each_fails(
        &world,
        &[
            ("cm:bearer", "cm:holder-of-key", "onfirmation"),
            ("Recipient=\"https://", "Recipient=\"https://other.", "onfirmation"),
            (&later, &past, "onfirmation"),
            (&later, "Recipient", "onfirmation"),
            ("Data InResponseTo=\"", "Data InResponseTo=\"_other", "onfirmation"),
        ],
    )
    .await;
    let without_name_id = |xml: String| {
        signed(edit(
            &edit(&xml, PERSISTENT, ""),
            "Recipient=\"https://",
            "Recipient=\"https://other.",
        ))
    };
    assert_failed(&world, &log_in(&world, without_name_id).await, "onfirmation").await;

    let (browser, other) = (world.browser(), world.browser());
    let (away, others) =
        (start_login(&world, &browser, "saml").await, start_login(&world, &other, "saml").await);
    let answer = signed(response(&world, &away));
    post(&other, &away, &answer).await.assert_dead_end("invalid_state");
    assert_failed(&world, &post(&other, &others, &answer).await, "inResponseTo").await;
}

#[tokio::test]
async fn times_hold_within_two_minutes_and_unasked_responses_are_refused() {
    let (world, _provider) = world_with("").await;
    let window = |start, end| {
        format!(
            "<Conditions NotBefore=\"{}\" NotOnOrAfter=\"{}\"",
            time(&world, start),
            time(&world, end)
        )
    };
    assert_each_fails(
        &world,
        &[
            (&window(0, 300), &window(122, 300), "onditions"),
            (&window(0, 300), &window(-300, -121), "onditions"),
        ],
    )
    .await;
    for tolerated in [window(2, 300), window(119, 300), window(-300, -118)] {
        user_at(
            &world,
            &log_in(&world, |xml| signed(edit(&xml, &window(0, 300), &tolerated))).await,
        )
        .await;
    }

    let unasked = async |form| world.request(Method::POST, ACS).form(&form).reply().await;
    unasked(json!({ "SAMLResponse": "PHgvPg==" })).await.assert_error(400, "invalid_state");
    unasked(json!({ "RelayState": "x" })).await.assert_error(400, "missing_saml_response");
}

#[tokio::test]
async fn a_response_or_its_assertion_works_once_across_nodes() {
    let (world, provider) = world_with("").await;
    let node = world.node(&settings_for(&format!("{}/metadata", provider.url), "")).await.unwrap();
    assert_eq!(our_certificate(&world).await, our_certificate(&node).await);
    let browser = world.browser();
    let away = start_login(&world, &browser, "saml").await;
    let answer = signed(response(&world, &away));
    user_at(&world, &post(&browser, &away, &answer).await).await;
    post(&node.browser(), &away, &answer).await.assert_dead_end("saml_replay");
    let same_id = |xml: String| {
        let [new, used] = [&xml, &answer].map(|xml| between(xml, " ID=\"_a", "\""));
        signed(xml.replace(new, used))
    };
    log_in(&node, same_id).await.assert_dead_end("saml_replay");
}

#[tokio::test]
async fn certificates_roll_over_in_a_file_or_at_a_url() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let keys = [
        SIGNERS[0].descriptor(r#"use="signing""#),
        SIGNERS[1].descriptor(""),
        SIGNERS[2].descriptor(r#"use="encryption""#),
    ];
    std::fs::write(&file, format!("\u{feff}{}", metadata(&keys[0]))).unwrap();
    let world = World::with_settings(&settings_for(file.path().to_str().unwrap(), "")).await;
    let by = async |signer: usize| {
        log_in(&world, |xml| SIGNERS[signer].sign(&xml, Part::Assertion)).await
    };
    user_at(&world, &by(0).await).await;
    std::fs::write(&file, metadata(&keys.concat())).unwrap();
    for signer in [1, 0] {
        user_at(&world, &by(signer).await).await;
    }
    assert_failed(&world, &by(2).await, "ertificate").await;
    std::fs::write(&file, metadata(&keys[1])).unwrap();
    world.advance(3600);
    assert_failed(&world, &by(0).await, "ertificate").await;

    let (world, provider) = world_with("").await;
    provider.answer("/metadata", 200, "<html/>");
    assert_failed(
        &world,
        &start_login(&world, &world.browser(), "saml").await,
        "exactly one identity provider",
    )
    .await;
}

#[tokio::test]
async fn the_user_is_read_from_the_mapped_or_the_usual_attributes() {
    let (world, _provider) = world_with("claims = { email = 'work', name = 'nick' }").await;
    let attribute = |name: &str, value: &str| {
        format!("<Attribute Name=\"{name}\"><AttributeValue>{value}</AttributeValue></Attribute>")
    };
    let with = async |name_id: &str, attributes: String| {
        let statement = if attributes.is_empty() {
            attributes
        } else {
            format!("<AttributeStatement>{attributes}</AttributeStatement>")
        };
        log_in(&world, |xml| {
            signed(edit(
                &edit(&xml, PERSISTENT, name_id),
                &element(&xml, "AttributeStatement"),
                &statement,
            ))
        })
        .await
    };
    let transient = PERSISTENT.replace("persistent", "transient");
    let user = user_at(
        &world,
        &with(
            PERSISTENT,
            attribute("mail", ADDRESS)
                + &attribute("work", "a@acme.example")
                + &attribute("nick", "A &amp; B"),
        )
        .await,
    )
    .await;
    assert_eq!([&user["email"], &user["name"]], ["a@acme.example", "A & B"]);
    user_at(&world, &with("<NameID>b@acme.example</NameID>", String::new()).await).await;
    user_at(
        &world,
        &with(&transient, attribute("urn:oid:0.9.2342.19200300.100.1.3", "c@acme.example")).await,
    )
    .await;
    user_at(
        &world,
        &with(
            &transient,
            attribute("email", "d@acme.example")
                + &attribute("urn:oasis:names:tc:SAML:attribute:subject-id", "d-id"),
        )
        .await,
    )
    .await;
    assert_eq!(
        world.database.column("SELECT subject FROM identities ORDER BY label").await,
        ["user-7", "b@acme.example", "c@acme.example", "d-id"]
    );

    assert_failed(&world, &with(&transient, String::new()).await, "no lasting id").await;
    assert_asks_for_address(
        &with("<NameID>e</NameID>", attribute("mail", "ceo@other.example")).await,
    );
}
