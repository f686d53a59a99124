//! A random walk of two browsers through the hosted pages. They follow any link and submit any form
//! that either has seen, in any order, with right and wrong secrets. Ana has a password and an
//! authenticator app.

use proptest::{collection::vec, prelude::any, sample::Index};
use serde_json::json;

use crate::{
    passwords::{PASSWORD, register},
    support::{ANA, Browser, Mail, Tab, World, authenticator::TotpApp, between, to_query},
};

const START_PAGES: [&str; 6] =
    ["/login", "/register", "/forgot-password", "/login/step-up", "/login/verify", "/consent"];

#[derive(Clone)]
enum Move {
    Open(String),
    /// The page that has the form, and the form's markup.
    Send(String, String),
}

struct Walker<'a> {
    browser: Browser<'a>,
    /// Whether this browser has access to the mail, the password and the authenticator app.
    knows: [bool; 3],
    moves: Vec<Move>,
    gave_first_factor: bool,
    gave_second_after_it: bool,
}

struct Walk<'a> {
    world: &'a World,
    totp: TotpApp,
    last_mail: Option<Mail>,
    /// Every move that any page has offered.
    seen: Vec<Move>,
}

fn moves_on(tab: &Tab) -> Vec<Move> {
    let text = &tab.reply.text;
    let forms = text
        .split("<form ")
        .skip(1)
        .map(|rest| format!("<form {}</form>", between(rest, "", "</form>")));
    let links =
        text.split("<a ").skip(1).map(|rest| between(rest, "href=\"", "\"").replace("&amp;", "&"));
    let forms: Vec<_> = forms.map(|form| Move::Send(tab.url.clone(), form)).collect();
    // Favour the page's main form, or few walks would reach the later steps.
    let main = forms.first().into_iter().cycle().take(6).cloned();
    main.chain(forms.clone())
        .chain(links.filter(|link| link.starts_with('/')).map(Move::Open))
        .collect()
}

impl Walk<'_> {
    async fn make(&mut self, walker: &mut Walker<'_>, chosen: Move, is_careful: bool) {
        let tab = match chosen {
            Move::Open(url) => walker.browser.open(&url).await,
            Move::Send(page, markup) => {
                let (action, mut fields) = Tab::of(&page, &markup).form("");
                let typed: Vec<_> = ["email", "password", "code"]
                    .into_iter()
                    .filter(|name| markup.contains(&format!("name=\"{name}\"")))
                    .collect();
                fields.retain(|(name, _)| !typed.contains(&name.as_str()));
                for name in typed {
                    fields.push((name.to_owned(), self.fill_in(walker, name, &markup, is_careful)));
                }
                let fields: Vec<_> =
                    fields.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect();
                walker.browser.post(&action, &fields).await
            }
        };
        assert!(tab.reply.status < 500, "{}", tab.url);
        walker.moves = moves_on(&tab);
        self.seen.extend(walker.moves.clone());
        self.last_mail = self.world.mail().await.pop().or(self.last_mail.take());
    }

    fn fill_in(&self, walker: &mut Walker, name: &str, markup: &str, is_careful: bool) -> String {
        let [reads_mail, knows_password, holds_app] = walker.knows.map(|knows| knows && is_careful);
        let mailed_code =
            self.last_mail.as_ref().and_then(Mail::code_if_any).filter(|_| reads_mail);
        match (name, mailed_code) {
            ("email", _) => ANA.to_owned(),
            ("password", _) if knows_password => {
                walker.gave_first_factor |= markup.contains("enter_password");
                PASSWORD.to_owned()
            }
            ("password", _) => "A guess that is 1 fine password".to_owned(),
            _ if markup.contains("value=\"totp\"") && holds_app => {
                walker.gave_second_after_it |= walker.gave_first_factor;
                self.totp.next_code(self.world)
            }
            (_, Some(code)) => {
                walker.gave_first_factor = true;
                code
            }
            _ => "000000".to_owned(),
        }
    }
}

#[tokio::test]
async fn no_order_of_steps_skips_the_access_policy() {
    let knowledge = || [(); 3].map(|()| proptest::bool::weighted(0.7));
    let step = (0..2_usize, 0..10, any::<Index>(), proptest::bool::weighted(0.85));
    let mut arrivals = 0;
    for (case, (knows, steps)) in
        super::cases(16, ([knowledge(), knowledge()], vec(step, 60))).into_iter().enumerate()
    {
        let methods = [
            "'password', 'email_code', 'magic_link'",
            "'email_code', 'magic_link', 'password'",
            "'magic_link', 'password', 'email_code'",
        ];
        let world = World::oidc(&format!("methods = [{}]", methods[case % 3])).await;
        let (totp, _) = register(&world, PASSWORD).await.set_up_totp(&world).await;
        let request = world.client("web").url(json!({}));
        let start_pages = START_PAGES.map(|path| {
            Move::Open(format!("{path}?{}", to_query(&json!({ "returnUrl": request }))))
        });
        let mut walk = Walk { world: &world, totp, last_mail: None, seen: start_pages.to_vec() };
        let mut walkers = knows.map(|knows| Walker {
            browser: world.browser(),
            knows,
            moves: Vec::new(),
            gave_first_factor: false,
            gave_second_after_it: false,
        });
        let credentials = async || {
            world.database.column("SELECT cookie_hash FROM browser_sessions UNION SELECT id FROM authorization_codes").await
        };
        let before = credentials().await;

        for (who, kind, index, is_careful) in steps {
            let walker = &mut walkers[who];
            let link =
                walk.last_mail.as_ref().and_then(Mail::link_if_any).filter(|_| walker.knows[0]);
            let chosen = match (kind, link) {
                (0, _) => index.get(&start_pages).clone(),
                (1, _) => index.get(&walk.seen).clone(),
                (2 | 3, Some(link)) => {
                    // The other browser may now submit the link's form too, which counts as reading
                    // the mail.
                    walkers.iter_mut().for_each(|each| each.gave_first_factor = true);
                    walk.last_mail = None;
                    Move::Open(link)
                }
                _ if walker.moves.is_empty() => start_pages[0].clone(),
                _ => index.get(&walker.moves).clone(),
            };
            let walker = &mut walkers[who];
            walk.make(walker, chosen, is_careful).await;
            if credentials().await.iter().any(|each| !before.contains(each)) {
                assert!(
                    walker.gave_second_after_it,
                    "case {case} got in early: {:?}",
                    world.audited().await
                );
                arrivals += 1;
                break;
            }
        }
    }
    assert!(arrivals > 0, "no walk has reached the app, so this test has checked nothing");
}
