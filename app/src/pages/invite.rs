use leptos::prelude::*;
use postern_models::{factors::Factor, field_name, sign_in::InviteForm};

use super::{
    Document, Link, Page, local,
    parts::{Width, card},
    second_factor::code_field,
};

/// The page for accepting an invite. Opening it changes nothing until the button is pressed.
pub enum InvitePage {
    /// Asks for the invite code, for a user who has no link.
    Code {
        action: String,
        problem: Option<String>,
        back: Option<Link>,
    },
    Link {
        action: String,
        code: String,
        email: Option<String>,
    },
}

impl Page for InvitePage {
    fn title(&self, document: &Document) -> String {
        match self {
            Self::Code { .. } => document.language.invite_code_title(),
            Self::Link { .. } => document.language.invite_title(&document.brand.name),
        }
    }

    fn body(self, document: &Document) -> AnyView {
        let language = document.language;
        let heading = self.title(document);
        let name = field_name!(InviteForm, code);
        let (action, lead, field, back) = match self {
            Self::Code { action, problem, back } => (
                action,
                language.invite_code_lead().into_any(),
                code_field(name, Factor::RecoveryCode, language.code_label(), true, problem),
                back,
            ),
            Self::Link { action, code, email } => {
                let lead = match email {
                    Some(email) => view! { {language.invite_lead_for()} " " <strong><bdi>{email}</bdi></strong> }.into_any(),
                    None => language.invite_lead().into_any(),
                };
                (
                    action,
                    lead,
                    view! { <input type="hidden" name=name value=code /> }.into_any(),
                    None,
                )
            }
        };
        let content = view! {
            <p class="lead">{lead}</p>
            <form method="post" action=local(&action)>{field}<button type="submit" class="primary">{language.accept_invite()}</button></form>
            {back.map(|link| view! { <p class="account">{link.view()}</p> })}
        };
        card(document, Width::Narrow, heading, content)
    }
}
