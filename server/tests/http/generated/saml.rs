use proptest::{
    collection::vec,
    prelude::any,
    sample::{Index, select},
};

use crate::{
    providers::{saml::world_with, start_login},
    support::saml::{ADDRESS, Part, SIGNERS, post, response},
};

const PIECES: &[&str] = &[
    "<!---->",
    "<![CDATA[x]]>",
    "&#0;",
    "&amp;",
    "\0",
    "<x>",
    "</x>",
    "<x/>",
    "<Assertion/>",
    "<Signature/>",
    "<EncryptedAssertion/>",
    "<?x?>",
    "<!DOCTYPE x>",
    "x",
    "é",
    " ",
    "<NameID>user-8</NameID>",
    "<AttributeValue>ben@acme.example</AttributeValue>",
];

#[tokio::test]
async fn no_edit_of_a_signed_response_signs_another_user_in() {
    let (world, _provider) = world_with("").await;
    for (signs_all, edits) in super::cases(
        120,
        (any::<bool>(), vec((any::<Index>(), any::<bool>(), select(PIECES)), 0..3)),
    ) {
        let browser = world.browser();
        let away = start_login(&world, &browser, "saml").await;
        let signed = SIGNERS[0].sign(
            &response(&world, &away),
            if signs_all { Part::Response } else { Part::Assertion },
        );
        let mut tags: Vec<_> = signed.split_inclusive('>').collect();
        for (at, replaces, piece) in edits {
            let at = at.index(tags.len());
            tags.splice(at..at + usize::from(replaces), [piece]);
        }
        let end = post(&browser, &away, &tags.concat()).await;
        assert!(end.reply.status < 500, "{}", tags.concat());
    }
    assert_eq!(world.database.column("SELECT email FROM users").await, [ADDRESS]);
    assert_eq!(world.database.column("SELECT subject FROM identities").await, ["user-7"]);
}
