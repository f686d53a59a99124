use std::{collections::BTreeMap, sync::Mutex};

use cookie::Cookie;
use reqwest::{Method, RequestBuilder};

use super::{ISSUER, Reply, Sending, World};

/// A browser without JavaScript: it keeps cookies, and follows redirects within the site.
pub(crate) struct Browser<'a> {
    world: &'a World,
    cookies: Mutex<BTreeMap<String, String>>,
    headers: BTreeMap<&'static str, String>,
}

/// Where a navigation ended. For another site, `reply` is the redirect that led there.
pub(crate) struct Tab {
    pub(crate) url: String,
    pub(crate) reply: Reply,
}

impl Tab {
    pub(crate) fn of(url: &str, markup: &str) -> Self {
        Self {
            url: url.to_owned(),
            reply: Reply { status: 200, headers: Default::default(), text: markup.to_owned() },
        }
    }

    /// The target and the hidden fields of the form whose markup holds `part`.
    pub(crate) fn form(&self, part: &str) -> (String, Vec<(String, String)>) {
        let mut forms = self
            .reply
            .text
            .split("<form ")
            .skip(1)
            .map(|rest| rest.split("</form>").next().unwrap());
        let form = forms
            .find(|form| form.contains(part))
            .unwrap_or_else(|| panic!("no form with {part} at {}: {}", self.url, self.reply.text));
        let hidden = form
            .split("<input type=\"hidden\"")
            .skip(1)
            .map(|input| (attribute(input, "name"), attribute(input, "value")));
        let action = attribute(form, "action");
        let path = if action.starts_with('?') { self.url.split('?').next().unwrap() } else { "" };
        (format!("{path}{action}"), hidden.collect())
    }

    #[track_caller]
    pub(crate) fn assert_at(&self, path: &str) {
        assert_eq!(
            (self.url.split('?').next().unwrap(), self.reply.status),
            (path, 200),
            "{}",
            self.url
        );
    }

    /// Asserts that this is an error page that names `cause`, with no redirect.
    #[track_caller]
    pub(crate) fn assert_dead_end(&self, cause: &str) {
        assert_eq!((self.reply.status, self.reply.header("location")), (400, ""), "{}", self.url);
        self.reply.assert_says(cause);
    }
}

impl<'a> Browser<'a> {
    pub(super) fn new(world: &'a World) -> Self {
        Self { world, cookies: Mutex::default(), headers: BTreeMap::new() }
    }

    pub(crate) fn sending(mut self, header: &'static str, value: &str) -> Self {
        self.headers.insert(header, value.to_owned());
        self
    }

    /// Sets the browser's IP address. The server must trust its proxy.
    pub(crate) fn at(self, ip_address: &str) -> Self {
        self.sending("x-forwarded-for", ip_address)
    }

    pub(crate) fn set_cookie(&self, name: &str, value: &str) {
        self.cookies.lock().unwrap().insert(name.to_owned(), value.to_owned());
    }

    /// Sends a form as an island does.
    pub(crate) async fn post_in_place(
        &self,
        url: &str,
        form: &[(String, String)],
    ) -> serde_json::Value {
        let request = self
            .world
            .request(Method::POST, url)
            .header("origin", ISSUER)
            .header("accept", "application/json");
        let reply = self.with_cookies(request.form(form)).reply().await;
        self.keep_cookies(&reply);
        reply.json()
    }

    /// Posts a cross-site form, with which a browser sends no cookies.
    pub(crate) async fn post_from_elsewhere(&self, url: &str, form: &serde_json::Value) -> Tab {
        let request = self
            .world
            .request(Method::POST, url)
            .header("origin", "https://idp.example")
            .header("accept", "text/html");
        let reply = request.form(form).reply().await;
        match reply.header("location") {
            "" => Tab { url: url.to_owned(), reply },
            location => self.follow(location).await,
        }
    }

    /// Opens a URL, unless it is on another site.
    pub(crate) async fn follow(&self, url: &str) -> Tab {
        match url.starts_with('/') || url.starts_with(ISSUER) {
            true => self.open(url).await,
            false => Tab::of(url, ""),
        }
    }

    pub(crate) async fn open(&self, url: &str) -> Tab {
        self.navigate(url, self.world.request(Method::GET, url)).await
    }

