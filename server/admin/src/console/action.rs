//! Console forms, each of which maps to one management API call.

use std::collections::HashMap;

use axum::{
    Router,
    body::{Body, to_bytes},
    http::{Method, Request, StatusCode, header},
    response::{IntoResponse, Redirect, Response},
};
use postern_app::pages::{
    Banner,
    console::{Cell, ConsolePage, Field, Form, Input, Panel, Part},
};
use postern_engine::{InternalError, apps::redirect, secrets::Secret};
use postern_web::{
    http::{error::HttpError, managing::API_PATH, pass_to},
    pages::{PageError, RequestContext},
};
use serde_json::{Map, Value, json};

use super::{
    Console, Stop, build,
    cells::{link, segment, titled},
    fields::{FIRST_OF, hidden, to_json},
    shown_once,
};

const CONFIRMED: &str = "confirmed";
/// The hidden field that holds the values a form was rendered with.
const SHOWN: &str = "shown";

pub(super) struct Action {
    pub(super) label: &'static str,
    method: Method,
    /// Relative to the management API's base path. A `{name}` placeholder is replaced with that
    /// field's value.
    path: String,
    body: Value,
    pub(super) fields: Vec<Field>,
    pub(super) is_destructive: bool,
    /// A confirmation question, shown on its own page before the call is made.
    question: Option<String>,
    /// Values of the first field that already exist. Overwriting one requires confirmation.
    taken: Vec<String>,
    /// Where to redirect on success, if not back to the page. A `{name}` placeholder is replaced
    /// with that field of the response.
    onward: Option<String>,
}

/// A submitted form.
pub(super) struct Attempt {
    pub(super) id: String,
    typed: Vec<(String, String)>,
    problem: String,
}

impl Action {
    pub(super) fn new(label: &'static str, method: Method, path: impl Into<String>) -> Self {
        Self {
            label,
            method,
            path: path.into(),
            body: json!({}),
            fields: Vec::new(),
            is_destructive: false,
            question: None,
            taken: Vec::new(),
            onward: None,
        }
    }

    /// Creates a `DELETE` action that asks for confirmation.
    pub(super) fn removal(
        label: &'static str,
        path: impl Into<String>,
        question: impl Into<String>,
    ) -> Self {
        Self::new(label, Method::DELETE, path).asking(question)
    }

    pub(super) fn sending(self, body: Value) -> Self {
        Self { body, ..self }
    }

    pub(super) fn with(self, fields: Vec<Field>) -> Self {
        Self { fields, ..self }
    }

    pub(super) fn asking(self, question: impl Into<String>) -> Self {
        Self { question: Some(question.into()), is_destructive: true, ..self }
    }

    pub(super) fn replacing(self, taken: Vec<String>) -> Self {
        Self { taken, ..self }
    }

    pub(super) fn shown_fields(&self) -> Vec<Field> {
        let filled =
            self.fields.iter().filter(|field| !field.is_locked && field.input != Input::Heading);
        let values: Map<_, _> =
            filled.map(|field| (field.name.clone(), json!(field.values))).collect();
        let shown = (self.method != Method::POST && !values.is_empty())
            .then(|| hidden(SHOWN, &json!(values).to_string()));
        self.fields.iter().cloned().chain(shown).collect()
    }

    fn question(&self, attempt: &Attempt) -> Option<String> {
        self.question.clone().or_else(|| {
            let typed = attempt.values(&self.fields.first()?.name).concat();
            let name = self.taken.iter().find(|name| name.eq_ignore_ascii_case(typed.trim()))?;
            Some(format!(
                "{name} exists already. All that it has is replaced with what you entered."
            ))
        })
    }

    pub(super) fn then(self, url: impl Into<String>) -> Self {
        Self { onward: Some(url.into()), ..self }
    }

    /// Derives the form's id from its API call, so that a stale form either makes the call it
    /// showed or matches no action.
    pub(super) fn id(&self) -> String {
        format!(
            "form-{}",
            &Secret::from(format!("{} {} {}", self.method, self.path, self.body)).hash()[..12]
        )
    }

    /// Builds the path and body of the API call. A `PATCH` includes only the changed fields.
    fn request(&self, attempt: &Attempt) -> Result<(String, Value), String> {
        let (mut path, mut body) = (self.path.clone(), self.body.clone());
        for field in self.fields.iter().filter(|field| {
            !field.is_locked && field.input != Input::Heading && !field.name.starts_with(FIRST_OF)
        }) {
            let mut typed = attempt.wanted(field);
            let chooser = self
                .fields
                .iter()
                .find(|other| other.name.strip_prefix(FIRST_OF) == Some(&field.name));
            if let Some(chooser) = chooser {
                let first = attempt.wanted(chooser);
                if first != chooser.values {
                    typed.sort_by_key(|value| !first.contains(value));
                }
            }
            let (value, slot) = (to_json(&field.input, &typed), format!("{{{}}}", field.name));
            if path.contains(&slot) {
                path = path.replace(
                    &slot,
                    &segment(
                        value.as_str().ok_or_else(|| format!("{} is required.", field.label))?,
                    ),
                );
            } else if value != self.unsent(field) {
                body[&field.name] = value;
            }
        }
        Ok((path, body))
    }

