use crate::Language;

impl Language {
    /// Returns the language for a tag such as `de` or `pt-BR`, if it is supported.
    pub fn from_tag(tag: &str) -> Option<Self> {
        let primary = tag.trim().split(['-', '_']).next()?;
        Self::ALL.into_iter().find(|language| language.tag().eq_ignore_ascii_case(primary))
    }

    /// Picks the first supported `requested` tag, falling back to `Accept-Language` and then to
    /// English.
    pub fn choose<'a>(requested: impl IntoIterator<Item = &'a str>, accept_language: &str) -> Self {
        requested
            .into_iter()
            .find_map(Self::from_tag)
            .or_else(|| Self::from_accept_language(accept_language))
            .unwrap_or_default()
    }

    fn from_accept_language(header: &str) -> Option<Self> {
        let weighted = header.split(',').filter_map(|item| {
            let (tag, weight) = item.split_once(';').unwrap_or((item, "q=1"));
            let weight: f32 =
                weight.trim().strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse().ok()?;
            (weight > 0.0).then_some((Self::from_tag(tag)?, weight))
        });
        weighted.min_by(|one, other| other.1.total_cmp(&one.1)).map(|(language, _)| language)
    }
}

#[cfg(test)]
mod tests {
    use crate::Language::{self, English, French, German, Portuguese};

    #[test]
    fn the_request_comes_before_the_browser() {
        assert_eq!(Language::choose(["DE"], "fr"), German);
        assert_eq!(Language::choose(["ja", "pt-BR"], "fr"), Portuguese);
        assert_eq!(Language::choose(["ja"], "fr"), French);
    }

    #[test]
    fn the_browser_is_read_by_weight_then_order() {
        assert_eq!(Language::choose([], "ja, de;q=0.5, fr-CH; q=0.8"), French);
        assert_eq!(Language::choose([], "de,fr"), German);
        assert_eq!(Language::choose([], "de;q=0, *"), English);
        assert_eq!(Language::choose([], ";;,q=,de;q=x"), English);
    }
}
