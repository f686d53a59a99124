//! How a call travels: JSON in both directions, sent with a plain `fetch`.

use leptos::{
    prelude::{document, window},
    server_fn::{
        Http, Protocol,
        client::Client,
        codec::{Json, JsonEncoding},
        error::{FromServerFnError, ServerFnErrorErr},
        server::Server,
    },
};
use postern_models::sign_in::FormReply;
use send_wrapper::SendWrapper;
use serde::{Deserialize, Serialize};
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;
use web_sys::{Headers, RequestInit, Response};

type JsonOverHttp = Http<Json, Json>;

/// The call produced no [`FormReply`], for example because the browser is offline.
#[derive(Debug, Serialize, Deserialize)]
pub struct NoReply;

impl FromServerFnError for NoReply {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(_: ServerFnErrorErr) -> Self {
        Self
    }
}

/// Leptos's JSON protocol with another client side. Unlike the standard client, it adds the
/// directory's path prefix and the page's query, and reads the reply that comes with an error
/// status, such as 429.
pub struct Fetch;

impl<Input, C, S> Protocol<Input, FormReply, C, S, NoReply> for Fetch
where
    Input: Serialize,
    C: Client<NoReply>,
    S: Server<NoReply>,
    JsonOverHttp: Protocol<Input, FormReply, C, S, NoReply>,
{
    const METHOD: http::Method = JsonOverHttp::METHOD;

    fn run_server<F, Fut>(
        request: S::Request,
        function: F,
    ) -> impl Future<Output = Result<S::Response, NoReply>> + Send
    where
        F: Fn(Input) -> Fut + Send,
        Fut: Future<Output = Result<FormReply, NoReply>> + Send,
    {
        JsonOverHttp::run_server(request, function)
    }

    fn run_client(
        path: &str,
        input: Input,
    ) -> impl Future<Output = Result<FormReply, NoReply>> + Send {
        let body = serde_json::to_string(&input).map_err(|_| NoReply);
        SendWrapper::new(async move { post(path, &body?).await.ok_or(NoReply) })
    }
}

async fn post(path: &str, body: &str) -> Option<FormReply> {
    let base = document().body()?.get_attribute("data-base").unwrap_or_default();
    let url = [&base, path, &window().location().search().ok()?].concat();
    let headers = Headers::new().ok()?;
    headers.set("accept", "application/json").ok()?;
    headers.set("content-type", "application/json").ok()?;
    let request = RequestInit::new();
    request.set_method("POST");
    request.set_headers(&headers);
    request.set_body(&body.into());
    let response = JsFuture::from(window().fetch_with_str_and_init(&url, &request)).await.ok()?;
    let text = JsFuture::from(response.unchecked_into::<Response>().text().ok()?).await.ok()?;
    serde_json::from_str(&text.as_string()?).ok()
}
