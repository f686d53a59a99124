use leptos::{html::Input, prelude::*};
use postern_models::{OneTimeCode, sign_in::FormReply};
use serde::{Deserialize, Serialize};

use super::in_place::{Problem, post};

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
/// recognised.
#[island]
pub fn CodeForm(
    action: String,
    shown: String,
    length: u8,
    problem: String,
    texts: CodeFormTexts,
) -> impl IntoView {
    let (label, submit, target) = (texts.label.clone(), texts.submit.clone(), action.clone());
    let setup = StoredValue::new((action, texts));
    // Only the first submit can duplicate a plain form post made just before the WASM loaded.
    let marker = StoredValue::new(["&shown=", &shown].concat());
    let problem = Problem::new(problem);
    let entry = RwSignal::new(Entry::Editing);
    let field = NodeRef::<Input>::new();

    let send = move |insist: bool| {
        let Some(field) = field.get_untracked().filter(|_| entry.get_untracked() == Entry::Editing)
        else {
            return;
        };
        let (action, texts) = setup.get_value();
        let Some(code) = OneTimeCode::find_in(&field.value(), length) else {
            if insist {
                problem.show(texts.malformed, &field);
            }
            return;
        };
        field.set_value(code.as_str());
        entry.set(Entry::Sending);
        let body =
            ["intent=enter_code&code=", code.as_str(), &std::mem::take(&mut *marker.write_value())]
                .concat();
        wasm_bindgen_futures::spawn_local(async move {
            let (state, message) = match post(&action, &body).await {
                // Replace the history entry, so that Back leads to the email form and not to a used
                // code.
                Some(FormReply::Location(location))
                    if window().location().replace(&location).is_ok() =>
                {
                    return;
                }
                Some(FormReply::Problem(message)) if field.value() == code.as_str() => {
                    (Entry::Wrong, message)
                }
                Some(FormReply::Problem(message) | FormReply::Retry(message)) => {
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
            action=target
            novalidate
            on:submit=move |event| {
                event.prevent_default();
                send(true);
            }
        >
            <input type="hidden" name="intent" value="enter_code" />
            <input type="hidden" name="shown" value=shown />
            <label for="code">{label}</label>
            <input
                id="code"
                name="code"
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
