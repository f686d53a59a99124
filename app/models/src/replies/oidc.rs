use schemars::JsonSchema;
use serde::Serialize;

use super::butterbase::ControlProblem;

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum OidcError {
    Refused {
        error: &'static str,
        error_description: String,
    },
    /// In the form that Butterbase's contract has for it.
    Paused {
        code: &'static str,
        error: ControlProblem,
    },
}
