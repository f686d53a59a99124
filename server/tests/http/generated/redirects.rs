use postern_engine::records::apps::App;
use proptest::{
    collection::vec,
    prelude::any,
    prop_assert, prop_assert_eq, proptest,
    sample::{Index, select},
};
use serde_json::json;
use url::Url;

use crate::support::{ISSUER, World, to_query};

const REGISTERED: &[&str] = &[
    "https://app.example/cb",
    "http://localhost/cb?a=1",
    "http://127.0.0.1:80",
    "http://[::1]:3000/",
    "com.example.app:/cb",
];
const PIECES: &[&str] = &[
    "",
    ":",
    ":8",
    "0",
    "@",
    "/",
    "//",
    "\\",
    "?",
    "#",
    ".",
    "..",
    "%2f",
    "\t",
    "\n",
    " ",
    "evil.example",
    "A",
    "。",
    "https:",
    "[",
    "]",
];

fn app(uri: &str) -> App {
    App { redirect_uris: vec![uri.to_owned()], ..App::new("app", "App") }
}

proptest! {
    #![proptest_config(super::config(20_000))]

    /// The `url` crate reads URLs as browsers do.
    #[test]
    fn an_accepted_uri_leads_where_the_registered_one_does(
        registered in select(REGISTERED),
        edits in vec((any::<Index>(), 0..3_usize, select(PIECES)), 1..4),
    ) {
        let mut signs: Vec<_> = registered.chars().collect();
        for (at, removed, added) in edits {
            let at = at.index(signs.len() + 1);
            signs.splice(at..(at + removed).min(signs.len()), added.chars());
        }
        let requested = String::from_iter(signs);
        if requested != registered && app(registered).redirects_to(&requested) {
            let (registered, mut requested) = (Url::parse(registered).unwrap(), Url::parse(&requested).unwrap());
            prop_assert_eq!(registered.scheme(), "http");
            requested.set_port(registered.port()).unwrap();
            prop_assert_eq!(requested, registered);
        }
    }

    #[test]
    fn loopback_takes_every_port(host in select(&["localhost", "127.0.0.1", "[::1]"][..]), port: u16) {
        let (registered, requested) = (format!("http://{host}:3000/cb"), format!("http://{host}:{port}/cb"));
        prop_assert!(app(&registered).redirects_to(&requested));
    }
}

#[tokio::test]
async fn no_return_url_takes_a_signed_in_browser_off_the_site() {
    let world = World::oidc("").await;
    let (browser, home) = (world.browser(), Url::parse(ISSUER).unwrap());
    browser.sign_in(&browser.open("/account").await, "ana@example.com").await;
    let mut followed = 0;
    for (start, pieces) in
        super::cases(400, (select(&["", "/", "/.", ISSUER][..]), vec(select(PIECES), 1..5)))
    {
        let target = [start, &pieces.concat(), "evil.example"].concat();
        let url = format!("/login/step-up?{}", to_query(&json!({ "returnUrl": target })));
        let reply = browser.fetch(reqwest::Method::GET, &url, None).await;
        assert!(reply.status < 500, "{target:?}");
        assert_eq!(
            home.join(reply.header("location")).unwrap().origin(),
            home.origin(),
            "{target:?}"
        );
        followed += usize::from(reply.header("location").contains("evil.example"));
    }
    assert!(followed > 0, "no returnUrl was followed, so this test has checked nothing");
}
