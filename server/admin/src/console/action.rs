//! A console form with the command that it runs, and the handler for its submission.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Redirect, Response},
};
use postern_app::pages::{
    Banner,
    console::{Cell, ConsolePage, Field, Form, Panel, Part},
};
use postern_engine::base::{redirect, secrets::Secret};
use postern_web::pages::RequestContext;

use super::{
    Console, Stop, build,
    cells::{link, titled},
    commands::{Command, CommandError, Outcome},
    shown_once,
    submission::{Submission, initial_values_field},
};

pub(super) struct Action {
    pub(super) label: &'static str,
    command: Command,
    fields: Vec<Field>,
    /// A confirmation question, shown on its own page before the command runs.
    question: Option<String>,
    /// Values of the first field that already exist. Overwriting one requires confirmation.
    existing: Vec<String>,
}

/// A submission that was refused, to be shown again with the reason.
pub(super) struct Rejected {
    submission: Submission,
    reason: String,
}

impl Action {
    pub(super) fn new(label: &'static str, command: Command) -> Self {
        Self { label, command, fields: Vec::new(), question: None, existing: Vec::new() }
    }

    pub(super) fn with(self, fields: Vec<Field>) -> Self {
        Self { fields, ..self }
    }

    pub(super) fn confirm(self, question: impl Into<String>) -> Self {
        Self { question: Some(question.into()), ..self }
    }

    pub(super) fn confirm_overwriting(self, existing: Vec<String>) -> Self {
        Self { existing, ..self }
    }

    pub(super) fn is_destructive(&self) -> bool {
        self.question.is_some()
    }

    /// Derives the form's id from its command, so that a stale or repeated submission either runs
    /// the command that it showed or matches no action.
    pub(super) fn id(&self) -> String {
        format!("form-{}", &Secret::from(format!("{:?}", self.command)).hash()[..12])
    }

    pub(super) fn rendered_fields(&self) -> Vec<Field> {
        self.fields.iter().cloned().chain(initial_values_field(&self.fields)).collect()
    }

    fn question(&self, submission: &Submission) -> Option<String> {
        self.question.clone().or_else(|| {
            let entered = submission.values(&self.fields.first()?.name).concat();
            let name =
                self.existing.iter().find(|name| name.eq_ignore_ascii_case(entered.trim()))?;
            Some(format!("{name} exists already. Its settings are replaced with what you entered."))
        })
    }
}

impl Rejected {
    /// Puts the submitted values and the reason into `form`, if it is the one that was submitted.
    pub(super) fn restore(&self, form: &mut Form) {
        if form.id != self.submission.form_id() {
            return;
        }
        for field in form.fields.iter_mut().filter(|field| !field.is_locked) {
            field.values = self.submission.values(&field.name);
        }
        form.problem = Some(self.reason.clone()).filter(|_| !form.fields.is_empty());
    }
}

/// Handles a form post. Only a form that the page offers to this admin right now can be submitted.
pub(super) async fn submit(ctx: &RequestContext, body: &[u8]) -> Result<Response, Stop> {
    let submission = Submission::parse(body);
    let mut console = Console::open(ctx).await?;
    let page = build(&console).await?;
    let Some(action) = console.action(&submission.form_id()) else {
        let warning = "That was already done, or the page had changed. This is the current state.";
        let page = ConsolePage { banner: Some(Banner::Warning(warning.to_owned())), ..page };
        return Ok((StatusCode::CONFLICT, console.render(page)).into_response());
    };
    if let Some(question) = action.question(&submission).filter(|_| !submission.is_confirmed()) {
        return Ok(console.render(confirmation_page(&console, &action, &submission, question)));
    }
    match action.command.run(&console, submission.data(&action.fields)).await {
        Ok(outcome) => Ok(redirect_after(&console, outcome)),
        Err(CommandError::Internal(error)) => Err(error.into()),
        Err(CommandError::Refused(reason)) => {
            let banner = action.fields.is_empty().then(|| Banner::Warning(reason.clone()));
            console.rejected = Some(Rejected { submission, reason });
            let page = ConsolePage { banner, ..build(&console).await? };
            Ok((StatusCode::BAD_REQUEST, console.render(page)).into_response())
        }
    }
}

fn redirect_after(console: &Console, outcome: Outcome) -> Response {
    let url = outcome.redirect.unwrap_or_else(|| console.here());
    let mut response = Redirect::to(&redirect::with_query(&url, [("done", "1")])).into_response();
    shown_once::store(console.ctx, &outcome.secrets, &mut response);
    response
}

fn confirmation_page(
    console: &Console,
    action: &Action,
    submission: &Submission,
    question: String,
) -> ConsolePage {
    let form = Form {
        is_destructive: true,
        cancel: Some(link("Cancel", console.here())),
        ..console.blank_form(&action.id(), action.label, submission.confirmation_fields())
    };
    titled(
        "Are you sure?",
        [Panel::new("", "", [Part::Line(Cell::Text(question)), Part::Form(form)])],
    )
}
