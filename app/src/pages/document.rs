//! The HTML document around every page.

use leptos::{nonce::Nonce, prelude::*};
use postern_locales::Language;
use postern_models::Brand;

pub trait Page: Send + 'static {
    /// Pages without islands load no WASM.
    const HAS_ISLANDS: bool = false;

    fn title(&self, document: &Document) -> String;

    fn body(self, document: &Document) -> AnyView;
}

/// Renders a page without loading its islands. Used for previews, which must not call the server.
pub struct WithoutIslands<P>(pub P);

impl<P: Page> Page for WithoutIslands<P> {
    fn title(&self, document: &Document) -> String {
        self.0.title(document)
    }

    fn body(self, document: &Document) -> AnyView {
        self.0.body(document)
    }
}

/// The names of the embedded files, inside `/assets/`.
pub struct Assets {
    pub stylesheet: &'static str,
    pub icon: &'static str,
    /// The islands' script is `{bundle}.js`, and their module `{bundle}_bg.wasm`.
    pub bundle: &'static str,
}

pub struct Document<'a> {
    pub language: Language,
    pub brand: &'a Brand,
    pub assets: &'a Assets,
    /// The path prefix of this directory's pages.
    pub base: &'a str,
    /// The nonce of this response's Content-Security-Policy.
    pub nonce: &'a str,
}

#[derive(Clone)]
struct Base(String);

/// Prefixes a link or form target with the base path of the page being rendered.
pub(super) fn local(target: &str) -> String {
    under(&use_context::<Base>().map(|base| base.0).unwrap_or_default(), target)
}

/// Prefixes an absolute path with `base`. Any other URL is returned unchanged.
pub fn under(base: &str, target: &str) -> String {
    if target.starts_with('/') { format!("{base}{target}") } else { target.to_owned() }
}

impl Document<'_> {
    /// Builds the whole document. It must run under the owner that `leptos_axum` sets up.
    pub fn view<P: Page>(&self, page: P) -> AnyView {
        provide_context(Nonce::from_value(self.nonce));
        provide_context(Base(self.base.to_owned()));
        let head = self.head(page.title(self), P::HAS_ISLANDS);
        let body = page.body(self);
        // The islands put this before the path of a server function.
        let base = (!self.base.is_empty()).then(|| self.base.to_owned());
        view! { <!DOCTYPE html> <html lang=self.language.tag()>{head}<body data-base=base>{body}</body></html> }.into_any()
    }

    fn head(&self, title: String, has_islands: bool) -> AnyView {
        let color = &self.brand.color;
        let theme = format!(":root{{--brand:{};--on-brand:{}}}", color.as_str(), color.ink());
        let scripts = has_islands.then(|| {
            let options = LeptosOptions::builder()
                .output_name(self.assets.bundle)
                .site_pkg_dir("assets")
                .build();
            view! { <HydrationScripts options islands=true /> }
        });
        view! {
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <meta name="color-scheme" content="light dark" />
                <meta name="robots" content="noindex" />
                <title>{title}</title>
                <link rel="icon" r#type="image/svg+xml" href=format!("/assets/{}", self.assets.icon) />
                <link rel="stylesheet" href=format!("/assets/{}", self.assets.stylesheet) />
                <style nonce=self.nonce.to_owned()>{theme}</style>
                {scripts}
            </head>
        }
        .into_any()
    }
}
