//! The forms that islands submit through server functions, and how each becomes a page's own form.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{
    Invalid, PasswordForm,
    account::{AccountForm, SecurityIntent},
    factors::{FactorForm, FactorIntent, PasskeyResponse},
    sign_in::{CodeEntry, SignInForm},
};

const NOT_FOR_THIS_PAGE: Invalid = Invalid("is not one that this page takes");

pub enum IslandForm {
    Code(CodeEntry),
    Passkey(PasskeyForm),
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PasskeyIntent {
    Add,
    Use,
}

/// What a passkey button submits, with the fields of the form around it. It is sent twice: first
/// without `response` to get a challenge, then with it.
#[derive(Clone, Serialize, Deserialize)]
pub struct PasskeyForm {
    pub intent: PasskeyIntent,
    pub user: Option<String>,
    pub name: Option<String>,
    pub remember: Option<String>,
    pub shown: Option<String>,
    pub response: Option<PasskeyResponse>,
}

impl From<PasskeyIntent> for FactorIntent {
    fn from(intent: PasskeyIntent) -> Self {
        match intent {
            PasskeyIntent::Add => Self::AddPasskey,
            PasskeyIntent::Use => Self::UsePasskey,
        }
    }
}

impl TryFrom<IslandForm> for SignInForm {
    type Error = Invalid;

    fn try_from(form: IslandForm) -> Result<Self, Invalid> {
        match form {
            IslandForm::Code(entry) => Ok(Self::EnterCode(entry)),
            IslandForm::Passkey(form) if form.intent == PasskeyIntent::Use => {
                Ok(Self::UsePasskey { passkey: form.response })
            }
            IslandForm::Passkey(_) => Err(NOT_FOR_THIS_PAGE),
        }
    }
}

impl TryFrom<IslandForm> for FactorForm {
    type Error = Invalid;

    fn try_from(form: IslandForm) -> Result<Self, Invalid> {
        let IslandForm::Passkey(form) = form else { return Err(NOT_FOR_THIS_PAGE) };
        Ok(Self {
            intent: form.intent.into(),
            code: String::new(),
            name: form.name.unwrap_or_default(),
            remember: form.remember,
            shown: form.shown.unwrap_or_default(),
            passkey: form.response,
        })
    }
}

impl TryFrom<IslandForm> for AccountForm {
    type Error = Invalid;

    fn try_from(form: IslandForm) -> Result<Self, Invalid> {
        let IslandForm::Passkey(form) = form else { return Err(NOT_FOR_THIS_PAGE) };
        let passkey = form.response;
        let intent = match form.intent {
            PasskeyIntent::Add => {
                SecurityIntent::AddPasskey { name: form.name.unwrap_or_default(), passkey }
            }
            PasskeyIntent::Use => SecurityIntent::UsePasskey { passkey },
        };
        Ok(Self { user: form.user.unwrap_or_default(), intent: intent.into() })
    }
}

/// A server function's arguments must implement `Debug`. These hold secrets, so they print no
/// fields.
macro_rules! debug_without_fields {
    ($($form:ident),*) => {$(
        impl fmt::Debug for $form {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.debug_struct(stringify!($form)).finish_non_exhaustive()
            }
        }
    )*};
}

debug_without_fields!(CodeEntry, PasskeyForm, PasswordForm);
