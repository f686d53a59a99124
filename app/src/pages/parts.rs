//! Pieces that several pages share.

use leptos::prelude::*;
use postern_locales::Language;
use postern_models::filled_fields;
use serde::Serialize;

use super::Document;

/// A message above a form that is about no field in particular.
pub enum Banner {
    Info(String),
    Warning(String),
}

impl Banner {
    pub(super) fn view(self) -> AnyView {
        let (class, role, message) = match self {
            Self::Info(message) => ("banner", "status", message),
            Self::Warning(message) => ("banner warning", "alert", message),
        };
        view! { <p class=class role=role>{message}</p> }.into_any()
    }
}

#[derive(Clone, Copy)]
pub(super) enum Width {
    Narrow,
    Wide,
}

/// Renders the common layout: the app's logo and name, a heading, the content and the support email
/// address.
pub(super) fn card(
    document: &Document,
    width: Width,
    heading: String,
    content: impl IntoView + 'static,
) -> AnyView {
    let brand = document.brand;
    let help = brand.support_email.clone().map(|address| {
        let target = format!(
            "mailto:{}",
            address.replace('%', "%25").replace('?', "%3F").replace('#', "%23")
        );
        view! { <footer>{document.language.need_help()} " " <a href=target>{address}</a></footer> }
    });
    let class = match width {
        Width::Narrow => "card",
        Width::Wide => "card wide",
    };
    view! {
        <main class=class>
            {mark_and_name(document)}
            <h1>{heading}</h1>
            {content.into_view().into_any()}
        </main>
        {help}
    }
    .into_any()
}

pub(super) fn mark_and_name(document: &Document) -> AnyView {
    let brand = document.brand;
    let mark = match &brand.logo {
        Some(logo) => view! { <img class="logo" src=logo.clone() alt="" /> }.into_any(),
        None => {
            view! { <span class="monogram" aria-hidden="true">{brand.initial()}</span> }.into_any()
        }
    };
    view! { <p class="brand">{mark} <span>{brand.name.clone()}</span></p> }.into_any()
}

pub(super) fn signed_in_as(language: Language, email: String) -> AnyView {
    view! { {language.signed_in_as()} " " <strong><bdi>{email}</bdi></strong> }.into_any()
}

/// Renders the error region that a field refers to in `aria-describedby`.
pub(super) fn problem(message: Option<String>) -> AnyView {
    view! { <div id="problem" role="alert">{message.map(|message| view! { <p class="problem">{message}</p> })}</div> }.into_any()
}

/// Renders the intent and the filled fields of `form` as hidden inputs. Leave empty the fields that
/// the user fills in.
pub(super) fn hidden_fields(form: &impl Serialize) -> AnyView {
    hidden_inputs(filled_fields(form))
}

pub(super) fn hidden_inputs(fields: Vec<(String, String)>) -> AnyView {
    let input =
        |(name, value): (String, String)| view! { <input type="hidden" name=name value=value /> };
    fields.into_iter().map(input).collect_view().into_any()
}
