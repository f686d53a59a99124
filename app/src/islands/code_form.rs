use leptos::{html::Input, prelude::*};
use postern_models::{
    OneTimeCode, field_name,
    sign_in::{CodeEntry, FormReply},
};
use serde::{Deserialize, Serialize};

use super::{page_path, problem::Problem};
use crate::server_functions::enter_code;

#[derive(Clone, Serialize, Deserialize)]
pub struct CodeFormTexts {
    pub label: String,
    pub submit: String,
    pub malformed: String,
    pub offline: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Editing,
    Sending,
    /// The code was wrong. Resubmitting the same digits would only use up an attempt.
    Wrong,
}

/// The form for a mailed code. `shown` is unique to each rendering, so that a double submit can be
/// recognised. `children` are the hidden fields of the plain form.
#[island]
pub fn CodeForm(
    action: String,
    shown: String,
    length: u8,
    problem: String,
    texts: CodeFormTexts,
    children: Children,
) -> impl IntoView {
    let label = texts.label.clone();
    let submit = texts.submit.clone();
    let texts = StoredValue::new(texts);
    // Only the first submit can duplicate a plain form post made just before the WASM loaded.
    let shown = StoredValue::new(Some(shown));
    let problem = Problem::new(problem);
    let entry = RwSignal::new(Entry::Editing);
    let field = NodeRef::<Input>::new();

    let send = move |insist: bool| {
        let Some(field) = field.get_untracked().filter(|_| entry.get_untracked() == Entry::Editing)
        else {
            return;
        };
        let texts = texts.get_value();
        let Some(code) = OneTimeCode::find_in(&field.value(), length) else {
            if insist {
                problem.show(texts.malformed, &field);
            }
            return;
        };
        field.set_value(code.as_str());
        entry.set(Entry::Sending);
        let form = CodeEntry { code: code.as_str().to_owned(), shown: shown.write_value().take() };
        wasm_bindgen_futures::spawn_local(async move {
            let (state, message) = match enter_code(page_path(), form).await {
                // Replace the history entry, so that Back leads to the email form and not to a used
                // code.
                Ok(FormReply::Location(location))
                    if window().location().replace(&location).is_ok() =>
                {
                    return;
                }
                Ok(FormReply::Problem(message)) if field.value() == code.as_str() => {
                    (Entry::Wrong, message)
                }
                Ok(FormReply::Problem(message) | FormReply::Retry(message)) => {
                    (Entry::Editing, message)
                }
                _ => (Entry::Editing, texts.offline),
            };
            entry.set(state);
            problem.show(message, &field);
            field.select();
        });
    };
    let edited = move |_| {
        if entry.get_untracked() == Entry::Wrong {
            entry.set(Entry::Editing);
        }
        problem.clear();
        send(false);
    };
    // The code may have been filled in before the WASM arrived.
    field.on_load(move |_| send(false));

    view! {
        <form
            method="post"
            action=action
            novalidate
            on:submit=move |event| {
                event.prevent_default();
                send(true);
            }
        >
            {children()}
            <label for="code">{label}</label>
            <input
                id="code"
                name=field_name!(CodeEntry, code)
                type="text"
                class="code"
                inputmode="numeric"
                autocomplete="one-time-code"
                spellcheck="false"
                required
                autofocus
                aria-describedby="problem"
                aria-invalid=problem.aria_invalid()
                node_ref=field
                on:input=edited
            />
            {problem.view()}
            <button type="submit" class="primary" aria-busy=move || (entry.get() == Entry::Sending).then_some("true")>
                {submit}
            </button>
        </form>
    }
}
