use reqwest::{RequestBuilder, header::HeaderMap};
use serde_json::Value;

#[derive(Debug)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) text: String,
}

pub(crate) trait Sending {
    async fn reply(self) -> Reply;
}

impl Sending for RequestBuilder {
    async fn reply(self) -> Reply {
        let response = self.send().await.unwrap();
        Reply {
            status: response.status().as_u16(),
            headers: response.headers().clone(),
            text: response.text().await.unwrap(),
        }
    }
}

impl Reply {
    /// Empty if the header is absent.
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        assert_eq!(self.header("content-type"), "application/json", "{self:?}");
        serde_json::from_str(&self.text).unwrap()
    }

    #[track_caller]
    pub(crate) fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        self.json()
    }

    #[track_caller]
    pub(crate) fn assert_error(&self, status: u16, error: &str) {
        assert_eq!(
            (self.status, self.json()["error"].as_str()),
            (status, Some(error)),
            "{}",
            self.text
        );
    }

    #[track_caller]
    pub(crate) fn assert_detail(&self, status: u16, detail: &str) {
        assert_eq!(
            (self.status, self.json()["detail"].as_str()),
            (status, Some(detail)),
            "{}",
            self.text
        );
    }

    /// For the APIs whose errors have a code beside the message.
    #[track_caller]
    pub(crate) fn assert_code(&self, status: u16, code: &str) {
        let body = self.json();
        let found = body["error_code"].as_str().or(body["error"]["code"].as_str());
        assert_eq!((self.status, found), (status, Some(code)), "{}", self.text);
    }

    #[track_caller]
    pub(crate) fn assert_says(&self, message: &str) {
        assert!(self.text.contains(message), "no {message:?} in {} {}", self.status, self.text);
    }
}
