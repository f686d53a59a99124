//! Requests of the Logintoo API.

use postern_models::{EmailAddress, OneTimeCode, checked_string, is_random_text};
use postern_protocols::oauth::requests::CodeVerifier;
use schemars::JsonSchema;
use serde::Deserialize;

checked_string!(ClientId, "must be a version 4 UUID", |text| {
    let fits = |(byte, pattern): (u8, u8)| match pattern {
        b'x' => byte.is_ascii_hexdigit(),
        b'y' => b"89abAB".contains(&byte),
        literal => byte == literal,
    };
    text.len() == 36 && text.bytes().zip(*b"xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx").all(fits)
});

checked_string!(
    /// A state, a PKCE challenge or an authorization code.
    RandomText,
    "must be 43 to 128 characters from A-Z, a-z, 0-9, - and _",
    |text| is_random_text(text, b"-_")
);

checked_string!(LanguageCode, "must be two letters, such as en", is_two_letters);

checked_string!(LocaleCode, "must be a language and a region, such as en-CA", |text| {
    text.split_once('-')
        .is_some_and(|(language, region)| is_two_letters(language) && is_two_letters(region))
});

checked_string!(Jwt, "must not be empty", |text| !text.is_empty());
checked_string!(ChallengeMethod, "must be S256", |text| text == "S256");
checked_string!(ResponseType, "must be code", |text| text == "code");
checked_string!(CodeGrant, "must be authorization_code", |text| text == "authorization_code");
checked_string!(RefreshGrant, "must be refresh_token", |text| text == "refresh_token");

fn is_two_letters(text: &str) -> bool {
    text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_alphabetic())
}

/// What an app sends along: in the query of the hosted page, or in the body of `POST /auth`.
#[derive(Deserialize, JsonSchema)]
pub struct Authorization {
    pub client_id: ClientId,
    pub code_challenge: RandomText,
    pub code_challenge_method: ChallengeMethod,
    pub redirect_uri: String,
    pub response_type: ResponseType,
    pub state: RandomText,
    pub language: Option<LanguageCode>,
    pub locale: Option<LocaleCode>,
}

/// The rest of the body of `POST /auth`.
#[derive(Deserialize, JsonSchema)]
pub struct Applicant {
    pub email: EmailAddress,
    pub cf_turnstile_response: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct OtpRequest {
    pub client_id: ClientId,
    pub code_challenge: RandomText,
    pub email: EmailAddress,
    pub otp: OneTimeCode,
}

#[derive(Deserialize, JsonSchema)]
pub struct TokenRequest {
    pub grant_type: CodeGrant,
    pub code: RandomText,
    pub redirect_uri: String,
    pub client_id: ClientId,
    pub code_verifier: CodeVerifier,
}

#[derive(Deserialize, JsonSchema)]
pub struct RefreshRequest {
    pub grant_type: RefreshGrant,
    pub refresh_token: Jwt,
}

#[derive(Deserialize, JsonSchema)]
pub struct LogoutRequest {
    pub refresh_token: Jwt,
}
