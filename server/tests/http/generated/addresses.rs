use postern_engine::base::email::Email;
use proptest::{
    prop_assert, prop_assert_eq, prop_assert_ne, prop_oneof, proptest, strategy::Strategy,
};

const NAME: &str = "[a-z0-9éßж]{1,8}";
const DOMAIN: &str = "[a-z0-9ü]{1,8}\\.(com|example)";

/// Strings that are often valid email addresses, with characters that normalisation changes.
fn near_misses() -> impl Strategy<Value = String> {
    prop_oneof![
        "[a-cA-C.+'İẞΣς\u{212a}\u{308}\u{37e}\u{200d}]{1,6}@[a-cA-Cßẞ。．\u{ad}\u{308}\u{2100}-]{1,6}\\.[aA。]{1,3}",
        "[ -~\r\n\0]{0,4}[a-c]{1,2}@[a-c]{1,2}\\.org[ -~\r\n\0]{0,2}",
        "\\PC{1,3}@\\PC{1,3}\\.org",
    ]
}

fn parse(text: &str) -> Email {
    text.parse().unwrap()
}

proptest! {
    #![proptest_config(super::config(3000))]

    #[test]
    fn an_accepted_address_names_one_account_and_one_recipient(text in near_misses()) {
        if let Ok(address) = text.parse::<Email>() {
            let (canonical, again) = (address.canonical(), parse(address.canonical()));
            prop_assert_eq!((again.canonical(), again.folded()), (canonical, address.folded()));
            prop_assert_eq!(canonical.matches('@').count(), 1);
            prop_assert!(address.domain().is_ascii());
            prop_assert!(!canonical.contains(|sign: char| sign.is_control() || sign.is_whitespace() || "<>,;:\"\\()[]".contains(sign)));
        }
    }

    #[test]
    fn letter_case_and_spaces_make_no_second_account(name in "[a-z0-9éж]{1,8}", domain in DOMAIN, space in "[ \t\u{a0}]{0,2}") {
        let plain = format!("{name}@{domain}");
        let [plain, loud] = [parse(&plain), parse(&format!("{space}{}{space}", plain.to_uppercase()))];
        prop_assert_eq!(plain.canonical(), loud.canonical());
    }

    #[test]
    fn a_tag_makes_another_account_in_the_same_inbox(name in NAME, tag in NAME, domain in DOMAIN) {
        let [plain, tagged] = [parse(&format!("{name}@{domain}")), parse(&format!("{name}+{tag}@{domain}"))];
        prop_assert_ne!(plain.canonical(), tagged.canonical());
        prop_assert_eq!(plain.folded(), tagged.folded());
    }

    #[test]
    fn other_names_are_other_inboxes(names in ["[ab]{1,2}(\\.[ab])?", "[ab]{1,2}(\\.[ab])?"], domain in DOMAIN) {
        let [one, other] = names.each_ref().map(|name| parse(&format!("{name}@{domain}")));
        prop_assert_eq!(one.folded() == other.folded(), names[0] == names[1]);
    }
}