    pub(crate) async fn post(&self, url: &str, form: &[(&str, &str)]) -> Tab {
        self.navigate(
            url,
            self.world.request(Method::POST, url).header("origin", ISSUER).form(form),
        )
        .await
    }

    /// Submits the form whose button has this label.
    pub(crate) async fn click(&self, tab: &Tab, label: &str, typed: &[(&str, &str)]) -> Tab {
        let (action, hidden) = tab.form(&format!(">{label}</button>"));
        let hidden = hidden.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        self.post(&action, &hidden.chain(typed.to_vec()).collect::<Vec<_>>()).await
    }

    /// Submits the tab's form that contains `value`, with its hidden fields and the `typed` ones.
    pub(crate) async fn submit(&self, tab: &Tab, value: &str, typed: &[(&str, &str)]) -> Tab {
        let (action, hidden) = tab.form(&format!("value=\"{value}\""));
        let fields: Vec<_> = hidden
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .chain(typed.to_vec())
            .collect();
        self.post(&action, &fields).await
    }

    pub(crate) async fn decide(&self, tab: &Tab, decision: &str) -> Tab {
        self.submit(tab, decision, &[("decision", decision)]).await
    }

    /// Sends the tab's only form.
    pub(crate) async fn confirm(&self, tab: &Tab) -> Tab {
        self.post(&tab.form("").0, &[]).await
    }

    /// Goes through both steps of the sign-in page that the tab shows.
    pub(crate) async fn sign_in(&self, tab: &Tab, address: &str) -> Tab {
        let tab = self.enter_address(tab, address).await;
        self.enter_code(&tab, &self.world.code().await).await
    }

    /// Sends a same-origin request, as a script on the page would.
    pub(crate) async fn fetch(
        &self,
        method: Method,
        url: &str,
        body: Option<&serde_json::Value>,
    ) -> Reply {
        let request = self.with_cookies(self.world.request(method, url).header("origin", ISSUER));
        let reply = body.into_iter().fold(request, RequestBuilder::json).reply().await;
        self.keep_cookies(&reply);
        reply
    }

    pub(crate) fn cookies(&self) -> BTreeMap<String, String> {
        self.cookies.lock().unwrap().clone()
    }

    pub(crate) fn cookie(&self, name: &str) -> String {
        self.cookies.lock().unwrap()[name].clone()
    }

    pub(crate) async fn enter_address(&self, tab: &Tab, address: &str) -> Tab {
        self.submit(tab, "send_code", &[("email", address)]).await
    }

    pub(crate) async fn enter_code(&self, tab: &Tab, code: &str) -> Tab {
        self.submit(tab, "enter_code", &[("code", code)]).await
    }

    async fn navigate(&self, url: &str, mut request: RequestBuilder) -> Tab {
        let mut url = url.to_owned();
        for _ in 0..10 {
            let reply = self.with_cookies(request.header("accept", "text/html")).reply().await;
            self.keep_cookies(&reply);
            if !(300..400).contains(&reply.status) {
                return Tab { url, reply };
            }
            url = reply.header("location").to_owned();
            if !url.starts_with('/') && !url.starts_with(ISSUER) {
                return Tab { url, reply };
            }
            request = self.world.request(Method::GET, &url);
        }
        panic!("a redirect loop at {url}");
    }

    fn with_cookies(&self, request: RequestBuilder) -> RequestBuilder {
        let pairs: Vec<_> = self
            .cookies
            .lock()
            .unwrap()
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        self.headers
            .iter()
            .fold(request, |request, (name, value)| request.header(*name, value))
            .header("cookie", pairs.join("; "))
    }

    fn keep_cookies(&self, reply: &Reply) {
        for line in reply.headers.get_all("set-cookie") {
            let cookie = Cookie::parse(line.to_str().unwrap()).unwrap();
            self.set_cookie(cookie.name(), cookie.value());
        }
    }
}

fn attribute(html: &str, name: &str) -> String {
    let (_, rest) = html.split_once(&format!("{name}=\"")).unwrap();
    rest.split('"')
        .next()
        .unwrap()
        .replace("&quot;", "\"")
        .replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&amp;", "&")
}
