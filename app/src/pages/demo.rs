use leptos::prelude::*;

use super::{
    Banner, Document, Page,
    parts::{Width, card},
};

/// The demo app of `postern dev`. It is for developers, and in English only.
pub struct DemoPage {
    pub start: String,
    pub start_oidc: String,
    pub banner: Option<Banner>,
    pub session: Option<DemoSession>,
    pub mailbox: Option<&'static str>,
}

pub struct DemoSession {
    pub email: String,
    pub claims: String,
    pub access_token: String,
    pub refresh_token: String,
    /// The claims of the ID token, after an OpenID Connect sign-in.
    pub identity: Option<String>,
}

impl Page for DemoPage {
    fn title(&self, _: &Document) -> String {
        "Postern demo".to_owned()
    }

    fn body(self, document: &Document) -> AnyView {
        let banner = self.banner.map(Banner::view);
        let Some(session) = self.session else {
            let reading = match self.mailbox {
                Some(path) => view! {
                    "Read the code in the " <a href=path target="_blank">"development mailbox"</a> ". No mail is sent."
                }.into_any(),
                None => "Read the code in the mail that arrives.".into_any(),
            };
            let content = view! {
                <p class="lead">"This page plays the part of your app. It sends you to Postern, and gets signed tokens back."</p>
                {banner}
                <ol class="steps">
                    <li>"Enter any email address."</li>
                    <li>{reading}</li>
                    <li>"Come back here with tokens."</li>
                </ol>
                <a class="button primary" href=self.start>"Sign in"</a>
                <a class="button" href=self.start_oidc>"Try it with OpenID Connect"</a>
            };
            return card(document, Width::Narrow, "Try Postern".to_owned(), content);
        };
        let content = view! {
            <p class="lead">"The access token for " <strong><bdi>{session.email}</bdi></strong> " verifies against the published keys."</p>
            {banner}
            {session.identity.map(|claims| view! { <h2>"Claims of the ID token"</h2> <pre id="identity">{claims}</pre> })}
            <h2>"Claims of the access token"</h2>
            <pre id="claims">{session.claims}</pre>
            <details><summary>"Access token"</summary><pre id="access-token">{session.access_token}</pre></details>
            <details><summary>"Refresh token"</summary><pre id="refresh-token">{session.refresh_token}</pre></details>
            <form method="post" class="choices">
                <button class="primary" formaction="/demo/refresh">"Refresh tokens"</button>
                <button formaction="/demo/sign-out">"Sign out"</button>
            </form>
        };
        card(document, Width::Wide, "You are signed in".to_owned(), content)
    }
}
