//! Calls the browser's WebAuthn API. Bytes are converted by hand, because the API's JSON methods
//! are recent and the objects that password managers return lack them.

use js_sys::{Array, Function, JSON, Object, Promise, Reflect, Uint8Array};
use leptos::prelude::{document, window};
use postern_models::factors::MAKES_PASSKEYS_COOKIE;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::AbortSignal;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Request {
    Create,
    Get,
    Autofill,
}

pub(super) fn is_present() -> bool {
    get(&window(), "PublicKeyCredential").is_function()
}

pub(super) async fn can_autofill() -> bool {
    ask("isConditionalMediationAvailable").await
}

/// Sets a cookie if the browser can create a passkey, so that the server can offer one after
/// sign-in.
pub async fn announce_passkeys() {
    if ask("isUserVerifyingPlatformAuthenticatorAvailable").await {
        set(
            &document(),
            "cookie",
            &[MAKES_PASSKEYS_COOKIE, "=1; path=/; samesite=lax"].concat().into(),
        );
    }
}

/// Runs a WebAuthn request with JSON options and returns the JSON response. Returns `None` if the
/// user cancelled or the authenticator refused.
pub(super) async fn respond(
    request: Request,
    options: &str,
    signal: &AbortSignal,
) -> Option<String> {
    let options = JSON::parse(options).ok()?;
    decode(&options, "challenge");
    decode(&get(&options, "user"), "id");
    for list in ["allowCredentials", "excludeCredentials"] {
        for credential in get(&options, list).dyn_into::<Array>().unwrap_or_default().iter() {
            decode(&credential, "id");
        }
    }
    let call = Object::new();
    set(&call, "publicKey", &options);
    set(&call, "signal", signal);
    if request == Request::Autofill {
        set(&call, "mediation", &"conditional".into());
    }
    let method = if request == Request::Create { "create" } else { "get" };
    let credential = invoke(&get(&get(&window(), "navigator"), "credentials"), method, &call)
        .await
        .filter(JsValue::is_object)?;

    let given = get(&credential, "response");
    let response = Object::new();
    let json = Object::new();
    for name in
        ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]
    {
        set(&response, name, &encode(&get(&given, name)));
    }
    set(
        &response,
        "transports",
        &invoke(&given, "getTransports", &JsValue::UNDEFINED).await.unwrap_or_default(),
    );
    set(&json, "id", &get(&credential, "id"));
    set(&json, "rawId", &encode(&get(&credential, "rawId")));
    set(&json, "type", &get(&credential, "type"));
    set(&json, "response", &response);
    JSON::stringify(&json).ok()?.as_string()
}

async fn ask(question: &str) -> bool {
    invoke(&get(&window(), "PublicKeyCredential"), question, &JsValue::UNDEFINED)
        .await
        .is_some_and(|answer| answer.is_truthy())
}

async fn invoke(object: &JsValue, method: &str, argument: &JsValue) -> Option<JsValue> {
    let result = get(object, method).dyn_into::<Function>().ok()?.call1(object, argument).ok()?;
    JsFuture::from(Promise::resolve(&result)).await.ok()
}

fn decode(object: &JsValue, name: &str) {
    let standard = |each| match each {
        '-' => '+',
        '_' => '/',
        other => other,
    };
    let text = get(object, name)
        .as_string()
        .and_then(|text| window().atob(&text.chars().map(standard).collect::<String>()).ok());
    if let Some(text) = text {
        let bytes: Vec<u8> = text.chars().map(|each| each as u8).collect();
        set(object, name, &Uint8Array::from(bytes.as_slice()));
    }
}

fn encode(buffer: &JsValue) -> JsValue {
    if !buffer.is_object() {
        return JsValue::UNDEFINED;
    }
    let text: String = Uint8Array::new(buffer).to_vec().into_iter().map(char::from).collect();
    let url_safe = |each| match each {
        '+' => Some('-'),
        '/' => Some('_'),
        '=' => None,
        other => Some(other),
    };
    window().btoa(&text).unwrap_or_default().chars().filter_map(url_safe).collect::<String>().into()
}

fn get(object: &JsValue, name: &str) -> JsValue {
    Reflect::get(object, &name.into()).unwrap_or_default()
}

fn set(object: &JsValue, name: &str, value: &JsValue) {
    _ = Reflect::set(object, &name.into(), value);
}
