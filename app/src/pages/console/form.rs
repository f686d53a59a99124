use leptos::prelude::*;

use crate::pages::{Banner, Link};

pub struct Form {
    /// Identifies the form within its page.
    pub id: String,
    pub target: String,
    pub kind: FormKind,
    pub fields: Vec<Field>,
    pub submit: String,
    pub is_destructive: bool,
    pub cancel: Option<Link>,
    pub problem: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FormKind {
    Filter,
    Change,
    Upload,
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub label: &'static str,
    pub hint: String,
    pub input: Input,
    /// A single value, unless the input takes a list.
    pub values: Vec<String>,
    pub is_required: bool,
    pub is_locked: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Input {
    /// A heading for a group of fields. It has no input.
    Heading,
    Hidden,
    Text,
    Secret,
    Number,
    Date,
    File,
    LongText,
    /// A list, with one item on each line.
    Lines,
    /// A list, with commas or spaces between its items.
    Words,
    Checkbox,
    /// Each choice is a value and its label.
    Select(Vec<(String, String)>),
    Checkboxes(Vec<(String, String)>),
}

impl Form {
    pub(super) fn view(self) -> AnyView {
        let is_button_only = self.fields.iter().all(|field| field.input == Input::Hidden);
        let (class, method) = match self.kind {
            FormKind::Filter => ("filter", "get"),
            _ if is_button_only => ("beside", "post"),
            _ => ("fields", "post"),
        };
        let button_class = match (self.is_destructive, class) {
            (true, _) => Some("danger"),
            (false, "fields") => Some("primary"),
            _ => None,
        };
        let id = (self.kind == FormKind::Change)
            .then(|| view! { <input type="hidden" name="form" value=self.id.clone() /> });
        let encoding = (self.kind == FormKind::Upload).then_some("multipart/form-data");
        view! {
            <form class=class method=method action=self.target enctype=encoding>
                {id}
                {self.problem.map(|problem| Banner::Warning(problem).view())}
                {self.fields.into_iter().map(|field| field.view(&self.id)).collect_view()}
                <div class="beside">
                    <button type="submit" class=button_class>{self.submit}</button>
                    {self.cancel.map(|link| view! { <a class="button" href=link.target>{link.label}</a> })}
                </div>
            </form>
        }
        .into_any()
    }
}

impl Field {
    fn view(self, form: &str) -> AnyView {
        let Self { name, label, hint, input, values, is_required, is_locked } = self;
        let id = format!("{form}-{name}");
        let text = values.join(if input == Input::Words { ", " } else { "\n" });
        let hint_id = (!hint.is_empty()).then(|| format!("{id}-hint"));
        let hint = hint_id.clone().map(|id| view! { <p class="hint" id=id>{hint}</p> });
        let checkbox = |value: String, label: String| {
            let is_on = values.contains(&value);
            view! { <label class="tick"><input type="checkbox" name=name.clone() value=value checked=is_on disabled=is_locked aria-describedby=hint_id.clone() />{label}</label> }.into_any()
        };
        let control = match input {
            Input::Heading => return view! { <h3>{label}</h3> }.into_any(),
            Input::Hidden => return view! { <input type="hidden" name=name value=text /> }.into_any(),
            Input::Checkbox => return view! { <div class="field whole">{checkbox("true".to_owned(), label.to_owned())}{hint}</div> }.into_any(),
            Input::Checkboxes(choices) => {
                let checkboxes = choices.into_iter().map(|(value, label)| checkbox(value, label)).collect_view();
                return view! { <fieldset class="field whole"><legend>{label}</legend><div class="beside">{checkboxes}</div>{hint}</fieldset> }.into_any();
            }
            Input::Select(choices) => {
                let option = |(value, label): (String, String)| view! { <option selected=value == text value=value.clone()>{label}</option> };
                view! { <select id=id.clone() name=name disabled=is_locked aria-describedby=hint_id>{choices.into_iter().map(option).collect_view()}</select> }.into_any()
            }
            // Leptos does not escape the text of this element.
            Input::Lines | Input::LongText => view! {
                <textarea id=id.clone() name=name rows="3" spellcheck="false" required=is_required disabled=is_locked aria-describedby=hint_id inner_html=text.replace('&', "&amp;").replace('<', "&lt;")></textarea>
            }.into_any(),
            _ => {
                let (kind, completion) = match input {
                    Input::Secret => ("password", "new-password"),
                    Input::Number => ("number", "off"),
                    Input::Date => ("date", "off"),
                    Input::File => ("file", "off"),
                    _ => ("text", "off"),
                };
                view! { <input id=id.clone() type=kind name=name value=text autocomplete=completion spellcheck="false" required=is_required disabled=is_locked aria-describedby=hint_id /> }.into_any()
            }
        };
        view! { <div class="field"><label for=id>{label}</label>{control}{hint}</div> }.into_any()
    }
}