    /// Returns the value that the field ends up with if the body omits it.
    fn unsent(&self, field: &Field) -> Value {
        if self.method == Method::PATCH {
            to_json(&field.input, &field.values)
        } else {
            Value::Null
        }
    }

    /// Calls the management API. Returns the response body, or the error message if the call was
    /// refused.
    async fn call(
        &self,
        ctx: &RequestContext,
        api: Router,
        attempt: &Attempt,
    ) -> Result<Result<Value, String>, Stop> {
        let (path, body) = match self.request(attempt) {
            Ok(request) => request,
            Err(problem) => return Ok(Err(problem)),
        };
        let request = Request::builder()
            .method(&self.method)
            .uri(format!("{API_PATH}{path}"))
            .extension(ctx.caller.clone());
        let request = ctx
            .headers
            .get_all(header::COOKIE)
            .iter()
            .fold(request, |request, cookie| request.header(header::COOKIE, cookie));
        let Ok(request) = request.body(Body::from(body.to_string())) else {
            return Ok(Err("That name is too long.".to_owned()));
        };
        let (head, body) = pass_to(&api, request).await.into_parts();
        if let Some(http_error) = head.extensions.get::<HttpError>() {
            return Err(Stop::Page(PageError::HttpError(*http_error)));
        }
        let bytes = to_bytes(body, usize::MAX)
            .await
            .map_err(|error| InternalError::Internal(error.to_string()))?;
        let reply: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        Ok(if head.status.is_success() {
            Ok(reply)
        } else {
            Err(reply["message"].as_str().unwrap_or("It was refused.").to_owned())
        })
    }
}

impl Attempt {
    fn values(&self, name: &str) -> Vec<String> {
        self.typed.iter().filter(|(own, _)| own == name).map(|(_, value)| value.clone()).collect()
    }

    /// Returns the values to save. An unedited field keeps its current value, which may have
    /// changed since the form was rendered.
    fn wanted(&self, field: &Field) -> Vec<String> {
        let typed = self.values(&field.name);
        let shown: HashMap<String, Vec<String>> =
            serde_json::from_str(&self.values(SHOWN).concat()).unwrap_or_default();
        let is_untouched = shown
            .get(&field.name)
            .is_some_and(|shown| to_json(&field.input, shown) == to_json(&field.input, &typed));
        if is_untouched { field.values.clone() } else { typed }
    }

    pub(super) fn show_in(&self, form: &mut Form) {
        for field in form.fields.iter_mut().filter(|field| !field.is_locked) {
            field.values = self.values(&field.name);
        }
        form.problem = Some(self.problem.clone()).filter(|_| !form.fields.is_empty());
    }
}

pub(super) async fn submit(
    ctx: &RequestContext,
    api: Router,
    form: &[u8],
) -> Result<Response, Stop> {
    let mut attempt = Attempt {
        id: String::new(),
        typed: form_urlencoded::parse(form).into_owned().collect(),
        problem: String::new(),
    };
    attempt.id = attempt.values("form").concat();
    let mut console = Console::open(ctx).await?;
    let page = build(&console).await?;
    let Some(action) = console.action(&attempt.id) else {
        let banner = Some(Banner::Warning(
            "That was done already, or the page had changed. This is how things stand.".to_owned(),
        ));
        return Ok(
            (StatusCode::CONFLICT, console.render(ConsolePage { banner, ..page })).into_response()
        );
    };
    if let Some(question) =
        action.question(&attempt).filter(|_| attempt.values(CONFIRMED).is_empty())
    {
        return Ok(console.render(ask(&console, &action, &attempt, question)));
    }
    let reply = match action.call(ctx, api, &attempt).await? {
        Ok(reply) => reply,
        Err(problem) => {
            let banner = action.fields.is_empty().then(|| Banner::Warning(problem.clone()));
            console.attempt = Some(Attempt { problem, ..attempt });
            let page = build(&console).await?;
            return Ok((StatusCode::BAD_REQUEST, console.render(ConsolePage { banner, ..page }))
                .into_response());
        }
    };

    let fill = |url: String, name: &str| {
        url.replace(&format!("{{{name}}}"), &segment(reply[name].as_str().unwrap_or_default()))
    };
    let onward = action.onward.map_or_else(
        || console.here(),
        |url| ["id", "slug", "provider"].into_iter().fold(url, fill),
    );
    let mut response =
        Redirect::to(&redirect::with_query(&onward, [("done", "1")])).into_response();
    // Only a `POST` creates one-time secrets. Other responses can have a `url` too, such as an SMTP
    // server's.
    if action.method == Method::POST {
        shown_once::carry(ctx, &reply, &mut response);
    }
    Ok(response)
}

fn ask(console: &Console, action: &Action, attempt: &Attempt, question: String) -> ConsolePage {
    let typed = attempt.typed.iter().filter(|(name, _)| name != "form");
    let fields = typed.map(|(name, value)| hidden(name, value)).chain([hidden(CONFIRMED, "yes")]);
    let form = Form {
        is_destructive: true,
        cancel: Some(link("Cancel", console.here())),
        ..console.blank_form(&action.id(), action.label, fields.collect())
    };
    titled(
        "Are you sure?",
        [Panel::new("", "", [Part::Line(Cell::Text(question)), Part::Form(form)])],
    )
}
