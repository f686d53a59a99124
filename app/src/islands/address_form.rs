use leptos::{ev::SubmitEvent, html::Input, prelude::*};
use postern_models::{EmailAddress, field_name, sign_in::SignInForm};
use serde::{Deserialize, Serialize};

use super::problem::Problem;

#[derive(Clone, Serialize, Deserialize)]
pub struct AddressFormTexts {
    pub label: String,
    pub submit: String,
    pub malformed: String,
}

/// The email address form. `children` hold its other fields, and come before the button.
#[island]
pub fn AddressForm(
    action: String,
    email: String,
    problem: String,
    offers_passkeys: bool,
    texts: AddressFormTexts,
    children: Children,
) -> impl IntoView {
    let AddressFormTexts { label, submit, malformed } = texts;
    let problem = Problem::new(problem);
    let field = NodeRef::<Input>::new();
    let check = move |event: SubmitEvent| {
        if let Some(field) = field.get_untracked()
            && field.value().parse::<EmailAddress>().is_err()
        {
            event.prevent_default();
            problem.show(malformed.clone(), &field);
        }
    };

    let autocomplete = if offers_passkeys { "username webauthn" } else { "username" };
    // `novalidate`, because browsers reject email addresses such as zoë@example.com.
    view! {
        <form method="post" action=action novalidate on:submit=check>
            <label for="email">{label}</label>
            <input
                id="email"
                name=field_name!(SignInForm::SendCode, email)
                type="email"
                autocomplete=autocomplete
                autocapitalize="none"
                spellcheck="false"
                required
                autofocus
                value=email
                aria-describedby="problem"
                aria-invalid=problem.aria_invalid()
                node_ref=field
                on:input=move |_| problem.clear()
            />
            {problem.view()}
            {children()}
            <button type="submit" class="primary">{submit}</button>
        </form>
    }
}
