//! The translated text of pages and mail. Each message in `messages/en.ftl` is a method of
//! [`Language`]. The translations are machine-written.

use std::sync::OnceLock;

use fluent_bundle::{FluentArgs, FluentResource, FluentValue, concurrent::FluentBundle};

mod negotiation;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    English,
    German,
    Spanish,
    French,
    Portuguese,
}

include!(concat!(env!("OUT_DIR"), "/methods.rs"));

impl Language {
    pub const ALL: [Self; 5] =
        [Self::English, Self::German, Self::Spanish, Self::French, Self::Portuguese];

    pub fn tag(self) -> &'static str {
        self.catalog().0
    }

    fn catalog(self) -> (&'static str, &'static str) {
        match self {
            Self::English => ("en", include_str!("../messages/en.ftl")),
            Self::German => ("de", include_str!("../messages/de.ftl")),
            Self::Spanish => ("es", include_str!("../messages/es.ftl")),
            Self::French => ("fr", include_str!("../messages/fr.ftl")),
            Self::Portuguese => ("pt", include_str!("../messages/pt.ftl")),
        }
    }

    fn bundle(self) -> &'static FluentBundle<FluentResource> {
        static BUNDLES: [OnceLock<FluentBundle<FluentResource>>; Language::ALL.len()] =
            [const { OnceLock::new() }; Language::ALL.len()];
        BUNDLES[self as usize].get_or_init(|| {
            let (tag, source) = self.catalog();
            let locale: unic_langid::LanguageIdentifier = tag.parse().expect("a valid tag");
            let mut bundle = FluentBundle::new_concurrent(vec![locale]);
            // Unicode isolation marks would be copied along with an email address, and some mail
            // clients display them.
            bundle.set_use_isolating(false);
            let resource = FluentResource::try_new(source.to_owned()).expect("valid Fluent syntax");
            bundle.add_resource(resource).expect("each id once");
            bundle
        })
    }

    fn text<'a>(
        self,
        id: &str,
        arguments: impl IntoIterator<Item = (&'a str, FluentValue<'a>)>,
    ) -> String {
        let bundle = self.bundle();
        let Some(pattern) = bundle.get_message(id).and_then(|message| message.value()) else {
            return id.to_owned();
        };
        let arguments = FluentArgs::from_iter(arguments);
        bundle.format_pattern(pattern, Some(&arguments), &mut Vec::new()).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::Language;

    /// Each message's id, with the variables that it uses.
    fn outline(language: Language) -> BTreeMap<&'static str, BTreeSet<&'static str>> {
        let mut outline = BTreeMap::<_, BTreeSet<_>>::new();
        let mut id = "";
        for line in
            language.catalog().1.lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
        {
            if !line.starts_with(' ') {
                id = line.split_once(" =").unwrap().0;
                assert!(language.bundle().has_message(id));
            }
            let variables = line.split('$').skip(1).map(|rest| rest.split(' ').next().unwrap());
            outline.entry(id).or_default().extend(variables);
        }
        outline
    }

    #[test]
    fn every_language_has_every_message_with_the_same_variables() {
        for language in Language::ALL {
            assert_eq!(outline(language), outline(Language::English), "{language:?}");
        }
    }

    #[test]
    fn counts_pick_their_plural() {
        assert_eq!(Language::English.wrong_code(1), "That code is not right. You have 1 try left.");
        assert_eq!(
            Language::German.wrong_code(3),
            "Der Code stimmt nicht. Sie haben noch 3 Versuche."
        );
    }
}
