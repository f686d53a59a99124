use leptos::{html::Input, prelude::*};
use postern_models::PasswordRule;

/// A field for a new password, with each rule ticked off as it is met. A rule that only the server
/// can check comes without a `PasswordRule`.
#[island]
pub fn NewPasswordField(
    label: String,
    rules: Vec<(Option<PasswordRule>, String)>,
) -> impl IntoView {
    let typed = RwSignal::new(String::new());
    let field = NodeRef::<Input>::new();
    let read =
        move || typed.set(field.get_untracked().map(|field| field.value()).unwrap_or_default());
    field.on_load(move |_| read());
    let item = move |(rule, words): (Option<PasswordRule>, String)| {
        let met = move || rule.is_some_and(|rule| rule.is_met_by(&typed.read())).then_some("true");
        view! { <li data-met=met>{words}</li> }
    };
    view! {
        <label for="password">{label}</label>
        <input
            id="password"
            name="password"
            type="password"
            autocomplete="new-password"
            required
            aria-describedby="rules"
            node_ref=field
            on:input=move |_| read()
        />
        <ul id="rules" class="rules">{rules.into_iter().map(item).collect_view()}</ul>
    }
}
