use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Success {
    pub success: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<&'static str>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Identity {
    pub user_id: String,
    pub email: String,
    pub name: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Session {
    #[serde(flatten)]
    pub identity: Identity,
    pub authenticated: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged, rename_all_fields = "camelCase")]
pub enum AuthagonalLogin {
    SignedIn {
        #[serde(flatten)]
        identity: Identity,
        #[serde(skip_serializing_if = "Option::is_none")]
        mfa_available: Option<bool>,
        #[serde(skip_serializing_if = "Option::is_none")]
        client_id: Option<String>,
    },
    SecondFactor {
        mfa_required: bool,
        challenge_id: String,
        methods: Vec<&'static str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        web_authn: Option<Value>,
    },
    SetUp {
        mfa_setup_required: bool,
        setup_token: String,
    },
}

#[derive(Serialize, JsonSchema)]
pub struct PasswordRules {
    pub rules: Vec<RuleInWords>,
}

#[derive(Serialize, JsonSchema)]
pub struct RuleInWords {
    pub rule: &'static str,
    pub value: Option<u8>,
    pub label: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Connections {
    pub providers: Vec<Connection>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Connection {
    pub connection_id: String,
    pub name: String,
    pub login_url: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged, rename_all_fields = "camelCase")]
pub enum SsoCheck {
    Forced {
        sso_required: bool,
        provider_type: &'static str,
        connection_id: String,
        redirect_url: String,
    },
    Free {
        sso_required: bool,
    },
}

#[derive(Serialize, JsonSchema)]
pub struct Approved {
    pub approved: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct MfaStatus {
    pub enabled: bool,
    pub methods: Vec<MfaMethod>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MfaMethod {
    pub id: String,
    pub r#type: &'static str,
    pub name: String,
    pub created_at: String,
    pub last_used_at: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TotpSetup {
    pub setup_token: String,
    pub qr_code_data_uri: String,
    pub manual_key: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PasskeySetup {
    pub setup_token: String,
    /// WebAuthn's.
    pub options: Value,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FactorAdded {
    pub success: bool,
    pub credential_id: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct RecoveryCodes {
    pub codes: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ConsentRequest {
    pub client_id: String,
    pub client_name: String,
    pub description: Option<String>,
    pub client_uri: Option<String>,
    pub logo_uri: Option<String>,
    pub scopes: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct ConsentTarget {
    pub redirect: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Consent {
    pub client_id: String,
    pub client_name: String,
    pub scopes: Vec<String>,
    pub consented_at: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AuthagonalError {
    pub error: &'static str,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redirect_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}
